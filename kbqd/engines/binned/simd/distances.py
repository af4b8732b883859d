"""Squared distances from one row to many, for the compiled loops."""

from typing import NamedTuple

import numpy as np

from kbqd.arrays import Floats
from kbqd.engines.binned.simd.compiled import hot_loop, inlined
from kbqd.engines.binned.simd.lanes import FLOAT_LANES, aligned_empty, load, store, zeros


class Points(NamedTuple):
    rows: Floats
    strips: Floats
    """(strips, columns, lanes): the same rows, one to a lane."""


def points_of(rows: Floats) -> Points:
    rows = np.ascontiguousarray(rows, dtype=float)
    return Points(rows, strips_of(rows, FLOAT_LANES))


def strips_of(rows: Floats, lanes: int) -> Floats:
    strips = aligned_empty((-(-len(rows) // lanes), rows.shape[1], lanes), np.float64)
    _fill(rows, strips)
    return strips


@hot_loop
def _fill(rows: Floats, strips: Floats) -> None:
    """The lanes beyond the last row get zeros."""
    n_strips, n_columns, lanes = strips.shape
    for strip in range(n_strips):
        for column in range(n_columns):
            for lane in range(lanes):
                row = strip * lanes + lane
                strips[strip, column, lane] = rows[row, column] if row < len(rows) else 0.0


@inlined
def squared_distances(points: Points, i: int, left: int, width: int, squared: Floats) -> None:
    """From row i to `width` rows from `left` on. Both `left` and `squared` go by whole strips."""
    rows, strips = points
    for strip in range((width + FLOAT_LANES - 1) // FLOAT_LANES):
        total, start = zeros(squared), (left // FLOAT_LANES + strip) * rows.shape[1]
        for column in range(rows.shape[1]):
            gap = load(strips, start + column) - rows[i, column]
            total = total + gap * gap
        store(squared, strip, total)
