"""Figure 16: each pair of measurements, by group."""

from itertools import product

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.stats import gaussian_kde

from kbqd.plots.style import PAGE_WIDTH

_LOOKS = [("#332288", "o"), ("#CC6677", "^"), ("#44AA99", "s")]  # not the schemes' colours
Group = tuple[str, pd.DataFrame, str, str]


def pairs_plot(table: pd.DataFrame) -> Figure:
    """The table's first column holds the groups."""
    label, *columns = table.columns
    groups = [(str(name), rows, *look) for (name, rows), look in zip(table.groupby(label), _LOOKS)]
    figure = Figure((PAGE_WIDTH, PAGE_WIDTH - 0.4), layout="constrained")
    grid = figure.subplots(len(columns) + 1, len(columns) + 1)
    for place, (name, rows, colour, _) in enumerate(groups):
        grid[0, 0].barh(place, len(rows), color=colour, label=name)
    grid[0, 0].set_yticks(range(len(groups)), [group[0] for group in groups])
    grid[-1, 0].set_xlabel("count")

    for index, name in enumerate(columns, 1):
        title = name.replace("_mm", " (mm)").replace("_g", " (g)").replace("_", " ")
        grid[index, 0].set_ylabel(title)
        grid[-1, index].set_xlabel(title)
        _margins(grid[0, index], grid[index, 0], grid[index, index], table[name], groups)
    for (row, y), (column, x) in product(enumerate(columns, 1), repeat=2):
        axes = grid[row, column]
        axes.sharex(grid[0, column])
        axes.tick_params(labelleft=False, labelbottom=row == len(columns))
        if row > column:
            axes.sharey(grid[row, 0])
            for _, rows, colour, marker in groups:
                axes.scatter(rows[x], rows[y], 6, colour, marker=marker, alpha=0.7, linewidths=0)
        elif row < column:
            axes.set_axis_off()
            for line, (name, rows, colour, _) in enumerate([("all", table, "black", ""), *groups]):
                text = f"{name}: r = {rows[x].corr(rows[y]):.2f}".replace("-", "−")
                axes.text(
                    0.5,
                    0.72 - 0.17 * line,
                    text,
                    color=colour,
                    ha="center",
                    transform=axes.transAxes,
                )
    figure.legend(loc="outside upper center", ncols=len(groups))
    return figure


def _margins(
    boxes: Axes, histogram: Axes, density: Axes, values: pd.Series, groups: list[Group]
) -> None:
    points = np.linspace(values.min(), values.max(), 200)
    for place, (_, rows, colour, _) in enumerate(groups):
        measured = rows[values.name]
        boxes.boxplot(
            measured,
            positions=[place],
            widths=0.6,
            orientation="horizontal",
            patch_artist=True,
            boxprops={"facecolor": colour},
            medianprops={"color": "white"},
            flierprops={"markersize": 2},
        )
        histogram.hist(
            measured,
            20,
            range=(points[0], points[-1]),
            orientation="horizontal",
            color=colour,
            alpha=0.6,
        )
        density.fill_between(
            points, gaussian_kde(measured)(points), color=colour, alpha=0.55, linewidth=0
        )
    boxes.set_yticks([])
    density.set_yticks([])
