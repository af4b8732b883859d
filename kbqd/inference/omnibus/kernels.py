"""The omnibus test's scores from Gaussian kernels."""

from collections.abc import Callable

import numpy as np
import scipy

from kbqd.arrays import Floats, Ints
from kbqd.core.automatic import widest
from kbqd.core.kernels import Gaussian
from kbqd.core.relabelling import Exchange
from kbqd.engines.exact import Advance, Exact
from kbqd.engines.paths import MOST_ROWS_FOR_EXACT_TEST

_BANDWIDTHS = 10
_LANDMARKS = 1000


def traces_and_densities(
    rows: Floats, exchange: Exchange, labels: Ints, sizes: Ints, progress: Advance | None
) -> tuple[Floats, Floats]:
    """For each bandwidth, the trace of each permutation, and each row's sum of the kernel.

    Up to a constant, the trace is Σ n_l D_ll. With such weights a tiny group cannot drown the rest.
    """
    engine, weights = Exact(rows, exchange.sizes, progress), 1 / np.maximum(sizes - 1, 1)
    is_large = len(rows) > MOST_ROWS_FOR_EXACT_TEST
    if is_large:
        kernels, traces = _binned(rows, labels, weights, progress)
    else:
        kernels = kernels_for(engine.quantiles, len(rows))
        traces = (engine.within_sums(kernels, labels) * weights).sum(axis=2)
    if exchange.strata is not None:  # take out what the strata alone would give
        expected = engine.products(kernels, exchange.shares())
        per_row, places = expected / exchange.sizes, np.arange(len(rows))
        traces -= 2 * np.transpose(
            [per_row[:, places, labelling].sum(axis=1) for labelling in labels]
        )
        return traces, expected.sum(axis=2)
    if is_large:
        return traces, _near_landmarks(rows, kernels)
    return traces, engine.products(kernels, np.ones((len(rows), 1)))[..., 0]


def kernels_for(quantiles: Callable[..., Floats], n_rows: int) -> list[Gaussian]:
    """As for `h="auto"`, but down to half the distance within which a row has five others."""
    levels = [float(np.clip(5 / n_rows, 0.001, 0.05)), 0.05, 0.5, 0.9]
    closest, near, median, far = np.sqrt(quantiles(levels, positive=True))
    grid = np.geomspace(min(0.5 * closest, 0.3 * near), widest(median, far), _BANDWIDTHS)
    return [Gaussian(float(h)) for h in grid]


def _binned(
    rows: Floats, labels: Ints, weights: Floats, progress: Advance | None
) -> tuple[list[Gaussian], Floats]:
    from kbqd.engines.binned.pairs.terms import Term
    from kbqd.engines.binned.streaming import binned_statistics  # Numba takes a while to import

    # Groups that have the same weight in every permutation are counted together.
    distinct, kinds = np.unique(weights.T, axis=0, return_inverse=True)
    groups = [
        tuple(np.flatnonzero(kinds.ravel() == kind).tolist()) for kind in range(len(distinct))
    ]
    found = binned_statistics(
        rows,
        labels,
        [Term(members, len(members) > 1) for members in groups],
        2 * distinct,
        progress,
    )
    kernels = kernels_for(found.quantiles, len(rows))
    null = found.null(kernels)
    return kernels, np.column_stack([null.observed, null.resampled])


def _near_landmarks(rows: Floats, kernels: list[Gaussian]) -> Floats:
    """Row sums over a few rows, chosen by value so that the labels have no say."""
    by_radius = np.lexsort([*rows.T, np.square(rows).sum(axis=1).round(9)])
    landmarks = rows[by_radius[:: len(rows) // _LANDMARKS]]
    parts = []
    for start in range(0, len(rows), 256):
        squared = scipy.spatial.distance.cdist(rows[start : start + 256], landmarks, "sqeuclidean")
        squared[squared == 0] = np.inf
        parts.append([kernel(squared).sum(axis=1) for kernel in kernels])
    return np.hstack(parts)
