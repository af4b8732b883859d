"""The cells of a file, whatever its format."""

import unicodedata
from datetime import time, timedelta
from decimal import Decimal
from typing import NamedTuple

CellValue = str | float
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a"))


class Duration(float):
    """In seconds."""


class ClockTime(Duration):
    """A time of day, or a duration under a day: a spreadsheet does not say which."""


class Unsaved(str):
    """A formula that no spreadsheet program has computed."""


class Covered(str):
    """An empty cell under a merged one."""

    by: CellValue


class Labelled(float):
    """A code that has a label."""

    by: CellValue


class Label(str):
    """A value label. It is never read as a number, or as a missing value."""


class Pattern(str):
    """Stands for all the plain numbers of a column that are written alike, such as 0.5."""


class Row(NamedTuple):
    line: int
    cells: list[CellValue]


def as_cell(value: object) -> CellValue:
    if isinstance(value, Labelled | Label):
        return value
    if isinstance(value, timedelta):
        return Duration(value.total_seconds())
    if isinstance(value, time):
        return ClockTime(
            60 * (60 * value.hour + value.minute) + value.second + value.microsecond / 1e6
        )
    if isinstance(value, int) and abs(value) >= 10**15:  # an identifier, whose digits all count
        return str(value)
    if isinstance(value, int | float | Decimal) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else str(value)


def tidy(cell: CellValue) -> str:
    """Without stray or invisible spaces, and with accents in one form."""
    text = f"{cell:.15g}" if isinstance(cell, float) else cell
    if not text.isascii() or "\x1a" in text:
        text = unicodedata.normalize("NFC", text).translate(_INVISIBLE)
    text = " ".join(text.split())
    return Label(text) if type(cell) is Label else text


def folded(cell: CellValue) -> str:
    return tidy(cell).casefold()


def as_label(cell: CellValue) -> CellValue:
    """A merged label covers its rows. A merged measurement was made only once."""
    return cell.by if isinstance(cell, Covered | Labelled) else cell
