"""A verdict on each column that the user's choices leave in play."""

import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any

from kbqd.data import numerals
from kbqd.data.choices import THE_REST, Choices
from kbqd.data.meanings import identifiers
from kbqd.data.meanings.categories import Shares, shares_of
from kbqd.data.meanings.codes import without_codes
from kbqd.data.meanings.numbers import of_numbers, of_numerals, of_times
from kbqd.data.meanings.verdicts import Candidate, Verdict
from kbqd.data.meanings.words import of_text, of_words
from kbqd.data.tables.columns import Coded, Column, holds_numbers, holds_text, typed
from kbqd.data.tables.layout import Layout, Table
from kbqd.data.text import folded, place_of

_MANY_ROWS, _THREADS = 100_000, 4


def judged(layout: Layout, choices: Choices) -> list[Verdict]:
    table = layout.table
    named = choices.columns or [THE_REST]
    chosen = _places([name for name in named if name != THE_REST], table)
    every = [at for at, name in enumerate(table.headings) if name not in table.index]
    wanted = sorted({*every, *chosen}) if THE_REST in named else chosen
    excluded = _places(choices.exclude or [], table)
    places = [at for at in wanted if at not in excluded]
    columns = {at: without_codes(typed(table.columns[at]), choices.missing) for at in places}
    shares = {at: shares_of(column) for at, column in columns.items() if holds_text(column)}
    marks = _decimal_marks({at: columns[at] for at in shares if shares[at].numbers >= 0.5}, layout)

    def verdict_on(at: int) -> Verdict:
        column = Candidate(at, layout, choices, is_chosen=at in chosen, is_alone=len(places) == 1)
        return _verdict(column, columns[at], shares, marks)

    with ThreadPoolExecutor(_THREADS) as threads:  # they start only if they are used
        each = threads.map if len(table) > _MANY_ROWS else map
        return list(each(verdict_on, places))


def _verdict(
    column: Candidate, values: Column, shares: dict[int, Shares], marks: dict[int, str | None]
) -> Verdict:
    if holds_numbers(values):
        return of_numbers(column, values)
    if isinstance(values, Coded):
        return of_words(column, values)
    if not holds_text(values):
        return of_times(column, values)
    if column.place in marks and not _is_an_identifier(column, values):
        return of_numerals(column, values, marks[column.place])
    if shares[column.place].dates > 0.5 and not shares[column.place].numbers:
        if not column.is_chosen:
            return column.left_out("it holds dates")
        with suppress(ValueError):  # only in the ISO form is their order beyond doubt
            return of_times(column, values.cast("timestamp[us]"))
    return of_text(column, values, shares[column.place])


def _places(names: list[Any], table: Table) -> list[int]:
    """A name may stand for all the entries of a column of vectors."""
    places: list[int] = []
    headings, of_labels = table.headings, set(map(folded, table.taken_out))
    for name in (name for name in names if name in headings or folded(name) not in of_labels):
        entry = re.compile(rf"{re.escape(folded(name))}\[\d+]")
        entries = [] if name in headings else list(filter(entry.fullmatch, map(folded, headings)))
        places += [place_of(each, headings) for each in entries or [name]]
    return list(dict.fromkeys(places))


def _decimal_marks(columns: dict[int, Any], layout: Layout) -> dict[int, str | None]:
    """A column that proves none has the one that the others agree on."""
    marks = {at: layout.decimal or numerals.proven_mark(texts) for at, texts in columns.items()}
    proven = set(marks.values()) - {None}
    in_doubt = "," if layout.table.has_decimal_points else ".,"
    for at in (at for at in columns if marks[at] is None):
        if len(proven) == 1:
            (marks[at],) = proven
        elif not numerals.has_marks(columns[at], in_doubt):
            marks[at] = "."
    return marks


def _is_an_identifier(column: Candidate, texts: Any) -> bool:
    """Of digits. As numbers, long ones would lose some, and be taken for repeats."""
    if column.is_chosen or not identifiers.names_an_identifier(column.heading):
        return False
    return not any(re.search(r"[.,]\d*[1-9]", cell or "") for cell in texts[:100].to_pylist())
