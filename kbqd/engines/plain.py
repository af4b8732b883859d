"""The plain method, which rebuilds the kernel matrix for each resample. Figure 1 times it."""

import numpy as np
from scipy.spatial.distance import cdist, pdist

from kbqd.arrays import Floats, Sizes
from kbqd.core.kernels import Kernel
from kbqd.core.statistics import Form


def plain_statistic(rows: Floats, sizes: Sizes, kernel: Kernel, form: Form) -> float:
    groups = np.split(rows, np.cumsum(sizes)[:-1])
    weights = form(sizes)
    total = 0.0
    for i, group in enumerate(groups):
        total += weights[i, i] * kernel(pdist(group, "sqeuclidean")).sum()
        for j in range(i):
            total += weights[i, j] * kernel(cdist(group, groups[j], "sqeuclidean")).sum()
    return 2 * total
