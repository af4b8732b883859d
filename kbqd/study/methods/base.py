"""What a study needs from a test: its outputs for a grid, and their values on a replication."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import Any

from kbqd.core.arrays import Floats
from kbqd.engines.protocol import Workload
from kbqd.results.store.cells import Family, Output
from kbqd.study.grids import Grid
from kbqd.study.methods.replication import Replication
from kbqd.study.problems import problem_named

Decide = Callable[[Replication], Floats | Sequence[float]]


class Method(ABC):
    """A test in a study. Subclasses say which outputs it has, and how they are computed."""

    version = 1
    """Raise it with any change that can alter a decision, so that old results are kept apart."""
    workload = Workload("shared pairs")

    @abstractmethod
    def settings(self, grid: Grid, family: Family) -> Iterator[dict[str, Any]]:
        """The fields of each output, apart from the test's identity and α."""

    @abstractmethod
    def prepare(self, outputs: Sequence[Output]) -> Decide:
        """A function that computes `outputs`, which share their scheme and subsample share."""


def output_value(output: Output, pvalue: Any) -> Any:
    """The p-value itself or the decision that it gives, whichever the output asks for."""
    return pvalue if output.measure == "pvalue" else pvalue <= output.alpha


class ByPermutation(Method):
    """A test that is always decided by its problem's resamples and the calibrated rule."""

    def settings(self, grid: Grid, family: Family) -> Iterator[dict[str, Any]]:
        scheme = problem_named(family.problem).scheme
        for count in grid["B"]:
            yield {"resampling": scheme, "rule": "calibrated", "B": count}

    def prepare(self, outputs: Sequence[Output]) -> Decide:
        def decide(replication: Replication) -> list[float]:
            pvalue_at = cache(self.pvalues(replication, outputs))
            return [output_value(output, pvalue_at(output.B or 0)) for output in outputs]

        return decide

    @abstractmethod
    def pvalues(
        self, replication: Replication, outputs: Sequence[Output]
    ) -> Callable[[int], float]:
        """The p-value from the first B permutations, for each B of `outputs`."""
