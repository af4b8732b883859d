"""Numbers that describe each pooled row, whatever the units of its columns."""

from collections.abc import Iterator

import numpy as np
import scipy
from numpy.polynomial.legendre import legvander

from kbqd.arrays import Floats
from kbqd.core.scales import robust_spreads

MOST_COLUMNS_FOR_PAIRS = 30
_AT_ONCE = 2**21  # numbers
_NOISE = 1e-7  # a feature that varies less than this, for its size, holds only rounding error


def rescaled(rows: Floats) -> Floats:
    return (rows - np.median(rows, axis=0)) / robust_spreads(rows)


def uniform_scores(rows: Floats) -> Floats:
    """Each column's midranks, between 0 and 1."""
    ranks = np.empty(rows.shape)
    for place, column in enumerate(rows.T):
        _, level, counts = np.unique(column, return_inverse=True, return_counts=True)
        ranks[:, place] = (np.cumsum(counts) - (counts - 1) / 2)[level]
    return ranks / (len(rows) + 1)


def normal_scores(rows: Floats) -> Floats:
    scores = np.empty(rows.shape, order="F")
    for part in parts(*rows.shape):
        scores[:, part] = standardised(scipy.special.ndtri(uniform_scores(rows[:, part])))
    return scores


def shapes(rows: Floats) -> Floats:
    """(rows, columns × 4): Legendre polynomials of degree 3 to 6, as in Neyman's smooth test."""
    polynomials = legvander(2 * uniform_scores(rows) - 1, 6)[..., 3:]
    return np.asarray(polynomials, dtype=float).reshape(len(rows), -1)


def pair_products(scores: Floats) -> Iterator[Floats]:
    """Some at a time, in the order of `itertools.combinations`. None at all for many columns."""
    width = scores.shape[1] if scores.shape[1] <= MOST_COLUMNS_FOR_PAIRS else 0
    first, second = np.triu_indices(width, 1)
    for part in parts(len(scores), len(first)):
        yield scores[:, first[part]] * scores[:, second[part]]


def parts(n_rows: int, width: int) -> list[slice]:
    """As many columns at a time as memory allows, and at least one part."""
    step = max(1, _AT_ONCE // n_rows)
    return [slice(start, start + step) for start in range(0, max(width, 1), step)]


def whitened(scores: Floats) -> Floats:
    """As for Hotelling's test, with a ridge that grows with the columns."""
    total, width = scores.shape
    left, singular, _ = np.linalg.svd(scores, full_matrices=False)
    return np.asarray(left * (singular / np.sqrt(singular**2 / total + width / total + 0.01)))


def standardised(features: Floats, centred: Floats | None = None) -> Floats:
    centred = features - features.mean(axis=0) if centred is None else centred
    spread = np.sqrt(np.mean(centred**2, axis=0))
    return centred / np.where(
        spread > _NOISE * np.abs(features).max(axis=0, initial=0), spread, np.inf
    )
