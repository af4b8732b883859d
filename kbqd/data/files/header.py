"""Which row is the header, among titles and notes, and which rows under it are no data."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from kbqd.data import numerals
from kbqd.data.files.sheet import Reading, Sheet
from kbqd.data.tables.columns import is_missing, values_of
from kbqd.data.text import folded, no_such_column, tidy
from kbqd.errors import InputError

TOP = 300
"""The filled rows among which the header is sought."""
WIDE = "if each column is a group, give --wide in place of --group"
_NO_HEADER = "if the file has no header, add --no-header, and the columns are called 1, 2, ..."

Rows = Sequence[Sequence[str]]


class Header(NamedTuple):
    names: list[str]
    start: int
    """The place of the first row of data."""


def named_header(rows: Rows, reading: Reading) -> Header | None:
    """The row that has the heading. A title may hold it too, but is narrower than the data."""
    if reading.heading is None or not reading.has_header:
        return None
    naming = [at for at, row in enumerate(rows) if any(_is_heading(c, reading) for c in row)]
    places = [at for at in naming if len(list(filter(tidy, rows[at]))) > 1]
    wide = [place for place in places if width_of(rows[place]) >= usual_width(rows[place:])]
    return _header_at((wide or places)[0], rows) if places else None


def header_of(rows: Rows, reading: Reading) -> Header:
    """Of a file's first rows that are not empty."""
    if not rows:
        raise InputError("the file is empty")
    header = named_header(rows, reading)
    if not header and isinstance(reading.heading, str) and reading.has_header:
        raise _not_found(reading.heading, rows)
    header = header or _by_width(rows, reading.has_header)
    if reading.has_header and _is_data(header, rows[header.start :], reading):
        raise InputError(f"the header would be a row of numbers: {_NO_HEADER}")
    return header


def width_of(row: Sequence[str]) -> int:
    """Without empty cells at the end."""
    return next((place for place in range(len(row), 0, -1) if tidy(row[place - 1])), 0)


def usual_width(rows: Rows) -> int:
    return Counter(map(width_of, rows)).most_common(1)[0][0]


def without_stray_rows(sheet: Sheet) -> Sheet:
    """Empty ones, and the header again where files were joined end to end."""
    is_stray = np.zeros(len(sheet.table), bool)
    for texts in ([""] * sheet.table.num_columns, sheet.table.column_names):
        is_stray[_rows_with(sheet.table, list(map(folded, texts)))] = True
    if is_stray.all():
        raise InputError("there are no rows below the header")
    if not is_stray.any():
        return sheet
    return sheet._replace(table=sheet.table.filter(~is_stray), lines=sheet.lines[~is_stray])


def _rows_with(table: Any, texts: list[str]) -> Any:
    """The first column to be asked is one with few distinct cells, as that is quick."""
    from pyarrow import array, compute

    rows = np.arange(len(table))
    if all(map(numerals.is_number, texts)):  # data may well be such a row
        return rows[:0]
    pairs = sorted(zip(table.columns, texts), key=lambda pair: len(pair[0][:50].unique()))
    for column, text in pairs:
        cells = column if len(rows) == len(table) else column.take(rows)
        distinct = cells.unique()
        is_alike = [folded("" if is_missing(x) else x) == text for x in values_of(distinct)]
        rows = rows[compute.is_in(cells, distinct.filter(array(is_alike, "bool"))).to_numpy()]
        if not len(rows):
            break
    return rows


def _is_heading(cell: str, reading: Reading) -> bool:
    if isinstance(reading.heading, str):
        return folded(cell) == folded(reading.heading)
    return bool(reading.heading and reading.heading.fullmatch(tidy(cell)))


def _header_at(place: int, rows: Rows) -> Header:
    return Header(list(map(tidy, rows[place][: width_of(rows[place])])), place + 1)


def _by_width(rows: Rows, has_header: bool) -> Header:
    usual = usual_width(rows)
    first = next(at for at, row in enumerate(rows) if width_of(row) >= usual)
    if not has_header:
        return Header([str(place + 1) for place in range(usual)], first)
    with_numbers = (at for at in range(first, len(rows)) if any(map(numerals.is_number, rows[at])))
    first_numbers = next(with_numbers, first + 1)
    # A single column has no wider row for a header, and that of R's row names is a narrower one.
    is_narrower = first_numbers == first > 0 and width_of(rows[first - 1]) == usual - 1
    return _header_at(max(first_numbers - 1, 0) if usual == 1 or is_narrower else first, rows)


def _is_data(header: Header, rows: Rows, reading: Reading) -> bool:
    """Columns may well be named by numbers, but hardly the group's by one of its labels."""
    names = header.names
    if names in ([str(place + start) for place in range(len(names))] for start in (0, 1)):
        return False
    if not any(map(numerals.is_number, names)):
        return False
    for place, name in enumerate(names):
        below = [row[place] for row in rows if place < len(row)]
        if _is_heading(name, reading):
            if folded(name) not in map(folded, below):
                return False
        elif not numerals.readings(name) and any(map(numerals.is_number, below[:20])):
            return False
    return True


def _not_found(heading: str, rows: Rows) -> InputError:
    def wordiness(row: Sequence[str]) -> float:
        return sum(any(map(str.isalpha, cell)) for cell in row) + (len(row) > 1) / 2

    likeliest = max(rows[:10], key=wordiness)
    if len(likeliest) == 1:
        return InputError(
            "the file has no columns separated by commas, semicolons, tabs or spaces; "
            "for a file of one group, give the others too, and no --group"
        )
    error = no_such_column(heading, list(map(tidy, likeliest)))
    if any(map(numerals.is_number, likeliest)):
        return InputError(f"{error}; {_NO_HEADER}")
    below = [cell for row in rows[1:10] if len(row) == len(likeliest) for cell in row]
    is_wide = below and all(map(numerals.readings, below)) and "did you" not in str(error)
    return InputError(f"{error}; {WIDE}") if is_wide else error
