"""The key `truth`: from a number, a factor, a function or a dict of those, to numbers."""

import json
from collections.abc import Mapping, Sequence
from math import isfinite
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from kbqd.errors import InputError
from kbqd.model.cells import Cell, Family, Method
from kbqd.model.truths import ANY_OUTPUT, ByOutput, Declaration, Truth
from kbqd.study.methods.calls import design_of, signature_of, takes
from kbqd.study.objects import fresh_arguments
from kbqd.study.usercode.loading import locate
from kbqd.validation import suggestion


def declaration_of(
    given: Any, alphas: Sequence[float], methods: Sequence[Method], family: Family, cell: Cell
) -> Declaration:
    """For a run's estimators and metrics. A dict's key names an estimator, or else an output."""
    names = tuple(method.name for method in methods)
    estimators = [method.name for method in methods if method.kind == "estimator"]
    if given is None or not estimators:
        return Declaration(names, tuple(alphas), shared={}, own={})
    truth = _resolved(given, _design(family, cell), cell.scenario.null_effect)
    own = {}
    if isinstance(truth, dict):
        own = {name: _by_output(truth.pop(name), name) for name in estimators if name in truth}
    others = [name for name in estimators if name not in own]
    shared = _by_output(truth, others[0]) if others else {}
    return Declaration(names, tuple(alphas), shared, own)


def _by_output(truth: Any, estimator: str) -> ByOutput:
    if not isinstance(truth, dict):
        return {ANY_OUTPUT: truth}
    if nested := [key for key, value in truth.items() if isinstance(value, dict)]:
        raise InputError(
            f"truth must have one number for each output of {estimator}: {nested[0]} has several"
        )
    return truth


def _design(family: Family, cell: Cell) -> dict[str, Any]:
    accepted = signature_of(locate(cell.scenario.function)).parameters.values()
    defaults = {each.name: each.default for each in accepted if each.default is not each.empty}
    return defaults | fresh_arguments(json.dumps(design_of(family, cell)))()


def _resolved(given: Any, design: dict[str, Any], null_effect: float) -> Any:
    """A `Truth`, or a dict of them."""
    if isinstance(given, dict):
        return {str(key): _resolved(value, design, null_effect) for key, value in given.items()}
    if not isinstance(given, str):
        return _truths(given)
    if given == "effect":
        return Truth(float(design[given]), null_effect)
    if given in design:
        return _truths(design[given])
    if "." not in given:
        raise InputError(
            f"truth is {given!r}, which is neither a factor of the design nor a function as "
            f"module.function{suggestion(given, design)}"
        )
    function = locate(given)
    try:
        found = function(**{key: value for key, value in design.items() if takes(function, key)})
    except Exception as error:  # the user's code may raise anything
        raise InputError(
            f"the function for truth has failed with {type(error).__name__}: {error}. It may take "
            f"{', '.join(design)}"
        ) from error
    return _truths(found)


def _truths(value: Any) -> Any:
    if isinstance(value, Mapping | pd.Series):
        return {str(key): _truths(item) for key, item in value.items()}
    number = value.item() if isinstance(value, np.ndarray) and value.size == 1 else value
    if not isinstance(number, Real) or not isfinite(number):
        raise InputError(
            f"truth must be a finite number, or a dict of them by output, not {value!r}"
        )
    return Truth(float(number))
