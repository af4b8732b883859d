"""How large a difference is: a finding's effect with its 95% interval, and one size for all."""

from itertools import combinations
from math import comb, nan
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import expit, logit, ndtri, stdtrit

from kbqd.core.arrays import Floats

_TAIL = 0.025
_MOST_PAIRS = 2 * 10**7  # of rows, beyond which a mean distance is taken over random ones
_FEWEST_PAIRS = 10**5
_AT_ONCE = 2**20  # numbers


class Effect(NamedTuple):
    value: float = nan
    low: float = nan
    high: float = nan


def superiority(x: Floats, y: Floats) -> Effect:
    """P(x > y), with ties as half. Brunner and Munzel's variance, and t on the logit scale."""
    x, y = np.sort(x), np.sort(y)
    placements = [
        (other.searchsorted(own) + other.searchsorted(own, "right")) / (2 * len(other))
        for own, other in [(x, y), (y, x)]
    ]
    value, sizes = float(placements[0].mean()), np.array([len(x), len(y)])
    if value in (0, 1):
        bound = _TAIL ** (1 / sizes.min())
        return Effect(value, bound, 1) if value else Effect(value, 0, 1 - bound)
    variances = np.array([each.var(ddof=1) for each in placements]) / sizes
    if not variances.any():
        return Effect(value)
    df = variances.sum() ** 2 / np.sum(variances**2 / (sizes - 1))
    reach = stdtrit(df, 1 - _TAIL) * np.sqrt(variances.sum()) / (value * (1 - value))
    return Effect(value, *expit(logit(value) + np.array([-reach, reach])))


def spread_ratio(x: Floats, y: Floats) -> Effect:
    """Of the mean absolute deviations from the median, with Bonett and Seier's interval."""
    deviations, variance = [], 0.0
    for sample in (x, y):
        n, median = len(sample), np.median(sample)
        if not (deviation := np.abs(sample - median).mean()):
            return Effect()
        deviations.append(deviation * n / (n - 1))
        variance += (((sample.mean() - median) ** 2 + sample.var(ddof=1)) / deviation**2 - 1) / n
    reach = ndtri(1 - _TAIL) * np.sqrt(variance)
    return Effect(*deviations[0] / deviations[1] * np.exp([0, -reach, reach]))


def share_difference(x: Floats, y: Floats, n_levels: int = 1) -> Effect:
    """Of indicators. Newcombe's interval joins two of Wilson's, with Bonferroni over the levels."""
    z, below, above = ndtri(1 - _TAIL / n_levels), [], []
    for sample in (x, y):
        n, share = len(sample), sample.mean()
        centre = (n * share + z**2 / 2) / (n + z**2)
        half = z * np.sqrt(n * share * (1 - share) + z**2 / 4) / (n + z**2)
        below.append(share - centre + half)
        above.append(centre + half - share)
    value = x.mean() - y.mean()
    return Effect(value, value - np.hypot(below[0], above[1]), value + np.hypot(above[0], below[1]))


def effect_size(samples: list[Floats], rng: np.random.Generator, one_of: int = 1) -> float:
    """One less the mean distance within groups over that between them, on the scale of ranks."""
    ranks = _mid_distributions(samples)
    most = max(_MOST_PAIRS // comb(len(ranks) + 1, 2) // one_of, _FEWEST_PAIRS)
    within = np.mean([_mean_distance(each, each, most, rng) for each in ranks])
    between = np.mean([_mean_distance(*pair, most, rng) for pair in combinations(ranks, 2)])
    return float(1 - within / between) if between else 0.0


def _mid_distributions(samples: list[Floats]) -> list[Floats]:
    """Each value's mean place in the groups, so that a large group has no more say."""
    rows, sizes = np.concatenate(samples), np.array(list(map(len, samples)))
    weights = np.repeat(1 / sizes / len(sizes), sizes)
    for column in rows.T:
        level = np.unique(column, return_inverse=True)[1]
        shares = np.bincount(level, weights)
        column[:] = (np.cumsum(shares) - shares / 2)[level]
    return np.split(rows, np.cumsum(sizes)[:-1])


def _mean_distance(x: Floats, y: Floats, most: int, rng: np.random.Generator) -> float:
    """Without the pairs of a row with itself."""
    if len(x) * len(y) <= most:
        parts = np.array_split(x, 1 + len(x) * len(y) // _AT_ONCE)
        return float(sum(cdist(part, y).sum() for part in parts)) / (len(x) * (len(y) - (x is y)))
    # In each round, every row of the larger sample meets another row of the smaller.
    x, y = (x, y) if len(x) >= len(y) else (y, x)
    order, means = rng.permutation(len(y)), []
    own = order if x is y else rng.permutation(len(x))
    for shift in rng.integers(x is y, len(y), max(1, most // 10 // len(x))):
        for part in np.array_split(np.arange(len(x)), 1 + x.size // _AT_ONCE):
            others = y[order[(part + shift) % len(y)]]
            means.append(np.linalg.norm(x[own[part]] - others, axis=1).mean())
    return float(np.mean(means))
