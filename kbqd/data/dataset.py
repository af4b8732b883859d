"""The groups and measurements in one or more files."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from kbqd.core.arrays import Floats
from kbqd.data import labels, numerals, stacking, suspects
from kbqd.data.cells import Row, Unsaved, as_label, folded, tidy
from kbqd.data.files import read_file
from kbqd.data.measurements import chosen_columns, column_name
from kbqd.data.samples import MAX_ROWS
from kbqd.data.sheet import WIDE, Sheet, find_sheet
from kbqd.data.tables import DataTable
from kbqd.errors import InputError


@dataclass(frozen=True)
class Request:
    """By default all groups and numeric columns are read."""

    group: str | None = None
    """The column of labels. Without one, each file is a group, or with `wide` each column."""
    blocks: str | None = None
    columns: list[str] | None = None
    groups: list[str] | None = None
    wide: bool = False
    has_header: bool = True
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    match_case: bool = False
    drop_missing: bool = False


@dataclass(frozen=True)
class Dataset:
    samples: dict[str, DataTable]
    blocks: dict[str, list[str]] | None
    columns: list[str]
    left_out: list[str]
    n_dropped: int


def read_dataset(paths: Sequence[Path], request: Request) -> Dataset:
    sheet = _one_sheet(paths, request)
    keys = [
        sheet.column(name) for name in (request.group or stacking.LABELS, request.blocks) if name
    ]
    sheet = replace(sheet, rows=[_with_labels(row, keys) for row in sheet.rows])
    _refuse_row_of_units(sheet, keys[0])
    rows_of, n_dropped = labels.group_rows(
        sheet.rows,
        keys[0],
        None if request.wide else request.groups,
        match_case=request.match_case,
        drop_missing=request.drop_missing,
    )
    _check_groups(rows_of)
    rows = [row for members in rows_of.values() for row in members]
    others = [place for place in range(len(sheet.header)) if place not in keys]
    found = {place: [numerals.readings(row.cells[place]) for row in rows] for place in others}
    for name in request.columns or ():
        if not request.wide and sheet.column(name) in keys:
            raise InputError(
                f"{name!r} holds the groups or blocks, so it cannot be one of --columns"
            )
    used = (
        [0]
        if request.wide
        else chosen_columns(sheet, found, list(rows_of.values()), request.columns)
    )
    if not used:
        raise InputError(
            f"none of the columns {[sheet.header[place] for place in others]} holds measurements"
        )

    names = [column_name(sheet, place) for place in used]
    table = _numbers(sheet, rows, {place: found[place] for place in used}, request.decimal)
    suspects.check_not_distances(
        DataTable(list(table[np.argsort([r.line for r in rows])].T), None, rows)
    )
    blocks = [labels.label_key(r.cells[keys[-1]], match_case=request.match_case) for r in rows]
    is_complete = _complete(
        table, rows, names, blocks if request.blocks else [], request.drop_missing
    )
    places = np.split(np.arange(len(rows)), np.cumsum(list(map(len, rows_of.values())))[:-1])
    kept = {name: indices[is_complete[indices]] for name, indices in zip(rows_of, places)}
    return Dataset(
        {
            name: DataTable(list(table[indices].T), names, range(len(indices)), is_vetted=True)
            for name, indices in kept.items()
        },
        {name: [blocks[at] for at in indices] for name, indices in kept.items()}
        if request.blocks
        else None,
        names,
        [sheet.header[place] for place in others if place not in used and sheet.header[place]],
        n_dropped + int((~is_complete).sum()),
    )


def _one_sheet(paths: Sequence[Path], request: Request) -> Sheet:
    if request.wide and (request.group or request.blocks or len(paths) > 1):
        raise InputError(
            "--wide reads one file, whose columns are the groups: give no --group or --blocks"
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
    for path in paths:
        contents = read_file(path, most_rows, request.encoding, request.sheet)
        sheets[path] = find_sheet(
            path, contents, request.group, has_header=request.has_header, is_ragged=request.wide
        )
    if request.wide:
        return stacking.of_columns(sheets[paths[0]], request.groups or request.columns)
    if len(paths) == 1:
        return sheets[paths[0]]
    wanted = request.columns and [*request.columns, *filter(None, [request.group, request.blocks])]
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


def _complete(
    table: Floats, rows: list[Row], names: list[str], blocks: list[str], drop_missing: bool
) -> np.ndarray:
    finite = np.isfinite(table)
    lacks_block = [at for at, block in enumerate(blocks) if labels.is_missing(block)]
    cure = "add --drop-missing to drop such rows"
    if not (finite.all() or drop_missing):
        row, column = min(np.argwhere(~finite), key=lambda at: rows[at[0]].line)
        kind = "a missing" if np.isnan(table[row, column]) else "an infinite"
        raise InputError(
            f"line {rows[row].line}, column {names[column]!r} has {kind} value; {cure}"
        )
    if lacks_block and not drop_missing:
        raise InputError(f"line {rows[lacks_block[0]].line} has a missing block; {cure}")
    finite[lacks_block] = False
    return np.asarray(finite.all(axis=1))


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
