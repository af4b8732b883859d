"""Permutations of many small groups, exactly. Few pairs lie within a group, so pick those."""

from collections.abc import Sequence

import numpy as np
import scipy

from kbqd.arrays import Floats, Ints, Sizes
from kbqd.core.kernels import Kernel
from kbqd.engines.pairs import keep_each_pair_once, strips
from kbqd.engines.paths import MOST_ROWS_FOR_EXACT_TEST

_AT_ONCE = 2**17  # pairs
_TABLE = 2**24  # values


def suits(sizes: Sizes) -> bool:
    total = sum(sizes)
    return total <= MOST_ROWS_FOR_EXACT_TEST and 8 * sum(n**2 for n in sizes) <= total**2


def within_sums(rows: Floats, sizes: Sizes, kernels: Sequence[Kernel], orders: Ints) -> Floats:
    """(kernels, permutations, k). A row of `orders` lists the pooled rows group after group."""
    starts = np.cumsum([0, *sizes[:-1]])
    first, second = np.hstack(
        [at + np.array(np.tril_indices(n, -1)) for at, n in zip(starts, sizes)]
    )
    edges = np.cumsum([0, *(n * (n - 1) // 2 for n in sizes[:-1])])
    sums, step = np.empty((len(kernels), len(orders), len(sizes))), max(1, _AT_ONCE // len(first))
    squared = scipy.spatial.distance.cdist(rows, rows, "sqeuclidean")
    # So many kernels' values lie side by side, to be picked at once.
    together = max(1, _TABLE // squared.size)
    for low in range(0, len(kernels), together):
        table = np.stack(
            [kernel(squared).ravel() for kernel in kernels[low : low + together]], axis=1
        )
        for start in range(0, len(orders), step):
            part = orders[start : start + step].astype(np.intp)
            places = (part * len(rows)).take(first, axis=1) + part.take(second, axis=1)
            picks = (
                np.ones(places.size),
                places.ravel(),
                np.append(np.add.outer(np.arange(len(part)) * len(first), edges), places.size),
            )
            picking = scipy.sparse.csr_array(picks, shape=(len(part) * len(sizes), len(table)))
            found = picking @ table
            sums[low : low + together, start : start + step] = 2 * found.T.reshape(
                -1, len(part), len(sizes)
            )
    return sums


def scaled_totals(
    rows: Floats, sizes: Sizes, kernels: Sequence[Kernel], orders: Ints, scales: Floats
) -> Floats:
    """Σ u_i u_j K_ij over distinct rows, u being the scale of a row's group."""
    u = np.empty(orders.shape if np.ptp(scales) else (1, len(rows)))
    np.put_along_axis(u, orders[: len(u)], np.repeat(scales, sizes), axis=1)
    totals = np.zeros((len(kernels), len(u)))
    for part, squared in strips(rows):
        for total, kernel in zip(totals, kernels):
            strip = keep_each_pair_once(kernel(squared))
            total += 2 * np.einsum("bi,bi->b", u[:, : part.stop] @ strip.T, u[:, part])
    return totals


def scales_of(blocks: Floats) -> Floats | None:
    """The u for which a form's weights between groups are -u_l u_m, as those of T_n are."""
    if (between := -blocks[~np.eye(len(blocks), dtype=bool)]).min() <= 0:
        return None
    if not np.ptp(between):
        return np.full(len(blocks), np.sqrt(between[0]))
    first = np.sqrt(-blocks[0, 1] * blocks[0, 2] / blocks[1, 2])
    scales = np.append(first, -blocks[0, 1:] / first)
    rebuilt = np.outer(scales, scales)[~np.eye(len(blocks), dtype=bool)]
    return scales if np.allclose(rebuilt, between, rtol=1e-13, atol=0) else None
