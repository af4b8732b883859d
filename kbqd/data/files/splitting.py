"""Splits the rows under a header into Arrow's columns of text."""

import csv
from typing import Any

import numpy as np

from kbqd.arrays import Ints
from kbqd.data.files.header import width_of
from kbqd.data.files.sheet import Reading
from kbqd.data.text import tidy
from kbqd.errors import InputError

_AT_ONCE = 2**22  # bytes, which must hold any row


class Splitter:
    def __init__(self, delimiter: str, n_named: int, n_fields: int, reading: Reading) -> None:
        self.delimiter, self.n_named, self.n_fields = delimiter, n_named, n_fields
        self.may_be_short = reading.is_ragged and delimiter != " "

    def split(self, content: bytes, first_line: int) -> tuple[Any, Ints]:
        """And each row's line."""
        table, misfits = self._fitting(content, first_line, use_threads=True)
        if misfits:  # only a single thread knows their places
            table, misfits = self._fitting(content, first_line, use_threads=False)
        split = {
            row.number - first_line: next(csv.reader([row.text], delimiter=self.delimiter))
            for row in misfits
        }
        table = self._with_rows(table, split) if split else table
        lines = (
            self._lines_of(table, first_line)
            if b'"' in content
            else first_line + np.arange(len(table))
        )
        self._check_widths(table, split, lines)
        return table.select(range(self.n_named)), lines

    def _fitting(self, content: bytes, first_line: int, use_threads: bool) -> tuple[Any, list[Any]]:
        """The rows of the usual width, and the others."""
        import pyarrow
        from pyarrow import csv as arrow

        misfits = []

        def set_aside(row: Any) -> str:
            misfits.append(row)
            return "skip"

        names = list(map(str, range(self.n_fields)))
        table = arrow.read_csv(
            pyarrow.BufferReader(content),
            arrow.ReadOptions(
                use_threads=use_threads,
                block_size=_AT_ONCE,
                skip_rows=first_line - 1,
                column_names=names,
            ),
            arrow.ParseOptions(
                delimiter=self.delimiter,
                newlines_in_values=b'"' in content,
                ignore_empty_lines=False,
                invalid_row_handler=set_aside,
            ),
            arrow.ConvertOptions(column_types=dict.fromkeys(names, "string")),
        )
        return table, misfits

    def _with_rows(self, table: Any, rows: dict[int, list[str]]) -> Any:
        """Those of another width, put back in their places."""
        import pyarrow

        padded = [[*row, *[""] * self.n_fields][: self.n_fields] for row in rows.values()]
        others = pyarrow.table(list(map(list, zip(*padded))), schema=table.schema)
        places = np.delete(np.arange(len(table) + len(others)), list(rows))
        return pyarrow.concat_tables([table, others]).take(np.argsort([*places, *rows]))

    def _lines_of(self, table: Any, first_line: int) -> Ints:
        """A cell in quotes may hold line breaks. If whole rows follow them, a quote is astray."""
        from pyarrow import compute

        breaks = np.zeros(len(table), int)
        for column in table.columns:
            if any(b"\n" in chunk.buffers()[2].to_pybytes() for chunk in column.chunks):
                breaks += compute.count_substring(column, "\n").to_numpy()
        lines = first_line + np.arange(len(table)) + np.cumsum(breaks) - breaks
        for row in np.flatnonzero(breaks > 1).tolist():
            text = max((column[row].as_py() for column in table.columns), key=len)
            inner = text.splitlines()[1:-1]
            if inner and all(line.count(self.delimiter) >= self.n_named - 1 > 0 for line in inner):
                raise InputError(f"line {lines[row]} opens a quotation mark that is never closed")
        return lines

    def _check_widths(self, table: Any, split: dict[int, list[str]], lines: Ints) -> None:
        """Guessing which field is extra or absent could shift values into the wrong columns."""
        from pyarrow import compute

        for column in table.columns[self.n_named :]:
            is_filled = compute.match_substring_regex(column, r"\S").to_numpy()
            for row in np.flatnonzero(is_filled)[:1].tolist():
                split.setdefault(row, [cells[row].as_py() for cells in table.columns])
        for row, cells in sorted(split.items()):
            is_short = width_of(cells) and len(cells) < self.n_named and not self.may_be_short
            if is_short or width_of(cells) > self.n_named:
                has_commas = self.delimiter == "," and not is_short
                raise InputError(
                    f"line {lines[row]} has {len(cells)} fields, but the header has "
                    f"{self.n_named}: {tidy(self.delimiter.join(cells))[:60]!r}"
                    + "; are there decimal commas without quotes?"
                    * has_commas
                )
