"""Users' methods: the three kinds of test, estimators and metrics."""

import json
from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from inspect import Parameter
from math import isfinite, isnan
from typing import Any

import numpy as np

from kbqd.arrays import Bools, Floats
from kbqd.core.decisions import Null, quantile
from kbqd.errors import InputError
from kbqd.model.cells import ANY_DATA, Cell, Family, Method, Output, most_resamples
from kbqd.model.settings import RESAMPLES, RESAMPLING, Settings
from kbqd.study.methods.base import Decide, Options, Procedure, Replication
from kbqd.study.methods.batches import ROUNDING, Batched, tie_patterns
from kbqd.study.methods.calls import AS_GIVEN, Call, n_by_place
from kbqd.study.methods.values import Columns, Named
from kbqd.study.problems import Samples, problem_named
from kbqd.study.usercode.binding import bind, design_of, plain_scenario_defaults, signature_of

USE_DECISION = (
    "If it returns whether to reject, declare it under the key `decision`, as in "
    "tests={'mine': {'decision': function}}"
)


class UserFunction(Procedure):
    """Any function that a user has declared."""

    function: Callable[..., Any]
    _columns = Columns([])

    @abstractmethod
    def n_by_place(self, problem: str, k: int) -> int:
        """How many of its arguments it gets by their place."""

    def in_cell(self, method: Method, family: Family, cell: Cell) -> Method:
        """With the design's value for each further argument that has no default."""
        own = json.loads(method.parameters)
        shared = plain_scenario_defaults(cell.scenario) | design_of(family, cell)
        n_by_place = self.n_by_place(family.problem, family.k)
        bound = bind(self.function, n_by_place, own=own, shared=shared)
        if bound.keys() <= own.keys():
            return method
        return method._replace(parameters=json.dumps(own | bound, sort_keys=True))

    def found(self) -> Sequence[Output]:
        return self._columns.found


class UserProcedure(UserFunction):
    """A function of the data."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function

    def n_by_place(self, problem: str, k: int) -> int:
        return n_by_place(self.function, problem, k)

    def in_cell(self, method: Method, family: Family, cell: Cell) -> Method:
        method = super().in_cell(method, family, cell)
        return method._replace(samples=AS_GIVEN) if family.problem == ANY_DATA else method

    def check(self, method: Method, family: Family) -> None:
        self.call(method).check(family.k)

    def call(self, method: Method, alpha: float = 0.05) -> Call:
        of_the_study = {"alpha": alpha} if self.takes_alpha(method) else {}
        return Call(self.function, method, **of_the_study)

    def takes_alpha(self, method: Method) -> bool:
        """Whether each call gets the α of its output."""
        return False

    def _open_alpha(self, method: Method) -> Parameter | None:
        """Its argument `alpha`, unless that is a parameter."""
        is_a_parameter = "alpha" in json.loads(method.parameters)
        return None if is_a_parameter else signature_of(self.function).parameters.get("alpha")


class SelfContained(UserProcedure):
    """A method that needs no resamples from the study, so one call can serve many replications."""

    @abstractmethod
    def check_values(self, values: dict[str, Any]) -> None:
        """Raise a `ValueError` for a failure, and an `InputError` for a wrong function."""

    @abstractmethod
    def are_sure(self, values: dict[str, Any]) -> Bools:
        """Which entries of a batch are valid, and would be the same in a single call."""

    def prepare(self, outputs: Sequence[Output]) -> Decide:
        self._columns, self._levels = Columns(outputs), {output.alpha for output in outputs}
        method = outputs[0].method
        if self.takes_alpha(method):
            calls = {alpha: self.call(method, alpha) for alpha in self._levels}
        else:
            calls = dict.fromkeys(self._levels, self.call(method))
        self._calls = [calls[output.alpha] for output in outputs]

        def decide(replication: Replication) -> Floats:
            results = {call: call.of_one(replication)[0] for call in dict.fromkeys(self._calls)}
            return self._columns.row([results[call] for call in self._calls], self.check_values)

        return decide

    def decide_batch(self, stack: Samples, are_vectors: Sequence[bool]) -> Floats:
        """Once prepared: (sets, outputs), with NaN where only a single call can tell."""
        results = {call: call.of_batch(stack, are_vectors) for call in dict.fromkeys(self._calls)}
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

    def takes_alpha(self, method: Method) -> bool:
        return self._open_alpha(method) is not None

    def expand(self, decision: Output, options: Options, family: Family) -> Iterator[Output]:
        if len(options["alpha"]) > 1 and not self.takes_alpha(decision.method):
            raise InputError(
                "a decision holds for one alpha: give one, or give its function an argument alpha"
            )
        yield decision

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

    def takes_alpha(self, method: Method) -> bool:
        alpha = self._open_alpha(method)
        return alpha is not None and alpha.default is alpha.empty

    def expand(self, decision: Output, options: Options, family: Family) -> Iterator[Output]:
        alpha = (
            decision.alpha if self.takes_alpha(decision.method) else 0.0
        )  # one estimate serves every α
        yield decision._replace(value="estimate", alpha=alpha)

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
    keys = (RESAMPLES.name,)
    batch_size = 1
    """How many resamples its first batch may have."""

    def expand(self, decision: Output, options: Options, family: Family) -> Iterator[Output]:
        scheme = problem_named(family.problem).scheme
        for count in options[RESAMPLES.name]:
            settings = Settings.of({RESAMPLING: scheme, RESAMPLES.name: count})
            yield decision._replace(settings=settings)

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

            return self._columns.row(
                [at(output.resamples) for output in outputs], _check_is_a_number
            )

        return decide

    def _nulls(self, call: Call, replication: Replication, count: int) -> dict[str, Null | None]:
        """For each output, its value on the data and on the resamples, if all are numbers."""
        problem = problem_named(replication.family.problem)
        observed, of_samples = call.of_one(replication)

        def row(named: Named) -> list[Any]:
            return [named[name]["statistic"] if name in named else np.nan for name in observed]

        def of_batch(stack: Samples) -> Floats:
            named = call.of_batch(stack, replication.are_vectors)
            return np.column_stack(row(named)).astype(float)

        def of_stack(stack: Samples) -> Floats:
            def of_one(place: int) -> Floats:
                return np.array(row(of_samples([each[place].copy() for each in stack])), float)

            if self.batch_size == 1 or stack[0].dtype == object:
                return np.array([row(of_samples(list(each))) for each in zip(*stack)], dtype=float)
            # A permutation moves the ties, and keeps them all.
            ties = tie_patterns(stack) if problem.simulates_the_null else None
            return Batched(stack, of_batch, of_one).values(self.batch_size, audits=1, kinds=ties)

        stacks = problem.resamples(replication.data, count, replication) if observed else ()
        values = np.concatenate([np.array([row(observed)], dtype=float), *map(of_stack, stacks)])
        return dict(zip(observed, map(_null_of, values.T)))


KINDS: dict[str, Callable[[Callable[..., Any]], Procedure]] = {
    method.kind: method
    for method in (UserTest, UserStatistic, UserDecision, UserEstimator, UserMetric)
}


def _check_is_a_number(values: dict[str, Any]) -> None:
    if isnan(values["pvalue"]):
        raise ValueError("the statistic is not a number, on the samples or on a permutation")


def _null_of(values: Floats) -> Null | None:
    """From the statistic on the data and then on each resample, if all are numbers."""
    if np.isnan(values).any():
        return None
    return Null(values[:1], values[None, 1:], _tie_tolerance(values))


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
