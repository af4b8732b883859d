"""Lays the measures out in rows and columns, whatever the format that they are written in."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from math import fsum, nan
from typing import Any

import pandas as pd
from scipy.special import bdtr, bdtrc

from kbqd import validation as valid
from kbqd.results.analysis.captions import (
    SelectedRows,
    counts_in_words,
    replications_in_words,
    title_of,
)
from kbqd.results.analysis.differences import MOST_FAILURES, with_gaps
from kbqd.results.analysis.selection import Keys, Selection
from kbqd.results.measuring.measures import KNOWN_MEASURES, RATE
from kbqd.results.store.settings import TUNING
from kbqd.results.summary.factors import is_null, is_unequal, lacking_keys
from kbqd.results.summary.order import in_order, levels_in
from kbqd.results.summary.results import Row, rows_of
from kbqd.views.tables.numbers import NumberForm, form_of, plain_form
from kbqd.views.tables.table import Heading, Table
from kbqd.wording import assignments, in_a_series, listed, shown, span

Place = tuple[Any, ...]
"""The levels of a line or of a column."""
Digits = int | Mapping[str, int] | None
"""The decimal places of all measures, or of some by their names."""
_MISSING_LEVEL, _MISSING_Z = 0.01, 2.576
_GAPS = ["mean gap to the best", "worst gap to the best"]
_OF_AN_ENTRY = ["measure", "value", "mcse", "N", "failures", TUNING, "_misses", "_gap", "_shared"]


def laid_out(
    selection: Selection,
    rows: Keys,
    columns: Keys,
    digits: Digits,
    *,
    gaps: bool = True,
    mcse: bool = True,
) -> Table:
    if isinstance(digits, Mapping):
        valid.mapping("digits", dict(digits), [*KNOWN_MEASURES, *selection.results.functions])
    down, across = _places(selection, rows, columns)
    drawn = [key for key in (*down, *across) if key not in ("method", "resampling", "measure")]
    selected = selection.at_one_setting(drawn)
    table = selected.rows.assign(_gap=nan, _shared=nan, _is_unshared=False, _fails_often=False)
    if gaps and selection.of_tests:
        contest = [key for key in (down if "method" in down else across) if key in drawn]
        if "output" in table:  # which may test other hypotheses
            contest.append("output")
        table = with_gaps(selection.results, selected, contest)
    table = table.assign(_misses=_misses_alpha(table))

    of_sizes = []
    if is_unequal(table).any() and "sizes" not in drawn and table["sizes"].nunique() > 1:
        if len(table.drop_duplicates([*down, "sizes"])) == len(table.drop_duplicates(down)):
            down.append("sizes")
        else:
            of_sizes = [f"The groups have the sizes {listed(levels_in(table, 'sizes'), 24)}."]
    layout = _Layout(table, down, across, selection, shows_errors=mcse)
    for column in layout.columns:
        layout.add_figures(column, digits, shows_tuning=selected.is_tuned)
    layout.add_counts()
    layout.add_gaps()
    return layout.table([*_explanation(selected, table, layout), *of_sizes])


def _places(selection: Selection, rows: Keys, columns: Keys) -> tuple[list[str], list[str]]:
    """The keys down the page and across it. Unless they are placed, tests or measures go across."""
    down = selection.columns_named("rows", rows)
    across = selection.columns_named("columns", columns)
    given = [*down, *across]
    factors = [key for key in selection.unplaced(given) if key not in selection.estimands()]
    down = sorted([*factors, *down], key=lambda key: key != "scenario")
    if "method" not in given:
        goes_across = selection.of_tests and (columns is None or rows is not None)
        (across if goes_across else down).append("method")
    down += [key for key in selection.estimands() if key not in given]
    if "measure" not in given and not selection.of_tests:
        across.append("measure")
    has_effect = "effect" not in (
        *across,
        *selection.averaged(given),
        *lacking_keys(selection.rows),
    )
    return down or ["effect" if has_effect else "scenario"], across


def _misses_alpha(table: pd.DataFrame) -> "pd.Series[bool]":
    """Whether each level differs from α, by a two-sided binomial test."""
    levels = table[(table["measure"] == RATE) & is_null(table) & (table["N"] > 0)]
    if "_n_cells" in levels:  # an average is no count
        is_off = (levels["value"] - levels["alpha"]).abs() > _MISSING_Z * levels["mcse"]
        return pd.Series(table.index.isin(levels.index[is_off]), table.index)
    count, trials, alpha = levels["rejections"].astype(int), levels["N"], levels["alpha"]
    is_low = bdtr(count, trials, alpha) < _MISSING_LEVEL / 2
    is_high = bdtrc(count - 1, trials, alpha) < _MISSING_LEVEL / 2
    return pd.Series(table.index.isin(levels.index[is_low | is_high]), table.index)


class _Layout:
    """Where `method` is a key, it stands for a series: a method with its scheme and parameters."""

    def __init__(
        self,
        table: pd.DataFrame,
        down: list[str],
        across: list[str],
        selection: Selection,
        *,
        shows_errors: bool,
    ) -> None:
        self.shows_errors = shows_errors
        self._table, self._down, self._across = table, down, across
        self._selection, self._headings = selection, selection.headings
        self._titles = {name: title_of(name, table) for name in table["measure"].unique()}
        self.lines, self.columns = self._in_order(down), self._in_order(across)
        places = zip(self._places(table, down), self._places(table, across))
        self._entries = dict(zip(places, rows_of(table[_OF_AN_ENTRY])))
        self.marks_failures = "method" not in down
        """Where each line is one method's, its failures have a column instead."""

        # These start with the columns that say what a line is.
        self._header = [("", self._headings.get(key, key)) for key in down]
        by_key = dict(zip(down, map(list, zip(*self.lines))))
        self._texts = [[self._text(key, level) for level in by_key[key]] for key in down]
        self._plain = [(selection.name_of(key), pd.Series(by_key[key])) for key in down]
        self._footer: list[list[str]] = []
        self._figures: dict[Place, tuple[int, str, NumberForm]] = {}
        """For each column of figures: its place in the header, its plain title and its form."""

    def add_figures(self, column: Place, digits: Digits, *, shows_tuning: bool) -> None:
        entries = [self._entries.get((line, column)) for line in self.lines]
        numbers = {key: [e[key] if e else nan for e in entries] for key in _OF_AN_ENTRY}
        forms = _forms([entry for entry in entries if entry], digits)
        title = ", ".join(filter(None, self._heading(column, plainly=True)))
        self._figures[column] = len(self._header), title, next(iter(forms.values()))
        group, _ = heading = self._heading(column)
        self._add(heading, (self._entry(entry, forms) if entry else "" for entry in entries))

        self._add_plain(title, numbers["value"])
        if self.shows_errors:
            self._add_plain(f"{title} mcse", numbers["mcse"])
        self._add_plain(f"{title} N", numbers["N"])
        if any(map(pd.notna, numbers[TUNING])):
            self._add_plain(f"{title} {TUNING}", numbers[TUNING])
            if shows_tuning:
                texts = ("" if pd.isna(value) else shown(value) for value in numbers[TUNING])
                self._add((group, TUNING), texts)
        if any(entry and entry["_misses"] for entry in entries):
            self._add_plain(f"{title} misses alpha", numbers["_misses"])
        if any(entry and entry["failures"] for entry in entries) or not self._selection.of_tests:
            self._add_plain(f"{title} failures", numbers["failures"])

    def add_counts(self) -> None:
        """Where each line is one method's, an N that varies and any failures get columns."""
        if self.marks_failures:
            return
        is_shown = {"N": self._table["N"].nunique() > 1, "failures": self._table["failures"].any()}
        for key in filter(is_shown.get, is_shown):
            spans = (span(entry[key] for entry in self._of_line(line)) for line in self.lines)
            self._add(("", self._headings.get(key, key)), spans)

    def add_gaps(self) -> None:
        """Each test's mean and worst gap: under its column, or at the end of its line."""
        if not self.gaps_of_each_test():
            return
        if "method" in self._down:
            form = next(iter(self._figures.values()))[2]
            by_line = [_mean_and_worst(self._of_line(line)) for line in self.lines]
            for name, gaps in zip(_GAPS, zip(*by_line)):
                self._add(("", name), (_gap_text(gap, form) for gap in gaps))
                self._add_plain(name, list(gaps))
            return
        self._footer = [[name, *[""] * (len(self._header) - 1)] for name in _GAPS]
        below: dict[Any, Sequence[Any]] = {self._plain[0][0]: _GAPS}
        for column, (place, title, form) in self._figures.items():
            below[title] = _mean_and_worst(self._of_column(column))
            for line, gap in zip(self._footer, below[title]):
                line[place] = _gap_text(gap, form)
        self._plain = [
            (title, pd.Series([*values, *below.get(title, [nan] * len(_GAPS))], dtype=object))
            for title, values in self._plain
        ]

    def gaps_of_each_test(self) -> list[list[Row]]:
        """The entries that have a gap, for each line or column that has any."""
        if "method" in self._down:
            tests = map(self._of_line, self.lines)
        else:
            tests = map(self._of_column, self.columns)
        with_gaps = ([e for e in entries if pd.notna(e["_gap"])] for entries in tests)
        return [entries for entries in with_gaps if entries]

    def table(self, notes: list[str]) -> Table:
        body = [list(line) for line in zip(*self._texts)]
        titles, columns = zip(*self._plain)
        plain = pd.DataFrame(dict(enumerate(columns))).set_axis(list(titles), axis="columns")
        return Table(self._header, body, self._footer, len(self._down), notes, plain)

    def _add(self, heading: Heading, texts: Iterable[str]) -> None:
        self._header.append(heading)
        self._texts.append(list(texts))

    def _add_plain(self, title: str, values: list[Any]) -> None:
        self._plain.append((title, pd.Series(values)))

    def _of_line(self, line: Place) -> list[Row]:
        return [e for column in self.columns if (e := self._entries.get((line, column)))]

    def _of_column(self, column: Place) -> list[Row]:
        return [e for line in self.lines if (e := self._entries.get((line, column)))]

    def _entry(self, entry: Row, forms: Mapping[str, NumberForm]) -> str:
        error = entry["mcse"] if self.shows_errors else nan
        text = forms[entry["measure"]].with_error(entry["value"], error)
        if entry["_misses"]:
            text += "†"
        if entry["failures"] and self.marks_failures:
            text += "‡"
        return text

    def _heading(self, column: Place, *, plainly: bool = False) -> Heading:
        """`plainly`, a measure goes by its name."""
        parts = []
        for key, level in zip(self._across, column):
            if key in ("method", "scenario", "measure"):
                parts.append(shown(level) if plainly else self._text(key, level))
            else:
                parts.append(assignments({self._headings.get(key, key): level}))
        unnamed = self._titles[RATE] if self._selection.of_tests else "value"
        return ", ".join(parts[:-1]), parts[-1] if parts else unnamed

    def _text(self, key: str, level: Any) -> str:
        return self._titles[level] if key == "measure" else shown(level)

    def _in_order(self, keys: list[str]) -> list[Place]:
        ordered = in_order(self._table, ["_series" if key == "method" else key for key in keys])
        return list(dict.fromkeys(self._places(ordered, keys)))

    def _places(self, table: pd.DataFrame, keys: list[str]) -> list[Place]:
        columns = [table["_series" if key == "method" else key].tolist() for key in keys]
        return list(zip(*columns)) if keys else [()] * len(table)


def _forms(entries: Sequence[Row], digits: Digits) -> dict[str, NumberForm]:
    """For each measure in one column. Those without digits of their own share one form."""
    own = digits if isinstance(digits, Mapping) else {}
    usual = None if isinstance(digits, Mapping) else digits
    others = [entry for entry in entries if entry["measure"] not in own]
    shared = form_of([e["value"] for e in others], [e["mcse"] for e in others], usual)
    names = (entry["measure"] for entry in entries)
    return {name: plain_form(own[name]) if name in own else shared for name in names}


def _mean_and_worst(entries: Iterable[Row]) -> list[float]:
    gaps = [entry["_gap"] for entry in entries if pd.notna(entry["_gap"])]
    return [round(fsum(gaps) / len(gaps), 8), round(max(gaps), 8)] if gaps else [nan, nan]


def _gap_text(gap: float, form: NumberForm) -> str:
    return "" if pd.isna(gap) else form.value(gap)


def _explanation(selected: SelectedRows, table: pd.DataFrame, layout: _Layout) -> Iterator[str]:
    yield selected.caption
    has_failures = table["failures"].any()
    joint = ". With those that failed," if has_failures else ", with"
    opening = f"Monte Carlo standard errors are in brackets{joint} "
    if not layout.shows_errors:
        opening = "With those that failed, " if has_failures else ""
    cells = table if selected.cells is None else selected.cells
    yield f"{opening}N = {replications_in_words(cells)}."
    if table["_misses"].any():
        test = "a binomial test" if selected.cells is None else "a test"
        yield f"† The level differs from alpha, by {test} at {_MISSING_LEVEL:.0%}."
    if has_failures and layout.marks_failures:
        yield "‡ Some replications failed."
    if not has_failures and (table["measure"] != RATE).any():
        yield "No replication failed."
    if tests := layout.gaps_of_each_test():
        n_cells = counts_in_words(map(len, tests))
        shared = counts_in_words(int(entry["_shared"]) for entries in tests for entry in entries)
        yield (
            "A gap is the power by which a test trails the best in a cell, whatever their levels, "
            f"on the {shared} replications that the tests share. The mean and the worst gap cover "
            f"{n_cells} {'cell' if n_cells == '1' else 'cells'}."
        )
    if table["_is_unshared"].any():
        yield "The gaps to the best leave out each cell that not all of the tests have."
    if names := list(table.loc[table["_fails_often"], "_series"].unique()):
        yield (
            f"The gaps to the best leave out {in_a_series(names)}, as over {MOST_FAILURES:.0%} of "
            "the replications failed in a cell."
        )
