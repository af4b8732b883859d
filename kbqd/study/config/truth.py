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
from kbqd.results.store.records import Estimand
from kbqd.study.methods.calls import design_of, signature_of, takes
from kbqd.study.objects import fresh_arguments
from kbqd.study.usercode.loading import locate
from kbqd.validation import suggestion


def estimands_of(
    given: Any, alphas: Sequence[float], methods: Sequence[Method], family: Family, cell: Cell
) -> dict[str, Estimand]:
    """A dict's key names an output, or else a method."""
    estimators = [method.name for method in methods if method.kind == "estimator"]
    truth = _resolved(given, _design(family, cell)) if estimators and given is not None else None
    found = dict.fromkeys((method.name for method in methods), Estimand(None, tuple(alphas)))
    for name in estimators:
        own = truth
        if isinstance(truth, dict):
            own = truth.get(name, {k: v for k, v in truth.items() if k not in estimators})
        if isinstance(own, dict) and any(isinstance(value, dict) for value in own.values()):
            raise InputError(f"truth must have one number for each output of {name}, not {own}")
        found[name] = Estimand(None if own == {} else own, tuple(alphas))
    return found


def _design(family: Family, cell: Cell) -> dict[str, Any]:
    accepted = signature_of(locate(cell.scenario.function)).parameters.values()
    defaults = {each.name: each.default for each in accepted if each.default is not each.empty}
    return defaults | fresh_arguments(json.dumps(design_of(family, cell)))()


def _resolved(given: Any, design: dict[str, Any]) -> Any:
    if isinstance(given, dict):
        return {str(key): _resolved(value, design) for key, value in given.items()}
    if not isinstance(given, str):
        return _numbers(given)
    if given in design:
        return _numbers(design[given])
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
    return _numbers(found)


def _numbers(value: Any) -> Any:
    if isinstance(value, Mapping | pd.Series):
        return {str(key): _numbers(item) for key, item in value.items()}
    number = value.item() if isinstance(value, np.ndarray) and value.size == 1 else value
    if not isinstance(number, Real) or not isfinite(number):
        raise InputError(
            f"truth must be a finite number, or a dict of them by output, not {value!r}"
        )
    return float(number)
