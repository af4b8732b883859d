"""Users' tests: a function that gives a p-value, a decision, or a statistic to calibrate."""

import json
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, ClassVar

import numpy as np

from kbqd.core.arrays import Floats
from kbqd.core.decisions import Null
from kbqd.engines.protocol import Workload
from kbqd.errors import InputError
from kbqd.results.store.cells import Family, Output
from kbqd.study.grids import Grid
from kbqd.study.methods.base import ByPermutation, Decide, Method, output_value
from kbqd.study.methods.replication import Replication
from kbqd.study.methods.signatures import Caller
from kbqd.study.problems.base import Samples

OfSamples = Callable[[Samples], Any]
USE_DECISION = (
    "If it returns whether to reject, declare it under the key `decision`, as in "
    "tests={'mine': {'decision': function}}"
)


class UserMethod(Method):
    workload = Workload("samples")
    kind: ClassVar[str]
    """The key that declares such a function under `methods`."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.caller = Caller.of(function, is_statistic=self.kind == "statistic")

    def settings(self, grid: Grid, family: Family) -> Iterator[dict[str, Any]]:
        yield {"resampling": "own", "rule": "own"}

    def _observe(
        self, replication: Replication, output: Output, **more: Any
    ) -> tuple[Any, OfSamples]:
        """Call the function on the samples. Also return it as a function of any other samples."""
        rng = partial(replication.stream, f"test {output.test}")

        def of_matrices(samples: Samples) -> Any:
            # Parsed for each call, as the function may change a list.
            parameters = {} if output.parameters == "{}" else json.loads(output.parameters)
            return self.caller.call(samples, rng, parameters | more)

        def of_vectors(samples: Samples) -> Any:
            return of_matrices([each[:, 0] if each.shape[1] == 1 else each for each in samples])

        samples = replication.samples()
        has_one_column = any(sample.shape[1] == 1 for sample in samples)
        # Code for matrices fails aloud on vectors, and code for vectors may not on matrices.
        if has_one_column and (output.samples or self.caller.usual_samples) == "vectors":
            try:
                return of_vectors(samples), of_vectors
            except (IndexError, TypeError, ValueError):
                if self.caller.is_scipys or output.samples:
                    raise
                samples = replication.samples()
        return of_matrices(samples), of_matrices


class UserTest(UserMethod):
    """A function of the samples that returns a p-value, or a result with `.pvalue`."""

    kind = "function"

    def prepare(self, outputs: Sequence[Output]) -> Decide:
        def decide(replication: Replication) -> list[float]:
            result, _ = self._observe(replication, outputs[0])
            pvalue = _one_value(result, "pvalue")
            if isinstance(pvalue, bool):
                raise InputError(f"it returned {pvalue}, which is not a p-value. {USE_DECISION}")
            if not 0 <= float(pvalue) <= 1:
                raise ValueError(f"the test returned {pvalue!r}, which is not a p-value")
            return [output_value(output, float(pvalue)) for output in outputs]

        return decide


class UserDecision(UserMethod):
    """A function of the samples that returns whether to reject, or a result with `.reject`."""

    kind = "decision"

    def settings(self, grid: Grid, family: Family) -> Iterator[dict[str, Any]]:
        if len(grid["alpha"]) > 1 and not self.caller.takes("alpha"):
            raise InputError(
                "a decision holds for one alpha: give one, or give its function an argument alpha"
            )
        return super().settings(grid, family)

    def prepare(self, outputs: Sequence[Output]) -> Decide:
        def rejects(replication: Replication, output: Output) -> float:
            level = {"alpha": output.alpha} if self.caller.takes("alpha") else {}
            decision = _one_value(self._observe(replication, output, **level)[0], "reject")
            if decision != decision:
                raise ValueError("the decision is not a number")
            if decision not in (0, 1):
                raise InputError(
                    f"it returned {decision!r}, not true or false; declare a function that "
                    "returns a p-value under the key `function`"
                )
            return float(decision)

        return lambda replication: [rejects(replication, output) for output in outputs]


class UserStatistic(ByPermutation, UserMethod):
    """A function of the samples whose large values reject."""

    kind = "statistic"

    def pvalues(
        self, replication: Replication, outputs: Sequence[Output]
    ) -> Callable[[int], float]:
        count = max(output.B or 0 for output in outputs)
        observed, of_samples = self._observe(replication, outputs[0])
        resamples = replication.problem.resamples(replication.samples(), count, replication)
        results = [observed, *map(of_samples, resamples)]
        values = np.array([_one_value(result, "statistic") for result in results], dtype=float)
        if np.isnan(values).any():
            raise ValueError("the statistic is not a number, on the samples or on a permutation")
        null = Null(values[:1], values[None, 1:], _tie_tolerance(values))
        return lambda count: float(null.first(count).pvalue()[0])


KINDS = {method.kind: method for method in (UserTest, UserStatistic, UserDecision)}
_WANTED = {"pvalue": "p-value", "statistic": "statistic", "reject": "decision"}


def _one_value(result: Any, field: str) -> Any:
    found = getattr(result, field, result)
    if isinstance(found, tuple | dict) and (len(found) != 1 or isinstance(found, dict)):
        raise InputError(
            f"it returned a {type(found).__name__} of {len(found)} values, and we need the "
            f"{_WANTED[field]} alone: return just that, or an object with .{field}"
        )
    value = np.asarray(found)
    if value.size != 1:
        raise InputError(
            f"it returned {value.size} values, not one {field}; a univariate test needs d = 1"
        )
    return value.item()


def _tie_tolerance(values: Floats) -> Floats:
    """How far rounding may move the statistic when the same groups come in another order.

    A statistic near 0 has no scale, so this takes one from the first 20 values, which do not
    depend on B.
    """
    if not np.isfinite(values[0]):
        return np.zeros(1)
    gaps = np.abs(values[:20] - values[0])
    return np.array([1e-13 * abs(values[0]) + 1e-9 * np.quantile(gaps[np.isfinite(gaps)], 0.75)])
