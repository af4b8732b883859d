"""Distance correlation and HSIC as tests of independence between two samples of the same rows."""

from collections.abc import Iterable

import numpy as np
from scipy.spatial.distance import pdist, squareform

from kbqd.arrays import Floats, Ints
from kbqd.core.decisions import ROUNDING, Null

FEWEST_ROWS = 4  # U-centring leaves nothing of three
MOST_ROWS = 5000  # each of four matrices takes 200 MB


def euclidean(sample: Floats) -> Floats:
    return squareform(pdist(sample))


def gaussian(sample: Floats) -> Floats:
    """1 - K, at the median distance, or at that of the unequal pairs if most rows are equal."""
    distances = pdist(sample)
    if distances.any():
        width = np.median(distances) or np.median(distances[distances > 0])
        distances = -np.expm1(-((distances / width) ** 2) / 2)
    return squareform(distances)


def correlations(first: Floats, second: Floats, orders: Iterable[Ints]) -> Null:
    """The bias-corrected correlation of two distance matrices, and with the second reordered."""
    a, b = _standardised(first), _standardised(second)
    resampled = [np.vdot(a, b.take(order, 0).take(order, 1)) for order in orders]
    return Null(np.array([np.vdot(a, b)]), np.array([resampled]), np.array([ROUNDING]))


def _standardised(distances: Floats) -> Floats:
    """U-centred, after Székely and Rizzo (2014), and of norm 1 unless nothing is left."""
    n, sums = len(distances), distances.sum(axis=1)
    centred = distances - np.add.outer(sums, sums) / (n - 2) + sums.sum() / ((n - 1) * (n - 2))
    np.fill_diagonal(centred, 0)
    norm = np.linalg.norm(centred)
    return centred / norm if norm > ROUNDING * np.linalg.norm(distances) else np.zeros((n, n))
