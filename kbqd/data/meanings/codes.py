"""Values that stand for a missing one, as -99 and 9999 do."""

import re
from numbers import Real
from typing import Any

import numpy as np

from kbqd.arrays import Floats, Ints
from kbqd.data import numerals
from kbqd.data.choices import Question, Way
from kbqd.data.tables.columns import Coded, Column, holds_numbers
from kbqd.data.text import folded
from kbqd.errors import InputError

_CODE = re.compile(r"-?(99+[78]?|9[78]|88+|77+|9+\.9+)|-[1-9]|9")
_SURE_CODE = re.compile(r"-99+|999+")
_MOST_CODES = 3


def without_codes(column: Column, codes: list[Any] | None) -> Column:
    """A code matches a number by its value, and text whatever its case."""
    codes = [code for code in codes or () if code is not None]
    if odd := [code for code in codes if not isinstance(code, str | Real)]:
        raise InputError(f"missing lists numbers or text, as in [-99, 9999], not {odd[0]!r}")
    if not codes:
        return column
    words = set(map(folded, codes))
    if isinstance(column, Coded):
        return column.renamed([None if folded(x) in words else x for x in column.levels])
    if holds_numbers(column):
        numbers = [min(found.values(), key=abs) for found in map(numerals.readings, words) if found]
        # In the column's own precision, or a float32 would never equal -9.9.
        kind = column.dtype if column.dtype.kind == "f" else float
        return np.where(np.isin(column, np.array(numbers, kind)), np.nan, column)
    import pyarrow
    from pyarrow import compute

    if pyarrow.types.is_temporal(column.type):
        return column
    bare = compute.utf8_lower(compute.utf8_trim_whitespace(column))
    is_code = compute.is_in(bare, pyarrow.array(words, column.type))
    return compute.if_else(is_code, None, column)


def question_of_codes(
    name: Any, levels: Floats, counts: Ints, given: list[Any] | None
) -> Question | None:
    is_settled = given is not None and (not given or None in given)
    if is_settled or not (suspects := _suspects(levels, counts)):
        return None
    n_rows = counts[np.isin(levels, suspects)].sum()
    codes = [int(code) if code.is_integer() else code for code in suspects]
    ways = [
        Way("If that means missing", "missing", [*(given or ()), *codes]),
        Way("If it is a value", "missing", [*given, None] if given else []),
    ]
    found = f"{', '.join(map(str, codes))} in {n_rows} of its rows"
    return Question(f"column {name!r} has {found}, apart from its other values", ways)


def _suspects(levels: Floats, counts: Ints) -> list[float]:
    """Among a column's distinct values, in order, with the number of rows of each."""
    found: list[float] = []
    for ordered, repeats in [(levels, counts), (levels[::-1], counts[::-1])]:
        for n_far in range(min(_MOST_CODES, len(levels) - 2), 0, -1):
            if _stand_apart(ordered, repeats, n_far):
                found += ordered[:n_far].tolist()
                break
    return sorted(found)


def _stand_apart(ordered: Floats, repeats: Ints, n_far: int) -> bool:
    """Whether the first few values do."""
    if repeats[0] == 1 and ordered[0] % 1:  # as in most columns
        return False
    far, rest, n_rows = ordered[:n_far], ordered[n_far:], repeats[:n_far].sum()
    gap, width = abs(far[-1] - rest[0]), abs(rest[-1] - rest[0])
    texts = [f"{value:.15g}" for value in far]
    if not all(map(_CODE.fullmatch, texts)):
        is_lone = n_far == 1 and far[0] != 0 and n_rows > 1
        return bool(is_lone and len(rest) >= 10 and gap > 10 * width)
    is_sure = all(map(_SURE_CODE.fullmatch, texts))
    # In a long tail, a large value or two may have such digits by chance.
    if n_rows < (1 if is_sure else 3 if texts == ["9"] else 2):
        return False
    # A code may be near enough on a wide scale, but have a sign or ties that no other value has.
    has_own_sign = far.max() < 0 <= min(rest[0], rest[-1]) and gap >= 9 and len(rest) > 4
    has_own_ties = is_sure and n_rows > 2 * repeats[n_far : n_far + 10].max() and len(rest) >= 10
    return bool(gap > 2 * width or has_own_sign or has_own_ties)
