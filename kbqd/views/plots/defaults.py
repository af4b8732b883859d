"""The figures that any study gets, as recipes that are drawn later."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import pandas as pd

from kbqd.model.cells import slug
from kbqd.results.analysis.captions import SelectedRows
from kbqd.results.analysis.labelling import known_in
from kbqd.results.analysis.presenter import usual_values, words_for_settings
from kbqd.results.analysis.pvalues import NoPvaluesError
from kbqd.results.analysis.selection import Selection
from kbqd.results.store.settings import TUNING
from kbqd.results.summary.columns import SETTINGS, UNTUNED
from kbqd.results.summary.factors import (
    lacking_keys,
    meaningless_keys,
    size_keys,
)
from kbqd.results.summary.order import in_order, levels_in
from kbqd.results.summary.results import Results
from kbqd.views.plots import curves
from kbqd.views.plots.kinds import Draw, FigureOptions, Subject, caption_of
from kbqd.views.plots.single import fixed_x
from kbqd.wording import assignments, shown

_MOST_ROWS, _MOST_COLUMNS, _MOST_SERIES = 6, 4, 6
_FEWEST_FOR_AN_OVERVIEW = 24  # cells
_MOST_CELLS = 300  # for the figures that give each cell a panel
_MOST_ESTIMATES = 150  # cells times outputs, for the figures that show every replication
_OF_ESTIMATES = {
    "performance": "performance",
    "estimates": "the estimates",
    "zipper": "the confidence intervals",
}
_BY_TUNING = f"by_{TUNING}"
_KINDS = {
    "tests": ("rates", "the tests compared"),
    _BY_TUNING: ("rates", "by {tuning}"),
    "size_adjusted": ("size_adjusted", "size-adjusted power"),
    "pvalues": ("pvalues", "p-values under the null"),
    "size_power": ("size_power", "power against the true level"),
}


@dataclass(frozen=True)
class Recipe:
    """A figure before it is drawn: `draw(table)` gives it."""

    name: str
    title: str
    caption: str
    table: pd.DataFrame
    draw: Draw


@dataclass(frozen=True)
class _Layout:
    x: str | None
    rows: list[str]
    columns: list[str]
    apart: list[str]
    """The factors that get a figure for each level."""

    @property
    def keys(self) -> list[str]:
        return [*filter(None, [self.x]), *self.rows, *self.columns, *self.apart]


def about_intervals(*, are_bars: bool) -> str:
    return f" {'Bars' if are_bars else 'Bands'} are pointwise 95% Monte Carlo intervals."


def default_recipes(rates: Results, options: FigureOptions) -> list[Recipe]:
    """For each scenario, figures that show every factor that varies."""
    return [
        recipe
        for name, of_scenario in rates.by_scenario()
        for recipe in _scenario_recipes(name, of_scenario, options)
    ]


def _scenario_recipes(scenario: str, rates: Results, options: FigureOptions) -> Iterator[Recipe]:
    first = Subject(rates, "rates", _known(options, rates))
    cells = first.selection.rows.drop_duplicates(_factors(first.selection) or ["k"])
    is_large = len(cells) > _MOST_CELLS
    for suffix, (kind, title) in _KINDS.items():
        if is_large and suffix not in ("tests", "size_adjusted"):
            continue
        if suffix == _BY_TUNING and len(first.selection.levels(TUNING)) < 2:
            continue
        try:
            subject = first if kind == "rates" else Subject(rates, kind, _known(options, rates))
            layout = _layout(subject, suffix)
            whole = subject.shown(layout.keys)
        except NoPvaluesError:
            continue
        if suffix == _BY_TUNING:
            whole = replace(whole, rows=whole.rows[whole.rows["_scheme"] != ""])
        note = " The study is too large for figures with a panel for each cell." if is_large else ""
        title = title.format(tuning=words_for_settings()[TUNING].noun)
        yield from _recipes(scenario, subject, whole, layout, suffix, title, note)


def estimate_recipes(performance: Results, options: FigureOptions) -> Iterator[Recipe]:
    """For each scenario its main measures, and if it has few cells, its estimates and intervals."""
    for name, of_scenario in performance.by_scenario():
        frame = of_scenario.table
        means = frame[frame["measure"] == "mean"]
        for kind, title in _OF_ESTIMATES.items():
            is_large = kind != "performance" and len(means) > _MOST_ESTIMATES
            if is_large or (kind == "zipper" and "coverage" not in set(frame["measure"])):
                continue
            subject = Subject(of_scenario, kind, _known(options, of_scenario))
            layout = _layout(subject, kind)
            if subject.has_x:  # the measures go down the page
                layout = replace(layout, rows=[], apart=[*layout.apart, *layout.rows])
            yield from _recipes(name, subject, subject.shown(layout.keys), layout, kind, title)


def overview_recipes(results: Results, options: FigureOptions) -> Iterator[Recipe]:
    """Of rates or of performance: a nested loop plot for each scenario that has many cells."""
    for name, part in results.by_scenario():
        if part.table["_cell"].nunique() < _FEWEST_FOR_AN_OVERVIEW or not part.table["N"].any():
            continue
        subject = Subject(part, "nested", _known(options, part))
        if len(subject.selection.unplaced([])) > 1:
            whole, draw = subject.overview([], [])
            kind = "tests" if subject.selection.of_tests else "estimates"
            title = f"{shown(whole.rows['scenario'].iloc[0])}: the {kind} in every cell"
            yield Recipe(f"{slug(name)}_{kind}_overview", title, whole.caption, whole.rows, draw)


def kinds_left_out(results: Results) -> Iterator[tuple[str, str, str]]:
    """For each figure that a scenario is too large for: the scenario, its kind and its title."""
    for name, part in results.by_scenario():
        measures = part.table["measure"]
        if (measures == "mean").sum() > _MOST_ESTIMATES:
            yield name, "estimates", _OF_ESTIMATES["estimates"]
            if (measures == "coverage").any():
                yield name, "zipper", _OF_ESTIMATES["zipper"]
        has_pvalues = (part.table["_kind"] == "function").any()
        if has_pvalues and part.table["_cell"].nunique() > _MOST_CELLS:
            yield name, "pvalues", _KINDS["pvalues"][1]


def _recipes(
    scenario: str,
    subject: Subject,
    whole: SelectedRows,
    layout: _Layout,
    suffix: str,
    title: str,
    note: str = "",
) -> Iterator[Recipe]:
    selection = subject.selection
    drawn = [key for key in whole.drawn if key not in layout.apart]
    for name, fixed, rows in _pages(whole.rows, layout, selection):
        if not (rows["N"] + rows["failures"]).any():  # none of it has run yet
            continue
        stated = {key: level for key, level in fixed.items() if key not in lacking_keys(rows)}
        facts = [assignments({selection.headings.get(k, k): level}) for k, level in stated.items()]
        heading = ", ".join([shown(rows["scenario"].iloc[0]), *facts])
        part = replace(whole, rows=rows, drawn=drawn)
        caption = caption_of(part)
        if subject.has_x and layout.x:
            are_bars = suffix != _BY_TUNING and subject.has_bars(rows, layout.x)
            caption += about_intervals(are_bars=are_bars or not curves.has_bands(rows, layout.x))
        caption += note
        table, draw = _drawing(subject, part, layout, suffix)
        yield Recipe(
            f"{slug(scenario)}{name}_{suffix}", f"{heading}: {title}", caption, table, draw
        )


def _drawing(
    subject: Subject, part: SelectedRows, layout: _Layout, suffix: str
) -> tuple[pd.DataFrame, Draw]:
    if suffix != _BY_TUNING:
        return subject.drawing(part, layout.x, layout.rows, layout.columns)
    draw = partial(
        curves.against_tuning,
        rows=layout.rows,
        columns=layout.columns,
        names=subject.selection.headings,
    )
    return part.rows, subject.finishing(draw, part)


def _factors(selection: Selection) -> list[str]:
    """In the order in which they get a place. A test's few levels are curves of one panel."""
    design = selection.unplaced([])
    first = [key for key in ("effect", "n", "sizes") if key in design]
    many = [key for key in selection.of_methods if len(selection.levels(key)) > _MOST_SERIES]
    settings = [key for key in UNTUNED if len(selection.levels(key)) > 1]
    return list(dict.fromkeys([*first, *design, *many, *settings]))


def _layout(subject: Subject, suffix: str) -> _Layout:
    """The comparison of the tests shows every setting, and the other figures one value of each."""
    against_tuning, fixed = suffix == _BY_TUNING, () if suffix == "tests" else SETTINGS
    estimands = subject.selection.estimands()
    wanted = dict.fromkeys([*_factors(subject.selection), *estimands])
    factors = [key for key in wanted if key not in fixed]
    x = TUNING if against_tuning else None
    counts = {key: len(subject.selection.levels(key)) for key in factors}
    free = [key for key in factors if key not in ("k", "d") or counts[key] > _MOST_ROWS]
    if subject.has_x and not against_tuning:
        fallback = fixed_x(subject.selection, [])
        longest = max(free, key=counts.__getitem__, default=fallback)
        usual = next((key for key in free if key not in (*usual_values(), *estimands)), fallback)
        x = longest if counts.get(longest, 0) > max(counts.get(usual, 0), _MOST_ROWS) else usual
    free = [key for key in free if key != x]
    if "effect" in free[:1] and len(free) > 1:
        free[:2] = free[1], free[0]  # effects go down the page
    columns, rows = free[:1], free[1:2]
    if columns == ["effect"] and against_tuning:
        columns, rows = [], columns
    by_sizes = (
        "sizes" in (x, *factors) and "k" not in factors and len(subject.selection.levels("k")) > 1
    )
    has_k = not by_sizes and size_keys(subject.selection.rows) != ["n"]
    unused = meaningless_keys(subject.selection.rows)
    of_the_shape = ["k", "d"] if has_k else ["d"]
    apart = [key for key in of_the_shape if key not in (x, *free, *unused)]
    return _Layout(x, rows, columns, apart + free[2:])


def _pages(
    rates: pd.DataFrame, layout: _Layout, selection: Selection
) -> Iterator[tuple[str, dict[str, Any], pd.DataFrame]]:
    """Each figure's part of a file name, what it holds fixed, and its rows."""
    rates = rates.assign(_part=0)
    for keys, most in [(layout.rows, _MOST_ROWS), (layout.columns, _MOST_COLUMNS)]:
        for key in keys:
            levels = levels_in(rates, key)
            parts = -(-len(levels) // most)
            places = {level: place * parts // len(levels) for place, level in enumerate(levels)}
            rates["_part"] = rates["_part"] * parts + rates[key].map(places)
    keys = [*layout.apart, "_part"]
    for values, rows in in_order(rates, keys).groupby(keys, sort=False):
        fixed = dict(zip(layout.apart, values))
        unusual = {key: value for key, value in fixed.items() if usual_values().get(key) != value}
        words = [_in_a_file_name(key, value, selection) for key, value in unusual.items()]
        name = "_".join(words) if len("".join(words)) < 120 else slug("_".join(words))
        name += f"_part{rows['_part'].iloc[0] + 1}" if rates["_part"].any() else ""
        yield f"_{name}" if words else name, fixed, rows


def _in_a_file_name(key: str, value: Any, selection: Selection) -> str:
    if key in ("k", "d"):
        return f"{key}{value}"
    words = words_for_settings().get(key)
    name = words.in_a_file_name if words and words.in_a_file_name else selection.name_of(key)
    return slug(f"{name}_{shown(value)}")


def _known(options: FigureOptions, rates: Results) -> FigureOptions:
    labels, colours = (known_in(rates.table, given) for given in (options.labels, options.colours))
    return replace(options, labels=labels, colours=colours)
