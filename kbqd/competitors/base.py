"""What all competitors have in common, so that the library and the studies can run any of them."""

from collections.abc import Callable
from dataclasses import dataclass, field

from kbqd.arrays import Floats, Ints
from kbqd.core.decisions import Null
from kbqd.core.kernels import Kernel
from kbqd.core.resampling import Resamples
from kbqd.engines.protocol import Engine, Workload
from kbqd.engines.trees import TreeLoops

_SHARED_PAIRS = Workload("shared pairs")

Spreads = dict[type, tuple[Floats, Kernel, float]]
"""For each kind of kernel, the last rows of a replication to have their spread computed."""


@dataclass(frozen=True, eq=False)
class Trial:
    """One set of samples to test."""

    engine: Engine
    priority: Callable[[], Ints]
    """Gives a random order of the rows. Ties broken by row number would leak the groups."""
    spreads: Spreads = field(default_factory=dict)
    loops: Callable[[], TreeLoops] = TreeLoops


@dataclass(frozen=True)
class ClosedForm:
    """A p-value that is costly to compute, between bounds that are not."""

    pvalue: Callable[[], float]
    least: float = 0.0
    most: float = 1.0

    def rejects(self, alpha: float) -> bool:
        return self.least <= alpha and (self.most <= alpha or self.pvalue() <= alpha)


@dataclass(frozen=True)
class Evidence:
    statistic: Callable[[], float]
    """As its own package reports it. Studies seldom ask, so it is computed on demand."""
    null: Null | ClosedForm
    rule: str = "calibrated"
    """Or "paper", if its package decides by a quantile."""

    def pvalue(self) -> float:
        if isinstance(self.null, ClosedForm):
            return self.null.pvalue()
        return float(self.null.pvalue()[0])

    def rejects(self, alpha: float, count: int | None = None) -> bool:
        if isinstance(self.null, ClosedForm):
            return self.null.rejects(alpha)
        return bool(self.null.first(count).rejects(self.rule, alpha)[0])

    def pvalue_by_rule(self, count: int | None = None) -> float:
        if isinstance(self.null, ClosedForm):
            return self.null.pvalue()
        return float(self.null.first(count).pvalue_by_rule(self.rule)[0])


@dataclass(frozen=True)
class Competitor:
    """A test's statistic, and how its package calibrates it."""

    weigh: Callable[[Trial, Resamples | None], Evidence]
    package_scheme: str
    """How its package calibrates it: a resampling scheme, "asymptotic" or "exact"."""
    package_count: int | None = None
    two_samples_only: bool = False
    workload: Workload = _SHARED_PAIRS
    version: int = 1

    def calibration(self, rule: str, n_rows: int, count: int) -> tuple[str, int | None]:
        """The scheme and the number of resamples under a rule."""
        if self.package_scheme == "exact":
            return "exact", None
        if rule == "calibrated":
            return "permutation", count
        if self.package_scheme == "asymptotic" and n_rows <= 20:
            return "permutation", 1000  # as hyppo does
        return self.package_scheme, self.package_count
