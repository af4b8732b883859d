"""The chance of at least one rejection among ten outcomes, under four adjustments.

D. Jones, D. Molitor and J. Reif (2019), "What do workplace wellness programs do?", Quarterly
Journal of Economics 134(4). The rates in jones2019.csv are theirs, from Table 1 of the
documentation of their command wyoung.
"""

from typing import NamedTuple

import numpy as np
from scipy import stats

from kbqd.arrays import Floats

OUTCOMES = 10


class Outcomes(NamedTuple):
    """Each array is (groups, rows, outcomes). Without an x, the means are tested."""

    y: Floats
    x: Floats | None = None


def outcomes(rng: np.random.Generator, *, n: int, design: str) -> Outcomes:
    if design == "subgroup":
        return Outcomes(*rng.normal(size=(2, OUTCOMES, n, 1)))
    errors, x, common = rng.normal(size=(1, n, OUTCOMES)), *rng.normal(size=(2, 1, n, 1))
    return {
        "normal": Outcomes(errors, x),
        "correlated": Outcomes(0.2 * x + np.sqrt(0.9) * common + np.sqrt(0.1) * errors, x),
        "lognormal": Outcomes(np.exp(errors) - np.exp(0.5)),
    }[design]


def any_effect(
    data: Outcomes, rng: np.random.Generator, alpha: float, resamples: int = 1000
) -> dict[str, bool]:
    """Whether an adjusted p-value is below alpha. The smallest is that of the first step."""
    groups, n, _ = data.y.shape
    estimates, errors, df = _fits(data, np.ones((groups, 1, n)))
    largest_t = np.abs(estimates / errors).max()
    smallest = 2 * stats.t.sf(largest_t, df)
    # A bootstrap sample holds each row so many times, within each group.
    counts = rng.multinomial(n, np.full(n, 1 / n), size=(groups, resamples)).astype(float)
    refits, their_errors, _ = _fits(data, counts)
    null = np.abs((refits - estimates) / their_errors).max(axis=(0, 2))
    adjusted = {
        "unadjusted": smallest,
        "bonferroni_holm": min(OUTCOMES * smallest, 1),
        "sidak_holm": 1 - (1 - smallest) ** OUTCOMES,
        "westfall_young": np.mean(null >= largest_t),
    }
    return {name: pvalue < alpha for name, pvalue in adjusted.items()}


def _fits(data: Outcomes, counts: Floats) -> tuple[Floats, Floats, int]:
    """Least squares for each row of counts: the estimates, their standard errors and their df."""
    y, x = data
    n = y.shape[1]

    def mean(values: Floats) -> Floats:
        return counts @ values / n

    variance = mean(y**2) - mean(y) ** 2
    if x is None:
        return mean(y), np.sqrt(variance / (n - 1)), n - 1
    of_x = mean(x**2) - mean(x) ** 2
    slope = (mean(x * y) - mean(x) * mean(y)) / of_x
    return slope, np.sqrt((variance / of_x - slope**2) / (n - 2)), n - 2
