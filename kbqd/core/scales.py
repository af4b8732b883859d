"""How wide each column is."""

import numpy as np

from kbqd.arrays import Floats

_NORMAL_RANGE = 2.563  # standard deviations between the 10% and the 90% quantile


def robust_spreads(rows: Floats) -> Floats:
    """The range from 10% to 90%. Where that is 0, as for a rare event, its normal equivalent."""
    low, high = np.quantile(rows, [0.1, 0.9], axis=0)
    return np.where(high > low, high - low, _NORMAL_RANGE * (rows - rows[0]).std(axis=0))
