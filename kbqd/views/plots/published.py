"""Our figures against those of a published table."""

from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from kbqd.results.measuring.measures import RATE, described
from kbqd.views.plots.panels import footnoted
from kbqd.views.plots.style import (
    NOMINAL,
    PAGE_WIDTH,
    RC,
    SPARE_COLOURS,
    SPARE_MARKERS,
    StyledFigure,
    usual_looks,
)

_IN_GENERAL = {"test": "method", "rate": "value", "published_rate": "published_value"}
_MOST_OUTPUTS = 12  # that each have a look, and a place in the legend
_DIFFERS: dict[str, Any] = {
    "marker": "o",
    "markersize": 8,
    "markerfacecolor": "none",
    "color": "#BB0033",
}


def ours_against_theirs(compared: pd.DataFrame) -> Figure:
    """Beside them stands z, as a difference that matters may be too small to see."""
    cells, is_exact = compared[compared["differs"].notna()], compared.attrs["exact"]
    has_measures = "published_value" in cells
    if not has_measures:
        cells = cells.drop(columns=["method", "value"], errors="ignore")  # which are parameters
        cells = cells.rename(columns=_IN_GENERAL).assign(measure=RATE)
    if is_exact:  # where any difference counts, in its own units
        cells = cells.assign(z=cells["value"] - cells["published_value"])
        cells = cells.replace([np.inf, -np.inf], np.nan)
    tests = cells["method"] if "method" in cells else pd.Series(RATE, cells.index)
    names = tests.map(lambda test: compared.attrs["labels"].get(test, test))
    if "output" in cells and cells["output"].nunique() <= _MOST_OUTPUTS:
        before = names + ", " if tests.nunique() > 1 else ""
        names = (before + cells["output"].astype(str)).where(cells["output"].notna(), names)
    styles: dict[str, dict[str, Any]] = {}
    for rank, (name, test) in enumerate(dict(zip(names, tests)).items()):
        spare = SPARE_COLOURS[rank % len(SPARE_COLOURS)], SPARE_MARKERS[rank % len(SPARE_MARKERS)]
        is_shipped = test in compared.attrs["shipped"]
        colour, marker = usual_looks().get(test, spare) if is_shipped else spare
        styles[name] = {"color": colour, "marker": marker, "linestyle": ""}
    measures = dict(list(cells.assign(_name=names).groupby("measure", sort=False)))
    with matplotlib.rc_context(RC):
        size = max(PAGE_WIDTH, 1.9 * len(measures)), 3.9 if len(measures) == 1 else 4.8
        figure = StyledFigure(size, layout="constrained")
        if len(measures) == 1:
            pairs = [figure.subplots(1, 2, sharex=True)]
        else:
            pairs = list(figure.subplots(2, len(measures), sharex="col").T)
        reach = 1.1 * max(np.abs(cells["z"]).max(), 3)
        for (values, scores), (measure, part) in zip(pairs, measures.items()):
            _draw(values, scores, part, styles, 4 if len(cells) < 200 else 2)
            if not is_exact:
                scores.set_ylim(-reach, reach)
            if has_measures:
                values.set_title(described(measure).title)
                values.locator_params(nbins=3)
        noun = "value" if has_measures else "rate"
        pairs[0][0].set_ylabel(f"our {noun}")
        theirs = "earlier" if is_exact else "published"
        units = "" if is_exact else "," + "\n "[len(pairs) == 1] + "in standard errors"
        pairs[0][1].set_ylabel(f"ours less {theirs}{units}")
        legend = {f" {name}": Line2D([], [], markersize=4, **s) for name, s in styles.items()}
        if cells["differs"].any():
            legend["differs" if is_exact else "differs beyond chance"] = Line2D(
                [], [], linestyle="", **_DIFFERS
            )
        across = min(len(legend), max(1, int(12 * size[0] / (8 + max(map(len, legend))))))
        figure.legend(legend.values(), legend, loc="outside upper center", ncols=across)
        figure.supxlabel(f"{theirs} {noun}")
        return footnoted(figure, compared.attrs["notes"][0])


def _draw(values: Axes, scores: Axes, cells: pd.DataFrame, styles: Any, size: int) -> None:
    wrong = cells[cells["differs"].astype(bool)]
    for axes, key in [(values, "value"), (scores, "z")]:
        for name, part in cells.groupby("_name", sort=False):
            axes.plot(part["published_value"], part[key], markersize=size, **styles[name])
        axes.plot(wrong["published_value"], wrong[key], linestyle="", **_DIFFERS)
    both = np.nan_to_num(cells[["value", "published_value"]].to_numpy(float))
    is_rate = (cells["measure"] == "rate").all()
    ends = [0, min(1, 1.1 * max(both.max(), 0.01))] if is_rate else [both.min(), both.max()]
    values.plot(ends, ends, zorder=1, **NOMINAL)
    scores.axhline(0, zorder=1, **NOMINAL)
