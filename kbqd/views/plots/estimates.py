"""Figures of estimators: a measure against a factor, the estimates' distributions, and zippers."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kbqd.model.values import Values
from kbqd.results.analysis.captions import title_of
from kbqd.results.measuring.measures import MEASURES, described
from kbqd.results.summary.factors import (
    are_groups,
)
from kbqd.results.summary.order import in_order
from kbqd.views.plots.curves import axis_labels, draw_with_bars, mark_x, placed
from kbqd.views.plots.panels import Panels
from kbqd.views.plots.style import NOMINAL, each_series
from kbqd.wording import assignments

Stored = Mapping[Any, Values]
"""By the `_row` of a table."""
_MOST_INTERVALS = 1000  # that are drawn in one panel
_COVERS, _MISSES = "#56B4E9", "#D55E00"


def against_a_factor(
    table: pd.DataFrame,
    *,
    x: str,
    rows: Sequence[str],
    columns: Sequence[str],
    names: Mapping[str, str],
) -> Figure:
    """Each measure has a line of panels, with the intervals as bars and its ideal value."""
    table, ticks = placed(table, x)
    words = (axis_labels() if are_groups(table).all() else {}) | dict(names)
    label, ranks = words.get(x, x), sorted(table["_rank"].unique())
    if is_by_method := x == "method" or table[x].nunique() == 1:
        table["_x"] = table["_rank"].map(ranks.index).astype(float)
        ticks = [name for name, _, _ in each_series(table)]
        label = label if x == "method" else assignments({label: table[x].iloc[0]})
    titles = {name: title_of(name, table) for name in table["measure"].unique()}
    table["_title"] = table["measure"].map(titles)
    has_several = table["measure"].nunique() > 1
    ordered = in_order(table, ["measure", *rows, *columns])
    rows = ["_title", *rows] if has_several else list(rows)
    panels = Panels(
        ordered, rows, columns, names=names, x=x, share_y="row", height=1.6, wraps=False
    )
    apart = 0 if is_by_method else min(2, 16 / len(ranks))  # in points
    for axes, part in panels:
        measure = described(part["measure"].iloc[0])
        for name, style, series in each_series(part.sort_values("_x")):
            place = ranks.index(series["_rank"].iloc[0]) - (len(ranks) - 1) / 2
            draw_with_bars(axes, series, measure.interval(series), style, place * apart)
            panels.explain(name, **style)
        low, high = measure.interval(part)
        ends = np.concatenate([low, high, part["value"]])
        axes.update_datalim(np.column_stack([np.tile(part["_x"], 3), ends]))
        if ideal := measure.ideal:
            for alpha in part["alpha"].unique():
                axes.axhline(ideal(alpha), **NOMINAL)
        mark_x(axes, table["_x"].rename(x), ticks, len(panels.columns))
        axes.autoscale_view()
    if any(described(name).ideal for name in table["measure"].unique()):
        panels.explain("ideal value", **NOMINAL)
    return panels.finish(label, "" if has_several else table["_title"].iloc[0])


def distributions(
    table: pd.DataFrame,
    *,
    stored: Stored,
    rows: Sequence[str],
    columns: Sequence[str],
    names: Mapping[str, str],
) -> Figure:
    """A mirrored histogram of the central 99% of each method's estimates, with their mean."""
    ranks = sorted(table["_rank"].unique())
    panels = Panels(in_order(table, [*rows, *columns]), rows, columns, names=names, share_y=False)
    has_truth = False
    for axes, part in panels:
        for label, style, series in each_series(part):
            found, place = stored[series["_row"].iloc[0]], ranks.index(series["_rank"].iloc[0])
            panels.explain(label, color=style["color"], linewidth=5, alpha=0.5)
            if len(found):
                _violin(axes, found["estimate"], place, style["color"])
                if "truth" in found.columns and not np.isnan(truth := found["truth"].mean()):
                    axes.plot([place - 0.5, place + 0.5], [truth, truth], **NOMINAL)
                    has_truth = True
        axes.set(xlim=(-0.6, len(ranks) - 0.4), xticks=[])
    panels.explain("mean", color="0.15", marker="D", linestyle="")
    panels.explain("middle half", color="0.15", linewidth=2)
    if has_truth:
        panels.explain("truth", **NOMINAL)
    return panels.finish("", "estimate")


def zippers(
    table: pd.DataFrame,
    *,
    stored: Stored,
    rows: Sequence[str],
    columns: Sequence[str],
    names: Mapping[str, str],
) -> Figure:
    """The intervals, ranked by how near each comes to missing (Morris, White and Crowther 2019)."""
    ordered = in_order(table, [*rows, *columns, "_rank"])
    panels = Panels(
        ordered, [*rows, *columns], ["_series"], names=names, height=1.7, share_x="row", wraps=False
    )
    for axes, part in panels:
        if not part["N"].iloc[0]:
            continue
        _zipper(axes, MEASURES["coverage"].usable(stored[part["_row"].iloc[0]]))
        for end in MEASURES["coverage"].interval(part):
            axes.axhline(100 * end.iloc[0], color="0.15", linewidth=0.5)
        axes.axhline(100 * (1 - part["alpha"].iloc[0]), **NOMINAL)
    panels.explain("holds the truth", color=_COVERS, linewidth=3)
    panels.explain("misses it", color=_MISSES, linewidth=3)
    panels.explain("nominal coverage", **NOMINAL)
    panels.explain("95% interval of the coverage", color="0.15", linewidth=0.5)
    return panels.finish("interval less the truth", "centile of the distance from the truth")


def _violin(axes: Axes, values: Any, place: int, colour: str) -> None:
    low, first, third, high = np.quantile(values, [0.005, 0.25, 0.75, 0.995])
    bins = int(np.clip(np.sqrt(len(values)) / 1.5, 5, 40))
    if high - low > 1e-9 * abs(high):
        counts, edges = np.histogram(values, bins, (low, high))
        half = 0.42 * np.append(counts, counts[-1]) / counts.max().clip(1)
        axes.fill_betweenx(
            edges, place - half, place + half, step="post", color=colour, alpha=0.5, linewidth=0
        )
    axes.plot([place, place], [first, third], color="0.15", linewidth=2, solid_capstyle="butt")
    if low <= values.mean() <= high or low == high:  # a wild estimate must not squeeze the rest
        axes.plot(
            place, values.mean(), color="0.15", marker="D", markeredgecolor="white", markersize=4.5
        )


def _zipper(axes: Axes, found: Values) -> None:
    error, low, high = (found[name] - found["truth"] for name in ("estimate", "low", "high"))
    misses = (low > 0) | (high < 0)
    # In half widths, on the side of the truth: |z| over its quantile, if the interval is symmetric.
    with np.errstate(all="ignore"):
        reach = np.where(error > 0, error - low, high - error)
        order = np.lexsort([np.nan_to_num(np.abs(error) / reach), misses])
    shown = np.unique(np.linspace(0, len(order) - 1, _MOST_INTERVALS).round().astype(int))
    centiles, chosen = 100 * (shown + 0.5) / len(order), order[shown]
    ends = np.concatenate([low, high, error, [0]])
    left, right = np.quantile(ends[np.isfinite(ends)], [0.001, 0.999])
    left, right = min(left, 0) - 0.05 * (right - left), max(right, 0) + 0.05 * (right - left)
    colours = np.where(misses[chosen], _MISSES, _COVERS).tolist()
    thickness = np.clip(130 / len(shown), 0.25, 2)
    axes.hlines(
        centiles,
        low[chosen].clip(left, right),
        high[chosen].clip(left, right),
        colours,
        linewidth=thickness,
        rasterized=True,
    )
    axes.axvline(0, color="0.15", linewidth=0.6)
    axes.set_ylim(0, 100)
    axes.grid(False)
