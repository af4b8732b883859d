"""Our rates against those of a published table."""

from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from kbqd.plots.panels import footnoted
from kbqd.plots.style import (
    LOOKS,
    NOMINAL,
    PAGE_WIDTH,
    RC,
    SPARE_COLOURS,
    SPARE_MARKERS,
    StyledFigure,
)

_DIFFERS: dict[str, Any] = {
    "marker": "o",
    "markersize": 8,
    "markerfacecolor": "none",
    "color": "#BB0033",
}


def ours_against_theirs(compared: pd.DataFrame, labels: dict[str, str]) -> Figure:
    """Beside them stands z, as a difference that matters may be too small to see."""
    cells = compared[compared["z"].notna()]
    tests = cells["test"] if "test" in cells else pd.Series("rate", cells.index)
    with matplotlib.rc_context(RC):
        figure = StyledFigure((PAGE_WIDTH, 3.9), layout="constrained")
        left, right = figure.subplots(1, 2, sharex=True)
        size, legend = 4 if len(cells) < 200 else 2, {}
        for rank, (test, part) in enumerate(cells.groupby(tests, sort=False)):
            spare = (
                SPARE_COLOURS[rank % len(SPARE_COLOURS)],
                SPARE_MARKERS[rank % len(SPARE_MARKERS)],
            )
            colour, marker = LOOKS.get(str(test), spare)
            style: dict[str, Any] = {"color": colour, "marker": marker, "linestyle": ""}
            left.plot(part["published_rate"], part["rate"], markersize=size, **style)
            right.plot(part["published_rate"], part["z"], markersize=size, **style)
            legend[f" {labels.get(str(test), test)}"] = Line2D([], [], markersize=4, **style)
        if len(wrong := cells[cells["differs"].astype(bool)]):
            for axes, key in [(left, "rate"), (right, "z")]:
                axes.plot(wrong["published_rate"], wrong[key], linestyle="", **_DIFFERS)
            legend["differs beyond chance"] = Line2D([], [], linestyle="", **_DIFFERS)
        ends = [0, min(1, 1.1 * max(cells["rate"].max(), cells["published_rate"].max(), 0.01))]
        left.plot(ends, ends, zorder=1, **NOMINAL)
        right.axhline(0, zorder=1, **NOMINAL)
        reach = 1.1 * max(np.abs(cells["z"]).max(), 3)
        left.set_ylabel("our rate")
        right.set(ylabel="ours less published, in standard errors", ylim=(-reach, reach))
        figure.legend(
            legend.values(), legend, loc="outside upper center", ncols=min(len(legend), 5)
        )
        figure.supxlabel("published rate")
        return footnoted(figure, compared.attrs["notes"][0])
