"""One permutation test over a grid of bandwidths.

The grid depends on the pooled rows only, and the data are treated like any of their permutations.
So the test is exactly valid.
"""

from collections.abc import Callable

import numpy as np

from kbqd.arrays import Floats
from kbqd.core.decisions import Null
from kbqd.core.kernels import Gaussian

GRID_SIZE = 8


def automatic_kernels(quantiles: Callable[..., Floats]) -> list[Gaussian]:
    """A geometric grid, from near neighbours' distances to about the data's width.

    Light tails reward a very large h, which compares means. Under heavy tails such an h only adds
    the outliers' noise, so the top of the grid falls as the distances spread out. `quantiles` gives
    those of the pooled rows' squared distances.
    """
    near, median, far = np.sqrt(quantiles([0.05, 0.5, 0.9], positive=True)).tolist()
    if not median:  # all rows are equal, and any h will do
        return [Gaussian(1.0)]
    least, most = 0.3 * near, widest(median, far)
    return [Gaussian(least * (most / least) ** (at / (GRID_SIZE - 1))) for at in range(GRID_SIZE)]


def widest(median: float, far: float) -> float:
    return float(median * min(max(20 * (median / far) ** 2, 0.5), 4))


def standardised(null: Null) -> Null:
    """Each kernel's statistic, standardised over the data and the permutations together."""
    values = np.column_stack([null.observed, null.resampled])
    spread = values.std(axis=1)
    spread[spread <= null.tolerance] = np.inf  # a kernel that sees only rounding error has no say
    scores = (values - values.mean(axis=1, keepdims=True)) / spread[:, None]
    return Null(scores[:, 0], scores[:, 1:], null.tolerance / spread)


def combined(null: Null) -> Null:
    """The log-mean-exp of the standardised statistics: a soft maximum over the kernels."""
    scores = standardised(null)
    values = np.column_stack([scores.observed, scores.resampled])
    top = values.max(axis=0)
    soft = top + np.log(np.exp(values - top).mean(axis=0))
    return Null(soft[:1], soft[None, 1:], scores.tolerance.max(keepdims=True))
