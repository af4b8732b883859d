"""The key `truth`: from a number, a factor, a function or a dict of those, to numbers."""

import json
from collections.abc import Callable, Mapping, Sequence
from math import isfinite
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from kbqd import validation as valid
from kbqd.errors import InputError
from kbqd.model.cells import Cell, Family, Method
from kbqd.model.truths import ANY_OUTPUT, ByOutput, Declaration, Truth
from kbqd.study.usercode.binding import bind, design_of, scenario_defaults, signature_of
from kbqd.study.usercode.copies import fresh_arguments
from kbqd.study.usercode.generators import Generators, sighting_entropy
from kbqd.study.usercode.loading import locate
from kbqd.validation import suggestion

_SEED = 0  # A truth belongs to its cell, and so is the same under every `seed`.


class TruthReader:
    """For one design. It calls a function once for each set of arguments, which cells may share."""

    def __init__(self) -> None:
        self._values: dict[tuple[str, str, str], Any] = {}

    def declaration(
        self,
        given: Any,
        alphas: Sequence[float],
        methods: Sequence[Method],
        family: Family,
        cell: Cell,
    ) -> Declaration:
        """For a run's estimators and metrics. A key names an estimator, or else an output."""
        names = tuple(method.name for method in methods)
        estimators = [method.name for method in methods if method.kind == "estimator"]
        if given is None or not estimators:
            return Declaration(names, tuple(alphas), shared={}, own={})
        truth = self._resolved(given, family, cell)
        own = {}
        if isinstance(truth, dict):
            own = {name: _by_output(truth.pop(name), name) for name in estimators if name in truth}
        others = [name for name in estimators if name not in own]
        shared = _by_output(truth, others[0]) if others else {}
        return Declaration(names, tuple(alphas), shared, own)

    def _resolved(self, given: Any, family: Family, cell: Cell) -> Any:
        """A `Truth`, or a dict of them."""
        if isinstance(given, dict):
            return {str(key): self._resolved(value, family, cell) for key, value in given.items()}
        if not isinstance(given, str):
            return _truths(given)
        if given == "effect":
            return Truth(float(cell.effect), cell.scenario.null_effect)
        design = _design(family, cell)
        if given in design:
            return _truths(design[given])
        if "." not in given:
            raise InputError(
                f"truth is {given!r}, which is neither a factor of the design nor a function as "
                f"module.function{suggestion(given, design)}"
            )
        function = locate(given)
        taken = bind(function, 0, own=design_of(family, cell), shared={})
        key = given, cell.scenario.function, json.dumps(taken, sort_keys=True)
        if key not in self._values:
            self._values[key] = _repeatable_value(function, family, cell)
        return _truths(self._values[key])


def with_null_value(declared: Declaration | None, given: Any) -> Declaration | None:
    """The value that an interval must exclude to count as a rejection, for all its estimands."""
    if given is None:
        return declared
    null_value = valid.real()("null_value", given)
    if declared is None or not (declared.shared or declared.own):
        raise InputError("null_value goes with the truth of an estimator: give that too")

    def changed(truths: ByOutput) -> ByOutput:
        return {output: truth._replace(null_value=null_value) for output, truth in truths.items()}

    own = {name: changed(truths) for name, truths in declared.own.items()}
    return declared._replace(shared=changed(declared.shared), own=own)


def _by_output(truth: Any, estimator: str) -> ByOutput:
    if not isinstance(truth, dict):
        return {ANY_OUTPUT: truth}
    if nested := [key for key, value in truth.items() if isinstance(value, dict)]:
        raise InputError(
            f"truth must have one number for each output of {estimator}: {nested[0]} has several"
        )
    return truth


def _design(family: Family, cell: Cell) -> dict[str, Any]:
    return scenario_defaults(cell.scenario) | fresh_arguments(json.dumps(design_of(family, cell)))()


def _repeatable_value(function: Callable[..., Any], family: Family, cell: Cell) -> Any:
    """It may find the truth by simulation, from generators that kbqd can seed."""
    with sighting_entropy() as entropy:
        value = _seeded_value(function, _design(family, cell))
    if entropy and _truths(_seeded_value(function, _design(family, cell))) != _truths(value):
        raise InputError(
            "the function for truth gives another value at each call. Give it an argument `rng` "
            "and draw from that, or seed its generator"
        )
    return value


def _seeded_value(function: Callable[..., Any], design: dict[str, Any]) -> Any:
    arguments = bind(function, 0, own=design, shared={})
    if "rng" in signature_of(function).parameters:
        arguments["rng"] = np.random.default_rng(_SEED)
    generators = Generators(function, *arguments.values())
    try:
        with generators.restored():
            generators.seed(_SEED)
            return function(**arguments)
    except Exception as error:  # the user's code may raise anything
        raise InputError(
            f"the function for truth has failed with {type(error).__name__}: {error}. It may take "
            f"rng, {', '.join(design)}"
        ) from error


def _truths(value: Any) -> Any:
    if isinstance(value, Mapping | pd.Series):
        return {str(key): _truths(item) for key, item in value.items()}
    number = value.item() if isinstance(value, np.ndarray) and value.size == 1 else value
    if not isinstance(number, Real) or not isfinite(number):
        raise InputError(
            f"truth must be a finite number, or a dict of them by output, not {value!r}"
        )
    return Truth(float(number))
