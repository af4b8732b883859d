"""How users' functions are called, as their signatures say."""

import inspect
import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from inspect import Parameter, Signature
from typing import Any

from kbqd.errors import InputError
from kbqd.results.store.cells import Family

_POSITIONAL = (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD)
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


def check_scenario(
    path: str, function: Callable[..., Any], family: Family, parameters: Mapping[str, Any]
) -> None:
    grid = scenario_arguments(function, family, 0, parameters)
    check_call(path, function, ["rng"], [*grid, *parameters])


def check_call(
    path: str, function: Callable[..., Any], by_place: Sequence[str], by_name: Sequence[str]
) -> None:
    try:
        signature_of(function).bind(*by_place, **dict.fromkeys(by_name))
    except TypeError as error:
        wanted = ", ".join([*by_place, *["*"] * bool(by_name), *by_name])
        raise InputError(f"{path} cannot be called with ({wanted}): {error}") from error


@dataclass(frozen=True)
class Caller:
    """Calls a user's function with k samples, in the form that its signature asks for."""

    function: Callable[..., Any]
    rng_keyword: str | None
    takes_a_list: bool
    is_scipys: bool
    needs_axis: bool
    """Whether it has an argument `axis` with no default, as SciPy's examples of statistics do."""

    @classmethod
    def of(cls, function: Callable[..., Any], *, is_statistic: bool) -> "Caller":
        inner = function
        while isinstance(inner, partial):
            inner = inner.func
        is_scipys = str(getattr(inner, "__module__", "")).startswith("scipy.")
        parameters = signature_of(function).parameters
        keyword = next((name for name in ("rng", "random_state") if name in parameters), None)
        if (
            takes_any_keyword(function)
            and "rng" not in parameters
            and not is_scipys
            and not is_statistic
        ):
            keyword = "rng"
        required = [
            p.name for p in parameters.values() if p.kind in _POSITIONAL and p.default is p.empty
        ]
        takes_a_list = [name for name in required if name != keyword][:1] == ["samples"]
        needs_axis = "axis" in parameters and parameters["axis"].default is Parameter.empty
        return cls(function, keyword, takes_a_list, is_scipys, needs_axis)

    def check(self, path: str, k: int, parameters: Mapping[str, Any]) -> None:
        signature, samples = signature_of(self.function), [None] * (1 if self.takes_a_list else k)
        options = dict.fromkeys(filter(None, [self.rng_keyword]))
        if self.needs_axis and "axis" not in parameters:
            options["axis"] = None
        wanted = ", ".join([f"{k} samples", *options, *parameters])
        try:
            signature.bind(*samples, **options, **parameters)
        except TypeError as error:
            raise InputError(f"{path} cannot be called with ({wanted}): {error}") from error
        # A third sample would pass for the `alternative` of a two-sample test.
        for parameter in list(signature.parameters.values())[: len(samples)]:
            is_option = parameter.default is not parameter.empty and (
                self.is_scipys or (parameter.default is not None and not self.rng_keyword)
            )
            is_second_sample = parameter.name in ("y", "b") and parameter.default is None
            if parameter.kind in _POSITIONAL and is_option and not is_second_sample:
                raise InputError(
                    f"{path} cannot be called with ({wanted}): "
                    f"one would be taken for {parameter.name}"
                )

    def takes(self, name: str) -> bool:
        return name in signature_of(self.function).parameters

    @property
    def usual_samples(self) -> str:
        """How samples of one column arrive by default. A function with `rng` gets matrices."""
        return "vectors" if self.is_scipys or self.rng_keyword != "rng" else "matrices"
