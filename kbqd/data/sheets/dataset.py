"""The groups and measurements in one or more files."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from kbqd.core.arrays import Floats
from kbqd.data import numerals, suspects
from kbqd.data.categories import indicators
from kbqd.data.cells import Row, Unsaved, as_label, folded, tidy
from kbqd.data.files import read_file
from kbqd.data.samples import MAX_ROWS
from kbqd.data.sheets import labels, stacking
from kbqd.data.sheets.measurements import (
    categories_of,
    chosen_columns,
    column_name,
    columns_named,
    with_answers_as_numbers,
)
from kbqd.data.sheets.sheet import WIDE, Sheet, find_sheet
from kbqd.data.tables import DataTable
from kbqd.errors import InputError


@dataclass(frozen=True)
class Request:
    """By default all groups and numeric columns are read."""

    group: str | None = None
    """The column of labels. Without one, each file is a group, or with `wide` each column."""
    blocks: str | None = None
    units: str | None = None
    columns: list[str] | None = None
    groups: list[str] | None = None
    wide: bool = False
    has_header: bool = True
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    match_case: bool = False
    drop_missing: bool = False
    missing: list[str] | None = None
    """The codes that stand for a missing value."""

    @property
    def labelled_by(self) -> dict[str, str]:
        """The names of the columns of blocks and of units, as far as there are any."""
        return {key: name for key in ("blocks", "units") if (name := getattr(self, key))}


@dataclass(frozen=True)
class Dataset:
    """Ready for `pool`, which deals with missing values as it does for any table."""

    samples: dict[str, DataTable]
    labels: dict[str, dict[str, list[str | None]]]
    """Under "blocks" or "units", and for each group, the label of each row."""
    left_out: list[str]
    n_unlabelled: int


def read_dataset(paths: Sequence[Path], request: Request) -> Dataset:
    sheet = _one_sheet(paths, request)
    keys = list(
        map(sheet.column, [request.group or stacking.LABELS, *request.labelled_by.values()])
    )
    if len(set(keys)) < len(keys):
        raise InputError("--group, --blocks and --units must name different columns")
    sheet = replace(sheet, rows=[_with_labels(row, keys) for row in sheet.rows])
    others = [place for place in range(len(sheet.header)) if place not in keys]
    _recode(sheet, others, request.missing or [])
    _refuse_row_of_units(sheet, keys[0])
    rows_of, n_unlabelled = labels.group_rows(
        sheet.rows,
        keys[0],
        None if request.wide else request.groups,
        match_case=request.match_case,
        drop_missing=request.drop_missing,
    )
    _check_groups(rows_of)
    rows = [row for members in rows_of.values() for row in members]
    edges = np.cumsum(list(map(len, rows_of.values())))[:-1]
    used, names, table = _measurements(sheet, rows_of, others, request)
    in_order = np.argsort([row.line for row in rows])
    suspects.check_not_distances(DataTable(list(table[in_order].T), None, in_order.tolist()))

    def labels_of(members: list[Row], place: int) -> list[str | None]:
        found = (labels.label_key(r.cells[place], match_case=request.match_case) for r in members)
        return [None if labels.is_missing(label) else label for label in found]

    return Dataset(
        {
            name: DataTable(list(part.T), names, [row.line for row in members], is_from_a_file=True)
            for (name, members), part in zip(rows_of.items(), np.split(table, edges))
        },
        {
            key: {name: labels_of(members, place) for name, members in rows_of.items()}
            for key, place in zip(request.labelled_by, keys[1:])
        },
        [sheet.header[place] for place in others if place not in used and sheet.header[place]],
        n_unlabelled,
    )


def _measurements(
    sheet: Sheet, rows_of: dict[str, list[Row]], others: list[int], request: Request
) -> tuple[list[int], list[str], Floats]:
    """The places of the columns to test. Then their names and numbers, a category's as 0 and 1."""
    rows = [row for members in rows_of.values() for row in members]
    found = {place: [numerals.readings(row.cells[place]) for row in rows] for place in others}
    for name in () if request.wide else request.columns or ():
        if not set(columns_named(sheet, name)) <= set(others):
            raise InputError(
                f"{name!r} holds the groups or blocks, so it cannot be one of --columns"
            )
    groups = list(rows_of.values())
    used = [0] if request.wide else chosen_columns(sheet, found, groups, request.columns)
    if not used:
        raise InputError(
            f"none of the columns {[sheet.header[place] for place in others]} holds measurements"
        )
    categories: dict[int, dict[Any, Any]] = {}
    for place in used if request.columns and not request.wide else ():
        name, cells = column_name(sheet, place), [row.cells[place] for row in rows]
        if values := categories_of(name, cells, match_case=request.match_case):
            categories[place] = indicators(name, values)
    numeric = {place: found[place] for place in used if place not in categories}
    numbers = dict(zip(numeric, _numbers(sheet, rows, numeric, request.decimal).T))
    named = [
        item
        for place in used
        for item in (categories.get(place) or {column_name(sheet, place): numbers[place]}).items()
    ]
    return used, [name for name, _ in named], np.column_stack([values for _, values in named])


def _recode(sheet: Sheet, places: list[int], codes: list[str]) -> None:
    """In place: a code of a missing value becomes an empty cell, and yes and no become 1 and 0."""
    words = set(map(folded, codes))
    numbers = {value for code in codes for value in numerals.readings(code).values()}
    for place in places:
        cells = [row.cells[place] for row in sheet.rows]
        absent = {
            cell
            for cell in (set(cells) if codes else ())
            if folded(cell) in words or numbers & set(numerals.readings(cell).values())
        }
        cells = ["" if cell in absent else cell for cell in cells]
        for row, cell in zip(sheet.rows, with_answers_as_numbers(cells) or cells):
            row.cells[place] = cell


def _one_sheet(paths: Sequence[Path], request: Request) -> Sheet:
    if request.wide and (request.group or request.labelled_by or len(paths) > 1):
        raise InputError(
            "--wide reads one file, whose columns are the groups: give no --group, --blocks or "
            "--units"
        )
    if not (request.group or request.wide or len(paths) > 1):
        raise InputError(
            "name the column of labels with --group; or give a file for each group; "
            "or --wide, if each column is a group"
        )
    if len({path.resolve() for path in paths}) < len(paths):
        raise InputError("a file is given twice")
    # Rows may yet be dropped, or belong to groups that are not asked for.
    most_rows, sheets = MAX_ROWS * (10 if request.groups else 2), {}
    keys = [*filter(None, [request.group]), *request.labelled_by.values()]
    for path in paths:
        contents = read_file(path, most_rows, request.encoding, request.sheet)
        sheet = find_sheet(
            path, contents, request.group, has_header=request.has_header, is_ragged=request.wide
        )
        asked_for = set(map(folded, [*keys, *(request.columns or ())]))
        sheets[path] = sheet.without(
            {n for n in contents.index_names if folded(n) not in asked_for}
        )
    if request.wide:
        return stacking.of_columns(sheets[paths[0]], request.groups or request.columns)
    if len(paths) == 1:
        return sheets[paths[0]]
    wanted = request.columns and [*request.columns, *keys]
    return stacking.of_files(sheets, wanted, labelled=bool(request.group))


def _with_labels(row: Row, keys: list[int]) -> Row:
    for place in keys:
        row.cells[place] = as_label(row.cells[place])
        if isinstance(row.cells[place], Unsaved):
            raise InputError(
                f"the label in line {row.line} is a formula with no saved value: "
                + numerals.HOW_TO_SAVE
            )
    return row


def _check_groups(rows_of: dict[str, list[Row]]) -> None:
    total = sum(map(len, rows_of.values()))
    if 2 * len(rows_of) > total > 2 and all(map(numerals.is_number, rows_of)):
        name = next(name for name, rows in rows_of.items() if len(rows) == 1)
        raise InputError(
            f"group {name!r} has only one row, and the labels look like measurements: {WIDE}"
        )


def _numbers(
    sheet: Sheet, rows: list[Row], found: dict[int, list[numerals.Readings]], decimal: str | None
) -> Floats:
    marks = set().union(*map(numerals.proven_marks, found.values()))
    presumed, lines = marks.pop() if len(marks) == 1 else None, [row.line for row in rows]
    table = np.empty((len(rows), len(found)))
    for column, (place, readings) in enumerate(found.items()):
        cells = [row.cells[place] for row in rows]
        # Between commas, a point is a decimal point unless the file shows otherwise.
        usual = "." if sheet.source == "," and not any("," in str(cell) for cell in cells) else None
        name = column_name(sheet, place)
        table[:, column] = numerals.values(name, lines, cells, readings, presumed or usual, decimal)
    return table


def _refuse_row_of_units(sheet: Sheet, label_column: int) -> None:
    first, *rest = sheet.rows
    label = folded(first.cells[label_column])
    if not rest or (label and any(folded(row.cells[label_column]) == label for row in rest)):
        return
    above_numbers = [
        cell
        for place, (cell, below) in enumerate(zip(first.cells, rest[0].cells))
        if place != label_column
        and not numerals.is_missing(cell)  # a column without a unit may have a dash
        and tidy(below)
        and numerals.readings(below)
    ]
    if above_numbers and not any(map(numerals.readings, above_numbers)):
        raise InputError(
            f"line {first.line} looks like units or a second header "
            f"({tidy(above_numbers[0])!r}): delete it"
        )
