"""A table of results, as people type it from a paper. A file or a DataFrame goes in.

A row comes out for each figure, as it was printed. Read `headings` for what the columns may be.
"""

import math
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from kbqd.data import numerals
from kbqd.data.cells import CellValue, Duration, Row, as_cell, as_label, tidy
from kbqd.data.files import read_file
from kbqd.data.printed.figures import Figure, figure_in
from kbqd.data.printed.headings import Column, Vocabulary, key_named, understood
from kbqd.data.sheets.sheet import Sheet, find_sheet
from kbqd.errors import InputError

_MOST_ROWS = 200_000
_EMPTY = Figure(math.nan, 0, 0, False, "", False)


class Printed(NamedTuple):
    figures: pd.DataFrame
    """The fields of each `Figure`, with its `line`, `column` and `text`, and any `problem`.

    `keys` maps each key of its row that is filled in to the texts that the cell may stand for, the
    plainest first, and `sets` has those of its heading. `published_N` is 0 where it is empty. Its
    printed error is `published_mcse`, to within `error_rounding`.
    """
    ignored: list[str]
    """The columns that hold neither keys nor figures."""
    heading_of_N: str


def read_printed(table: Any, words: Vocabulary, options: dict[str, str | None]) -> Printed:
    """`options` may name a file's sheet and its encoding."""
    sheet = _sheet(table, options)
    cells = [[row.cells[place] for row in sheet.rows] for place in range(len(sheet.header))]
    columns = understood(list(map(Column, sheet.header, cells)), words)
    keys = {column.key: column for column in columns if column.key}
    of_figures = [column for column in columns if column.sets is not None]
    counts = keys.pop("N", None)
    if not counts and not any(column.errors for column in of_figures):
        hint = ". A small n is the size of a group" * ("n" in keys)
        raise InputError(
            f"the table needs a column N, for the replications; it has {sheet.header}{hint}"
        )
    if not of_figures or not sheet.rows:
        raise InputError(
            "there are no rates or other figures, under `rate`, `value` or the name of a method "
            f"or a measure, among {sheet.header}"
        )
    rows: list[dict[str, Any]] = []
    for place, (line, _) in enumerate(sheet.rows):
        texts = {key: _texts(column.cells[place]) for key, column in keys.items()}
        of_row = {"line": line, "keys": {key: found for key, found in texts.items() if found}}
        figures = [_figure(column, place, line) for column in of_figures]
        is_filled = any(figure["value"] == figure["value"] for figure in figures)
        of_row["published_N"] = _count(counts.cells[place], line) if counts and is_filled else 0
        rows += (of_row | figure for figure in figures)
    rest = (column for column in columns if not column.key and column.sets is None)
    ignored = [c.heading for c in rest if c.heading and not all(map(numerals.is_missing, c.cells))]
    return Printed(pd.DataFrame(rows), ignored, counts.heading if counts else "")


def _figure(column: Column, place: int, line: int) -> dict[str, Any]:
    def read(cell: CellValue) -> Figure:
        if found := _EMPTY if numerals.is_missing(cell) else figure_in(cell):
            return found
        if column.problem:  # it only counts among those that are not compared
            return _EMPTY._replace(value=math.inf)
        raise InputError(
            f"line {line}, column {column.heading!r}: {tidy(cell)!r} is not a rate or other figure"
        )

    error = read(column.errors[place]) if column.errors else _EMPTY
    return read(column.cells[place])._asdict() | {
        "column": column.heading,
        "text": tidy(column.cells[place]),
        "sets": {key: [text] for key, text in (column.sets or {}).items()},
        "is_percent": column.is_percent,
        "problem": column.problem,
        "published_mcse": error.value,
        "error_rounding": 0.5 * 10.0**-error.decimals,
    }


def _sheet(table: Any, options: dict[str, str | None]) -> Sheet:
    if isinstance(table, str | Path) or hasattr(table, "__fspath__"):
        path = Path(table).expanduser()
        try:
            contents = read_file(path, _MOST_ROWS, options["encoding"], options["sheet"]).whole()
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from error
        names = (
            tidy(c) for rows in contents.readings.values() for r in rows[:100] for c in r.cells
        )
        counts = next((name for name in names if key_named(name, "nN") == "N"), None)
        return find_sheet(path, contents, counts, has_header=True)
    if not hasattr(table, "columns") and not isinstance(table, dict | list):
        raise InputError(f"give a DataFrame or a file's name, not {type(table).__name__}")
    frame = table.to_pandas() if hasattr(table, "to_pandas") else pd.DataFrame(table)
    frame = frame.reset_index() if any(frame.index.names) else frame
    # Through text, so that a single-precision 0.05 is not 0.050000001.
    frame = frame.apply(lambda c: c.astype(str).astype(float) if c.dtype == "float32" else c)
    values = frame.astype(object).where(frame.notna(), None).to_numpy()
    rows = [Row(line, list(map(as_cell, cells))) for line, cells in enumerate(values, 1)]
    levels = (name if isinstance(name, tuple) else [name] for name in frame.columns)
    return Sheet([tidy(" ".join(map(str, name))) for name in levels], rows, "", False)


def _texts(cell: CellValue) -> list[str]:
    cell = as_label(cell)
    if isinstance(cell, Duration):  # a spreadsheet takes the sizes 20:10 for a time
        hours, minutes, seconds = int(cell // 3600), int(cell // 60 % 60), int(cell % 60)
        return [f"{hours}:{minutes}:{seconds}" if seconds else f"{hours}:{minutes}"]
    text = tidy(cell)
    found = numerals.readings(text.removesuffix("%")).values()
    numbers = [value / (100 if text.endswith("%") else 1) for value in found if value == value]
    return [text, *(f"{value:.12g}" for value in numbers)] if text else []


def _count(cell: CellValue, line: int) -> int:
    """A whole number has no decimals, so 1,000 and 1.000 are a thousand. 0 if the cell is empty."""
    if numerals.is_missing(cell := as_label(cell)):
        return 0
    count = max(numerals.readings(cell).values(), default=math.nan)
    if not (1 <= count <= 1e12 and count.is_integer()):
        raise InputError(f"line {line}: N must be a number of replications, not {tidy(cell)!r}")
    return int(count)
