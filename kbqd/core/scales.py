"""How wide each column is, and how far apart the rows are."""

from collections.abc import Sequence

import numpy as np

from kbqd.arrays import Floats

_ROWS = 50
_NORMAL_RANGE = 2.563  # standard deviations between the 10% and the 90% quantile


def robust_spreads(rows: Floats) -> Floats:
    """The range from 10% to 90%. Where that is 0, as for a rare event, its normal equivalent."""
    low, high = np.quantile(rows, [0.1, 0.9], axis=0)
    return np.where(high > low, high - low, _NORMAL_RANGE * (rows - rows[0]).std(axis=0))


def trimmed_ranges(rows: Floats) -> Floats:
    """Without a tenth of the rows at each end, and at least one, so that no wild value counts.

    Where that is 0, as for a rare event, the typical distance of the other values from the bulk.
    """
    ordered = np.sort(rows, axis=0)
    cut = max(len(rows) // 10, 1)
    ranges = ordered[-1 - cut] - ordered[cut]
    for place in np.flatnonzero(ranges == 0):
        offsets = np.abs(rows[:, place] - ordered[cut, place])
        ranges[place] = (
            np.quantile(offsets[offsets > 0], 0.5, method="lower") if offsets.any() else 0
        )
    return np.asarray(ranges)


def typical_distance(draws: Sequence[Sequence[Floats]]) -> float | None:
    """The median between distinct rows, in the sample where it is nearest to 1."""
    from scipy.spatial.distance import pdist  # slow to import

    medians = []
    for samples in zip(*draws):  # an effect may stretch one sample far beyond the others
        distances = np.concatenate([pdist(sample[:_ROWS]) for sample in samples])
        if distances.any():
            medians.append(float(np.median(distances[distances > 0])))
    return min(medians, key=lambda median: abs(np.log(median)), default=None)


def suits(distance: float, bandwidths: Sequence[float]) -> bool:
    """Ten bandwidths apart, the kernel sees no pair. At a tenth of one, it sees only the means."""
    return min(bandwidths) / 10 <= distance <= max(bandwidths) * 10
