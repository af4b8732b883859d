"""An xlsx workbook. Only cells that the file holds are read, however far apart."""

import io
import re
import warnings
import zipfile
from typing import Any

import numpy as np

from kbqd.data.files.header import TOP, header_of, named_header
from kbqd.data.files.sheet import Reading, Sheet
from kbqd.data.limits import too_many_rows
from kbqd.data.tables.columns import as_arrow
from kbqd.data.text import folded, tidy
from kbqd.errors import InputError, caution

_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell ref=["']([A-Z]+\d+:[A-Z]+\d+)""")
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_MOST_BYTES = 1_000_000_000

Rows = dict[int, list[Any]]
"""The filled ones, by their lines."""


class _Unsaved(str):
    """A formula that no spreadsheet program has computed."""


def read(content: bytes, reading: Reading) -> Sheet:
    import openpyxl
    from openpyxl.reader.excel import ExcelReader

    archive = zipfile.ZipFile(io.BytesIO(content))
    if sum(member.file_size for member in archive.infolist()) > _MOST_BYTES:
        raise InputError("the workbook unpacks to over 1 GB: save the part to test")
    with warnings.catch_warnings(action="ignore"):  # they are about styles
        reader = ExcelReader(io.BytesIO(content), read_only=True, data_only=True)
        reader.read()
        sheet, rows = _chosen(reader.wb, reading)
        members = {each.name: at.target for each, at in reader.parser.find_sheets()}
        source = archive.read(members[sheet.title])
        if _FORMULA.search(source):
            formulas = openpyxl.load_workbook(io.BytesIO(content), read_only=True)
            _mark_unsaved(rows, sheet, formulas[sheet.title])
    merged = [openpyxl.utils.range_boundaries(each.decode()) for each in _MERGED.findall(source)]
    return _table(dict(sorted(rows.items())), merged, reading)


def _chosen(book: Any, reading: Reading) -> tuple[Any, Rows]:
    """The one sheet that has the heading, or else any data."""
    wanted = reading.sheet
    sheets = [s for s in book.worksheets if wanted is None or folded(s.title) == folded(wanted)]
    if not sheets:
        raise InputError(f"there is no sheet {wanted!r} among {book.sheetnames}")
    every = [(sheet, _rows(sheet, reading.most_rows)) for sheet in sheets]
    filled = [(sheet, rows) for sheet, rows in every if rows]
    named = [(sheet, rows) for sheet, rows in filled if named_header(_top(rows), reading)]
    must_be_named = isinstance(reading.heading, str) and reading.has_header
    found = named or (filled[:1] if must_be_named else filled) or every[:1]
    if len(found) > 1:
        what = f"a column {reading.heading!r}" if must_be_named else "data"
        titles = [sheet.title for sheet, _ in found]
        raise InputError(f"the sheets {titles} all have {what}: choose one with --sheet")
    return found[0]


def _rows(sheet: Any, most_rows: int) -> Rows:
    sheet.reset_dimensions()  # or every row would be as wide as the farthest cell
    rows = {}
    for line, values in enumerate(sheet.values, 1):
        if filled := [at for at, value in enumerate(values) if value is not None and tidy(value)]:
            rows[line] = list(values[: filled[-1] + 1])
        if len(rows) > TOP + most_rows:
            raise too_many_rows(f"more than {most_rows:,}", most_rows)
    return rows


def _top(rows: Rows) -> list[list[str]]:
    return [list(map(tidy, row)) for row in list(rows.values())[:TOP]]


def _mark_unsaved(rows: Rows, values: Any, formulas: Any) -> None:
    """A program that writes formulas leaves their values empty, or all zero."""
    formulas.reset_dimensions()
    pairs = [
        (formula, value)
        for both in zip(formulas.rows, values.rows)
        for formula, value in zip(*both)
        if formula.data_type == "f" and value.data_type == "n"
    ]
    all_zero = len(pairs) > 2 and not any(value.value for _, value in pairs)
    for formula, value in pairs:
        if value.value is None or all_zero:
            cells = rows.setdefault(formula.row, [])
            cells += [None] * (formula.column - len(cells))
            text = formula.value if isinstance(formula.value, str) else "={}"
            cells[formula.column - 1] = _Unsaved(text)


def _table(rows: Rows, merged: list[Any], reading: Reading) -> Sheet:
    import pyarrow

    header = header_of(_top(rows), reading)
    lines, width = list(rows)[header.start :], len(header.names)
    if beyond := [line for line in lines if len(rows[line]) > width]:
        caution(f"cells to the right of the header are ignored, first in row {beyond[0]}")
    columns = []
    for place, name in enumerate(header.names):
        cells = {line: rows[line][place] if place < len(rows[line]) else None for line in lines}
        if reading.is_label(name):
            cells = _as_labels(
                cells, [(top, end) for left, top, _, end in merged if left == place + 1]
            )
        columns.append(as_arrow(list(cells.values())))
    return Sheet(pyarrow.table(columns, header.names), np.array(lines, int), is_typed=False)


def _as_labels(cells: dict[int, Any], merged: list[tuple[int, int]]) -> dict[int, Any]:
    """A merged label covers its rows. A merged measurement was made only once."""
    lines = np.array(list(cells))
    for top, end in merged:
        covered = lines[lines.searchsorted(top) : lines.searchsorted(end, "right")]
        cells |= dict.fromkeys(covered.tolist(), cells.get(top))
    for line, cell in cells.items():
        if isinstance(cell, _Unsaved):
            raise InputError(
                f"line {line} has a formula with no saved value: save the workbook from a "
                "spreadsheet program"
            )
    return {line: tidy(cell) for line, cell in cells.items()}
