"""The named columns of a typed format, as rows. Their names stand in line 1, as in a CSV file."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from kbqd.data.cells import Row, as_cell
from kbqd.data.files.packed import MOST_BYTES, too_many_bytes
from kbqd.data.samples import too_many_rows
from kbqd.data.tables import expanded, holds_vectors

_BYTES_A_CELL = 4  # at least, if the same values were text


class Columns(NamedTuple):
    names: Sequence[str]
    values: Sequence[Sequence[Any]]
    index_names: tuple[str, ...] = ()


def check_size(n_rows: int, n_columns: int, most_rows: int) -> None:
    if n_rows > most_rows:
        count = f"{n_rows:,}" if n_rows > most_rows + 1 else f"more than {most_rows:,}"
        raise too_many_rows(count, most_rows)
    if n_rows * n_columns * _BYTES_A_CELL > MOST_BYTES:
        raise too_many_bytes()


def rows_to_read(n_columns: int, most_rows: int) -> int:
    """One more than `check_size` allows."""
    return 1 + min(most_rows, MOST_BYTES // (_BYTES_A_CELL * max(n_columns, 1)))


def rows_of(columns: Columns) -> list[Row]:
    names: list[str] = []
    values: list[Sequence[Any]] = []
    for name, column in zip(columns.names, columns.values):
        parts = expanded(name, column) if holds_vectors(column) else None
        names += parts or [name]
        values += [part.tolist() for part in parts.values()] if parts else [column]
    return [
        Row(line, list(map(as_cell, row))) for line, row in enumerate([names, *zip(*values)], 1)
    ]
