"""What stands under a file's header, column by column."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np

from kbqd.arrays import Ints
from kbqd.data import numerals
from kbqd.data.cells import folded, tidy
from kbqd.data.files.contents import Contents
from kbqd.data.sheets.columns import Cells
from kbqd.data.sheets.sheet import Sheet, find_sheet, misfits, place_of, under_the_header
from kbqd.data.suspects import may_name_an_identifier

_A_FILE = 2**32
_DECIMAL = re.compile(r"-?\d+(\.\d+)?(e[+-]?\d+)?", re.ASCII | re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Lines(Sequence[str]):
    """Each row's line, as a message names it."""

    numbers: Ints
    """They go on from one file to the next."""
    files: Sequence[str] = ()

    @classmethod
    def joined(cls, parts: Sequence["Lines"], files: Sequence[str]) -> "Lines":
        return cls(np.concatenate([p.numbers + at * _A_FILE for at, p in enumerate(parts)]), files)

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, row: Any) -> Any:
        file, line = divmod(int(self.numbers[row]), _A_FILE)
        return f"{line} of {self.files[file]}" if self.files else str(line)

    def take(self, rows: Ints | slice) -> "Lines":
        return Lines(self.numbers[rows], self.files)

    def by_file(self) -> list[slice]:
        """The rows of each, while they are in their order."""
        starts = self.numbers.searchsorted(np.arange(1, len(self.files)) * _A_FILE).tolist()
        return list(map(slice, [0, *starts], [*starts, len(self)]))


@dataclass(frozen=True, eq=False)
class Body:
    header: list[str]
    columns: list[Cells]
    lines: Lines
    source: str
    """The delimiter of a text file, or a workbook's sheet name."""

    def place(self, name: str) -> int:
        return place_of(name, self.header)

    def name(self, place: int) -> str:
        return self.header[place] or f"(column {place + 1})"

    def take(self, rows: Ints) -> "Body":
        columns = [cells.take(rows) for cells in self.columns]
        return replace(self, columns=columns, lines=self.lines.take(rows))

    def without(self, names: Collection[str]) -> "Body":
        kept = [name not in set(map(tidy, names)) for name in self.header]
        header, columns = list(compress(self.header, kept)), list(compress(self.columns, kept))
        return replace(self, header=header, columns=columns)


def find_body(
    path: Path,
    contents: Contents,
    group: str | None,
    labels: Collection[str],
    *,
    has_header: bool,
    is_ragged: bool,
) -> Body:
    """A long, regular file goes through Arrow. `labels` names the columns that hold labels."""
    if contents.rest:
        top = under_the_header(path, contents, group, has_header=has_header)
        if body := _by_arrow(top, contents, set(map(folded, labels))):
            return body
    sheet = find_sheet(path, contents.whole(), group, has_header=has_header, is_ragged=is_ragged)
    columns = list(map(Cells.of, zip(*(row.cells for row in sheet.rows))))
    return Body(sheet.header, columns, Lines(np.array([r.line for r in sheet.rows])), sheet.source)


def _by_arrow(top: Sheet, contents: Contents, labels: set[str]) -> Body | None:
    from kbqd.data.sheets.arrays import as_cells  # Arrow takes a while to import

    assert contents.rest
    if not top.rows or not top.header[-1] or misfits(top):
        return None
    are_labels = [folded(name) in labels for name in top.header]
    are_decimals = [
        contents.is_text and not is_label and _holds_decimals(top, place)
        for place, is_label in enumerate(are_labels)
    ]
    if not (arrays := contents.rest.arrays(top.source, top.rows[0].line, are_decimals)):
        return None
    columns = [as_cells(arrays.pop(0), is_label, contents.is_text) for is_label in are_labels]
    named = [(c, folded(n)) for c, n in zip(columns, top.header) if not numerals.is_number(n)]
    if _has_row([(cells, "") for cells in columns]) or (named and _has_row(named)):
        return None  # an empty row, or the header again
    return Body(
        top.header, columns, Lines(top.rows[0].line + np.arange(len(columns[0]))), top.source
    )


def _holds_decimals(top: Sheet, place: int) -> bool:
    """Of an identifier it matters how each number is written."""
    cells = [str(row.cells[place]) for row in top.rows]
    if may_name_an_identifier(top.header[place]) or not all(map(_DECIMAL.fullmatch, cells)):
        return False
    return any(len(numerals.readings(cell)) == 1 for cell in cells)


def _has_row(wanted: list[tuple[Cells, str]]) -> bool:
    """Whether some row has these texts. The columns with few codes are the quickest to ask."""
    rows = None
    for cells, text in sorted(wanted, key=lambda pair: pair[0].codes.max()):
        among = cells if rows is None else cells.take(rows)
        found = np.flatnonzero(among.each(lambda cell: folded(cell) == text))  # noqa: B023
        if not len(rows := found if rows is None else rows[found]):
            return False
    return True
