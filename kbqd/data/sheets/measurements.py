"""Which of a sheet's columns are tested, with a warning wherever a choice was made."""

import re
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from kbqd.data import numerals, suspects
from kbqd.data.categories import are_words, why_no_categories
from kbqd.data.cells import CellValue, ClockTime, Duration, Line, Row, Unsaved, folded, tidy
from kbqd.data.sheets import labels
from kbqd.data.sheets.sheet import Sheet
from kbqd.errors import InputError, caution

_NUMBER_WITH_UNIT = re.compile(r"[^\w\s]{0,2} ?\d[\d.,]* ?[^\d\s]{0,4}|\d+(:\d\d){1,2}([.,]\d+)?")
_ANSWERS = [("false", "true"), ("no", "yes"), ("n", "y"), ("f", "t")]


def chosen_columns(
    sheet: Sheet,
    found: Mapping[int, Sequence[numerals.Readings]],
    groups: Sequence[Sequence[Row]],
    wanted: list[str] | None,
) -> list[int]:
    """Among the columns in `found`, which has their cells for the rows of `groups`."""
    cells = {place: [row.cells[place] for rows in groups for row in rows] for place in found}
    if wanted:
        used = list(dict.fromkeys(at for name in wanted for at in columns_named(sheet, name)))
    else:
        used = [at for at in found if _is_numeric(column_name(sheet, at), cells[at], found[at])]
    keep = bool(wanted) or len(used) == 1
    used = [at for at in used if _is_measured(sheet, at, groups, keep=keep)]
    for place in used:
        if any(isinstance(cell, Duration) for cell in cells.get(place, ())):
            caution(f"column {column_name(sheet, place)!r} holds durations, tested in seconds")
    return used


def columns_named(sheet: Sheet, name: str) -> list[int]:
    """The one of that name, or the entries of a column of vectors."""
    entry = re.compile(rf"{re.escape(folded(name))}\[\d+]")
    entries = [at for at, heading in enumerate(sheet.header) if entry.fullmatch(folded(heading))]
    return entries if entries and tidy(name) not in sheet.header else [sheet.column(name)]


def categories_of(
    name: str, cells: Sequence[CellValue], *, match_case: bool
) -> list[str | None] | None:
    """Each cell's category under its commonest spelling, if the column is mostly words."""
    texts = [None if labels.is_missing(text) else text for text in map(tidy, cells)]
    if any(isinstance(cell, Unsaved) for cell in cells) or not are_words(
        [text for text in texts if text and not numerals.is_missing(text)]
    ):
        return None

    def key(text: str) -> str:
        return labels.label_key(unicodedata.normalize("NFKC", text), match_case=match_case)

    spellings = {key(text): text for text, _ in Counter(filter(None, texts)).most_common()[::-1]}
    found = [text and spellings[key(text)] for text in texts]
    if cause := why_no_categories(name, list(filter(None, found))):
        raise InputError(f"column {name!r} cannot be tested: {cause}")
    return found


def with_answers_as_numbers(cells: Sequence[CellValue]) -> list[CellValue] | None:
    """1 for yes and 0 for no, if the column holds nothing else."""
    words = {folded(cell) for cell in set(cells) if not numerals.is_missing(cell)}
    answers = next((pair for pair in _ANSWERS if words and words <= set(pair)), None)
    if answers is None or any(folded(cell) == "none" for cell in set(cells)):
        return None
    return [float(answers.index(folded(cell))) if folded(cell) in words else "" for cell in cells]


def column_name(sheet: Sheet, place: int) -> str:
    return sheet.header[place] or f"(column {place + 1})"


def _is_numeric(name: str, cells: list[CellValue], column: Sequence[numerals.Readings]) -> bool:
    """Mostly numbers. A bad cell among them is then an error, not a reason to drop the column."""
    numbers = sum(not np.isnan(next(iter(found.values()))) for found in column if found)
    texts = [tidy(cell) for cell, found in zip(cells, column) if not found]
    if numbers and numbers == sum(isinstance(cell, ClockTime) for cell in cells):
        cause = "it holds times of day or durations; --columns can name it, to test their seconds"
    elif numbers and numbers >= len(texts):
        return True
    elif any(isinstance(cell, Unsaved) for cell in cells):
        cause = f"its formulas have no saved values; {numerals.HOW_TO_SAVE}"
    elif numbers or 2 * sum(bool(_NUMBER_WITH_UNIT.fullmatch(text)) for text in texts) > len(texts):
        cause = f"most cells, like {texts[0]!r}, are not plain numbers"
    elif len(set(texts)) > 1 and are_words(texts) and not why_no_categories(name, texts):
        cause = "it holds text; --columns can name it, to test it as categories"
    elif len(set(texts)) > 1:  # a constant says nothing
        cause = why_no_categories(name, texts) or "it holds text"
    else:
        return False
    caution(f"column {name!r} is left out: {cause}")
    return False


def _is_measured(sheet: Sheet, place: int, groups: Sequence[Sequence[Row]], *, keep: bool) -> bool:
    """In a file sorted by group, a row number alone would make the groups differ."""
    name = column_name(sheet, place)
    by_file: dict[str, list[str]] = {}
    for row in sheet.rows:
        file = row.line.file if isinstance(row.line, Line) else ""
        by_file.setdefault(file, []).append(tidy(row.cells[place]))
    wholes = [[int(text) for text in texts if text.isdecimal()] for texts in by_file.values()]
    are_distinct = all(
        len(set(numbers)) == len(texts) > 3 for numbers, texts in zip(wholes, by_file.values())
    )
    counts_up = are_distinct and all(
        numbers == list(range(numbers[0], numbers[0] + len(numbers))) for numbers in wholes
    )
    is_named = not sheet.header[place] or suspects.is_named_like_an_identifier(name)

    if suspects.is_label([[tidy(row.cells[place]) for row in rows] for rows in groups]):
        what, is_certain = "has one value in each group, as a label has", True
    elif counts_up or (are_distinct and is_named):
        what, is_certain = "looks like a row number or an identifier", True
    elif suspects.looks_like_an_identifier(
        name, [n for numbers in wholes for n in numbers], len(sheet.rows)
    ):
        what, is_certain = "looks like a row number or an identifier", False
    else:
        return True
    if is_certain and not keep:
        caution(f"column {name!r} {what}, and is left out; --columns can name it")
        return False
    caution(f"column {name!r} {what}, yet is tested; --columns can leave it out")
    return True
