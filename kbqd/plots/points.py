"""Rates that lie close together, as points side by side with their Monte Carlo intervals."""

from collections.abc import Sequence

import pandas as pd
from matplotlib.figure import Figure

from kbqd.plots.panels import Panels
from kbqd.plots.series import each_series
from kbqd.plots.style import NOMINAL, PAGE_WIDTH
from kbqd.results.rates.columns import in_order
from kbqd.results.rates.measures import RATE

_GROUP_WIDTH = 0.72


def levels(
    rates: pd.DataFrame, *, rows: Sequence[str], columns: Sequence[str], width: float = PAGE_WIDTH
) -> Figure:
    """Each test's level at each n, given rates at one h for each scheme."""
    sizes, labels = sorted(rates["n"].unique()), [label for label, _, _ in each_series(rates)]
    panels = Panels(in_order(rates, [*rows, *columns]), rows, columns, width=width)
    for axes, part in panels:
        for label, style, series in each_series(part):
            offset = _GROUP_WIDTH * ((labels.index(label) + 0.5) / len(labels) - 0.5)
            places = series["n"].map(sizes.index) + offset
            style |= {"linestyle": "", "markersize": 3.6}
            low, high = RATE.interval(series)
            axes.vlines(places, low, high, color=style["color"], linewidth=0.9)
            axes.plot(places, series["rate"], **style)
            panels.explain(label, **style)
        axes.axhline(part["alpha"].iloc[0], **NOMINAL)
        axes.set_xticks(range(len(sizes)), [f"{size:g}" for size in sizes])
        axes.set_xlim(-0.5, len(sizes) - 0.5)
        axes.grid(False, axis="x")
        for place in range(1, len(sizes), 2):
            axes.axvspan(place - 0.5, place + 0.5, color="0.96", linewidth=0, zorder=0)
    top = 1.05 * RATE.interval(rates)[1].max()
    axes.set_ylim(-0.02 * top, top)
    panels.explain("nominal level", **NOMINAL)
    return panels.finish("rows in each group, n", "level")
