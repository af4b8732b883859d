"""What a reader returns."""

from collections.abc import Callable
from typing import Any, NamedTuple

from kbqd.data.cells import Row

TOP = 400
"""The rows that are read cell by cell in any case, to find the header."""
Tables = dict[str, list[Row]]
"""By a text's delimiter, or a workbook's sheet."""


class Rest(NamedTuple):
    """Two ways to read all of a long file."""

    arrays: Callable[[str, int, list[bool]], list[Any] | None]
    """Arrow's columns, if each line is one row.

    It takes a reading, its first line, and which columns seem to hold only decimal numbers.
    """
    readings: Callable[[], Tables]


class Contents(NamedTuple):
    readings: Tables
    is_text: bool
    index_names: tuple[str, ...] = ()
    """The columns that pandas has stored as its index."""
    rest: Rest | None = None
    """If the readings have only the top."""

    def whole(self) -> "Contents":
        return self._replace(readings=self.rest.readings(), rest=None) if self.rest else self
