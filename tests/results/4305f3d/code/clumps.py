"""The user's code behind the results in ../module. Never edit it.

It imports no library but NumPy, so that its fingerprints are the same on any machine.
"""

from math import erfc, sqrt

import numpy as np


def clumped(rng, *, k, n, d, effect, gap):
    samples = rng.laplace(size=(k, n, d)) + gap * rng.integers(2, size=(k, n, 1))
    samples[0] += effect
    return list(samples)


def z_test(x, y, inflation):
    error = sqrt(x.var(ddof=1) / len(x) + y.var(ddof=1) / len(y))
    return erfc(inflation * abs(x.mean() - y.mean()) / error / sqrt(2))


def median_gap(x, y):
    return abs(np.median(x) - np.median(y))
