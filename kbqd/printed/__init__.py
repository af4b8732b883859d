"""A table of results, as people type it from a paper. A file or a DataFrame goes in.

A row comes out for each figure, as it was printed. Read `cells` for how the table is taken in, and
`headings` for what its columns may be.
"""

import math
from typing import Any, NamedTuple

import pandas as pd

from kbqd.data import numerals
from kbqd.errors import InputError
from kbqd.printed.cells import Cells
from kbqd.printed.figures import Figure, figure_in
from kbqd.printed.headings import Column, Vocabulary, understood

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


def read_printed(cells: Cells, words: Vocabulary) -> Printed:
    given = [Column(heading, texts) for heading, texts in cells.columns]
    lines = cells.lines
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
