"""The data behind the page's view of level and power against h."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from kbqd.results.summary.columns import name_for_tests
from kbqd.results.summary.factors import (
    cell_keys,
    design_factors,
    factors_of_methods,
    is_unequal,
)
from kbqd.results.summary.order import in_order
from kbqd.wording import shown

_SETTINGS = ["method", "resampling", "B", "b", "rule"]


def explorer_data(rates: pd.DataFrame, first: Mapping[str, Any]) -> dict[str, Any] | None:
    """One view for each choice that the reader can make, and in it one curve for each effect.

    The page opens on the settings in `first`, where the rates have them.
    """
    rates = rates[rates["h"].notna() & (rates["N"] > 0)]
    if rates.empty:
        return None
    of_methods = factors_of_methods(rates)
    factors = design_factors(rates, cell_keys(rates, of_methods), ["n"])
    more = [key for key in factors if key not in ("effect", "alpha", "seed")]
    groups = ["k", "n", "sizes"] if is_unequal(rates).any() else ["k", "n"]
    choices = [*dict.fromkeys(["scenario", *groups, "d", *more]), *_SETTINGS, *of_methods]
    rates = in_order(rates, [*choices, "effect", "h"])
    views: dict[tuple[Any, ...], list[dict[str, Any]]] = {}
    h, count, rejections = (rates[key].to_numpy() for key in ("h", "N", "rejections"))
    grids: dict[tuple[float, ...], int] = {}
    keys, failures = [*choices, "effect", "null_effect"], rates["failures"].to_numpy()
    numbers = rates.groupby(list(dict.fromkeys(keys)), dropna=False, sort=False).ngroup().to_numpy()
    starts = np.flatnonzero(np.diff(numbers, prepend=-1))
    for (*choice, effect, null_effect), rows in zip(
        rates[keys].iloc[starts].to_numpy(), np.split(np.arange(len(rates)), starts[1:])
    ):
        counts = count[rows].tolist()
        views.setdefault(tuple(map(_text, choice)), []).append(
            {
                "effect": float(effect),
                "isNull": bool(effect == null_effect),
                "grid": grids.setdefault(tuple(h[rows]), len(grids)),
                "N": counts if len(set(counts)) > 1 else counts[0],
                "rejections": rejections[rows].tolist(),
            }
            | ({"failures": int(failures[rows].max())} if failures[rows].any() else {})
        )
    return {
        "alpha": float(rates["alpha"].iloc[0]),
        "keys": [name_for_tests(key, rates) for key in choices],
        "first": {key: _text(value) for key, value in first.items()},
        "grids": list(grids),
        "views": [{"choice": choice, "curves": found} for choice, found in views.items()],
    }


def _text(value: Any) -> str:
    """A setting that does not apply, such as b under permutation, is empty."""
    return "" if pd.isna(value) else shown(value)
