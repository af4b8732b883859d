"""The figures that any study gets, as recipes that are drawn later."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import pandas as pd

from kbqd.errors import InputError
from kbqd.model.cells import slug
from kbqd.plots import curves
from kbqd.plots.kinds import Draw, EstimatesSubject, FigureOptions, Subject
from kbqd.results.analysis.labelling import known_in
from kbqd.results.analysis.selection import Selection, Shown
from kbqd.results.rates.columns import (
    SETTINGS,
    in_order,
    levels_of,
    parameters_of_tests,
    size_keys,
    unused_keys,
)
from kbqd.results.rates.read import Rates
from kbqd.wording import assignments, shown

_MOST_ROWS, _MOST_COLUMNS, _MOST_SERIES = 6, 4, 6
_MOST_CELLS = 300  # for the figures that give each cell a panel
_MOST_ESTIMATES = 150  # cells times outputs, for the figures that show every replication
_OF_ESTIMATES = {
    "performance": "performance",
    "estimates": "the estimates",
    "zipper": "the confidence intervals",
}
_KINDS = {
    "tests": ("rates", "the tests compared"),
    "by_h": ("rates", "by bandwidth"),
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


def default_recipes(rates: Rates, options: FigureOptions) -> list[Recipe]:
    """For each scenario, figures that show every factor that varies."""
    return [
        recipe
        for name, of_scenario in rates.by_scenario()
        for recipe in _scenario_recipes(name, of_scenario, options)
    ]


def _scenario_recipes(scenario: str, rates: Rates, options: FigureOptions) -> Iterator[Recipe]:
    first = Subject(rates, "rates", _known(options, rates))
    is_large = (
        len(first.selection.rates.drop_duplicates(_factors(first.selection) or ["k"])) > _MOST_CELLS
    )
    for suffix, (kind, title) in _KINDS.items():
        if is_large and suffix not in ("tests", "size_adjusted"):
            continue
        if suffix == "by_h" and len(first.selection.levels("h")) < 2:
            continue
        try:
            subject = first if kind == "rates" else Subject(rates, kind, _known(options, rates))
            layout = _layout(subject, suffix)
            whole = subject.shown(layout.keys)
        except InputError:
            if kind == "rates":
                raise
            continue  # no p-values are kept for it
        if suffix == "by_h":
            whole = subject.selection.part_of(whole, whole.rows["_scheme"] != "", layout.keys)
        note = " The study is too large for figures with a panel for each cell." * is_large
        yield from _recipes(scenario, subject, whole, layout, suffix, title, note)


def estimate_recipes(performance: Rates, options: FigureOptions) -> Iterator[Recipe]:
    """For each scenario its main measures, and if it has few cells, its estimates and intervals."""
    for name, of_scenario in performance.by_scenario():
        frame = of_scenario.frame
        means = frame[frame["measure"] == "mean"]
        for kind, title in _OF_ESTIMATES.items():
            is_large = kind != "performance" and len(means) > _MOST_ESTIMATES
            if is_large or (kind == "zipper" and "coverage" not in set(frame["measure"])):
                continue
            subject = EstimatesSubject(of_scenario, kind, _known(options, of_scenario))
            layout = _layout(subject, kind)
            if subject.has_x:  # the measures go down the page
                layout = replace(layout, rows=[], apart=[*layout.apart, *layout.rows])
            yield from _recipes(name, subject, subject.shown(layout.keys), layout, kind, title)


def _recipes(
    scenario: str,
    subject: Subject,
    whole: Shown,
    layout: _Layout,
    suffix: str,
    title: str,
    note: str = "",
) -> Iterator[Recipe]:
    for name, facts, rows in _pages(whole.rows, layout):
        heading = ", ".join([subject.selection.labels.get(scenario, scenario), *facts])
        facts = list(dict.fromkeys([whole.facts[0], *facts, *whole.facts]))
        part = replace(whole, rows=rows, facts=facts)
        caption = part.caption
        if subject.has_x and layout.x:
            are_bars = suffix != "by_h" and subject.has_bars(rows, layout.x)
            caption += about_intervals(are_bars=are_bars or not curves.has_bands(rows, layout.x))
        caption += note
        table, draw = _drawing(subject, part, layout, suffix)
        yield Recipe(
            f"{slug(scenario)}{name}_{suffix}", f"{heading}: {title}", caption, table, draw
        )


def _drawing(
    subject: Subject, part: Shown, layout: _Layout, suffix: str
) -> tuple[pd.DataFrame, Draw]:
    if suffix != "by_h":
        return subject.drawing(part, layout.x, layout.rows, layout.columns)
    draw = partial(
        curves.against_h, rows=layout.rows, columns=layout.columns, names=subject.selection.labels
    )
    return part.rows, subject.finishing(draw, part)


def _factors(selection: Selection) -> list[str]:
    """In the order in which they get a place. A test's few levels are curves of one panel."""
    design = selection.unplaced([])
    first = [key for key in ("effect", "n", "sizes") if key in design]
    many = [
        k for k in parameters_of_tests(selection.rates) if len(selection.levels(k)) > _MOST_SERIES
    ]
    settings = [key for key in ("B", "b", "rule") if len(selection.levels(key)) > 1]
    return list(dict.fromkeys([*first, *design, *many, *settings]))


def _layout(subject: Subject, suffix: str) -> _Layout:
    """The comparison of the tests shows every B, b and rule, and the other figures one of each."""
    against_h, fixed = suffix == "by_h", () if suffix == "tests" else SETTINGS
    wanted = dict.fromkeys([*_factors(subject.selection), *subject.own_panels])
    factors = [key for key in wanted if key not in fixed]
    x = "h" if against_h else None
    counts = {key: len(subject.selection.levels(key)) for key in factors}
    free = [key for key in factors if key not in ("k", "d") or counts[key] > _MOST_ROWS]
    if subject.has_x and not against_h:
        longest = max(free, key=counts.__getitem__, default="effect")
        usual = next((key for key in free if key not in ("rule", *subject.own_panels)), "effect")
        x = longest if counts.get(longest, 0) > max(counts.get(usual, 0), _MOST_ROWS) else usual
    free = [key for key in free if key != x]
    if "effect" in free[:1] and len(free) > 1:
        free[:2] = free[1], free[0]  # effects go down the page
    columns, rows = free[:1], free[1:2]
    if columns == ["effect"] and against_h:
        columns, rows = [], columns
    by_sizes = (
        "sizes" in (x, *factors) and "k" not in factors and len(subject.selection.levels("k")) > 1
    )
    has_k = not by_sizes and size_keys(subject.selection.rates) != ["n"]
    unused = unused_keys(subject.selection.rates)
    apart = [key for key in ["k"] * has_k + ["d"] if key not in (x, *free, *unused)] + free[2:]
    return _Layout(x, rows, columns, apart)


def _pages(rates: pd.DataFrame, layout: _Layout) -> Iterator[tuple[str, list[str], pd.DataFrame]]:
    """Each figure's part of a file name, what it holds fixed, and its rates."""
    rates = rates.assign(_part=0)
    for keys, most in [(layout.rows, _MOST_ROWS), (layout.columns, _MOST_COLUMNS)]:
        for key in keys:
            levels = levels_of(rates[key])
            parts = -(-len(levels) // most)
            places = {level: place * parts // len(levels) for place, level in enumerate(levels)}
            rates["_part"] = rates["_part"] * parts + rates[key].map(places)
    keys = [*layout.apart, "_part"]
    for values, rows in in_order(rates, keys).groupby(keys, sort=False):
        fixed = dict(zip(layout.apart, values))
        words = [
            f"{key}{value}"
            if key in ("k", "d")
            else slug(f"{'resamples' if key == 'B' else key}_{shown(value)}")
            for key, value in fixed.items()
            if (key, value) != ("rule", "calibrated")
        ]
        name = "_".join(words) if len("".join(words)) < 120 else slug("_".join(words))
        name += f"_part{rows['_part'].iloc[0] + 1}" if rates["_part"].any() else ""
        yield "_" * bool(words) + name, [assignments({k: v}) for k, v in fixed.items()], rows


def _known(options: FigureOptions, rates: Rates) -> FigureOptions:
    labels, colours = (known_in(rates.frame, given) for given in (options.labels, options.colours))
    return replace(options, labels=labels, colours=colours)
