"""Squared distances from one row to many, for the compiled loops."""

from typing import NamedTuple

import numpy as np

from kbqd.arrays import Floats
from kbqd.engines.binned.simd.compiled import inlined
from kbqd.engines.binned.simd.lanes import FLOAT_LANES, aligned_zeros, load, store, zeros


class Points(NamedTuple):
    rows: Floats
    strips: Floats
    """(strips, columns, lanes): the same rows, one to a lane."""


def points_of(rows: Floats) -> Points:
    return Points(np.ascontiguousarray(rows, dtype=float), strips_of(rows, FLOAT_LANES))


def strips_of(rows: Floats, lanes: int) -> Floats:
    whole, rest = divmod(len(rows), lanes)
    strips = aligned_zeros((whole + (rest > 0), rows.shape[1], lanes), np.float64)
    by_row = strips.transpose(0, 2, 1)
    by_row[:whole] = rows[: whole * lanes].reshape(by_row[:whole].shape)
    by_row[whole:, :rest] = rows[whole * lanes :]
    return strips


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
