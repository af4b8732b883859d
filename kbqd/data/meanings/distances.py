"""Recognises a matrix of distances or of similarities, whose columns are no measurements."""

from collections.abc import Sequence

import numpy as np

from kbqd.arrays import Floats
from kbqd.errors import InputError

WAY_ON = "The tests need the measurements behind it, or coordinates from multidimensional scaling"


def check_not_distances(*tables: Sequence[Floats]) -> None:
    """The columns of numbers of all rows, or of each file or sample."""
    squares = _squares(tables)
    if squares and all(map(_are_distances, squares)):
        what = "a distance matrix" if len(tables) == 1 else "distance matrices"
        raise InputError(f"the data are {what}. {WAY_ON}")


def are_symmetric(*tables: Sequence[Floats]) -> bool:
    squares = _squares(tables)
    return bool(squares) and all(np.ptp(square) and _is_symmetric(square) for square in squares)


def _squares(tables: Sequence[Sequence[Floats]]) -> list[Floats]:
    """If each is square, but for a triangle's empty first or last column."""
    squares = []
    for columns in tables:
        size = len(columns[0]) if columns else 0
        if size < 4 or len(columns) not in (size - 1, size):
            return []
        if len(columns) < size:
            empty = np.full(size, np.nan)
            is_lower = not np.nan_to_num(columns[-1][:-1]).any()
            columns = [*columns, empty] if is_lower else [empty, *columns]
        squares.append(np.column_stack(columns))
    return squares


def _are_distances(square: Floats) -> bool:
    """A whole matrix, or one triangle beside zeros or empty cells."""
    filled = np.nan_to_num(square)
    if filled.min() < 0 or not filled.any() or filled.diagonal().max() > 1e-6 * filled.max():
        return False
    below = np.tri(len(square), k=-1, dtype=bool)
    emptier, fuller = sorted(np.count_nonzero(side[below]) for side in (filled, filled.T))
    return _is_symmetric(filled) or (not emptier and fuller > 0.8 * below.sum())


def _is_symmetric(square: Floats) -> bool:
    return np.allclose(square, square.T, rtol=1e-6, atol=0)
