"""The formulas of docs/methods.md, written out slowly and literally."""

from itertools import combinations, permutations

import numpy as np


def centred_kernel(rows, h):
    kernel = np.array([[np.exp(-np.sum((x - y) ** 2) / (2 * h**2)) for y in rows] for x in rows])
    np.fill_diagonal(kernel, 0)
    row_means = kernel.sum(axis=1) / (len(rows) - 1)
    centred = kernel - row_means[:, None] - row_means[None, :] + row_means.mean()
    np.fill_diagonal(centred, 0)
    return centred


def statistics(rows, sizes, h):
    """Without the kernel's constant."""
    k, centred = len(sizes), centred_kernel(rows, h)
    members = np.split(np.arange(len(rows)), np.cumsum(sizes)[:-1])

    def block(a, b):
        return centred[np.ix_(members[a], members[b])]

    def c(a, b):
        return 1 / (sizes[a] * (sizes[b] - (a == b)))

    matrix = np.array([[c(a, b) * block(a, b).sum() for b in range(k)] for a in range(k)])
    trace = np.trace(matrix)
    trace_variance = 2 * sum(c(a, a) ** 2 * (block(a, a) ** 2).sum() for a in range(k))
    tn_variance = (k - 1) ** 2 * trace_variance + sum(
        4 * c(a, b) ** 2 * (block(a, b) ** 2).sum()
        - 8 * c(a, a) * c(a, b) * block(a, a).sum(axis=1) @ block(a, b).sum(axis=1)
        for a, b in permutations(range(k), 2)
    )
    return {
        "matrix": matrix,
        "trace": trace,
        "tn": (k - 1) * trace - 2 * sum(matrix[a, b] for a, b in combinations(range(k), 2)),
        "trace_variance": trace_variance,
        "tn_variance": tn_variance,
    }
