"""Names for the array types that the package passes around."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
Sizes = tuple[int, ...]
"""The number of rows in each group. Pooled rows are stacked group after group."""


def group_labels(sizes: Sizes) -> Ints:
    """The group of each pooled row."""
    return np.repeat(np.arange(len(sizes)), sizes)


def group_indicators(sizes: Sizes) -> Floats:
    """An (M, k) matrix with a one in the column of each row's group."""
    return np.eye(len(sizes))[group_labels(sizes)]
