"""Finds the rows of totals or means with which a spreadsheet's table may end."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from kbqd.arrays import Floats
from kbqd.data.cells import folded
from kbqd.data.sheets.columns import Cells

_TOTAL = re.compile(r"(grand |sub-?)?(totals?|sum|summe|gesamt|totale|totaal)\W*")
_SUMMARY = re.compile(
    rf"{_TOTAL.pattern}|(means?|averages?|avg|mittelwert|moyenne|media|median|sd|sem?|n|count"
    r"|std?\.? ?(dev|err)?\w*|standard \w+|min(imum)?|max(imum)?|var(iance)?)\W*"
)
_MOST_ROWS, _FEWEST_ABOVE = 8, 3
_CHANCE = 1e-5


def summary_rows(columns: Sequence[Floats], others: Sequence[Cells]) -> int:
    """How many of a group's last rows sum up those above. `others` are the untested columns.

    An observation may equal the mean by chance, so a row needs a name or enough digits to prove it.
    """
    n_rows, found = len(columns[0]), 0
    are_named = True
    for row in range(n_rows - 1, max(n_rows - 1 - _MOST_ROWS, _FEWEST_ABOVE - 1), -1):
        names = [folded(cells[row]) for cells in others if _is_a_summarys_name(cells, row)]
        are_named &= bool(names)
        if not are_named and row < n_rows - 2:  # two without names, as for the sum and the mean
            break
        chance = min(_chance_of(summary, columns, row) for summary in (np.nansum, np.nanmean))
        if chance < _CHANCE or (are_named and (chance <= 1 or any(map(_TOTAL.fullmatch, names)))):
            found = n_rows - row
    return found


def _is_a_summarys_name(cells: Cells, row: int) -> bool:
    """Unlike a category such as "average", it stands in no row above."""
    if not _SUMMARY.fullmatch(name := folded(cells[row])):
        return False
    return not cells.take(slice(row)).each(lambda cell: folded(cell) == name).any()


def _chance_of(summary: Callable[[Floats], float], columns: Sequence[Floats], row: int) -> float:
    """That an observation would equal this summary in all columns. Infinite if the row does not."""
    chances = []
    for value, above in ((column[row], column[:row]) for column in columns):
        if not np.isfinite(value) or not np.isfinite(above).any():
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
