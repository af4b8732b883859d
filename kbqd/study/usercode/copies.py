"""Gives each call its own copy of its parameters, so that the caller's objects stay as they are."""

from collections.abc import Callable
from functools import partial
from types import ModuleType
from typing import Any

from kbqd.study.usercode.generators import held_generators
from kbqd.study.usercode.objects import arguments_of, copied

_IMMUTABLE = (type(None), bool, int, float, str, ModuleType)


def fresh_arguments(parameters: str) -> Callable[[], dict[str, Any]]:
    """A function that gives the arguments for one call."""
    arguments = arguments_of(parameters)
    copiers = {name: _copier(v) for name, v in arguments.items() if type(v) not in _IMMUTABLE}
    if not copiers:
        return lambda: arguments
    return lambda: arguments | {name: copy() for name, copy in copiers.items()}


def _copier(value: Any) -> Callable[[], Any]:
    if type(value).__module__.startswith("scipy.stats") and hasattr(value, "dist"):
        return partial(_copy_of_frozen, value)
    # Copies of a generator would all give the same numbers. It is seeded and put back instead.
    return partial(copied, value, shared=held_generators(value))


def _copy_of_frozen(distribution: Any) -> Any:
    """A deep copy of a frozen distribution takes five times as long as a draw from it."""
    copy = _shallow_copy(distribution)
    copy.dist = _shallow_copy(distribution.dist)
    copy.args = tuple(map(_copy_of_number, distribution.args))
    copy.kwds = {name: _copy_of_number(value) for name, value in distribution.kwds.items()}
    return copy


def _copy_of_number(value: Any) -> Any:
    """It may be an array of them."""
    return value if type(value) in _IMMUTABLE else copied(value)


def _shallow_copy(value: Any) -> Any:
    copy = object.__new__(type(value))
    copy.__dict__ = vars(value).copy()
    return copy
