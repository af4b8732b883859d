"""Three tests of equal means under unequal variances.

M. Delacre, C. Leys, Y. L. Mora and D. Lakens (2019), "Taking parametric assumptions seriously:
arguments for the use of Welch's F-test instead of the classical F-test in one-way ANOVA",
International Review of Social Psychology 32(1). The rates in delacre2019.csv are theirs.
"""

import numpy as np
from scipy.special import fdtrc

from kbqd.arrays import Floats


def last_group_differs(
    rng: np.random.Generator, *, sizes: tuple[int, ...], effect: float, sd_last: float
) -> list[Floats]:
    """Normal groups of mean 0 and sd 2, but for the last."""
    return [*(rng.normal(0, 2, n) for n in sizes[:-1]), rng.normal(effect, sd_last, sizes[-1])]


def anova(*samples: Floats, axis: int) -> Floats:
    """The classical F test."""
    n, means, variances = _summaries(samples, axis)
    k, total = len(samples), n.sum()
    within = (n - 1) @ variances / (total - k)
    return _tail(_between(n, means) / (k - 1) / within, k - 1, total - k)


def welch(*samples: Floats, axis: int) -> Floats:
    """Welch's (1951) F test, which weighs each mean by its precision."""
    n, means, variances = _summaries(samples, axis)
    k, weights = len(samples), (n / variances.T).T
    shares = weights / weights.sum(axis=0)
    between = (weights * (means - (shares * means).sum(axis=0)) ** 2).sum(axis=0) / (k - 1)
    imbalance = 1 / (n - 1) @ (1 - shares) ** 2 / (k**2 - 1)
    return _tail(between / (1 + 2 * (k - 2) * imbalance), k - 1, 1 / (3 * imbalance))


def brown_forsythe(*samples: Floats, axis: int) -> Floats:
    """Brown and Forsythe's (1974) F* test of means, with Satterthwaite's degrees of freedom."""
    n, means, variances = _summaries(samples, axis)
    parts = ((1 - n / n.sum()) * variances.T).T
    whole = parts.sum(axis=0)
    return _tail(_between(n, means) / whole, len(samples) - 1, whole**2 / (1 / (n - 1) @ parts**2))


def _summaries(samples: tuple[Floats, ...], axis: int) -> tuple[Floats, Floats, Floats]:
    """The groups' sizes, means and variances. The groups lie along the first axis."""
    return (
        np.array([sample.shape[axis] for sample in samples], dtype=float),
        np.array([sample.mean(axis) for sample in samples]),
        np.array([sample.var(axis, ddof=1) for sample in samples]),
    )


def _between(n: Floats, means: Floats) -> Floats:
    return n @ (means - n @ means / n.sum()) ** 2


def _tail(f: Floats, numerator_df: float, denominator_df: Floats | float) -> Floats:
    return np.asarray(fdtrc(numerator_df, denominator_df, f))
