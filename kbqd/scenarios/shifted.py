"""Symmetric distributions that differ by a shift."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from kbqd.errors import InputError
from kbqd.scenarios.skewed import Samples


def gaussian_shifts(
    rng: Generator, *, k: int, n: int, d: int, effect: float, directions: Sequence[Sequence[float]]
) -> Samples:
    """Group l is N_d(effect × directions[l], I)."""
    means = effect * np.array(directions, dtype=float)
    if means.shape != (k, d):
        raise InputError(f"directions must be {k} lists of {d} numbers")
    return list(rng.standard_normal((k, n, d)) + means[:, None])


def elliptical_t(
    rng: Generator, *, k: int, n: int, d: int, effect: float, df: float, shifted_share: float
) -> Samples:
    """Multivariate t (Cauchy if df = 1), with the first group shifted in its first coordinates."""
    shifted = int(d * shifted_share)
    if shifted < 1:
        raise InputError(f"with d = {d} no coordinate would be shifted")
    samples = rng.standard_normal((k, n, d)) / np.sqrt(rng.chisquare(df, (k, n, 1)) / df)
    samples[0, :, :shifted] += effect
    return list(samples)
