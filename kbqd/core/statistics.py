"""The statistics, each a weighted sum of the k×k block sums of the kernel matrix.

Block sum (l, m) adds K(x, y) over the ordered pairs of distinct draws with x in group l and y in
group m. A *form* maps the group sizes to the k×k weights of those sums.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from kbqd.arrays import Floats, Sizes

Form = Callable[[Sizes], Floats]


def block_averaging(sizes: Sizes) -> Floats:
    """c_lm: one over the number of pairs in each block."""
    n = np.array(sizes, dtype=float)
    return 1 / (np.outer(n, n) - np.diag(n))


@cache
def tn(sizes: Sizes) -> Floats:
    """T_n: the unbiased MMD² summed over all pairs of groups. Centring cancels out of it."""
    k = len(sizes)
    return (k * np.eye(k) - 1) * block_averaging(sizes)


@cache
def trace(sizes: Sizes) -> Floats:
    """The trace of the matrix distance, with the kernel centred on the pooled rows."""
    k, total = len(sizes), sum(sizes)
    row_means = 1 / (np.array(sizes) * (total - 1))
    grand_mean = k / (total * (total - 1))
    return np.eye(k) * block_averaging(sizes) - np.add.outer(row_means, row_means) + grand_mean


STATISTICS: dict[str, Form] = {"tn": tn, "trace": trace}
