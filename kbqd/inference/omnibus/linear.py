"""The linear path's scores of the joint distribution, from a fixed number of features a row.

A row's kernel values to some centres stand in for those to all other rows (Nyström's method). The
labels have no say in them, and only their sums over the bins are kept.
"""

from functools import partial

import numpy as np
import scipy

from kbqd.arrays import Floats, Ints
from kbqd.engines.exact import Advance
from kbqd.inference.omnibus import features
from kbqd.inference.omnibus.kernels import kernels_for
from kbqd.inference.omnibus.permutations import Permutations

_CENTRES, _ROWS_FOR_CENTRES, _STEPS, _ROWS_FOR_BANDWIDTHS = 512, 10_240, 8, 2000
_RIDGE = 0.001
_ROWS_AT_ONCE = 256  # so that their kernel values stay in the cache
_LEAST_EXPONENT = -60  # smaller values would be denormal, and slow
_OCTAVES, _CELLS = [5, 9, 17, 33, 65], 1024


def traces_and_densities(
    rows: Floats, permutations: Permutations, rng: np.random.Generator, progress: Advance | None
) -> tuple[Floats, Floats]:
    """As those of `kernels`."""
    assert permutations.bins is not None
    sample = rows[rng.choice(len(rows), min(len(rows), _ROWS_FOR_CENTRES), replace=False)]
    squared = scipy.spatial.distance.pdist(sample[:_ROWS_FOR_BANDWIDTHS], "sqeuclidean")
    kernels = kernels_for(partial(_quantiles, squared), len(rows))
    centres, counts = _centres(sample, rng), np.bincount(permutations.bins)
    slopes = [-0.5 / kernel.h**2 for kernel in kernels]
    sums, densities = _kernel_sums(rows, permutations.bins, centres, slopes, progress)
    between_centres = scipy.spatial.distance.cdist(centres, centres, "sqeuclidean")
    traces = []
    for kernel, of_bins in zip(kernels, sums):
        factor = np.linalg.cholesky(kernel(between_centres) + _RIDGE * np.eye(len(centres)))
        centred = of_bins - np.outer(counts, of_bins.sum(axis=0) / len(rows))
        whitened = scipy.linalg.solve_triangular(factor, centred.T, lower=True).T
        traces.append(permutations.between(whitened).sum(axis=0))
    return np.array(traces), densities


def ripples(rows: Floats, permutations: Permutations) -> Floats:
    """For each column and octave, a score of cosines of the ranks: finer than the centres lie."""
    assert permutations.bins is not None
    n_bins, scores = permutations.labels.shape[1], []
    waves = np.cos(
        np.pi * np.outer((np.arange(_CELLS) + 0.5) / _CELLS, range(_OCTAVES[0], _OCTAVES[-1]))
    )
    for column in rows.T:
        cells = (_CELLS * features.uniform_scores(column[:, None])[:, 0]).astype(int)
        counts = np.bincount(permutations.bins * _CELLS + cells, minlength=n_bins * _CELLS)
        shares = np.bincount(cells, minlength=_CELLS) / len(cells)
        centred = waves - shares @ waves
        standardised = centred / np.sqrt(shares @ centred**2).clip(1e-3)
        between = permutations.between(counts.reshape(n_bins, _CELLS) @ standardised)
        scores.append(np.add.reduceat(between, np.array(_OCTAVES[:-1]) - _OCTAVES[0]))
    return np.concatenate(scores)


def _quantiles(squared: Floats, levels: list[float], *, positive: bool) -> Floats:
    """A rare event may leave all sampled rows equal, and then any bandwidth will do."""
    return np.quantile(squared[squared > 0] if squared.any() else [1.0], levels)


def _centres(sample: Floats, rng: np.random.Generator) -> Floats:
    """By k-means. Tied rows give fewer."""
    centres = rng.permutation(np.unique(sample, axis=0))[:_CENTRES]
    for _ in range(_STEPS):
        nearest = _squared_distances(sample, centres).argmin(axis=1)
        _, nearest, counts = np.unique(nearest, return_inverse=True, return_counts=True)
        centres = np.column_stack([np.bincount(nearest, column) / counts for column in sample.T])
    return centres


def _kernel_sums(
    rows: Floats, bins: Ints, centres: Floats, slopes: list[float], progress: Advance | None
) -> tuple[Floats, Floats]:
    """(bandwidths, bins, centres), and each row's sum over the centres at each bandwidth."""
    sums = np.zeros((len(slopes), bins.max() + 1, len(centres)))
    densities, order = np.empty((len(slopes), len(rows))), np.argsort(bins, kind="stable")
    ones = np.ones(len(centres), np.float32)
    for start in range(0, len(rows), _ROWS_AT_ONCE):
        part = order[start : start + _ROWS_AT_ONCE]
        first, last = bins[part[0]], bins[part[-1]]
        members = (bins[part] == np.arange(first, last + 1)[:, None]).astype(np.float32)
        squared = _squared_distances(rows[part], centres).clip(0, 1e30).astype(np.float32)
        values = np.empty_like(squared)
        for place, slope in enumerate(slopes):
            np.minimum(squared, _LEAST_EXPONENT / slope, out=values)
            np.exp(np.multiply(values, slope, out=values), out=values)
            sums[place, first : last + 1] += members @ values
            densities[place, part] = values @ ones
        if progress:
            progress(len(part) / len(rows))
    return sums, densities


def _squared_distances(rows: Floats, centres: Floats) -> Floats:
    squared = rows @ (-2 * centres.T)
    squared += np.square(centres).sum(axis=1)
    squared += np.square(rows).sum(axis=1, keepdims=True)
    return np.asarray(squared)
