"""The named columns of a typed format, as rows. Their names stand in line 1, as in a CSV file."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from kbqd.data.cells import Row, as_cell
from kbqd.data.files.contents import TOP, Contents, Rest
from kbqd.data.samples import too_many_rows
from kbqd.data.tables import expanded, holds_vectors
from kbqd.errors import InputError

_MOST_VALUES = 100_000_000


class Columns(NamedTuple):
    names: Sequence[str]
    values: Sequence[Any]
    """Lists, or Arrow's arrays."""
    index_names: tuple[str, ...] = ()
    are_flat_arrays: bool = False

    def contents(self, source: str) -> Contents:
        if not self.are_flat_arrays or len(self.values[0]) <= TOP:
            return Contents({source: self._rows()}, False, self.index_names)
        rest = Rest(
            lambda source, line, are_decimals: list(self.values) if line == 2 else None,
            lambda: {source: self._rows()},
        )
        return Contents({source: self._rows(TOP)}, False, self.index_names, rest)

    def _rows(self, count: int | None = None) -> list[Row]:
        names: list[str] = []
        values: list[Sequence[Any]] = []
        for name, column in zip(self.names, self.values):
            column = column if isinstance(column, list) else column[:count].to_pylist()
            parts = expanded(name, column) if holds_vectors(column) else None
            names += parts or [name]
            values += [part.tolist() for part in parts.values()] if parts else [column]
        rows = enumerate([names, *zip(*values)], 1)
        return [Row(line, list(map(as_cell, row))) for line, row in rows]


def check_size(n_rows: int, n_columns: int, most_rows: int) -> None:
    if n_rows > most_rows:
        count = f"{n_rows:,}" if n_rows > most_rows + 1 else f"more than {most_rows:,}"
        raise too_many_rows(count, most_rows)
    if n_rows * n_columns > _MOST_VALUES:
        raise InputError(f"the file is over the limit of {_MOST_VALUES:,} values: test a part")


def rows_to_read(n_columns: int, most_rows: int) -> int:
    """One more than `check_size` allows."""
    return 1 + min(most_rows, _MOST_VALUES // max(n_columns, 1))
