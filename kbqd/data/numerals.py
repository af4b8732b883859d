"""Numbers as people write them, with a decimal point or a decimal comma."""

import math
import re
import unicodedata
from collections.abc import Iterable

from kbqd.data.cells import CellValue, Label, Unsaved, tidy

_MISSING = {"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none", ".", "-", "?"}
HOW_TO_SAVE = "open the workbook in a spreadsheet program, and save it"
_MARKS = {".": ",", ",": "."}
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?=[{mark}]?\d)(\d*|[1-9]\d{{0,2}}([{other} '’]\d{{3}})+)"
        rf"([{mark}]\d*)?(e[+-]?\d+)?",
        re.ASCII,
    )
    for mark, other in _MARKS.items()
}
_PLAIN = re.compile(r"-?\d+(\.(\d\d?|\d{4,}))?", re.ASCII)
_DASHES = dict.fromkeys(map(ord, "−–—"), "-")

Readings = dict[str, float]
"""A cell's value under each decimal mark that can read it. Empty for text, and NaN if missing."""


def readings(cell: CellValue) -> Readings:
    if isinstance(cell, float):
        return dict.fromkeys(_MARKS, cell)
    if type(cell) is Label:
        return {}
    if _PLAIN.fullmatch(cell):  # most cells, and several times as fast
        return {".": float(cell)} if "." in cell else dict.fromkeys(_MARKS, float(cell))
    text = unicodedata.normalize("NFKC", cell) if any("０" <= c <= "９" for c in cell) else cell
    text = tidy(text).translate(_DASHES).lower()
    if text in _MISSING:
        return dict.fromkeys(_MARKS, math.nan)
    if text.lstrip("+-") in ("inf", "infinity"):
        return dict.fromkeys(_MARKS, math.inf)
    return {
        mark: float(re.sub(f"[{other} '’]", "", text).replace(mark, "."))
        for mark, other in _MARKS.items()
        if _NUMBER[mark].fullmatch(text)
    }


def is_missing(cell: CellValue) -> bool:
    return any(map(math.isnan, readings(cell).values()))


def is_number(cell: CellValue) -> bool:
    return any(value == value for value in readings(cell).values())


def proven_marks(column: Iterable[Readings]) -> set[str]:
    """The decimal marks without which some cell would not be a number."""
    return {mark for found in column if len(found) == 1 for mark in found}


def why_no_number(cell: CellValue, found: Readings, mark: str | None) -> str | None:
    """In a column with this decimal mark, if that is known."""
    if isinstance(cell, Unsaved):
        return f"is a formula with no saved value: {HOW_TO_SAVE}"
    if not found:
        return "is not a number; correct it, or choose others with --columns"
    if mark is None and found["."] != found[","] and not math.isnan(found["."]):
        return f"may be {found['.']:g} or {found[',']:g}: give --decimal . or --decimal ,"
    if mark is not None and mark not in found:
        return f"does not have the decimal mark {mark!r} of the rest"
    return None
