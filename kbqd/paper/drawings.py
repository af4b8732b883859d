"""The figures that only the paper has: times, critical values, levels, and the penguins."""

from collections.abc import Sequence
from itertools import product

import numpy as np
import pandas as pd
import scipy
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter

from kbqd.results.measuring.measures import MEASURES, RATE
from kbqd.results.summary.order import in_order
from kbqd.shipped.presenter import LOOKS
from kbqd.views.plots.panels import Panels, logarithmic_x
from kbqd.views.plots.style import NOMINAL, PAGE_WIDTH, each_series

_METHODS = {"plain": ("kernel rebuilt for each resample", "-"), "exact": ("kbqd's exact path", ":")}
_GROUP_WIDTH = 0.72
_LOOKS = [("#332288", "o"), ("#CC6677", "^"), ("#44AA99", "s")]  # not the schemes' colours
Group = tuple[str, pd.DataFrame, str, str]


def times(timings: pd.DataFrame) -> Figure:
    """Figure 1: the time against the number of resamples."""
    panels = Panels(timings.sort_values(["d", "n"]), ["d"], ["n"])
    for axes, part in panels:
        for _, runs in in_order(part, ["resampling"]).groupby(["resampling", "method"], sort=False):
            label = runs["resampling"].iloc[0]
            colour, marker = LOOKS[label]
            dashes = _METHODS[runs["method"].iloc[0]][1]
            seconds = runs.groupby("B")["seconds"].agg(["mean", "min", "max"])
            axes.plot(seconds["mean"], color=colour, marker=marker, linestyle=dashes)
            axes.fill_between(
                seconds.index, seconds["min"], seconds["max"], color=colour, alpha=0.15, linewidth=0
            )
            panels.explain(label, color=colour, marker=marker)
        logarithmic_x(axes, part["B"])
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter(FormatStrFormatter("%g"))
        axes.tick_params(which="minor", labelleft=False)
    for label, dashes in _METHODS.values():
        panels.explain(label, color="0.2", linestyle=dashes)
    return panels.finish("resamples, B", "seconds for one test")


def critical_values(quantiles: pd.DataFrame) -> Figure:
    """Figure 2."""
    table = in_order(quantiles, ["method", "d", "n", "resampling"])
    counts, schemes = sorted(table["B"].unique()), list(table["resampling"].unique())
    width = 0.8 / len(schemes)
    panels = Panels(table, ["method", "d"], ["n", "h"], height=1.5, share_y="row")
    for axes, part in panels:
        for row in part.to_dict("records"):
            label, colour = row["resampling"], LOOKS[row["resampling"]][0]
            place = counts.index(row["B"]) + width * (schemes.index(row["resampling"]) + 0.5) - 0.4
            axes.vlines(place, row["q05"], row["q95"], color=colour, linewidth=0.7)
            axes.bar(
                place, row["q75"] - row["q25"], 0.85 * width, row["q25"], color=colour, zorder=2
            )
            axes.hlines(
                row["median"],
                place - width / 2,
                place + width / 2,
                color="white",
                linewidth=0.9,
                zorder=3,
            )
            panels.explain(label, color=colour, linewidth=5)
        axes.set_xticks(range(len(counts)), [f"{count:g}" for count in counts])
        axes.use_sticky_edges = False
        axes.grid(False, axis="x")
    return panels.finish("resamples, B", "standardised critical value")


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
            low, high = MEASURES[RATE].interval(series)
            axes.vlines(places, low, high, color=style["color"], linewidth=0.9)
            axes.plot(places, series["value"], **style)
            panels.explain(label, **style)
        axes.axhline(part["alpha"].iloc[0], **NOMINAL)
        axes.set_xticks(range(len(sizes)), [f"{size:g}" for size in sizes])
        axes.set_xlim(-0.5, len(sizes) - 0.5)
        axes.grid(False, axis="x")
        for place in range(1, len(sizes), 2):
            axes.axvspan(place - 0.5, place + 0.5, color="0.96", linewidth=0, zorder=0)
    top = 1.05 * MEASURES[RATE].interval(rates)[1].max()
    axes.set_ylim(-0.02 * top, top)
    panels.explain("nominal level", **NOMINAL)
    return panels.finish("rows in each group, n", "level")


def pairs_plot(table: pd.DataFrame) -> Figure:
    """Figure 16: each pair of measurements. The table's first column holds the groups."""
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
                text = f"{name}: r = {rows[x].corr(rows[y]):z.2f}".replace("-", "−")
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
            points,
            scipy.stats.gaussian_kde(measured)(points),
            color=colour,
            alpha=0.55,
            linewidth=0,
        )
    boxes.set_yticks([])
    density.set_yticks([])
