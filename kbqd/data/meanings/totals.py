"""Finds the rows of totals or means with which a group or a table may end."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from kbqd.arrays import Floats, Ints
from kbqd.data.limits import MAX_GROUPS
from kbqd.data.tables.columns import Coded, Column, coded, holds_numbers
from kbqd.data.text import folded

_TOTAL = re.compile(r"(grand |sub-?)?(totals?|sum|summe|gesamt|totale|totaal)\W*")
_SUMMARY = re.compile(
    r"(.* )?(sub-?)?(totals?|sum|summe|gesamt|totale|totaal|means?|averages?)\b.*"
    r"|(avg|mittelwert|moyenne|media|median|sd|sem?|n|count|all|overall"
    r"|std?\.? ?(dev|err)?\w*|standard \w+|min(imum)?|max(imum)?|var(iance)?)\W*"
)
_MOST_ROWS, _FEWEST_ABOVE = 8, 3
_MOST_NAMED = MAX_GROUPS + 1
_CHANCE = 1e-5


class _Name(NamedTuple):
    text: str
    rows: set[int]


def summary_rows(numbers: Sequence[Floats], texts: Sequence[Column], groups: Coded) -> list[int]:
    """`texts` are the columns that may name such a row, beside its label."""
    ends = np.concatenate([rows[-_MOST_NAMED:] for rows in _rows_of_each(groups.codes)])
    names = [name for column in (groups, *texts) for name in _names(column, ends)]
    while True:
        found = _found(numbers, groups, {row: name.text for name in names for row in name.rows})
        # A word that also stands in an observation is a category, as "average" may be.
        proven = [name for name in names if name.rows <= found]
        if len(proven) == len(names):
            return sorted(found)
        names = proven


def _names(column: Column, among: Ints) -> list[_Name]:
    """Those that a summary might have, with all their rows."""
    if holds_numbers(column):
        return []
    cells = [x for x in coded(column.take(among)).used().levels if _SUMMARY.fullmatch(folded(x))]
    if not cells:
        return []
    whole = coded(column)
    rows = [np.flatnonzero(whole.codes == whole.levels.index(cell)) for cell in cells]
    names = zip(map(folded, cells), rows)
    return [_Name(text, set(own.tolist())) for text, own in names if len(own) <= _MOST_NAMED]


def _found(numbers: Sequence[Floats], groups: Coded, names: dict[int, str]) -> set[int]:
    every = np.arange(len(groups))
    # A row with no label, or with the name of a summary, goes with the group above it.
    is_own = groups.codes >= 0
    is_own[list(names)] = False
    above = np.maximum.accumulate(np.where(is_own, every, 0))
    found: set[int] = set()
    for rows in _rows_of_each(groups.codes[above]):
        found.update(_at_the_end(rows, numbers, names).tolist())
    # The summaries of all rows follow those of the last group, and leave those out.
    for n_last in range(1, min(_MOST_ROWS, len(every) - _FEWEST_ABOVE) + 1):
        last = every[-n_last:]
        if n_last > 1 and not all(row in names for row in last):
            break
        is_total = _TOTAL.fullmatch(names.get(last[0], ""))
        chance = _chance(numbers, last[0], np.delete(every, [*found, *last]))
        if is_total or chance <= (1 if last[0] in names else _CHANCE):
            found.update(last.tolist())
    return found


def _rows_of_each(codes: Ints) -> list[Ints]:
    small = (codes + 1).astype(np.min_scalar_type(codes.max() + 1))  # which sort in linear time
    return np.split(np.argsort(small, kind="stable"), np.cumsum(np.bincount(small))[:-1])


def _at_the_end(rows: Ints, numbers: Sequence[Floats], names: dict[int, str]) -> Ints:
    """An observation may equal the mean by chance, so a row needs a name or digits to prove it."""
    start, are_named = len(rows), True
    for place in range(len(rows) - 1, max(len(rows) - 1 - _MOST_ROWS, _FEWEST_ABOVE - 1), -1):
        are_named &= rows[place] in names
        if not are_named and place < len(rows) - 2:  # two without names, as the sum and the mean
            break
        is_total = _TOTAL.fullmatch(names.get(rows[place], ""))
        is_the_only = is_total and list(names.values()).count(is_total.string) == 1
        chance = _chance(numbers, rows[place], rows[:place])
        if chance <= _CHANCE or (are_named and (chance <= 1 or is_the_only)):
            start = place
    return rows[start:]


def _chance(numbers: Sequence[Floats], row: int, above: Ints) -> float:
    return min(_chance_of(summary, numbers, row, above) for summary in (np.nansum, np.nanmean))


def _chance_of(
    summary: Callable[[Floats], float], columns: Sequence[Floats], row: int, rows_above: Ints
) -> float:
    """That an observation would equal this summary in all columns. Infinite if the row does not."""
    chances = []
    for column in (column for column in columns if np.isfinite(column[row])):
        value, above = column[row], column[rows_above]
        if not np.isfinite(above).any():
            continue
        decimals = next((places for places in range(12) if round(value, places) == value), 12)
        if not abs(value - summary(above)) <= max(0.51 * 10.0**-decimals, 1e-12 * abs(value)):
            return np.inf
        gaps = np.abs(above[np.isfinite(above)] - value)
        is_far_out = gaps.min() > 2 * np.ptp(gaps) > 0 and abs(value) > 2 * np.nanmax(np.abs(above))
        # Values that repeat may well do so again, and so may a mean that lies among few levels.
        near = max(10.0**-decimals / (np.median(gaps) or 1e-300), np.mean(gaps == 0))
        chances.append(0 if is_far_out else min(near, 1))
    return float(np.prod(chances)) if chances else np.inf
