"""A table of results, as people type it from a paper. A file or a DataFrame goes in.

A row comes out for each figure, as it was printed. Read `headings` for what the columns may be.
"""

import math
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from kbqd.data import numerals
from kbqd.data.files import read_file
from kbqd.data.files.sheet import Reading
from kbqd.data.tables.columns import is_missing
from kbqd.data.text import tidy
from kbqd.errors import InputError
from kbqd.printed.figures import Figure, figure_in
from kbqd.printed.headings import HEADING_OF_N, Column, Vocabulary, understood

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
    given, lines = _columns(table, options)
    header = [column.heading for column in given]
    columns = understood(given, words)
    keys = {column.key: column for column in columns if column.key}
    of_figures = [column for column in columns if column.sets is not None]
    counts = keys.pop("N", None)
    if not counts and not any(column.errors for column in of_figures):
        hint = ". A small n is the size of a group" * ("n" in keys)
        raise InputError(f"the table needs a column N, for the replications; it has {header}{hint}")
    if not of_figures or not lines:
        raise InputError(
            "there are no rates or other figures, under `rate`, `value` or the name of a method "
            f"or a measure, among {header}"
        )
    rows: list[dict[str, Any]] = []
    for place, line in enumerate(lines):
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
    def read(cell: str) -> Figure:
        if found := _EMPTY if numerals.is_missing(cell) else figure_in(cell):
            return found
        if column.problem:  # it only counts among those that are not compared
            return _EMPTY._replace(value=math.inf)
        raise InputError(
            f"line {line}, column {column.heading!r}: {cell!r} is not a rate or other figure"
        )

    error = read(column.errors[place]) if column.errors else _EMPTY
    return read(column.cells[place])._asdict() | {
        "column": column.heading,
        "text": column.cells[place],
        "sets": {key: [text] for key, text in (column.sets or {}).items()},
        "is_percent": column.is_percent,
        "problem": column.problem,
        "published_mcse": error.value,
        "error_rounding": 0.5 * 10.0**-error.decimals,
    }


def _columns(table: Any, options: dict[str, str | None]) -> tuple[list[Column], list[int]]:
    """With their cells as they were printed, and each row's line."""
    if isinstance(table, str | Path) or hasattr(table, "__fspath__"):
        path = Path(table).expanduser()
        reading = Reading(
            _MOST_ROWS,
            HEADING_OF_N,
            is_label=lambda name: True,
            encoding=options["encoding"],
            sheet=options["sheet"],
        )
        try:
            sheet = read_file(path, reading)
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from error
        frame, lines = sheet.table.to_pandas(), sheet.lines.tolist()
    elif hasattr(table, "columns") or isinstance(table, dict | list):
        frame = table.to_pandas() if hasattr(table, "to_pandas") else pd.DataFrame(table)
        lines = list(range(1, len(frame) + 1))
    else:
        raise InputError(f"give a DataFrame or a file's name, not {type(table).__name__}")
    frame = frame.reset_index() if any(frame.index.names) else frame
    return [_column(name, series) for name, series in frame.items()], lines


def _column(name: Any, series: "pd.Series[Any]") -> Column:
    heading = " ".join(map(str, name if isinstance(name, tuple) else [name]))
    if series.dtype == "float32":  # through text, so that 0.05 is not 0.050000001
        series = series.astype(str).astype(float)
    return Column(tidy(heading), ["" if is_missing(cell) else tidy(cell) for cell in series])


def _texts(text: str) -> list[str]:
    found = numerals.readings(text.removesuffix("%")).values()
    numbers = [value / (100 if text.endswith("%") else 1) for value in found if value == value]
    return [text, *(f"{value:.12g}" for value in numbers)] if text else []


def _count(cell: str, line: int) -> int:
    """A whole number has no decimals, so 1,000 and 1.000 are a thousand. 0 if the cell is empty."""
    if numerals.is_missing(cell):
        return 0
    count = max(numerals.readings(cell).values(), default=math.nan)
    if not (1 <= count <= 1e12 and count.is_integer()):
        raise InputError(f"line {line}: N must be a number of replications, not {cell!r}")
    return int(count)
