"""Binds the keys of a design to a function's arguments, for scenarios, methods and truths alike.

A function's *own* keys are meant for it, and it gets each that it takes. The other keys of the
design are *shared*: it gets those that it names without a default. docs/designs.md has the rules.
"""

import inspect
import json
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from inspect import Parameter, Signature
from typing import Any, NamedTuple

from kbqd.errors import InputError
from kbqd.model.cells import ANY_DATA, LABEL, Cell, Family, Scenario, names_of
from kbqd.study.usercode.loading import locate

Function = Callable[..., Any]
POSITIONAL = (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD)
_NAMED = (Parameter.POSITIONAL_OR_KEYWORD, Parameter.KEYWORD_ONLY)
_PLAIN = (bool, int, float, str)


class _Inspected(NamedTuple):
    function: Function
    """Holding it keeps its id from being reused."""
    signature: Signature
    takes_any_keyword: bool
    named: dict[int, Mapping[str, Parameter]]
    """By the number of arguments that are filled by their place."""


_inspected: dict[int, _Inspected] = {}


def signature_of(function: Function) -> Signature:
    return _inspect(function).signature


def named_arguments(function: Function, n_by_place: int) -> Mapping[str, Parameter]:
    """Those that can be given by name, after its first few have been filled by their place."""
    inspected = _inspect(function)
    if n_by_place not in inspected.named:
        named = {}
        for place, argument in enumerate(inspected.signature.parameters.values()):
            is_filled = place < n_by_place and argument.kind in POSITIONAL
            if argument.kind in _NAMED and not is_filled:
                named[argument.name] = argument
        inspected.named[n_by_place] = named
    return inspected.named[n_by_place]


def required_arguments(scenario: Function) -> list[str]:
    """Those after `rng` that have no default."""
    named = named_arguments(scenario, 1)
    return [name for name, argument in named.items() if argument.default is Parameter.empty]


def open_defaults(function: Function, n_by_place: int) -> dict[str, Any]:
    """The defaults of its named arguments, less those that `functools.partial` has set."""
    chosen = function.keywords if isinstance(function, partial) else {}
    return {
        name: argument.default
        for name, argument in named_arguments(function, n_by_place).items()
        if argument.default is not Parameter.empty and name not in chosen
    }


def takes(function: Function, name: str) -> bool:
    """By its name, or among further keywords."""
    return name in signature_of(function).parameters or takes_any_keyword(function)


def takes_any_keyword(function: Function) -> bool:
    return _inspect(function).takes_any_keyword


def bind(
    function: Function, n_by_place: int, *, own: Mapping[str, Any], shared: Mapping[str, Any]
) -> dict[str, Any]:
    """The keyword arguments with which to call it."""
    named = named_arguments(function, n_by_place)
    takes_all = takes_any_keyword(function)
    arguments = {
        name: value
        for name, value in shared.items()
        if name in named and named[name].default is Parameter.empty
    }
    return arguments | {name: value for name, value in own.items() if takes_all or name in named}


def check_call(
    path: str, function: Function, by_place: Sequence[str], by_name: Sequence[str]
) -> None:
    try:
        signature_of(function).bind(*by_place, **dict.fromkeys(by_name))
    except TypeError as error:
        wanted = [*by_place, "*", *by_name] if by_name else by_place
        raise InputError(f"{path} cannot be called with ({', '.join(wanted)}): {error}") from error


def grid_arguments(scenario: Function, family: Family, cell: Cell) -> dict[str, Any]:
    """Those of k, n, d, the sizes and the effect that a scenario gets from the grid."""
    grid: dict[str, Any] = {"k": family.k, "n": family.n, "d": family.d, "effect": cell.effect}
    named, parameters = named_arguments(scenario, 1), names_of(cell.scenario.parameters)
    if family.problem == ANY_DATA:
        if not family.n:
            del grid["n"]
    elif "sizes" in named and "sizes" not in parameters:
        needs_them = named["sizes"].default is Parameter.empty or "n" not in named
        if family.sizes or needs_them:
            grid["sizes"] = family.group_sizes
            for replaced in {"k", "n"} - named.keys():  # or `**options` would get them too
                del grid[replaced]
    own = {key: value for key, value in grid.items() if key not in parameters}
    return bind(scenario, 1, own=own, shared={})


def design_of(family: Family, cell: Cell) -> dict[str, Any]:
    """The values that a method or a truth may ask for by name, as JSON."""
    design: dict[str, Any] = {"k": family.k, "d": family.d, "effect": cell.effect}
    if family.n:
        design["n"] = family.n
        design["sizes"] = {LABEL: "", "literal": repr(family.group_sizes)}
    return design | dict(json.loads(cell.scenario.parameters))


def scenario_defaults(scenario: Scenario) -> dict[str, Any]:
    """The defaults of its arguments, which are levels like any other."""
    named = dict(named_arguments(locate(scenario.function), 1))
    if scenario.batched:
        named.pop("size", None)
    return {name: each.default for name, each in named.items() if each.default is not each.empty}


def plain_scenario_defaults(scenario: Scenario) -> dict[str, Any]:
    """Those of them that are numbers or text."""
    return {name: v for name, v in scenario_defaults(scenario).items() if type(v) in _PLAIN}


def _inspect(function: Function) -> _Inspected:
    """It is cached, as `inspect.signature` takes longer than drawing a small sample."""
    if id(function) not in _inspected:
        if len(_inspected) > 64:
            _inspected.clear()
        try:
            signature = inspect.signature(function)
        except ValueError:  # compiled code may have none
            signature = inspect.signature(lambda *samples, **options: None)
        except Exception:  # an object may run any code when it is looked at
            signature = inspect.signature(partial(type(function).__call__, function))
        kinds = [argument.kind for argument in signature.parameters.values()]
        takes_any = Parameter.VAR_KEYWORD in kinds
        _inspected[id(function)] = _Inspected(function, signature, takes_any, named={})
    return _inspected[id(function)]
