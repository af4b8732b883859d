"""A grid of panels with shared axes and one legend."""

import textwrap
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator
from matplotlib.transforms import Bbox

from kbqd.results.summary.factors import (
    is_unequal,
)
from kbqd.results.summary.order import levels_in
from kbqd.views.plots.style import PAGE_WIDTH, RC, StyledFigure
from kbqd.wording import assignments, listed, shown, span

_LINE_HEIGHT, _LETTER_WIDTH = 0.17, 0.06  # inches
_LETTERS_BESIDE, _LETTERS_THAT_FIT = 22, 14


class Panels:
    """One panel for each combination of the `rows` and `columns` keys that the table has."""

    def __init__(
        self,
        table: pd.DataFrame,
        rows: Sequence[str],
        columns: Sequence[str],
        *,
        names: Mapping[str, str] | None = None,
        height: float = 1.9,
        width: float = PAGE_WIDTH,
        share_y: Any = "all",
        share_x: Any = "all",
        wraps: bool = True,
        x: str = "",
    ) -> None:
        """Panels come in the order of the table's rows.

        `names` rewords their titles: a key, or a scenario as `scenario:NAME`.
        """
        self._table, self._keys = table, [*rows, *columns]
        self._names = dict(names or {})
        self._rows, self.columns = _levels(table, rows), _levels(table, columns)
        self._lines = [self.columns] * len(self._rows)
        filled = _levels(table, self._keys)
        # Factors that go together, as in the rows of `cases`, would leave a grid mostly empty.
        if wraps and 2 * len(filled) <= len(self._rows) * len(self.columns):
            across = 2 if len(filled) == 4 else 3
            self._lines = [filled[at : at + across] for at in range(0, len(filled), across)]
            self._rows, self.columns = [()] * len(self._lines), self._lines[0]
        shape = len(self._rows), len(self.columns)
        width = max(width, 1.8 * shape[1])
        self.figure = StyledFigure((width, max(height * shape[0], 2.3) + 0.8), layout="constrained")
        self._axes = self.figure.subplots(*shape, sharex=share_x, sharey=share_y, squeeze=False)
        for place in range(len(self._lines[-1]), shape[1]):  # a short last line
            self._axes[-1, place].set_axis_off()
            self._axes[-2, place].tick_params(labelbottom=True)
        self._legend: dict[str, Any] = {}
        has_several = "sizes" in table and table["sizes"].nunique() > 1
        self._states_sizes = has_several and "sizes" not in (x, *self._keys)
        self._counts = _counts_for_legend(table, self._keys)

    def __iter__(self) -> Iterator[tuple[Axes, pd.DataFrame]]:
        headed, keys = set(), self._table[self._keys].to_numpy(object)  # text may meet a number
        for row, line, axes_in_row in zip(self._rows, self._lines, self._axes):
            for column, axes in zip(line, axes_in_row):
                part = self._table[(keys == np.array([*row, *column], object)).all(axis=1)]
                if part.empty:
                    axes.set_axis_off()
                    continue
                heading = [] if column in headed else self._facts(self._keys[len(row) :], column)
                headed.add(column)
                if self._states_sizes and is_unequal(part).any():
                    heading.append(f"sizes {listed(levels_in(part, 'sizes'), 3)}")
                if "N" in part and not self._counts:
                    heading.append(f"N = {span(part['N'])}")
                crowded = len(self.columns) > 3 and len(heading) > 2
                title = ", ".join(heading).replace(", N", "\nN" if crowded else ", N")
                letters = int(
                    (14 if self._states_sizes and "sizes" in title else 17)
                    * self.figure.get_figwidth()
                    / len(self.columns)
                )
                axes.set_title(
                    "\n".join(textwrap.fill(line, letters) for line in title.split("\n"))
                )
                yield axes, part
            axes.annotate(
                "\n".join(wrapped(fact, _LETTERS_BESIDE) for fact in self._facts(self._keys, row)),
                (1, 0.5), (5, 0), "axes fraction",
                "offset points", rotation=270, va="center", multialignment="center",
            )  # fmt: skip

    def explain(self, label: str, **style: Any) -> None:
        self._legend.setdefault(label, Line2D([], [], **style))

    def finish(self, x_label: str, y_label: str) -> Figure:
        for label in self._counts:
            self.explain(label, linestyle="")
        entries = len(self._legend)
        legend_rows = _rows_to_fit(list(self._legend), self.figure.get_figwidth())
        if entries:
            handles = list(self._legend.values())
            labels = [
                f" {text}" if text.startswith("_") else text for text in self._legend
            ]  # or hidden
            self.figure.legend(
                handles,
                labels,
                loc="outside upper center",
                ncols=-(-entries // legend_rows),
                columnspacing=1.4,
            )
        more = _LINE_HEIGHT * (legend_rows - 1) + self._room_for_long_levels()
        self.figure.set_figheight(self.figure.get_figheight() + more)
        self.figure.supxlabel(x_label)
        self.figure.supylabel(y_label)
        return self.figure

    def _room_for_long_levels(self) -> float:
        """In inches, for ticks and titles that would otherwise take it from the panels."""
        ticks = [tick for tick in self._axes[-1, 0].get_xticklabels() if tick.get_rotation()]
        lines = [len(line) for tick in ticks for line in tick.get_text().splitlines()]
        n_breaks = max(axes.get_title().count("\n") for axes in self._axes[0])
        below = _LETTER_WIDTH * max(max(lines, default=0) - _LETTERS_THAT_FIT, 0)
        return float(below + _LINE_HEIGHT * max(n_breaks - 1, 0))

    def _facts(self, keys: Sequence[str], values: Sequence[Any]) -> list[str]:
        return list(map(self._fact, keys, values))

    def _fact(self, key: str, value: Any) -> str:
        if key == "method":
            return shown(self._table.loc[self._table["method"] == value, "_label"].iloc[0])
        if key in ("scenario", "resampling", "_series", "_title"):
            return shown(self._names.get(f"{key}:{value}", value))
        return assignments({self._names.get(key, key): value})


def wrapped(text: str, letters: int) -> str:
    """A formula stays whole."""
    return text if "$" in text else textwrap.fill(text, letters)


def footnoted(figure: Figure, text: str) -> Figure:
    """Under the label of the x axis, where the layout makes room for it."""
    lines = textwrap.fill(text, int(14 * figure.get_figwidth()))
    figure.set_figheight(figure.get_figheight() + _LINE_HEIGHT * lines.count("\n"))
    figure.supxlabel(f"{figure.get_supxlabel()}\n\n{lines}")
    return figure


def without_footnote(figure: Figure) -> Bbox | None:
    """Take it off a figure that has been laid out. Returns the part that is left, in inches."""
    label, gap, _ = figure.get_supxlabel().partition("\n\n")
    if not gap:
        return None
    (text,) = (text for text in figure.texts if text.get_text() == figure.get_supxlabel())
    dpi = RC["savefig.dpi"]  # letters snap to pixels, so the lines' height depends on it
    renderer = RendererAgg(1, 1, dpi)
    before = text.get_window_extent(renderer, dpi).height
    text.set_text(label)
    freed = (before - text.get_window_extent(renderer, dpi).height) / dpi
    text.set_y(text.get_position()[1] + freed / figure.get_figheight())
    return Bbox.from_extents(0, freed, *figure.get_size_inches())


def logarithmic_x(axes: Axes, ticks: pd.Series) -> None:
    values = sorted(ticks.unique())
    axes.set_xscale("log")
    if len(values) > 8:  # keep those that leave room for their labels
        least, crowded, values = (values[-1] / values[0]) ** (1 / 8), values, values[:1]
        values += (value for value in crowded if value >= least * values[-1])
    axes.set_xticks(values, [f"{value:g}" for value in values])
    axes.xaxis.set_minor_locator(NullLocator())


def _counts_for_legend(table: pd.DataFrame, panel_keys: Sequence[str]) -> list[str]:
    """N in a few words that hold for every panel, or none if each panel must give its own."""
    if "N" not in table:
        return []
    if table["N"].nunique() == 1:
        return [f"N = {span(table['N'])}"]
    if (
        {"n", "sizes"} & set(panel_keys)
        or "_n_cells" in table
        or is_unequal(table).any()
        or table.groupby("n")["N"].nunique().max() > 1
    ):
        return []
    return [
        f"N = {count} at n = {', '.join(map(str, sorted(sizes.unique())))}"
        for count, sizes in table.groupby("N")["n"]
    ]


def _rows_to_fit(labels: list[str], width: float) -> int:
    """A legend's column is as wide as its longest label, and an inch takes about 16 letters."""
    for rows in range(1, len(labels)):
        columns = np.array_split([len(label) for label in labels], -(-len(labels) // rows))
        if sum(max(column) + 8 for column in columns) <= 16 * width:
            return rows
    return max(len(labels), 1)


def _levels(table: pd.DataFrame, keys: Sequence[str]) -> list[tuple[Any, ...]]:
    return (
        list(table[list(keys)].drop_duplicates().itertuples(index=False, name=None))
        if keys
        else [()]
    )
