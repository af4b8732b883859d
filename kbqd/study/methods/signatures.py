"""How users' functions are called, as their signatures say."""

import inspect
import json
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from inspect import Parameter, Signature
from typing import Any

from kbqd.errors import InputError
from kbqd.results.store.cells import Family

_signatures: dict[int, tuple[Any, Signature]] = {}


def signature_of(function: Callable[..., Any]) -> Signature:
    """`inspect.signature`, cached: it takes longer than drawing a small sample."""
    if id(function) not in _signatures:
        if len(_signatures) > 64:
            _signatures.clear()
        try:
            found = inspect.signature(function)
        except ValueError:  # compiled code may have none
            found = inspect.signature(lambda *samples, **options: None)
        except Exception:  # an object may run any code when it is looked at
            found = inspect.signature(partial(type(function).__call__, function))
        _signatures[id(function)] = function, found  # holding it keeps its id from being reused
    return _signatures[id(function)][1]


def fresh_parameters(text: str) -> Callable[[], dict[str, Any]]:
    """Gives the parameters for each call. Lists are parsed anew, as a function may change one."""
    parameters = json.loads(text)
    if any(isinstance(value, list | dict) for value in parameters.values()):
        return partial(json.loads, text)
    return lambda: parameters


def scenario_arguments(
    function: Callable[..., Any], family: Family, effect: float, parameters: Mapping[str, Any]
) -> dict[str, Any]:
    """Those of the grid's arguments that a scenario takes."""
    grid: dict[str, Any] = {"k": family.k, "n": family.n, "d": family.d, "effect": effect}
    accepted = signature_of(function).parameters
    if "sizes" in accepted and "sizes" not in parameters:
        needs_them = accepted["sizes"].default is Parameter.empty or "n" not in accepted
        if family.sizes or needs_them:
            grid = {key: v for key, v in grid.items() if key in (*accepted, "d", "effect")}
            grid["sizes"] = family.group_sizes
    return {key: value for key, value in grid.items() if takes(function, key)}


def takes(function: Callable[..., Any], name: str) -> bool:
    """By its name, or among further keywords."""
    return name in signature_of(function).parameters or takes_any_keyword(function)


def takes_any_keyword(function: Callable[..., Any]) -> bool:
    return any(p.kind is Parameter.VAR_KEYWORD for p in signature_of(function).parameters.values())


def check_call(
    path: str, function: Callable[..., Any], by_place: Sequence[str], by_name: Sequence[str]
) -> None:
    try:
        signature_of(function).bind(*by_place, **dict.fromkeys(by_name))
    except TypeError as error:
        wanted = ", ".join([*by_place, *["*"] * bool(by_name), *by_name])
        raise InputError(f"{path} cannot be called with ({wanted}): {error}") from error
