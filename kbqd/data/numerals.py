"""Numbers as people write them, with a decimal point or a decimal comma."""

import math
import re
import unicodedata
from contextlib import suppress
from typing import Any

import numpy as np

from kbqd.arrays import Floats
from kbqd.data.text import GAPS, tidy

MISSING = GAPS | {"n.a.", "none", ".", "-", "?"}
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
_SWAPPED = bytes.maketrans(b".,", b",.")
_DASHES = dict.fromkeys(map(ord, "−–—"), "-")
_MAY_BE_THOUSANDS = r"^\s*[-+−]?[1-9]\d{0,2}[.,]\d{3}\s*$"
_TOP = 100  # cells, which mostly show the decimal mark

Readings = dict[str, float]
"""A cell's value under each decimal mark that can read it. Empty for text, and NaN if missing."""


def readings(cell: str) -> Readings:
    if _PLAIN.fullmatch(cell):  # most cells, and several times as fast
        return {".": float(cell)} if "." in cell else dict.fromkeys(_MARKS, float(cell))
    text = unicodedata.normalize("NFKC", cell) if re.search("[０-９]", cell) else cell
    text = tidy(text).translate(_DASHES).lower()
    if text in MISSING:
        return dict.fromkeys(_MARKS, math.nan)
    if text.lstrip("+-") in ("inf", "infinity"):
        return dict.fromkeys(_MARKS, -math.inf if text.startswith("-") else math.inf)
    return {
        mark: float(re.sub(f"[{other} '’]", "", text).replace(mark, "."))
        for mark, other in _MARKS.items()
        if _NUMBER[mark].fullmatch(text)
    }


def is_missing(cell: str) -> bool:
    return any(map(math.isnan, readings(cell).values()))


def is_number(cell: str) -> bool:
    return any(value == value for value in readings(cell).values())


def proven_mark(texts: Any) -> str | None:
    """The decimal mark without which some cell of an Arrow array would not be a number."""
    from pyarrow import compute

    for part in (texts[:_TOP], texts):
        distinct = part.unique()
        marked = distinct.filter(compute.match_substring_regex(distinct, "[.,．，]"))
        is_open = compute.match_substring_regex(marked, _MAY_BE_THOUSANDS)
        for cell in marked.filter(compute.invert(is_open)):
            if len(found := readings(cell.as_py())) == 1:
                return next(iter(found))
    return None


def has_marks(texts: Any, marks: str) -> bool:
    from pyarrow import compute

    return bool(compute.any(compute.match_substring_regex(texts.unique(), f"[{marks}]")).as_py())


def numbers_in(texts: Any, mark: str | None) -> tuple[Floats, int | None]:
    """Of an Arrow array, with NaN for what is no number, and the first row that cannot be read.

    Without a mark, a cell must have the same value under both.
    """
    import pyarrow
    from pyarrow import compute

    pointed = pyarrow.chunked_array(map(_with_points, texts.chunks)) if mark == "," else texts
    if mark:
        with suppress(pyarrow.ArrowInvalid):
            return np.asarray(pointed.cast("float64").to_numpy()), None
        with suppress(pyarrow.ArrowInvalid):
            is_gap = compute.is_in(pointed, pyarrow.array(["", "NA"], texts.type))
            return np.asarray(
                compute.if_else(is_gap, None, pointed).cast("float64").to_numpy()
            ), None
    # Arrow converts the plain numbers, and `readings` each distinct cell of the rest.
    fraction = r"(\.\d+)?([eE][+-]?\d+)?" if mark else ""
    is_plain = compute.match_substring_regex(pointed, rf"^-?\d+{fraction}$").fill_null(False)
    plain = pointed.filter(is_plain)
    numbers = np.empty(len(texts))
    numbers[is_plain.to_numpy()] = plain.cast("float64").to_numpy()

    rest = np.flatnonzero(~is_plain.to_numpy())
    encoded = texts.take(rest).fill_null("").combine_chunks().dictionary_encode()
    values = [_value(cell, mark) for cell in encoded.dictionary.to_pylist()]
    codes = encoded.indices.to_numpy()
    numbers[rest] = np.array(values, float)[codes]
    unread = rest[np.array([value is None for value in values], bool)[codes]]
    return numbers, int(unread[0]) if len(unread) else None


def _with_points(chunk: Any) -> Any:
    """For its decimal commas, and with commas for its points."""
    import pyarrow

    validity, offsets, letters = chunk.buffers()
    buffers = [validity, offsets, pyarrow.py_buffer(letters.to_pybytes().translate(_SWAPPED))]
    return pyarrow.Array.from_buffers(chunk.type, len(chunk), buffers, offset=chunk.offset)


def _value(cell: str, mark: str | None) -> float | None:
    found = readings(cell)
    if mark:
        return found.get(mark)
    is_open = len(found) < 2 or abs(found["."] - found[","]) > 0
    return None if is_open else found["."]
