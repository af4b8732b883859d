"""Asymmetric alternatives. The last group is the one that differs."""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from kbqd.errors import InputError

Samples = list[NDArray[np.float64]]


def standard_skew_normal(rng: Generator, n: int, slant: NDArray[np.float64]) -> NDArray[np.float64]:
    """Rows with density 2φ(z)Φ(slant·z): keep z with probability Φ(slant·z), or else take -z."""
    z = rng.standard_normal((n, len(slant)))
    keep = rng.standard_normal(n) <= z @ slant
    return np.where(keep[:, None], z, -z)


def skew_normal(rng: Generator, *, k: int, n: int, d: int, effect: float) -> Samples:
    """N_d(0, I) against SN_d(0, I, effect × 1), in Azzalini's direct parameters."""
    return [*rng.standard_normal((k - 1, n, d)), standard_skew_normal(rng, n, np.full(d, effect))]


def lognormal(rng: Generator, *, k: int, n: int, d: int, effect: float, sigma: float) -> Samples:
    """logN(0, sigma) against logN(0, effect); both are standard deviations of the log."""
    *others, last = rng.standard_normal((k, n, d))
    return [*(np.exp(sigma * z) for z in others), np.exp(_as_scale(effect) * last)]


def gumbel_location(rng: Generator, *, k: int, n: int, d: int, effect: float) -> Samples:
    """Gumbel(0, 1) against Gumbel(effect, 1), for maxima."""
    *others, last = rng.gumbel(size=(k, n, d))
    return [*others, last + effect]


def gumbel_scale(rng: Generator, *, k: int, n: int, d: int, effect: float) -> Samples:
    """Gumbel(0, 1) against Gumbel(0, effect), for maxima."""
    *others, last = rng.gumbel(size=(k, n, d))
    return [*others, last * _as_scale(effect)]


def _as_scale(effect: float) -> float:
    if effect <= 0:
        raise InputError(f"the effect is a scale here and must be above 0, not {effect:g}")
    return effect
