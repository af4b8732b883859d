"""The sheets of an xlsx workbook. Only cells that the file holds are read, however far apart."""

import io
import re
import warnings
import zipfile
from typing import Any

from kbqd.data.cells import Covered, Row, Unsaved, as_cell, folded
from kbqd.data.samples import too_many_rows
from kbqd.errors import InputError

_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell ref=["']([A-Z]+\d+:[A-Z]+\d+)""")
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_MOST_BYTES = 1_000_000_000


def read(content: bytes, sheet_name: str | None, most_rows: int) -> dict[str, list[Row]]:
    try:
        with warnings.catch_warnings(action="ignore"):  # they are about styles
            return _sheets(content, sheet_name, most_rows)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a damaged archive fails in many ways
        raise InputError(f"this is not an xlsx workbook that can be read ({error})") from error


def _sheets(content: bytes, sheet_name: str | None, most_rows: int) -> dict[str, list[Row]]:
    import openpyxl
    from openpyxl.reader.excel import ExcelReader

    archive = zipfile.ZipFile(io.BytesIO(content))
    if sum(member.file_size for member in archive.infolist()) > _MOST_BYTES:
        raise InputError("the workbook unpacks to over 1 GB: save the part to test")
    reader = ExcelReader(io.BytesIO(content), read_only=True, data_only=True)
    reader.read()
    book, members = reader.wb, {sheet.name: at.target for sheet, at in reader.parser.find_sheets()}
    found = {}
    for sheet in book.worksheets:
        if sheet_name is None or folded(sheet.title) == folded(sheet_name):
            rows, source = _rows(sheet, most_rows), archive.read(members[sheet.title])
            if _FORMULA.search(source):
                formulas = openpyxl.load_workbook(io.BytesIO(content), read_only=True)
                _mark_unsaved(rows, sheet, formulas[sheet.title])
            for reference in _MERGED.findall(source):
                _cover(rows, *openpyxl.utils.range_boundaries(reference.decode()))
            found[sheet.title] = [row for _, row in sorted(rows.items())]
    if not found:
        raise InputError(f"there is no sheet {sheet_name!r} among {book.sheetnames}")
    return found


def _rows(sheet: Any, most_rows: int) -> dict[int, Row]:
    sheet.reset_dimensions()  # or every row would be as wide as the farthest cell
    rows = {}
    for line, values in enumerate(sheet.values, 1):
        if filled := [place for place, value in enumerate(values) if value is not None]:
            rows[line] = Row(line, list(map(as_cell, values[: filled[-1] + 1])))
        if len(rows) > most_rows:
            raise too_many_rows(f"more than {most_rows:,}", most_rows)
    return rows


def _mark_unsaved(rows: dict[int, Row], values: Any, formulas: Any) -> None:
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
            cells = rows.setdefault(formula.row, Row(formula.row, [])).cells
            cells += [""] * (formula.column - len(cells))
            cells[formula.column - 1] = Unsaved(
                formula.value if isinstance(formula.value, str) else "="
            )


def _cover(rows: dict[int, Row], left: int, top: int, right: int, bottom: int) -> None:
    if top not in rows or left > len(rows[top].cells):
        return
    covered = Covered()
    covered.by = rows[top].cells[left - 1]
    lines = range(top + 1, bottom + 1)
    for line in lines if len(lines) < len(rows) else rows:
        if line in rows and line in lines:
            cells = rows[line].cells
            cells += [""] * (left - len(cells))
            cells[left - 1] = covered
