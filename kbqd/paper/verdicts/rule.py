"""From estimates and their Monte Carlo error to a verdict on a claim."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf
from statistics import NormalDist

from kbqd.results.summary.contrasts import Contrast

CONFIDENCE = 0.99
Z = NormalDist().inv_cdf((1 + CONFIDENCE) / 2)

VERDICTS = (
    "holds",
    "holds in part",
    "depends on how h is chosen",
    "does not hold",
    "cannot be told at this N",
)
HOLDS, IN_PART, DEPENDS, FAILS, OPEN = VERDICTS


@dataclass(frozen=True)
class Interval:
    value: float
    low: float
    high: float

    @classmethod
    def around(cls, estimate: Contrast) -> "Interval":
        value, error = estimate
        return cls(value, value - Z * error, value + Z * error)


@dataclass(frozen=True)
class Case:
    """One quantity, and the range in which a claim puts it."""

    label: str
    found: Interval
    least: float = -inf
    most: float = inf

    @property
    def status(self) -> str:
        if self.least <= self.found.low and self.found.high <= self.most:
            return "agrees"
        if self.found.high < self.least or self.found.low > self.most:
            return "disagrees"
        return "open"

    @property
    def claimed(self) -> str:
        return in_words(self.least, self.most)


def in_words(least: float = -inf, most: float = inf) -> str:
    if most == inf:
        return f"≥ {least:g}"
    return f"≤ {most:g}" if least == -inf else f"{least:g} to {most:g}"


def verdict(cases: Sequence[Case]) -> str:
    statuses = [case.status for case in cases]
    agreeing, disagreeing = statuses.count("agrees"), statuses.count("disagrees")
    if agreeing and disagreeing:
        return IN_PART
    if 2 * agreeing > len(cases):
        return HOLDS
    return FAILS if 2 * disagreeing > len(cases) else OPEN
