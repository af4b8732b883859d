"""Arrow's arrays as cells, with the plain numbers converted all at once."""

from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow
from pyarrow import compute, types

from kbqd.arrays import Bools, Floats
from kbqd.data import numerals
from kbqd.data.cells import Pattern, as_cell
from kbqd.data.sheets.columns import WHOLE, Cells

_TOP = 300  # cells, which tell the decimal mark, and whether cells repeat
_EXACT = 1e15  # a longer whole number is an identifier, whose digits all count


def as_cells(array: Any, are_labels: bool, is_from_text: bool) -> Cells:
    """Labels stay as they are written, or 1.10 would be 1.1."""
    kind = array.type
    if are_labels:
        return _coded(array)
    if types.is_floating(kind) or types.is_integer(kind):
        numbers = array.to_numpy().astype(float, copy=False)
        is_plain = np.abs(numbers) < _EXACT if types.is_integer(kind) else numbers == numbers
        codes = np.full(len(array), is_from_text, np.int8)
        return _with_numbers(array, numbers, is_plain, codes, ".")
    if types.is_string(kind) or types.is_large_string(kind):
        return _of_text(array.fill_null("") if array.null_count else array)
    return _coded(array)


def _of_text(array: Any) -> Cells:
    marks = numerals.proven_marks(list(map(numerals.readings, array[:_TOP].to_pylist())))
    mark = marks.pop() if len(marks) == 1 else ""
    are_digits = compute.ascii_is_decimal(array).to_numpy()
    numbers = _numbers(array, mark, are_digits)
    is_plain = np.isfinite(numbers) & ~(are_digits & (numbers >= _EXACT))
    return _with_numbers(array, numbers, is_plain, (~are_digits & bool(mark)).view(np.int8), mark)


def _numbers(array: Any, mark: str, are_digits: Bools) -> Floats:
    """NaN for a cell that is no plain number. Without a mark, only whole ones are plain."""
    if mark == "." or are_digits.all():
        with suppress(pyarrow.ArrowInvalid):
            return np.asarray(array.cast("float64").to_numpy())
    fraction = rf"([{mark}]\d+)?([eE][+-]?\d+)?" * bool(mark)
    is_plain = compute.match_substring_regex(array, rf"^-?\d+{fraction}$")
    plain = array.filter(is_plain)
    plain = compute.replace_substring(plain, ",", ".") if mark == "," else plain
    numbers = np.full(len(array), np.nan)
    numbers[is_plain.to_numpy()] = plain.cast("float64").to_numpy()
    return numbers


def _with_numbers(array: Any, numbers: Floats, is_plain: Bools, codes: Any, mark: str) -> Cells:
    """`codes` say which of the two patterns each plain number has."""
    patterns = WHOLE, Pattern(f"0{mark}5")
    if is_plain.all():
        return Cells(codes, patterns.__getitem__, numbers)
    if not is_plain.any():
        return _coded(array)
    others, codes = _coded(array.filter(~is_plain)), codes.astype(int)
    codes[~is_plain] = others.codes + 2
    return Cells(codes, lambda at: patterns[at] if at < 2 else others.of_code(at - 2), numbers)


def _coded(array: Any) -> Cells:
    if types.is_dictionary(array.type):
        array = array.cast(array.type.value_type)
    if len(array[:_TOP].unique()) == _TOP:  # identifiers or times, which seldom repeat
        return Cells(np.arange(len(array)), lambda row: as_cell(array[row].as_py()))
    coded = array.dictionary_encode("encode").combine_chunks()
    distinct = coded.dictionary
    return Cells(coded.indices.to_numpy(), lambda code: as_cell(distinct[code].as_py()))
