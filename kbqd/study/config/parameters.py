"""The parameters of a scenario and of its tests: fixed by `parameters`, or crossed by `vary`."""

import json
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import product
from math import prod
from typing import Any

from kbqd.errors import InputError
from kbqd.model.levels import key_of_level
from kbqd.results.summary.columns import column_in_rates
from kbqd.study.grids import GRID_KEYS, MAX_VALUES_OF_A_KEY, Layer
from kbqd.study.methods.calls import signature_of, takes_any_keyword
from kbqd.validation import as_meant, suggestion


@dataclass
class Parameters:
    """The levels of one function's parameters. A fixed parameter has one."""

    owner: str
    function: Any
    levels: dict[str, list[Any]] = field(default_factory=dict)

    def take(self, layer: Layer) -> None:
        """Add the levels under a layer's `parameters` and `vary`."""
        self.levels |= dict(_levels(layer))

    def names(self, name: str) -> bool:
        """Whether the function has a parameter of this name."""
        parameter = signature_of(self.function).parameters.get(name)
        return name in self.levels or bool(
            parameter
            and parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY)
        )

    def shadowing(self, scenario: "Parameters") -> Iterator[str]:
        """A warning for each default of this test that may be meant to follow the scenario."""
        accepted = signature_of(self.function).parameters
        chosen = self.function.keywords if isinstance(self.function, partial) else ()
        for name in (name for name in scenario.levels if name in accepted and name not in chosen):
            if accepted[name].default is not accepted[name].empty:
                yield (
                    f"{name} goes to {scenario.owner}, and {self.owner} keeps its own default for "
                    f"{name}. To give it the scenario's value, take that default away. To keep the "
                    "default, rename the argument or set it by functools.partial"
                )

    def combinations(self) -> list[str]:
        """Each combination of the levels, as JSON."""
        if (count := prod(map(len, self.levels.values()))) > MAX_VALUES_OF_A_KEY:
            raise InputError(
                f"{self.owner} has {count:,} combinations of parameters, and the limit is "
                f"{MAX_VALUES_OF_A_KEY:,}"
            )
        return [
            json.dumps(dict(zip(self.levels, values)), sort_keys=True)
            for values in product(*self.levels.values())
        ]


def assign_parameters(
    layers: Sequence[Layer],
    scenario: Parameters,
    tests: Sequence[Parameters],
    of_others: Collection[str],
) -> None:
    """A parameter is the scenario's if that takes it, and else that of each method that does.

    `of_others` are the arguments of the study's other scenarios.
    """
    *above, declared = layers
    scenario.take({"parameters": declared.get("parameters")})
    for layer in [{"vary": declared.get("vary")}, *reversed(above)]:
        for name, levels in _levels(layer):
            for owner in _owners(name, scenario, tests, of_others):
                owner.levels[name] = levels
    for test in tests:
        for name in test.levels:
            _check_free(name)
            if name in scenario.levels:
                raise InputError(
                    f"{test.owner} and {scenario.owner} both have a parameter {name}, and each "
                    "needs a column of its own: rename one"
                )


def _owners(
    name: str, scenario: Parameters, tests: Sequence[Parameters], of_others: Collection[str]
) -> list[Parameters]:
    if scenario.names(name):
        return [scenario]
    if owners := [test for test in tests if test.names(name)]:
        return owners
    if owners := [owner for owner in (scenario, *tests) if takes_any_keyword(owner.function)]:
        return owners[:1] if owners[0] is scenario else owners
    if name in of_others:
        return []
    known = [key for owner in (scenario, *tests) for key in signature_of(owner.function).parameters]
    raise InputError(
        f"neither {scenario.owner} nor a test has a parameter {name!r}{suggestion(name, known)}"
    )


def _levels(layer: Layer) -> Iterator[tuple[str, list[Any]]]:
    for name, value in _mapping(layer, "parameters").items():
        yield name, [value]
    for name, given in _mapping(layer, "vary").items():
        _check_free(name)
        given = given if isinstance(given, list) else [given]
        levels = [as_meant(level) if isinstance(level, float) else level for level in given]
        if not levels:
            raise InputError(f"vary.{name} needs at least one value")
        distinct: dict[str, Any] = {}
        for level in levels:
            distinct.setdefault(key_of_level(level), level)
        yield name, list(distinct.values())


def _mapping(layer: Layer, key: str) -> dict[str, Any]:
    value = {} if layer.get(key) is None else layer[key]
    if not isinstance(value, dict) or not all(isinstance(name, str) for name in value):
        raise InputError(f"{key} must be a mapping of names to values, not {value!r}")
    return value


def _check_free(name: str) -> None:
    if column_in_rates(name) != name or name == "rng":
        is_key = name in (*GRID_KEYS, "sizes")
        raise InputError(
            f"a parameter called {name} would collide with a column of the results: rename it"
            + (f", or if you mean the grid key, give {name}=[...] itself" if is_key else "")
        )
