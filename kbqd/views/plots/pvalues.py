"""P-value plots and size-power curves, after Davidson and MacKinnon (1998)."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from numpy.typing import ArrayLike, NDArray

from kbqd.results.analysis.pvalues import of_parity, rejected_at
from kbqd.results.measuring.measures import Z_95, error_of_share
from kbqd.results.summary.order import in_order
from kbqd.views.plots.curves import print_tunings
from kbqd.views.plots.panels import Panels
from kbqd.views.plots.style import NOMINAL, each_series

_LEVELS = np.union1d(np.linspace(0, 0.1, 21), np.linspace(0, 1, 51)).round(6)
_AXES = {
    "pvalues": ("nominal level", "share of null p-values at or below it"),
    "size_power": ("true level", "power"),
}


def under_the_null(rates: pd.DataFrame, kept: Mapping[object, NDArray[np.float64]]) -> pd.DataFrame:
    """The empirical distribution of each rate's p-values, with a row for each `_level`."""
    shown = (
        of_parity(kept[rate["_row"]], rate.get("_parity")) for rate in rates.to_dict("records")
    )
    ordered = (np.sort(pvalues[~np.isnan(pvalues)]) for pvalues in shown)
    return _curves(rates, [np.searchsorted(p, _LEVELS, side="right") / len(p) for p in ordered])


def against_size(
    rates: pd.DataFrame, pairs: Mapping[object, tuple[NDArray[np.float64], NDArray[np.float64]]]
) -> pd.DataFrame:
    """The size-adjusted power at each `_level`."""
    powers = []
    for rate in rates.to_dict("records"):
        alternative, null = (of_parity(p, rate.get("_parity")) for p in pairs[rate["_row"]])
        powers.append([np.nanmean(rejected_at(level, alternative, null)) for level in _LEVELS])
    return _curves(rates, powers)


def draw(
    curves: pd.DataFrame,
    *,
    kind: str,
    rows: Sequence[str],
    columns: Sequence[str],
    names: Mapping[str, str] | None = None,
) -> Figure:
    panels = Panels(in_order(curves, [*rows, *columns]), rows, columns, names=names, height=2.1)
    for axes, part in panels:
        if kind == "pvalues":
            half = Z_95 * error_of_share(_LEVELS, part["N"].min())
            axes.fill_between(_LEVELS, _LEVELS - half, _LEVELS + half, color="0.88", linewidth=0)
        for label, style, series in each_series(part):
            axes.plot(series["_level"], series["value"], **style, markevery=0.15)
            panels.explain(label, **style)
        print_tunings(axes, part, 1.0, 0.3)
        axes.plot([0, 1], [0, 1], **NOMINAL)
        axes.set(xlim=(0, 1), ylim=(0, 1.02))
    panels.explain("exact, with its 95% band" if kind == "pvalues" else "chance", **NOMINAL)
    return panels.finish(*_AXES[kind])


def _curves(rates: pd.DataFrame, values: Sequence[ArrayLike]) -> pd.DataFrame:
    repeated = rates.iloc[np.repeat(np.arange(len(rates)), len(_LEVELS))].reset_index(drop=True)
    levels, shares = np.tile(_LEVELS, len(rates)), np.concatenate(values).round(8)
    return repeated.assign(_level=levels, value=shares)
