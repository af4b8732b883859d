"""Users' methods: the four kinds of test, estimators and metrics."""

import json
from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from math import isfinite, isnan
from typing import Any

import numpy as np

from kbqd.arrays import Bools, Floats
from kbqd.core.decisions import Null, quantile
from kbqd.core.kernels import Kernel, Radial
from kbqd.engines.protocol import Workload
from kbqd.errors import InputError
from kbqd.model.cells import USUAL_PROBLEM, Cell, Family, Method, Output, most_resamples
from kbqd.study.grids import Grid
from kbqd.study.methods.base import Decide, Procedure, Replication
from kbqd.study.methods.batches import ROUNDING, Batched, tie_patterns
from kbqd.study.methods.builtin import FixedBandwidth
from kbqd.study.methods.calls import Call, check_call, signature_of, with_design
from kbqd.study.methods.values import Columns, Named
from kbqd.study.objects import fresh_arguments
from kbqd.study.problems import Samples, problem_named

USE_DECISION = (
    "If it returns whether to reject, declare it under the key `decision`, as in "
    "tests={'mine': {'decision': function}}"
)


class UserFunction(Procedure):
    function: Callable[..., Any]
    _columns = Columns([])

    def in_cell(self, method: Method, family: Family, cell: Cell) -> Method:
        return with_design(self.function, method, family, cell)

    def found(self) -> Sequence[Output]:
        return self._columns.found


class UserProcedure(UserFunction):
    """A function of the data."""

    workload = Workload("samples")
    batch_size = 1
    """How many sets of samples its first batch may have."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function

    def check(self, method: Method, family: Family) -> None:
        self.call(method).check(family.k)

    def call(self, method: Method, alpha: float = 0.05) -> Call:
        return Call(self.function, method, **({"alpha": alpha} if self.takes_alpha() else {}))

    def takes_alpha(self) -> bool:
        return False


class SelfContained(UserProcedure):
    """A method that needs no resamples from the study, so one call can serve many replications."""

    def settings(self, grid: Grid, family: Family) -> Iterator[dict[str, Any]]:
        yield {"resampling": "own", "rule": "own"}

    @abstractmethod
    def check_values(self, values: dict[str, Any]) -> None:
        """Raise a `ValueError` for a failure, and an `InputError` for a wrong function."""

    @abstractmethod
    def are_sure(self, values: dict[str, Any]) -> Bools:
        """Which entries of a batch are valid, and would be the same in a single call."""

    def prepare(self, outputs: Sequence[Output]) -> Decide:
        self._columns, self._levels = Columns(outputs), {output.alpha for output in outputs}
        call_at = cache(partial(self.call, outputs[0].method))
        self._calls = [call_at(output.alpha * self.takes_alpha()) for output in outputs]

        def decide(replication: Replication) -> Floats:
            results = {call: call.of_one(replication)[0] for call in dict.fromkeys(self._calls)}
            return self._columns.row([results[call] for call in self._calls], self.check_values)

        return decide

    def decide_batch(self, stack: Samples) -> Floats:
        """Once prepared: (sets, outputs), with NaN where only a single call can tell."""
        results = {call: call.of_batch(stack) for call in dict.fromkeys(self._calls)}
        rows = self._columns.rows([results[call] for call in self._calls], (len(stack[0]),))
        for values in (values for named in results.values() for values in named.values()):
            rows[~self.are_sure(values)] = np.nan
        return rows


class UserTest(SelfContained):
    """It returns a p-value, or a result with `.pvalue`."""

    kind = "function"

    def check_values(self, values: dict[str, Any]) -> None:
        if isinstance(pvalue := values["pvalue"], bool):
            raise InputError(f"it returned {pvalue}, which is not a p-value. {USE_DECISION}")
        values["pvalue"] = float(pvalue)
        if not 0 <= values["pvalue"] <= 1:
            raise ValueError(f"the test returned {pvalue!r}, which is not a p-value")

    def are_sure(self, values: dict[str, Any]) -> Bools:
        pvalues = values["pvalue"].astype(float)
        are_sure: Bools = (pvalues >= 0) & (pvalues <= 1) & (values["pvalue"].dtype != bool)
        for alpha in self._levels:  # or rounding could decide
            are_sure &= np.abs(pvalues - alpha) >= ROUNDING * alpha
        return are_sure


class UserDecision(SelfContained):
    """It returns whether to reject, or a result with `.reject`."""

    kind = "decision"

    def takes_alpha(self) -> bool:
        return "alpha" in signature_of(self.function).parameters

    def settings(self, grid: Grid, family: Family) -> Iterator[dict[str, Any]]:
        if len(grid["alpha"]) > 1 and not self.takes_alpha():
            raise InputError(
                "a decision holds for one alpha: give one, or give its function an argument alpha"
            )
        return super().settings(grid, family)

    def check_values(self, values: dict[str, Any]) -> None:
        if (decision := values["reject"]) != decision:
            raise ValueError("the decision is not a number")
        if decision not in (0, 1):
            raise InputError(
                f"it returned {decision!r}, not true or false; declare a function that returns a "
                "p-value under the key `function`"
            )

    def are_sure(self, values: dict[str, Any]) -> Bools:
        return np.isin(values["reject"], (0, 1))


class UserEstimator(SelfContained):
    """It returns a number, or an `Estimate`."""

    kind = "estimator"

    def takes_alpha(self) -> bool:
        """With a default, it may well be another α, such as a penalty."""
        alpha = signature_of(self.function).parameters.get("alpha")
        return alpha is not None and alpha.default is alpha.empty

    def settings(self, grid: Grid, family: Family) -> Iterator[dict[str, Any]]:
        any_alpha = {} if self.takes_alpha() else {"alpha": 0.0}
        yield {"resampling": "own", "rule": "own", "value": "estimate", **any_alpha}

    def check_values(self, values: dict[str, Any]) -> None:
        for key in ("estimate", "truth"):
            if not isfinite(values.get(key, 0)):
                raise ValueError(f"the {key} is {values[key]}")
        # The estimate stands without them. But no other interval may take the place of its own.
        if any(isnan(values.get(key, 0)) for key in ("df", "low", "high")):
            values |= dict.fromkeys(values.keys() & {"se", "df", "low", "high"}, np.nan)
        if values.get("se", 0) < 0:
            raise InputError(f"its standard error is negative: {values['se']:g}")
        if values.get("df", 1) <= 0:
            raise ValueError(f"the degrees of freedom are {values['df']:g}")
        if (low := values.get("low", 0)) > (high := values.get("high", 0)):
            raise InputError(f"its interval is upside down, from {low:g} to {high:g}")

    def are_sure(self, values: dict[str, Any]) -> Bools:
        are_finite = np.isfinite(np.array(list(values.values()), float)).all(axis=0)
        are_positive = (values.get("se", 0) >= 0) & (values.get("df", 1) > 0)
        return np.asarray(
            are_finite & are_positive & (values.get("low", 0) <= values.get("high", 0))
        )


class UserMetric(UserEstimator):
    """It returns any number, of which only the mean is wanted."""

    kind = "metric"


class UserStatistic(UserProcedure):
    """It returns a number whose large values reject."""

    kind = "statistic"

    def prepare(self, outputs: Sequence[Output]) -> Decide:
        self._columns, call = Columns(outputs), self.call(outputs[0].method)

        def decide(replication: Replication) -> Floats:
            nulls = self._nulls(call, replication, most_resamples(outputs))

            @cache
            def at(count: int) -> Named:
                return {
                    name: {"pvalue": null.first(count).pvalue()[0] if null else np.nan}
                    for name, null in nulls.items()
                }

            return self._columns.row([at(output.B) for output in outputs], _check_is_a_number)

        return decide

    def _nulls(self, call: Call, replication: Replication, count: int) -> dict[str, Null | None]:
        """For each output, its value on the data and on the resamples, if all are numbers."""
        problem = problem_named(replication.family.problem)
        observed, of_samples = call.of_one(replication)

        def row(named: Named) -> list[Any]:
            return [named[name]["statistic"] if name in named else np.nan for name in observed]

        def of_stack(stack: Samples) -> Floats:
            if self.batch_size == 1 or stack[0].dtype == object:
                return np.array([row(of_samples(list(each))) for each in zip(*stack)], dtype=float)
            batched = Batched(
                stack,
                lambda part: np.column_stack(row(call.of_batch(part))).astype(float),
                lambda at: np.array(row(of_samples([each[at].copy() for each in stack])), float),
            )
            # A permutation moves the ties, and keeps them all.
            kinds = tie_patterns(stack) if problem.simulates_the_null else None
            return batched.values(self.batch_size, audits=1, kinds=kinds)

        stacks = problem.resamples(replication.data, count, replication) if observed else ()
        values = np.concatenate([np.array([row(observed)], dtype=float), *map(of_stack, stacks)])
        return {
            name: None if np.isnan(v).any() else Null(v[:1], v[None, 1:], _tie_tolerance(v))
            for name, v in zip(observed, values.T)
        }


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

    def kernels(self, bandwidths: Sequence[float], output: Output) -> Sequence[Kernel]:
        parameters, name = fresh_arguments(output.method.parameters), output.name

        def of_distances(r: Floats, h: float) -> Any:
            found = self.function(r, h, **parameters())
            return {str(key): found[key] for key in found}[name] if name else found

        return [Radial(_Named((output.method, name), of_distances), h) for h in bandwidths]

    def names(self, output: Output) -> list[str]:
        """A kernel that returns a dict is one kernel for each of its keys."""
        arguments = fresh_arguments(output.method.parameters)()
        found = self.function(np.arange(2.0), output.h, **arguments)
        return list(map(str, found)) if isinstance(found, Mapping) else [""]

    def prepare(self, outputs: Sequence[Output]) -> Decide:
        self._columns, prepare = Columns(outputs), super().prepare

        @cache
        def by_name() -> dict[str, Decide]:
            names = self.names(outputs[0])
            return {name: prepare([o._replace(name=name) for o in outputs]) for name in names}

        def decide(replication: Replication) -> Floats | Sequence[float]:
            rows = {name: of_one(replication) for name, of_one in by_name().items()}
            if "" in rows:
                return rows[""]
            results = [
                {name: {output.value: row[at]} for name, row in rows.items()}
                for at, output in enumerate(outputs)
            ]
            return self._columns.rows(results, ())

        return decide


@dataclass(frozen=True)
class _Named:
    """A function that is compared by its identity, so that all schemes share its values."""

    identity: tuple[Method, str]
    function: Callable[[Floats, float], Any] = field(compare=False)

    def __call__(self, r: Floats, h: float) -> Any:
        return self.function(r, h)


KINDS: dict[str, Callable[[Callable[..., Any]], Procedure]] = {
    method.kind: method
    for method in (UserTest, UserStatistic, UserDecision, UserKernel, UserEstimator, UserMetric)
}


def _check_is_a_number(values: dict[str, Any]) -> None:
    if isnan(values["pvalue"]):
        raise ValueError("the statistic is not a number, on the samples or on a permutation")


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
