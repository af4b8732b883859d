"""What a reader is asked, and what it returns."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from kbqd.arrays import Ints
from kbqd.data.limits import too_many_rows
from kbqd.errors import InputError

_MOST_VALUES = 100_000_000


class Reading(NamedTuple):
    most_rows: int
    """A file with far more is refused before it is read whole."""
    heading: str | re.Pattern[str] | None = None
    """What marks the header. Without it, that is the first row of the usual width."""
    is_label: Callable[[str], bool] = lambda name: False
    """Such a column is read as people see it: by its value labels, and under its merged cells."""
    has_header: bool = True
    is_ragged: bool = False
    """Columns may end before others do."""
    encoding: str | None = None
    sheet: str | None = None


class Sheet(NamedTuple):
    table: Any
    """Of Arrow."""
    lines: Ints
    """Each row's line."""
    is_typed: bool = True
    has_decimal_points: bool = True
    index_names: tuple[str, ...] = ()
    """The columns that pandas has stored as its index."""

    @classmethod
    def of(cls, table: Any, index: tuple[str, ...] = ()) -> "Sheet":
        """For a typed format. Its names stand in line 1, as in a CSV file."""
        return cls(table, 2 + np.arange(len(table)), index_names=index)


def check_size(n_rows: int, n_columns: int, most_rows: int) -> None:
    if n_rows > most_rows:
        count = f"{n_rows:,}" if n_rows > most_rows + 1 else f"more than {most_rows:,}"
        raise too_many_rows(count, most_rows)
    if n_rows * n_columns > _MOST_VALUES:
        raise InputError(f"the file is over the limit of {_MOST_VALUES:,} values: test a part")


def rows_to_read(n_columns: int, most_rows: int) -> int:
    """One more than `check_size` allows."""
    return 1 + min(most_rows, _MOST_VALUES // max(n_columns, 1))
