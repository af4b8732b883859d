"""The values of a function's parameters, as the user gave them.

A config and the stored results hold JSON. Any other value is there as a *stand-in*, which says how
to make it again or has a digest of it. The value itself travels with the run's code.
"""

import ast
import json
from collections.abc import Callable, Mapping
from contextlib import suppress
from contextvars import ContextVar
from typing import Any

import numpy as np

from kbqd.errors import InputError
from kbqd.results.store.cells import LABEL
from kbqd.study.objects import copied

Given = Mapping[tuple[str, str], Any]
"""By a parameter's name, and the JSON that stands for its value."""
GIVEN: ContextVar[Given] = ContextVar("given")


def key_of(name: str, stand_in: Any) -> tuple[str, str]:
    return name, json.dumps(stand_in, sort_keys=True)


def arguments_of(parameters: str) -> dict[str, Any]:
    return {name: _value(name, stand_in) for name, stand_in in json.loads(parameters).items()}


def fresh_arguments(parameters: str) -> Callable[[], dict[str, Any]]:
    """Gives the arguments for each call, with a copy of any that a function could change."""
    arguments = arguments_of(parameters)
    if all(map(_is_hashable, arguments.values())):
        return lambda: arguments
    return lambda: _fresh(arguments)


def holds_objects(parameters: str) -> bool:
    """Whether some value cannot be made again from its stand-in."""
    stand_ins = json.loads(parameters).values() if LABEL in parameters else ()
    return any(isinstance(each, dict) and {LABEL, "digest"} <= each.keys() for each in stand_ins)


def is_at_hand(parameters: str) -> bool:
    """False for stored results whose objects this run was not given."""
    with suppress(InputError):
        return not holds_objects(parameters) or bool(arguments_of(parameters))
    return False


def _value(name: str, stand_in: Any) -> Any:
    if (key := key_of(name, stand_in)) in GIVEN.get({}):
        return GIVEN.get()[key]
    if not isinstance(stand_in, dict) or LABEL not in stand_in:
        return stand_in
    if "literal" in stand_in:
        return ast.literal_eval(stand_in["literal"])
    if "dtype" in stand_in:
        return np.array(stand_in["values"], stand_in["dtype"])
    raise InputError(f"{name} = {stand_in[LABEL]} was an object, which results do not keep")


def _fresh(value: Any) -> Any:
    """What has a hash cannot change, or is a thing of its own such as a function or a model."""
    if _is_hashable(value):
        return value
    if type(value) in (list, tuple):
        return type(value)(map(_fresh, value))
    if type(value) is dict:
        return {key: _fresh(item) for key, item in value.items()}
    return copied(value)


def _is_hashable(value: Any) -> bool:
    with suppress(Exception):  # an object may run any code when it is looked at
        hash(value)
        return True
    return False
