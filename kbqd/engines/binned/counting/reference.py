"""What the compiled loops count, written out in NumPy. The tests hold them to it."""

import numpy as np
from scipy.spatial.distance import pdist

from kbqd.arrays import Floats, Ints
from kbqd.core.resampling import Resamples, draw_counts
from kbqd.engines.binned.bins import KEY_SHIFT
from kbqd.engines.binned.pairs.terms import Term


def plain_bins(rows: Floats) -> tuple[Ints, Floats]:
    """The bin of each pair, counted from the nearest, and each bin's mean squared distance."""
    squared = pdist(rows, "sqeuclidean")
    _, bins = np.unique(squared.view(np.int64) >> KEY_SHIFT, return_inverse=True)
    return bins, np.bincount(bins, squared) / np.bincount(bins)


def plain_tally(rows: Floats, resamples: Resamples, term: Term) -> Floats:
    """(bins, resamples): the term's pairs of draws of two distinct rows."""
    (bins, _), pairs = plain_bins(rows), np.triu_indices(len(rows), 1)
    counts = draw_counts(resamples.rows, resamples.sizes, len(rows))[:, list(term.groups)]
    counts = counts if term.within else counts.sum(axis=1, keepdims=True)
    return np.column_stack([np.bincount(bins, (draws.T @ draws)[pairs]) for draws in counts])


def plain_products(values: Floats, by_term: Floats, weights: Floats) -> Floats:
    """(kernels, resamples), from their values by bin, and counts by (term, bin, resample)."""
    return values @ np.tensordot(weights, by_term, 1)
