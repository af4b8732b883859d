"""The groups and measurements in one or more files."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np

from kbqd.arrays import Floats, Ints
from kbqd.data import numerals, suspects
from kbqd.data.categories import indicators
from kbqd.data.cells import CellValue, Pattern, Unsaved, as_label, folded, tidy
from kbqd.data.files import read_file
from kbqd.data.samples import MAX_LINEAR_ROWS, MAX_ROWS
from kbqd.data.sheets import labels, stacking
from kbqd.data.sheets.body import Body, find_body
from kbqd.data.sheets.columns import Cells
from kbqd.data.sheets.measurements import (
    categories_of,
    chosen_columns,
    columns_named,
    with_answers_as_numbers,
)
from kbqd.data.sheets.sheet import WIDE
from kbqd.data.sheets.totals import summary_rows
from kbqd.data.tables import DataTable
from kbqd.errors import InputError, caution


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
    omnibus: bool = False
    """That test takes far more rows."""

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
    body = _one_body(paths, request)
    keys = list(map(body.place, [request.group or stacking.LABELS, *request.labelled_by.values()]))
    if len(set(keys)) < len(keys):
        raise InputError("--group, --blocks and --units must name different columns")
    others = [place for place in range(len(body.header)) if place not in keys]
    columns = [
        _as_labels(cells, body) if place in keys else _recoded(cells, request.missing or [])
        for place, cells in enumerate(body.columns)
    ]
    body = replace(body, columns=columns)
    _refuse_row_of_units(body, keys[0])
    rows_of, n_unlabelled = labels.group_rows(
        body.columns[keys[0]],
        body.lines,
        None if request.wide else request.groups,
        match_case=request.match_case,
        drop_missing=request.drop_missing,
    )
    _check_groups(rows_of)
    tested = body.take(np.concatenate([np.zeros(0, int), *rows_of.values()]))
    ends = list(accumulate(map(len, rows_of.values())))
    groups = dict(zip(rows_of, map(slice, [0, *ends], ends)))
    used, named = _measurements(body, tested, list(groups.values()), others, request)
    names, table = [name for name, _ in named], [values for _, values in named]
    if len(tested.lines) <= len(table) + 1:
        order = np.argsort(tested.lines.numbers)
        suspects.check_not_distances(DataTable([v[order] for v in table], None, order.tolist()))
    unused = [place for place in others if place not in used]
    groups = {name: _observed(tested, rows, table, unused) for name, rows in groups.items()}

    def label_of(cell: CellValue) -> str | None:
        key = labels.label_key(cell, match_case=request.match_case)
        return None if labels.is_missing(cell) else key

    return Dataset(
        {
            name: DataTable([v[rows] for v in table], names, tested.lines.take(rows), True)
            for name, rows in groups.items()
        },
        {
            key: {name: found[rows].tolist() for name, rows in groups.items()}
            for key, place in zip(request.labelled_by, keys[1:])
            for found in [tested.columns[place].each(label_of, object)]
        },
        [body.header[place] for place in unused if body.header[place]],
        n_unlabelled,
    )


def _measurements(
    whole: Body, tested: Body, groups: list[slice], others: list[int], request: Request
) -> tuple[list[int], list[tuple[Any, Floats]]]:
    """The places of the columns to test. Then their names and numbers, a category's as 0 and 1."""
    for name in () if request.wide else request.columns or ():
        if not set(columns_named(whole, name)) <= set(others):
            raise InputError(
                f"{name!r} holds the groups or blocks, so it cannot be one of --columns"
            )
    used = [0] if request.wide else chosen_columns(whole, tested, others, groups, request.columns)
    if not used:
        raise InputError(
            f"none of the columns {[whole.header[place] for place in others]} holds measurements"
        )
    categories: dict[int, dict[Any, Any]] = {}
    for place in used if request.columns and not request.wide else ():
        name, cells = whole.name(place), tested.columns[place]
        if values := categories_of(name, cells, match_case=request.match_case):
            categories[place] = indicators(name, values)
    numeric = [place for place in used if place not in categories]
    readings = (each for place in numeric for each in tested.columns[place].readings.values())
    presumed = marks.pop() if len(marks := numerals.proven_marks(readings)) == 1 else None
    named = categories | {
        at: {whole.name(at): _numbers(tested, at, presumed, request.decimal)} for at in numeric
    }
    return used, [item for place in used for item in named[place].items()]


def _observed(body: Body, rows: slice, table: list[Floats], unused: list[int]) -> slice:
    """A group's rows, less those at its end that sum up the others."""
    others = [body.columns[place].take(rows) for place in unused]
    if count := summary_rows([values[rows] for values in table], others):
        line, more = body.lines[rows.stop - count], f" with the {count - 1} below it" * (count > 1)
        caution(f"line {line} holds the totals or means of the rows above, and is left out{more}")
    return slice(rows.start, rows.stop - count)


def _recoded(cells: Cells, codes: list[str]) -> Cells:
    """A code of a missing value becomes an empty cell, and yes and no become 1 and 0."""
    words = set(map(folded, codes))
    numbers = {value for code in codes for value in numerals.readings(code).values()}

    def unless_a_code(cell: CellValue) -> CellValue:
        is_code = folded(cell) in words or numbers & set(numerals.readings(cell).values())
        return "" if is_code else cell

    if codes and cells.numbers is not None:
        is_plain = cells.each(lambda cell: type(cell) is Pattern)
        cells = cells.blanked(is_plain & np.isin(cells.numbers, list(numbers)))
    return with_answers_as_numbers(cells.map(unless_a_code) if codes else cells)


def _one_body(paths: Sequence[Path], request: Request) -> Body:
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
    most_rows = MAX_LINEAR_ROWS if request.omnibus else MAX_ROWS * (10 if request.groups else 2)
    keys, bodies = [*filter(None, [request.group]), *request.labelled_by.values()], {}
    asked_for = set(map(folded, [*keys, *(request.columns or ())]))
    layout = {"has_header": request.has_header, "is_ragged": request.wide}
    for path in paths:
        contents = read_file(path, most_rows, request.encoding, request.sheet)
        body = find_body(path, contents, request.group, keys, **layout)
        bodies[path] = body.without([n for n in contents.index_names if folded(n) not in asked_for])
    if request.wide:
        return stacking.of_columns(bodies[paths[0]], request.groups or request.columns)
    if len(paths) == 1:
        return bodies[paths[0]]
    wanted = request.columns and [*request.columns, *keys]
    return stacking.of_files(bodies, wanted, labelled=bool(request.group))


def _as_labels(cells: Cells, body: Body) -> Cells:
    cells = cells.map(as_label)
    for code, cell in cells.distinct.items():
        if isinstance(cell, Unsaved):
            raise InputError(
                f"the label in line {body.lines[cells.first_row(code)]} is a formula with no saved "
                f"value: {numerals.HOW_TO_SAVE}"
            )
    return cells


def _check_groups(rows_of: dict[str, Ints]) -> None:
    total = sum(map(len, rows_of.values()))
    if 2 * len(rows_of) > total > 2 and all(map(numerals.is_number, rows_of)):
        name = next(name for name, rows in rows_of.items() if len(rows) == 1)
        raise InputError(
            f"group {name!r} has only one row, and the labels look like measurements: {WIDE}"
        )


def _numbers(body: Body, place: int, presumed: str | None, forced: str | None) -> Floats:
    """`presumed` is the decimal mark that other columns prove, for one that proves none."""
    cells = body.columns[place]
    proven = next((m for found in cells.readings.values() if len(found) == 1 for m in found), None)
    # Between commas, a point is a decimal point unless the file shows otherwise.
    is_usual = body.source == "," and not any("," in str(c) for c in cells.distinct.values())
    mark = forced or proven or presumed or ("." if is_usual else None)
    for code, cell in cells.distinct.items():
        if fault := numerals.why_no_number(cell, cells.readings[code], mark):
            row = cells.first_row(code)
            where = f"line {body.lines[row]}, column {body.name(place)!r}"
            raise InputError(f"{where}: {tidy(cells[row])!r} {fault}")
    return cells.values(mark or ".")


def _refuse_row_of_units(body: Body, label_column: int) -> None:
    label = folded((of_rows := body.columns[label_column])[0])
    if len(of_rows) < 2 or (label and of_rows.each(lambda cell: folded(cell) == label).sum() > 1):
        return
    above_numbers = [
        cells[0]
        for cells in body.columns
        if cells is not of_rows
        and not numerals.is_missing(cells[0])  # a column without a unit may have a dash
        and tidy(cells[1])
        and numerals.readings(cells[1])
    ]
    if above_numbers and not any(map(numerals.readings, above_numbers)):
        raise InputError(
            f"line {body.lines[0]} looks like units or a second header "
            f"({tidy(above_numbers[0])!r}): delete it"
        )
