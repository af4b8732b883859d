"""Users' tests: a function that gives a p-value, a decision, a statistic or a kernel."""

import json
from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from kbqd.core.arrays import Floats
from kbqd.core.decisions import Null, quantile
from kbqd.core.kernels import Kernel, Radial
from kbqd.engines.protocol import Workload
from kbqd.errors import InputError
from kbqd.results.store.cells import USUAL_PROBLEM, Cell, Family, Method, Output
from kbqd.study.arguments import fresh_arguments
from kbqd.study.grids import Grid
from kbqd.study.methods.base import ByPermutation, Decide, Procedure, value_of
from kbqd.study.methods.batches import ROUNDING, Batched, tie_patterns
from kbqd.study.methods.builtin import FixedBandwidth
from kbqd.study.methods.calls import Call, check_call, signature_of, with_design
from kbqd.study.methods.replication import Replication
from kbqd.study.problems import Samples, problem_named

DecideBatch = Callable[[Samples], Floats]
"""From a stack to (sets, outputs), with NaN where only a single call can tell."""
USE_DECISION = (
    "If it returns whether to reject, declare it under the key `decision`, as in "
    "tests={'mine': {'decision': function}}"
)


class UserFunction(Procedure):
    function: Callable[..., Any]

    def in_cell(self, method: Method, family: Family, cell: Cell) -> Method:
        return with_design(self.function, method, family, cell)


class UserProcedure(UserFunction):
    """A function of the samples."""

    workload = Workload("samples")
    batch_size = 1
    """How many sets of samples its first batch may have."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function

    def check(self, method: Method, family: Family) -> None:
        self.call(method).check(family.k)

    def call(self, method: Method, alpha: float = 0.05) -> Call:
        return Call(self.function, method)


class SelfCalibrated(UserProcedure):
    """A test that needs no resamples from the study, so one call can serve many replications."""

    def settings(self, grid: Grid, family: Family) -> Iterator[dict[str, Any]]:
        yield {"resampling": "own", "rule": "own"}

    @abstractmethod
    def prepare_batch(self, outputs: Sequence[Output]) -> DecideBatch: ...


class UserTest(SelfCalibrated):
    """It returns a p-value, or a result with `.pvalue`."""

    kind = "function"

    def prepare(self, outputs: Sequence[Output]) -> Decide:
        call = self.call(outputs[0].method)

        def decide(replication: Replication) -> list[float]:
            pvalue, _ = call.of_one(replication)
            if isinstance(pvalue, bool):
                raise InputError(f"it returned {pvalue}, which is not a p-value. {USE_DECISION}")
            if not 0 <= float(pvalue) <= 1:
                raise ValueError(f"the test returned {pvalue!r}, which is not a p-value")
            return [value_of(output, {"pvalue": float(pvalue)}) for output in outputs]

        return decide

    def prepare_batch(self, outputs: Sequence[Output]) -> DecideBatch:
        call = self.call(outputs[0].method)

        def decide(stack: Samples) -> Floats:
            found = call.of_batch(stack)
            pvalues = found.astype(float)
            is_sure = (pvalues >= 0) & (pvalues <= 1) & (found.dtype != bool)
            for alpha in {output.alpha for output in outputs}:  # or rounding could decide
                is_sure &= np.abs(pvalues - alpha) >= ROUNDING * alpha
            values = np.column_stack([value_of(o, {"pvalue": pvalues}) for o in outputs])
            return np.where(is_sure[:, None], values, np.nan)

        return decide


class UserDecision(SelfCalibrated):
    """It returns whether to reject, or a result with `.reject`."""

    kind = "decision"

    def call(self, method: Method, alpha: float = 0.05) -> Call:
        return Call(self.function, method, **({"alpha": alpha} if self._takes_alpha() else {}))

    def settings(self, grid: Grid, family: Family) -> Iterator[dict[str, Any]]:
        if len(grid["alpha"]) > 1 and not self._takes_alpha():
            raise InputError(
                "a decision holds for one alpha: give one, or give its function an argument alpha"
            )
        return super().settings(grid, family)

    def prepare(self, outputs: Sequence[Output]) -> Decide:
        calls = [self.call(output.method, output.alpha) for output in outputs]

        def rejects(replication: Replication, call: Call) -> float:
            decision, _ = call.of_one(replication)
            if decision != decision:
                raise ValueError("the decision is not a number")
            if decision not in (0, 1):
                raise InputError(
                    f"it returned {decision!r}, not true or false; declare a function that "
                    "returns a p-value under the key `function`"
                )
            return float(decision)

        return lambda replication: [rejects(replication, call) for call in calls]

    def prepare_batch(self, outputs: Sequence[Output]) -> DecideBatch:
        calls = [self.call(output.method, output.alpha) for output in outputs]

        def decide(stack: Samples) -> Floats:
            values = np.column_stack([call.of_batch(stack) for call in calls]).astype(float)
            return np.where((values == 0) | (values == 1), values, np.nan)

        return decide

    def _takes_alpha(self) -> bool:
        return "alpha" in signature_of(self.function).parameters


class UserStatistic(ByPermutation, UserProcedure):
    """It returns a number whose large values reject."""

    kind = "statistic"

    def prepare(self, outputs: Sequence[Output]) -> Decide:
        self._call = self.call(outputs[0].method)
        return super().prepare(outputs)

    def pvalues(
        self, replication: Replication, outputs: Sequence[Output]
    ) -> Callable[[int], float]:
        count, call = max(output.B or 0 for output in outputs), self._call
        problem = problem_named(replication.family.problem)
        observed, of_samples = call.of_one(replication)

        def of_stack(stack: Samples) -> Floats:
            if self.batch_size == 1:
                return np.array([of_samples(list(samples)) for samples in zip(*stack)], dtype=float)
            batched = Batched(
                stack,
                lambda part: call.of_batch(part).astype(float)[:, None],
                lambda at: np.array([of_samples([each[at].copy() for each in stack])], dtype=float),
            )
            # A permutation moves the ties, and keeps them all.
            kinds = tie_patterns(stack) if problem.simulates_the_null else None
            return batched.values(self.batch_size, audits=1, kinds=kinds)[:, 0]

        stacks = problem.resamples(replication.data, count, replication)
        values = np.concatenate([np.array([observed], dtype=float), *map(of_stack, stacks)])
        if np.isnan(values).any():
            raise ValueError("the statistic is not a number, on the samples or on a permutation")
        null = Null(values[:1], values[None, 1:], _tie_tolerance(values))
        return lambda count: float(null.first(count).pvalue()[0])


class UserKernel(FixedBandwidth, UserFunction):
    """T_n with a function of the distances r and the bandwidth h, at each h of the grid."""

    kind = "kernel"

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__("tn")
        self.function = function

    def check(self, method: Method, family: Family) -> None:
        if family.problem != USUAL_PROBLEM:
            raise InputError(
                f"{method.name} is T_n with a kernel, which is not valid for the problem "
                f"{family.problem}"
            )
        check_call(method.function, self.function, ["r", "h"], json.loads(method.parameters))

    def kernels(self, bandwidths: Sequence[float], method: Method) -> Sequence[Kernel]:
        parameters = fresh_arguments(method.parameters)
        function = _Named(method, lambda r, h: self.function(r, h, **parameters()))
        return [Radial(function, h) for h in bandwidths]


@dataclass(frozen=True)
class _Named:
    """A function that is compared by its method, so that all schemes share one kernel's values."""

    method: Method
    function: Callable[[Floats, float], Any] = field(compare=False)

    def __call__(self, r: Floats, h: float) -> Any:
        return self.function(r, h)


KINDS: dict[str, Callable[[Callable[..., Any]], Procedure]] = {
    method.kind: method for method in (UserTest, UserStatistic, UserDecision, UserKernel)
}


def _tie_tolerance(values: Floats) -> Floats:
    """How far rounding may move the statistic when the same groups come in another order.

    A statistic near 0 has no scale, so this takes one from the first 20 values, which do not
    depend on B.
    """
    if not np.isfinite(values[0]):
        return np.zeros(1)
    gaps = np.abs(values[:20] - values[0])
    upper_quartile = quantile(np.sort(gaps[np.isfinite(gaps)]), 0.75)
    return np.array([1e-13 * abs(values[0]) + 1e-9 * upper_quartile])
