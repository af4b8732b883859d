"""Recognises what names a row, a subject or a group, and measures nothing."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from kbqd.arrays import Floats, Ints
from kbqd.data.tables.columns import Coded, coded, holds_numbers, typed
from kbqd.data.tables.layout import Table
from kbqd.errors import InputError

FEWEST_ROWS = 8
"""With fewer, any pattern may be chance."""
_THINGS = (
    "patient|subject|participant|person|sample|specimen|record|case|user|animal|obs|serial"
    "|individual|respondent|cage|tank|litter|plot|cluster|household|pair|block|mouse|rat"
)
_ROW_NUMBER = re.compile(
    r"|row[ _.-]?(id|no|nr|num|number|names?|index)?\.?|index|#|unnamed: \d+|__index_level_\d+__",
    re.IGNORECASE,
)
_IDENTIFIER = re.compile(
    rf"(?i:(.*[ _.-])?(id|uid|pid)|id[ _.-].*|({_THINGS})[ _.-]?(id|no|nr|num|number|names?|index)?"
    r"|no|nr|number|seqn)\.?|.*[a-z0-9](ID|Id)"
)
_NUMBERED = re.compile(r"[^ _.]+[ _.]no\.?|.*[ _.](nr|number)\.?", re.IGNORECASE)
_LABEL = re.compile(
    r"g|grp|groups?|arm|treat(ment)?|trt|label|class|condition|site|sex", re.IGNORECASE
)


def names_rows(name: Any) -> bool:
    return bool(_ROW_NUMBER.fullmatch(str(name)))


def names_an_identifier(name: Any) -> bool:
    return names_rows(name) or bool(_IDENTIFIER.fullmatch(str(name)))


def may_name_an_identifier(name: Any) -> bool:
    """A "cage number" is one, and a "cell number" may be a count."""
    return bool(_NUMBERED.fullmatch(str(name)))


def counts_rows(numbers: Floats, sources: Ints | None) -> bool:
    """Whether they go up by one from row to row, perhaps afresh in each file."""
    goes_on = np.diff(numbers) == 1
    if sources is not None:
        goes_on |= np.diff(sources) != 0
    return len(numbers) >= FEWEST_ROWS and bool(goes_on.all())


def may_number_rows(numbers: Floats, levels: Floats) -> bool:
    """Whole numbers, a different one in each row, that ascend or leave no gap."""
    if len(levels) < max(len(numbers), FEWEST_ROWS):
        return False
    has_no_gap = levels[-1] - levels[0] < len(levels) and len(levels) >= 2 * FEWEST_ROWS
    return bool(has_no_gap or (np.diff(numbers) > 0).all())


def may_number_units(numbers: Floats, levels: Floats, groups: Coded) -> bool:
    """Whole numbers that count runs of rows, as 1, 1, 1, 2, 2, 2 does, each run in one group."""
    if not 2 * len(groups.levels) <= len(levels) <= len(numbers) / 2:
        return False
    return bool(np.isin(np.diff(numbers), (0, 1)).all()) and is_nested(coded(numbers), groups)


def is_nested(inner: Coded, outer: Coded, fewest_rows: int = FEWEST_ROWS) -> bool:
    """Whether each level of one lies within a single level of the other."""
    is_there = (inner.codes >= 0) & (outer.codes >= 0)
    inner_codes, outer_codes = inner.codes[is_there], outer.codes[is_there]
    outer_of = np.zeros(len(inner.levels), int)
    outer_of[inner_codes] = outer_codes
    return len(inner_codes) >= fewest_rows and np.array_equal(outer_of[inner_codes], outer_codes)


def check_neither_is_labels(samples: Sequence[Any], tables: Sequence[Table]) -> None:
    """For a call such as test(frame.outcome, frame.arm)."""
    if len(tables[0]) != len(tables[1]) or len(tables[0]) < FEWEST_ROWS:
        return
    names = [getattr(sample, "name", None) for sample in samples]
    is_named = [isinstance(name, str) and bool(_LABEL.fullmatch(name)) for name in names]
    for place in (1, 0):
        suspect, other = tables[place], tables[1 - place]
        has_its_name = is_named[place] and not is_named[1 - place]
        if len(suspect.columns) == 1 and _are_labels(suspect.columns[0], other, has_its_name):
            raise InputError(
                f"sample {place + 1} looks like the group labels of sample {2 - place}: pass it as "
                "groups=..., or if both are samples, pass them in a dict"
            )


def _are_labels(column: Any, other: Table, has_its_name: bool) -> bool:
    """A few whole numbers or words, beside a sample of quite another kind."""
    column = typed(column)
    if holds_numbers(column) and (column[np.isfinite(column)] % 1).any():
        return False
    labels = coded(column).used()
    counts = labels.counts()
    if not 2 <= len(counts) <= min(len(labels) / 3, 20):
        return False
    if has_its_name or len(other.columns) > 1:
        return True
    values = coded(typed(other.columns[0])).used()
    if not holds_numbers(column) and holds_numbers(typed(other.columns[0])):
        return True
    # Counts with many zeros have few values too, but unevenly, and the other sample has them.
    is_binary = set(labels.levels) == {0, 1} and counts.min() > 3
    is_uneven = counts.max() > 3 * counts.min() and not is_binary
    if is_uneven and labels.levels[counts.argmax()] in values.levels:
        return False
    return len(values.levels) > 3 * len(counts)
