"""Squared distances between all pairs of rows, a strip at a time."""

from collections.abc import Iterator, Sequence

import numpy as np
import scipy

from kbqd.arrays import Floats, Ints

_ROWS_AT_ONCE = 2000
_COARSE_SHIFT = 44  # keeps a float's exponent and the top eight bits of its fraction


def strips(
    rows: Floats, metric: str = "sqeuclidean", *, low: bool = False
) -> Iterator[tuple[slice, Floats]]:
    """Some rows, and their squared distances to all rows up to the last of them.

    Distances come from differences, not from dot products, which a large offset would ruin. A `low`
    strip stays in the cache, and a high one suits a product with many resamples.
    """
    height = 64 if len(rows) <= _ROWS_AT_ONCE else 256
    height = min(height, max(2**19 // len(rows), 8)) if low else height
    for start in range(0, len(rows), height):
        stop = min(start + height, len(rows))
        distances = scipy.spatial.distance.cdist(rows[start:stop], rows[:stop], metric)
        yield slice(start, stop), distances


def keep_each_pair_once(strip: Floats) -> Floats:
    """Zero, in place, the part of a strip on and above the diagonal."""
    height = len(strip)
    strip[:, -height:] *= np.tri(height, k=-1)
    return strip


def distance_quantiles(
    rows: Floats, levels: Sequence[float], *, positive: bool, metric: str = "sqeuclidean"
) -> Floats:
    """Exact quantiles of the squared distances, in memory that is linear in the rows."""
    if len(rows) <= _ROWS_AT_ONCE:
        values = scipy.spatial.distance.pdist(rows, metric)
        values = values[values > 0] if positive else values
        return np.quantile(values, levels) if len(values) else np.zeros(len(levels))

    def chunks() -> Iterator[tuple[Floats, Ints]]:
        for part, strip in strips(rows, metric):
            wanted = np.tri(len(strip), part.stop, k=part.start - 1, dtype=bool)
            chunk = strip[wanted & (strip > 0) if positive else wanted]
            yield chunk, chunk.view(np.int64) >> _COARSE_SHIFT

    # Count coarse bins first, then gather the values of just the bins that hold a quantile.
    counts = np.zeros(2 ** (63 - _COARSE_SHIFT), dtype=np.int64)
    for _, bins in chunks():
        counts += np.bincount(bins, minlength=len(counts))
    if not counts.any():
        return np.zeros(len(levels))
    decisive = np.zeros(len(counts), dtype=bool)
    decisive[_bracket(counts, levels)[0]] = True
    others = np.flatnonzero((counts > 0) & ~decisive)
    found = [np.unique(chunk[decisive[bins]], return_counts=True) for chunk, bins in chunks()]
    found.append(((others << _COARSE_SHIFT).view(np.float64), counts[others]))
    values, repeats = map(np.concatenate, zip(*found))
    order = np.argsort(values)
    return weighted_quantiles(values[order], repeats[order], levels)


def binned_quantiles(
    squared: Floats, pairs: Ints, levels: Sequence[float], *, positive: bool
) -> Floats:
    """`distance_quantiles`, from each bin's squared distance and its number of pairs."""
    return weighted_quantiles(squared, pairs * (squared > 0) if positive else pairs, levels)


def weighted_quantiles(ordered: Floats, repeats: Ints, levels: Sequence[float]) -> Floats:
    """`np.quantile(np.repeat(ordered, repeats), levels)`, and zeros if there are no values."""
    if not repeats.any():
        return np.zeros(len(levels))
    places, fraction = _bracket(repeats, levels)
    low, high = ordered[places]
    return low + fraction * (high - low)


def _bracket(repeats: Ints, levels: Sequence[float]) -> tuple[Ints, Floats]:
    """The entries just below and just above each quantile, and how far between them it lies."""
    cumulative = np.cumsum(repeats)
    ranks = (cumulative[-1] - 1) * np.array(levels)
    return np.searchsorted(cumulative, [np.floor(ranks), np.ceil(ranks)], side="right"), ranks % 1


def from_the_centre_out(rows: Floats) -> Ints:
    """Rows that follow each other in this order are about as far from any third."""
    ordered = np.sort(rows.T.copy())  # several times as fast as np.median down the columns
    gaps = rows - (ordered[:, (len(rows) - 1) // 2] + ordered[:, len(rows) // 2]) / 2
    return np.argsort(np.square(gaps).sum(axis=1))


def far_third(outwards: Ints) -> Ints:
    """At least four rows, as U-centring needs."""
    return outwards[-max(len(outwards) // 3, 4) :]
