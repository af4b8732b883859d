"""The data behind the page's view of level and power against the setting that is tuned."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from kbqd.model.settings import RESAMPLING
from kbqd.results.store.settings import TUNING
from kbqd.results.summary.columns import UNTUNED, name_for_tests
from kbqd.results.summary.factors import (
    cell_keys,
    design_factors,
    factors_of_methods,
    is_unequal,
)
from kbqd.results.summary.order import in_order
from kbqd.wording import shown


def explorer_data(rates: pd.DataFrame, first: Mapping[str, Any]) -> dict[str, Any] | None:
    """One view for each choice that the reader can make, and in it one curve for each effect.

    The page opens on the settings in `first`, where the rates have them.
    """
    rates = rates[rates[TUNING].notna() & (rates["N"] > 0)]
    if rates.empty:
        return None
    choices = _choices(rates)
    rates = in_order(rates, [*choices, "effect", TUNING])
    keys = [*choices, "effect", "null_effect"]
    numbers = rates.groupby(list(dict.fromkeys(keys)), dropna=False, sort=False).ngroup().to_numpy()
    starts = np.flatnonzero(np.diff(numbers, prepend=-1))
    curves = np.split(np.arange(len(rates)), starts[1:])
    columns = {key: rates[key].to_numpy() for key in (TUNING, "N", "rejections", "failures")}

    views: dict[tuple[str, ...], list[dict[str, Any]]] = {}
    grids: dict[tuple[float, ...], int] = {}
    for (*choice, effect, null_effect), rows in zip(rates[keys].iloc[starts].to_numpy(), curves):
        counts = columns["N"][rows].tolist()
        curve = {
            "effect": float(effect),
            "isNull": bool(effect == null_effect),
            "grid": grids.setdefault(tuple(columns[TUNING][rows]), len(grids)),
            "N": counts if len(set(counts)) > 1 else counts[0],
            "rejections": columns["rejections"][rows].tolist(),
        }
        if failures := int(columns["failures"][rows].max()):
            curve["failures"] = failures
        views.setdefault(tuple(map(_text, choice)), []).append(curve)
    return {
        "alpha": float(rates["alpha"].iloc[0]),
        "keys": [name_for_tests(key, rates) for key in choices],
        "first": {key: _text(value) for key, value in first.items()},
        "grids": list(grids),
        "views": [{"choice": choice, "curves": found} for choice, found in views.items()],
    }


def _choices(rates: pd.DataFrame) -> list[str]:
    """The keys that get a menu."""
    of_methods = factors_of_methods(rates)
    factors = design_factors(rates, cell_keys(rates, of_methods), ["n"])
    more = [key for key in factors if key not in ("effect", "alpha", "seed")]
    groups = ["k", "n", "sizes"] if is_unequal(rates).any() else ["k", "n"]
    of_cells = dict.fromkeys(["scenario", *groups, "d", *more])
    return [*of_cells, "method", RESAMPLING, *UNTUNED, *of_methods]


def _text(value: Any) -> str:
    """A setting that does not apply, such as b under permutation, is empty."""
    return "" if pd.isna(value) else shown(value)
