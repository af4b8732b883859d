"""The verdict on a column of numbers."""

import re
from typing import Any

import numpy as np

from kbqd.arrays import Floats
from kbqd.data import numerals
from kbqd.data.choices import Question, Way
from kbqd.data.meanings import identifiers
from kbqd.data.meanings.codes import question_of_codes, without_codes
from kbqd.data.meanings.verdicts import Candidate, Verdict
from kbqd.data.tables.columns import coded
from kbqd.data.text import tidy

_DATES = re.compile(r"(.*[ _.])?(date|timestamp)", re.IGNORECASE)


def of_numbers(column: Candidate, numbers: Floats) -> Verdict:
    if _DATES.fullmatch(str(column.name)) and not (column.is_chosen or column.is_alone):
        return column.in_doubt("is named like a date", "If it says when")
    if numbers.dtype == float and len(numbers) and _has_lone_fractions_at_its_ends(numbers):
        return column.verdict(numbers=numbers)
    levels, counts = np.unique(numbers[np.isfinite(numbers)], return_counts=True)
    levels = levels.astype(float, copy=False)
    if not column.is_chosen and (other := _unless_measured(column, numbers, levels)):
        return other
    question = question_of_codes(column.name, levels, counts, column.choices.missing)
    return column.verdict(numbers=numbers, question=question)


def of_numerals(column: Candidate, texts: Any, mark: str | None) -> Verdict:
    numbers, row = numerals.numbers_in(texts, mark)
    numbers = without_codes(numbers, column.choices.missing)
    if row is None:
        return of_numbers(column, numbers)
    return column.verdict(numbers=numbers, question=unread(column, row, tidy(texts[row].as_py())))


def of_times(column: Candidate, times: Any) -> Verdict:
    """They are tested in seconds."""
    kind = str(times.type)
    if kind.startswith(("date", "timestamp")) and not column.is_chosen:
        return column.left_out("it holds dates")
    if kind.startswith("time") and not column.is_chosen:
        return column.in_doubt("holds times of day or durations", "If it says when")
    if kind.startswith(("date", "time32")):
        times = times.cast("timestamp[us]" if kind.startswith("date") else "time64[us]")
    per_second = np.timedelta64(1, "s") / np.timedelta64(1, times.type.unit)
    return of_numbers(column, times.cast("int64").to_numpy() / per_second)


def unread(column: Candidate, row: int, cell: str) -> Question:
    start = f"{column.layout.table.where(row)}, column {column.name!r}: {cell!r}"
    found = numerals.readings(cell)
    if len(found) == 2:
        cause = f"{start} may be {found['.']:g} or {found[',']:g}"
        ways = [Way(f"If it is {value:g}", "decimal", mark) for mark, value in found.items()]
        is_command = column.layout.is_command
        return Question(cause, ways) if is_command else Question(f"{cause}: convert the column")
    if found:
        return Question(f"{start} does not have the decimal mark of the rest")
    fault = "is not a number: correct it" + ", or delete the row if it holds units" * (row == 0)
    if cell.startswith("="):
        fault = "is a formula with no saved value: save it from a spreadsheet program"
    ways = [Way("To test without the column", "exclude", [column.name])]
    if cell.startswith("#") or not any(map(str.isdigit, cell)):  # a word, or #DIV/0!
        ways.append(Way("If it means missing", "missing", [*(column.choices.missing or ()), cell]))
    return Question(f"{start} {fault}", ways)


def _has_lone_fractions_at_its_ends(numbers: Floats) -> bool:
    """As most measurements have, and no identifier, label or code. It saves sorting them."""
    ends = float(np.fmin.reduce(numbers)), float(np.fmax.reduce(numbers))
    return all(end % 1 > 0 and np.count_nonzero(numbers == end) == 1 for end in ends)


def _unless_measured(column: Candidate, numbers: Floats, levels: Floats) -> Verdict | None:
    name, groups = column.heading, column.layout.groups
    if not len(levels):
        return column.left_out("it is empty") if isinstance(name, str) else None
    is_whole = not levels[0] % 1 and not (levels % 1).any()
    if is_whole and identifiers.names_an_identifier(name):
        return column.as_an_identifier(coded(numbers))
    if column.is_alone:
        return None
    if 1 < len(levels) <= len(groups.levels) and identifiers.is_nested(groups, coded(numbers)):
        return column.as_a_label()
    if not is_whole:
        return None
    numbers = numbers.astype(float, copy=False)  # bytes and booleans have no differences
    if isinstance(name, str) and identifiers.counts_rows(numbers, column.layout.sources):
        return column.left_out("it numbers the rows")
    is_numbered = identifiers.may_name_an_identifier(name)
    if len(levels) < len(numbers):
        repeats = is_numbered or identifiers.may_number_units(numbers, levels, groups)
        return column.as_a_repeated_identifier() if repeats and isinstance(name, str) else None
    may_number_rows = isinstance(name, str) and identifiers.may_number_rows(numbers, levels)
    if is_numbered or may_number_rows or identifiers.counts_rows(numbers, None):
        return column.in_doubt("has a whole number of its own in each row", "If it numbers them")
    return None
