"""All the cells of a design in one figure: as a nested loop plot, or as a heat map."""

import textwrap
from collections.abc import Mapping, Sequence
from math import ceil, prod

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm, Normalize
from matplotlib.figure import Figure

from kbqd.arrays import Floats, Ints
from kbqd.results.analysis.captions import title_of
from kbqd.results.measuring.measures import RATE, described
from kbqd.results.summary.order import levels_in, ranks_in
from kbqd.views.plots.style import NOMINAL, PAGE_WIDTH, StyledFigure, each_series
from kbqd.wording import listed, shown

_OF_A_PANEL, _OF_A_FACTOR = 1.6, 0.36  # inches
_MAPS_ACROSS, _MOST_NAMED, _LETTERS = 3, 30, 16
Names = Mapping[str, str]


def nested_loops(table: pd.DataFrame, *, factors: Sequence[str], names: Names) -> Figure:
    """The cells in a row, with the first factor as the outer loop (Rücker and Schwarzer 2014)."""
    places, cells = _numbered(table, factors)
    table, measures = table.assign(_x=places), levels_in(table, "measure")
    heights = [*(_OF_A_PANEL for _ in measures), _OF_A_FACTOR * max(len(factors), 1)]
    figure = StyledFigure((PAGE_WIDTH, sum(heights) + 1), layout="constrained")
    *panels, below = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    edges, legend = np.arange(len(cells) + 1), {}
    for axes, name in zip(panels, measures):
        rows = table[table["measure"] == name]
        for label, style, series in each_series(rows):
            values = np.full(len(cells), np.nan)
            values[series["_x"]] = series["value"]
            line = {"color": style["color"], "linewidth": 0.9, "baseline": None}
            legend[f" {label}"] = axes.stairs(values, edges, **line)
        for ideal in _ideals(rows):
            title = " nominal level" if name == RATE else " ideal value"
            legend[title] = axes.axhline(ideal, **NOMINAL)
        axes.set_ylabel(textwrap.fill(title_of(name, rows), 24))
        axes.use_sticky_edges = False
        axes.set(xticks=[], xlim=(0, len(cells)))
    _draw_factors(below, cells, factors, names)
    across = max(1, int(12 * PAGE_WIDTH / (8 + max(map(len, legend)))))
    figure.legend(legend.values(), legend, loc="outside upper center", ncols=across)
    figure.set_figheight(figure.get_figheight() + 0.17 * (ceil(len(legend) / across) - 1))
    figure.supxlabel(f"the {len(cells):,} cells, in the order of their factors")
    return figure


def heat_maps(
    table: pd.DataFrame, *, rows: Sequence[str], columns: Sequence[str], names: Names
) -> Figure:
    """A map for each series and measure. Those of one measure share their scale."""
    (down, lines), (across, stripes) = _numbered(table, rows), _numbered(table, columns)
    table, measures = table.assign(_y=down, _x=across), levels_in(table, "measure")
    labels = [label for label, _, _ in each_series(table)]
    n_across = min(len(labels), _MAPS_ACROSS)
    n_down = ceil(len(labels) / n_across)
    y_ticks, x_ticks = _ticks(lines, rows), _ticks(stripes, columns)
    height = n_down * (0.35 + 0.17 * min(max(len(lines), 4), _MOST_NAMED))
    under = 0.6 + 0.055 * max(map(len, x_ticks.values()))
    width = n_across * 0.17 * min(len(stripes), _MOST_NAMED) + 0.06 * max(
        map(len, y_ticks.values())
    )
    size = max(PAGE_WIDTH, width + 1.6), height * len(measures) + under + 0.4
    figure = StyledFigure(size, layout="constrained")
    grid = figure.subplots(n_down * len(measures), n_across, sharex=True, squeeze=False)
    for name, block in zip(measures, np.split(grid, len(measures))):
        own = table[table["measure"] == name]
        scale, colours = _scale(own)
        for axes, label in zip(block.flat, labels):
            series, values = (
                own[own["_series"] == label],
                np.full((len(lines), len(stripes)), np.nan),
            )
            values[series["_y"], series["_x"]] = series["value"]
            image = axes.imshow(values, colours, scale, aspect="auto", interpolation="nearest")
            axes.set(title=textwrap.fill(label, 28), facecolor="0.8", yticks=[])
            axes.grid(False)
        for axes in block.flat[len(labels) :]:
            axes.set_axis_off()
        for axes in block[:, 0]:
            axes.set_yticks(list(y_ticks), list(y_ticks.values()), fontsize=7)
        figure.colorbar(image, ax=block, label=textwrap.fill(title_of(name, own), 24), aspect=12)
    grid[0, 0].set_xticks(list(x_ticks), list(x_ticks.values()))
    for column in grid.T:
        last = [axes for axes in column if axes.axison][-1]
        last.tick_params("x", labelbottom=True, labelrotation=90, labelsize=7)
    figure.supylabel(_in_words(rows, names))
    figure.supxlabel(_in_words(columns, names))
    return figure


def split_evenly(
    counts: Mapping[str, int], rows: Sequence[str], columns: Sequence[str]
) -> tuple[list[str], list[str]]:
    """Place the factors with these counts of levels. A page has more room down than across."""
    down, across = list(rows), list(columns)
    for key in (key for key in counts if key not in (*rows, *columns)):
        n_lines, n_stripes = (prod(counts[each] for each in side) for side in (down, across))
        (down if n_lines <= n_stripes else across).append(key)
    return down, across


def _numbered(table: pd.DataFrame, keys: Sequence[str]) -> tuple[Ints, pd.DataFrame]:
    """Each row's place among the combinations of these keys that occur, and a row for each."""
    ranks = np.column_stack([np.zeros(len(table), int), *(ranks_in(table, key) for key in keys)])
    _, first, places = np.unique(ranks, axis=0, return_index=True, return_inverse=True)
    return places.ravel(), table.iloc[first]


def _draw_factors(axes: Axes, cells: pd.DataFrame, factors: Sequence[str], names: Names) -> None:
    """Each as a staircase that rises through its levels."""
    for place, key in enumerate(factors):
        levels = levels_in(cells, key)
        steps: Floats = 0.4 * ranks_in(cells, key) / max(len(levels) - 1, 1)
        axes.stairs(steps - place, baseline=None, color="0.4", linewidth=0.7)
        texts = [_shortened(shown(level), 30) for level in levels]
        text = _shortened(f"{names.get(key, key)}: {listed(texts, 8)}", 110)
        axes.text(0, 0.47 - place, text, fontsize=7.5, va="bottom")
    axes.set_ylim(0.9 - max(len(factors), 1), 0.9)
    axes.set_axis_off()


def _ideals(rows: pd.DataFrame) -> list[float]:
    name, alphas = rows["measure"].iloc[0], rows["alpha"].unique().tolist()
    ideal = described(name).ideal
    return alphas if name == RATE else list(set(map(ideal, alphas))) if ideal else []


def _scale(rows: pd.DataFrame) -> tuple[Normalize, object]:
    """Two hues for a measure that may miss its ideal on either side, and else one."""
    values = rows["value"][np.isfinite(rows["value"])]
    measure, ideals = described(rows["measure"].iloc[0]), _ideals(rows)
    if measure.ideal and not measure.is_a_loss and len(ideals) == 1 and len(values):
        reach = np.abs(values - ideals[0]).max() or 1
        return CenteredNorm(ideals[0], reach), colormaps["RdBu_r"]
    return Normalize(*values.agg(["min", "max"]).fillna(0)), colormaps["viridis"]


def _ticks(cells: pd.DataFrame, keys: Sequence[str]) -> dict[int, str]:
    """By its place, the levels of each line, or of some if there are many."""
    levels = cells[list(keys)].to_numpy(object)
    places = range(0, len(cells), ceil(len(cells) / _MOST_NAMED))
    return {at: ", ".join(_shortened(shown(v), _LETTERS) for v in levels[at]) for at in places}


def _shortened(text: str, most: int) -> str:
    """It keeps both ends, as levels often differ in only one."""
    if len(text) <= most or "$" in text:
        return text
    return f"{text[: most // 2]}…{text[1 - most // 2 :]}"


def _in_words(keys: Sequence[str], names: Names) -> str:
    return ", ".join(names.get(key, key) for key in keys)
