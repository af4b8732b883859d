"""How large a difference is: a finding's effect with its 95% interval, and one size for all."""

from itertools import combinations
from math import comb, nan
from typing import NamedTuple

import numpy as np
import scipy

from kbqd.arrays import Floats, Ints

_TAIL = 0.025
_MOST_PAIRS = 2 * 10**7  # of rows, beyond which distances are taken along random directions
_MOST_PROJECTED, _DIRECTIONS = 2**21, (20, 500)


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
    reach = scipy.special.stdtrit(df, 1 - _TAIL) * np.sqrt(variances.sum()) / (value * (1 - value))
    ends = scipy.special.logit(value) + np.array([-reach, reach])
    return Effect(value, *scipy.special.expit(ends))


def spread_ratio(x: Floats, y: Floats) -> Effect:
    """Of the mean absolute deviations from the median, with Bonett and Seier's interval."""
    deviations, variance = [], 0.0
    for sample in (x, y):
        n, median = len(sample), np.median(sample)
        if not (deviation := np.abs(sample - median).mean()):
            return Effect()
        deviations.append(deviation * n / (n - 1))
        variance += (((sample.mean() - median) ** 2 + sample.var(ddof=1)) / deviation**2 - 1) / n
    reach = scipy.special.ndtri(1 - _TAIL) * np.sqrt(variance)
    return Effect(*deviations[0] / deviations[1] * np.exp([0, -reach, reach]))


def share_difference(x: Floats, y: Floats, n_levels: int = 1) -> Effect:
    """Of indicators. Newcombe's interval joins two of Wilson's, with Bonferroni over the levels."""
    z, below, above = scipy.special.ndtri(1 - _TAIL / n_levels), [], []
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
    ranks, sizes = _mid_distributions(samples), np.array(list(map(len, samples)))
    if not np.ptp(ranks, axis=0).any():
        return 0.0
    if comb(len(ranks), 2) <= _MOST_PAIRS // one_of:
        groups = np.split(ranks, np.cumsum(sizes)[:-1])
        distance = scipy.spatial.distance
        within = np.mean([distance.pdist(group).mean() for group in groups])
        between = np.mean([distance.cdist(*pair).mean() for pair in combinations(groups, 2)])
    else:
        # A distance is in proportion to its mean over all directions. As both means take the same
        # ones, their difference is known to a share of itself, however small it is.
        count = np.clip(_MOST_PROJECTED // len(ranks) // one_of, *_DIRECTIONS)
        lines = (ranks @ direction for direction in _directions(ranks.shape[1], count, rng))
        within, between = np.mean([_mean_distances(line, sizes) for line in lines], axis=0)
    return float(1 - within / between)


def _mid_distributions(samples: list[Floats]) -> Floats:
    """Each value's mean place in the groups, so that a large group has no more say."""
    rows, sizes = np.concatenate(samples), np.array(list(map(len, samples)))
    weights = np.repeat(1 / sizes / len(sizes), sizes)
    for column in rows.T:
        level = np.unique(column, return_inverse=True)[1]
        shares = np.bincount(level, weights)
        column[:] = (np.cumsum(shares) - shares / 2)[level]
    return rows


def _directions(width: int, count: int, rng: np.random.Generator) -> Floats:
    """In sets at right angles, which weigh all columns more evenly."""
    size = min(width, count)
    sets = rng.normal(size=(count // size if width > 1 else 1, width, size))
    return np.concatenate(np.linalg.qr(sets)[0].swapaxes(1, 2))


def _mean_distances(line: Floats, sizes: Ints) -> tuple[float, float]:
    """Within the groups and between them, by sorting. Each group has the same weight."""
    groups, k, order = np.split(line, np.cumsum(sizes)[:-1]), len(sizes), np.argsort(line)
    sums = np.array([np.sort(g) @ (2 * np.arange(len(g)) - len(g) + 1.0) for g in groups])
    below = np.cumsum(np.repeat(1 / sizes, sizes)[order])[:-1]
    of_all_pairs = np.diff(line[order]) @ (below * (k - below))
    between = (of_all_pairs - np.sum(sums / sizes**2)) / comb(k, 2)
    return float(np.mean(2 * sums / (sizes * (sizes - 1.0)))), float(between)
