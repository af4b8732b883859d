"""A statistic beside its resampled values, and the two rules that decide from them."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cache

import numpy as np

from kbqd.arrays import Bools, Floats, Ints

RULES = ("paper", "calibrated")
ENOUGH_POWER = 0.5  # for the paper's Algorithm 2 to settle on a bandwidth

# Rounding error, relative to the kernel sums. The statistic is a difference of those sums and may
# be near zero, so a tolerance relative to the statistic itself would miss ties.
ROUNDING = 1e-12


Decisions = Collection[tuple[int, float]]
"""The number of resamples and the level α of each."""


@cache
def _rank(count: int, alpha: float) -> int:
    """The calibrated rule rejects if fewer of the resampled values reach the statistic."""
    return int(np.count_nonzero(np.arange(1, count + 1) / (count + 1) <= alpha))


def _count(is_so: Bools) -> Ints:
    """In each row. NumPy adds bytes up several times as fast as truth values."""
    return np.add.reduce(is_so.view(np.uint8), axis=1, dtype=np.int32)


def quantile(ordered: Floats, level: float) -> Floats:
    """`np.quantile` along the last axis, without an overhead that would dominate small cells."""
    count = ordered.shape[-1]
    below, fraction = divmod((count - 1) * level, 1)
    low, high = ordered[..., int(below)], ordered[..., min(int(below) + 1, count - 1)]
    return low + fraction * (high - low)


@dataclass(frozen=True)
class Null:
    """One row for each kernel. Large values speak against the null hypothesis."""

    observed: Floats
    resampled: Floats
    tolerance: Floats
    share: float = 1.0

    def first(self, count: int | None) -> "Null":
        if count is None or count >= self.resampled.shape[1]:
            return self
        return Null(self.observed, self.resampled[:, :count], self.tolerance, self.share)

    def reference(self, rule: str) -> Floats:
        """The values that the statistic is compared with."""
        # Under the null the statistic is of order 1/M, so a subsample's runs large.
        rescale = rule == "calibrated" and self.share != 1
        return self.resampled * self.share if rescale else self.resampled

    def pvalue(self, rule: str = "calibrated") -> Floats:
        as_large = self.reference(rule) >= (self.observed - self.tolerance)[:, None]
        return (1 + _count(as_large)) / (1 + self.resampled.shape[1])

    def pvalue_by_rule(self, rule: str) -> Floats:
        """The α from which a rule rejects: its p-value."""
        if rule == "calibrated":
            return self.pvalue()
        ordered, bar = np.sort(self.resampled, axis=1), self.observed - self.tolerance
        count, below = ordered.shape[1], np.count_nonzero(ordered < bar[:, None], axis=1)
        levels = (below == 0).astype(float)
        inside = np.flatnonzero((below > 0) & (below < count))
        low, high = ordered[inside, below[inside] - 1], ordered[inside, below[inside]]
        from_the_top = count - 1 - below[inside] + (high - bar[inside]) / (high - low)
        levels[inside] = from_the_top / (count - 1)
        return levels

    def ties(self) -> Floats:
        """The least values that reach the statistic, whether they are rescaled or not."""
        return np.maximum(self.observed, self.observed / self.share)

    def is_settled(self, decisions: Decisions, rows: Ints | None = None) -> Bools:
        """Whether the resampled values that are still NaN can change none, under either rule."""
        kept = slice(None) if rows is None else rows
        resampled, bar = self.resampled[kept], (self.observed - self.tolerance)[kept]
        surely = resampled >= self.ties()[kept, None]
        maybe = ~(resampled < np.minimum(bar, bar / self.share)[:, None])
        is_settled = np.ones(len(bar), bool)
        for count, alpha in decisions:
            is_known = ~np.isnan(resampled[:, :count]).any(axis=1)
            if is_known.all():
                continue
            least, most = _count(surely[:, :count]), _count(maybe[:, :count])
            by_quantile, by_pvalue = int(alpha * (count - 1)) + 1, _rank(count, alpha)
            is_settled &= is_known | (least > by_quantile) | (most < min(by_quantile, by_pvalue))
        return is_settled

    def critical_value(self, rule: str, alpha: float) -> Floats:
        """The statistic must exceed this. Infinite if there are too few resamples to reject."""
        ordered = np.sort(self.reference(rule), axis=1)
        count = ordered.shape[1]
        if rule == "calibrated":
            rank = _rank(count, alpha)
            return ordered[:, -rank] if rank else np.full(len(ordered), np.inf)
        return quantile(ordered, 1 - alpha)

    def rejects(self, rule: str, alpha: float) -> Bools:
        if rule == "calibrated":
            return self.pvalue() <= alpha
        return self.observed - self.tolerance > self.critical_value(rule, alpha)
