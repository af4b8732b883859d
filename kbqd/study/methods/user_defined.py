"""Users' tests: a function that gives a p-value, a decision, a statistic or a kernel."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from kbqd.core.arrays import Floats
from kbqd.core.decisions import Null, quantile
from kbqd.core.kernels import Kernel, Radial
from kbqd.engines.protocol import Workload
from kbqd.errors import InputError
from kbqd.results.store.cells import Family, Output
from kbqd.study.grids import Grid
from kbqd.study.methods.base import ByPermutation, Decide, Method, output_value
from kbqd.study.methods.batches import ROUNDING, Batched, tie_patterns
from kbqd.study.methods.builtin import FixedBandwidth
from kbqd.study.methods.calls import Call
from kbqd.study.methods.replication import Replication
from kbqd.study.methods.signatures import Caller, fresh_parameters
from kbqd.study.problems.base import Samples

DecideBatch = Callable[[Samples], Floats]
"""From a stack to (sets, outputs), with NaN where only a single call can tell."""
USE_DECISION = (
    "If it returns whether to reject, declare it under the key `decision`, as in "
    "tests={'mine': {'decision': function}}"
)


class UserMethod(Method):
    workload = Workload("samples")
    kind: ClassVar[str]
    """The key that declares such a function under `methods`."""
    field: ClassVar[str]
    """The attribute of a result that holds the value."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.caller = Caller.of(function, is_statistic=self.kind == "statistic")

    def call(self, output: Output, **more: Any) -> Call:
        return Call(self.caller, output, self.field, **more)


class SelfCalibrated(UserMethod):
    """A test that needs no resamples from the study, so one call can serve many replications."""

    def settings(self, grid: Grid, family: Family) -> Iterator[dict[str, Any]]:
        yield {"resampling": "own", "rule": "own"}

    @abstractmethod
    def prepare_batch(self, outputs: Sequence[Output]) -> DecideBatch: ...


class UserTest(SelfCalibrated):
    """A function of the samples that returns a p-value, or a result with `.pvalue`."""

    kind, field = "function", "pvalue"

    def prepare(self, outputs: Sequence[Output]) -> Decide:
        call = self.call(outputs[0])

        def decide(replication: Replication) -> list[float]:
            pvalue, _ = call.of_one(replication.samples, replication.stream)
            if isinstance(pvalue, bool):
                raise InputError(f"it returned {pvalue}, which is not a p-value. {USE_DECISION}")
            if not 0 <= float(pvalue) <= 1:
                raise ValueError(f"the test returned {pvalue!r}, which is not a p-value")
            return [output_value(output, float(pvalue)) for output in outputs]

        return decide

    def prepare_batch(self, outputs: Sequence[Output]) -> DecideBatch:
        call = self.call(outputs[0])

        def decide(stack: Samples) -> Floats:
            found = call.of_batch(stack)
            pvalues = found.astype(float)
            is_sure = (pvalues >= 0) & (pvalues <= 1) & (found.dtype != bool)
            for alpha in {output.alpha for output in outputs}:  # or rounding could decide
                is_sure &= np.abs(pvalues - alpha) >= ROUNDING * alpha
            values = np.column_stack([output_value(output, pvalues) for output in outputs])
            return np.where(is_sure[:, None], values, np.nan)

        return decide


class UserDecision(SelfCalibrated):
    """A function of the samples that returns whether to reject, or a result with `.reject`."""

    kind, field = "decision", "reject"

    def settings(self, grid: Grid, family: Family) -> Iterator[dict[str, Any]]:
        if len(grid["alpha"]) > 1 and not self.caller.takes("alpha"):
            raise InputError(
                "a decision holds for one alpha: give one, or give its function an argument alpha"
            )
        return super().settings(grid, family)

    def prepare(self, outputs: Sequence[Output]) -> Decide:
        calls = self._calls(outputs)

        def rejects(replication: Replication, call: Call) -> float:
            decision, _ = call.of_one(replication.samples, replication.stream)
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
        calls = self._calls(outputs)

        def decide(stack: Samples) -> Floats:
            values = np.column_stack([call.of_batch(stack) for call in calls]).astype(float)
            return np.where((values == 0) | (values == 1), values, np.nan)

        return decide

    def _calls(self, outputs: Sequence[Output]) -> list[Call]:
        takes_alpha = self.caller.takes("alpha")
        return [self.call(o, alpha=o.alpha) if takes_alpha else self.call(o) for o in outputs]


class UserStatistic(ByPermutation, UserMethod):
    """A function of the samples whose large values reject."""

    kind, field = "statistic", "statistic"
    at_once = 1
    """The most resamples in one call."""

    def pvalues(
        self, replication: Replication, outputs: Sequence[Output]
    ) -> Callable[[int], float]:
        count, call = max(output.B or 0 for output in outputs), self.call(outputs[0])
        observed, of_samples = call.of_one(replication.samples, replication.stream)

        def of_stack(stack: Samples) -> Floats:
            if self.at_once == 1:
                return np.array([of_samples(list(samples)) for samples in zip(*stack)], dtype=float)
            batched = Batched(
                stack,
                lambda part: call.of_batch(part).astype(float)[:, None],
                lambda at: np.array([of_samples([each[at].copy() for each in stack])], dtype=float),
            )
            # A permutation moves the ties, and keeps them all.
            kinds = tie_patterns(stack) if replication.problem.simulates_the_null else None
            return batched.values(self.at_once, audits=1, kinds=kinds)[:, 0]

        stacks = replication.problem.resamples(replication.samples(), count, replication)
        values = np.concatenate([np.array([observed], dtype=float), *map(of_stack, stacks)])
        if np.isnan(values).any():
            raise ValueError("the statistic is not a number, on the samples or on a permutation")
        null = Null(values[:1], values[None, 1:], _tie_tolerance(values))
        return lambda count: float(null.first(count).pvalue()[0])


class UserKernel(FixedBandwidth):
    """T_n with a function of the distances r and the bandwidth h, at each h of the grid."""

    kind = "kernel"

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__("tn")
        self.function = function

    def kernels(self, bandwidths: Sequence[float], output: Output) -> Sequence[Kernel]:
        parameters = fresh_parameters(output.parameters)
        function = _Named(
            (output.test, output.function, output.parameters),
            lambda r, h: self.function(r, h, **parameters()),
        )
        return [Radial(function, h) for h in bandwidths]


@dataclass(frozen=True)
class _Named:
    """A function that is compared by its name, so that all schemes share one kernel's values."""

    name: tuple[str, ...]
    function: Callable[[Floats, float], Any] = field(compare=False)

    def __call__(self, r: Floats, h: float) -> Any:
        return self.function(r, h)


KINDS: dict[str, Callable[[Callable[..., Any]], Method]] = {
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
