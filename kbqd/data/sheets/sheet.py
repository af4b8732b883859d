"""The header of a file and the rows under it, among titles, notes and other sheets."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

from kbqd.data import numerals
from kbqd.data.cells import CellValue, Row, folded, tidy
from kbqd.data.files.contents import Contents
from kbqd.data.suspects import NO_DISTANCES
from kbqd.errors import InputError, caution
from kbqd.validation import suggestion

_LINES_ABOVE_HEADER = 100
WIDE = "if each column is a group, give --wide in place of --group"
_NO_HEADER = "if the file has no header, add --no-header, and the columns are called 1, 2, ..."


@dataclass(frozen=True)
class Sheet:
    header: list[str]
    rows: list[Row]
    source: str
    """The delimiter of a text file, or a workbook's sheet name."""
    is_text: bool


def place_of(name: str, header: list[str]) -> int:
    places = [at for at, heading in enumerate(header) if folded(heading) == folded(name)]
    places = [at for at in places if header[at] == tidy(name)] or places
    if len(places) > 1:
        raise InputError(f"{len(places)} columns are called {name!r}: rename one")
    if not places:
        raise _no_such_column(name, header)
    return places[0]


def find_sheet(
    path: Path, contents: Contents, group: str | None, *, has_header: bool, is_ragged: bool = False
) -> Sheet:
    """With as many cells in each row as in the header."""
    sheet = under_the_header(path, contents, group, has_header=has_header)
    return _rectangular(_without_row_names(sheet), is_ragged)


def under_the_header(
    path: Path, contents: Contents, group: str | None, *, has_header: bool
) -> Sheet:
    """The header is the row that names the `group` column, or else the first of the usual width."""
    readings = {
        source: Sheet([], filled, source, contents.is_text)
        for source, rows in contents.readings.items()
        if (filled := [row for row in rows if any(map(tidy, row.cells))])
    }
    if not readings:
        raise InputError(f"{path} is empty")
    if group is None or not has_header:
        found = [_by_width(candidate, has_header) for candidate in readings.values()]
    else:
        found = [sheet for candidate in readings.values() for sheet in _by_name(candidate, group)]
    if not found:
        raise _not_found(path, str(group), list(readings.values()))
    if (
        not contents.is_text
        and len(names := list(dict.fromkeys(candidate.source for candidate in found))) > 1
    ):
        what = f"a column {group!r}" if group and has_header else "data"
        raise InputError(f"the sheets {names} all have {what}: choose one with --sheet")
    sheet = min(found, key=_implausibility)
    if has_header and _is_data(sheet, group):
        raise InputError(f"the header of {path} would be a row of numbers: {_NO_HEADER}")
    return sheet


def _implausibility(sheet: Sheet) -> tuple[bool, int, bool, bool]:
    """Commas may be decimal ones, and spaces may be within cells."""
    n_misfits = 0 if _has_row_names(sheet) else len(misfits(sheet))
    is_one_column = _width(sheet.header) == 1
    has_numbers = any(numerals.is_number(c) for row in sheet.rows[:20] for c in row.cells)
    return not has_numbers, n_misfits, sheet.source in ", " and not is_one_column, is_one_column


def _by_name(reading: Sheet, group: str) -> Iterator[Sheet]:
    for place, row in enumerate(reading.rows[:_LINES_ABOVE_HEADER]):
        names = [folded(cell) for cell in row.cells]
        if folded(group) in names and sum(map(bool, names)) > 1:
            yield (sheet := _headed_by(place, reading))
            if not misfits(sheet):
                return


def _by_width(reading: Sheet, has_header: bool) -> Sheet:
    top = reading.rows[:_LINES_ABOVE_HEADER]
    widths = Counter(_width(row.cells) for row in reading.rows[: 3 * _LINES_ABOVE_HEADER])
    usual = widths.most_common(1)[0][0]
    first = next((at for at, row in enumerate(top) if _width(row.cells) >= usual), 0)
    if not has_header:
        header = [str(place + 1) for place in range(usual)]
        return replace(reading, header=header, rows=reading.rows[first:])
    numbers = (at for at, row in enumerate(top) if any(map(numerals.is_number, row.cells)))
    first_numbers = next((at for at in numbers if at >= first), first + 1)
    # A single column has no wider row for a header, and that of R's row names is a narrower one.
    is_above = usual == 1 or (
        first_numbers == first > 0 and _width(top[first - 1].cells) == usual - 1
    )
    return _headed_by(max(first_numbers - 1, 0) if is_above else first, reading)


def _headed_by(place: int, reading: Sheet) -> Sheet:
    """Files that were joined end to end repeat their header."""
    names = [folded(cell) for cell in reading.rows[place].cells]
    body = [
        row
        for row in reading.rows[place + 1 :]
        if folded(row.cells[0]) != names[0] or list(map(folded, row.cells)) != names
    ]
    return replace(reading, header=[tidy(cell) for cell in reading.rows[place].cells], rows=body)


def _is_data(sheet: Sheet, group: str | None) -> bool:
    """Columns may well be named by numbers, but hardly the group's by one of its labels."""
    header, top = sheet.header[: _width(sheet.header)], sheet.rows[:20]
    if header in ([str(place + start) for place in range(len(header))] for start in (0, 1)):
        return False
    is_named = [not numerals.readings(name) for name in header]
    for place, name in enumerate(header):
        below = [
            row.cells[place] for row in (top if is_named[place] else ()) if place < len(row.cells)
        ]
        if folded(name) != folded(group or "") and any(map(numerals.is_number, below)):
            return False
    if group is None:
        return any(map(numerals.is_number, header))
    place = place_of(group, sheet.header)
    labels = {folded(row.cells[place]) for row in sheet.rows if place < len(row.cells)}
    return folded(group) in labels and any(map(numerals.is_number, header))


def _not_found(path: Path, group: str, readings: list[Sheet]) -> InputError:
    tops = [row.cells for reading in readings for row in reading.rows[:10]]
    widest = max(
        tops,
        key=lambda cells: sum(any(map(str.isalpha, tidy(c))) for c in cells) + (len(cells) > 1) / 2,
    )
    if len(widest) == 1:
        return InputError(
            f"{path} has no columns separated by commas, semicolons, tabs or spaces; "
            "for a file of one group, give the others too, and no --group"
        )
    error = _no_such_column(group, [tidy(cell) for cell in widest])
    if any(map(numerals.is_number, widest)):
        return InputError(f"{error}; {_NO_HEADER}")
    below = [cell for cells in tops[1:] if len(cells) == len(widest) for cell in cells]
    is_wide = below and all(map(numerals.readings, below)) and "did you" not in str(error)
    return InputError(f"{error}; {WIDE}") if is_wide else error


def _no_such_column(name: str, header: list[str]) -> InputError:
    named = [column for column in header if column]
    return InputError(f"there is no column {name!r} among {named[:30]}{suggestion(name, named)}")


def _width(cells: list[CellValue] | list[str]) -> int:
    """Without empty cells at the end."""
    return next(place for place in range(len(cells), 0, -1) if tidy(cells[place - 1]))


def misfits(sheet: Sheet) -> list[Row]:
    named, shortest = _width(sheet.header), _width(sheet.header) * sheet.is_text
    return [row for row in sheet.rows if len(row.cells) < shortest or _width(row.cells) > named]


def _has_row_names(sheet: Sheet) -> bool:
    """As R's write.table saves them: distinct, and under no name of the header."""
    width = len(sheet.header) + 1
    if not sheet.is_text or len(sheet.rows) < 4 or not all(sheet.header):
        return False
    if any(len(row.cells) != width or _width(row.cells) != width for row in sheet.rows):
        return False
    names = [tidy(row.cells[0]) for row in sheet.rows]
    # After commas, these might be the whole parts of numbers with decimal commas.
    is_plain = sheet.source != "," or not any(map(numerals.is_number, names))
    return len(set(names)) == len(names) and (
        is_plain or names == [str(n + 1) for n in range(len(names))]
    )


def _without_row_names(sheet: Sheet) -> Sheet:
    if not _has_row_names(sheet):
        return sheet
    caution("each row has one field more than the header: the first is taken for its name")
    return replace(sheet, rows=[Row(row.line, row.cells[1:]) for row in sheet.rows])


def _rectangular(sheet: Sheet, is_ragged: bool) -> Sheet:
    """With `is_ragged`, columns may end before others do."""
    if not sheet.rows:
        raise InputError("there are no rows below the header")
    width, odd = _width(sheet.header), misfits(sheet)
    steps = {_width(b.cells) - _width(a.cells) for a, b in pairwise(sheet.rows)}
    if odd and steps == {1} and len(sheet.rows) > 3 and not is_ragged:
        raise InputError(f"the data are a triangle, as of distances. {NO_DISTANCES}")
    for row in odd if sheet.is_text else []:
        if is_ragged and len(row.cells) < width and sheet.source != " ":
            continue
        # Guessing which field is extra or absent could shift values into the wrong columns.
        has_commas = sheet.source == "," and len(row.cells) > width
        raise InputError(
            f"line {row.line} has {len(row.cells)} fields, but the header has {width}: "
            f"{tidy(sheet.source.join(map(str, row.cells)))[:60]!r}"
            + "; are there decimal commas without quotes?"
            * has_commas
        )
    if odd and not sheet.is_text:
        caution(f"cells to the right of the header are ignored, first in row {odd[0].line}")
    rows = [
        Row(row.line, row.cells[:width] + [""] * (width - len(row.cells)))
        for row in sheet.rows
        if any(map(tidy, row.cells[:width]))
    ]
    return replace(sheet, header=sheet.header[:width], rows=rows)
