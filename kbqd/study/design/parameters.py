"""The parameters of one scenario or method: fixed by `parameters`, or crossed by `vary`."""

import json
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from inspect import Parameter
from itertools import product
from math import prod
from typing import Any

from kbqd.errors import InputError
from kbqd.model.levels import key_of_level
from kbqd.study.design.grids import MAX_VALUES_OF_A_KEY, Layer, as_list
from kbqd.study.usercode.binding import Function, named_arguments, open_defaults, takes_any_keyword
from kbqd.validation import as_meant

Levels = list[Any]
"""Each as JSON. A fixed parameter has one."""


@dataclass
class Parameters:
    """What one scenario or method takes, and the levels that it has been given."""

    owner: str
    function: Function | None
    """A plug-in's test has none."""
    n_by_place: int = 1
    settings: Collection[str] = ()
    """The names of those that it takes."""
    levels: dict[str, Levels] = field(default_factory=dict)
    """Of its function's arguments."""
    options: dict[str, Levels] = field(default_factory=dict)
    """Of its settings."""
    unambiguous: set[str] = field(default_factory=set)
    """The arguments that have a default, and of which it is settled whether that holds."""

    @property
    def named(self) -> Mapping[str, Parameter]:
        return {} if self.function is None else named_arguments(self.function, self.n_by_place)

    @property
    def defaults(self) -> dict[str, Any]:
        """Of the arguments that nothing has set."""
        found = {} if self.function is None else open_defaults(self.function, self.n_by_place)
        settled = {*self.levels, *self.unambiguous}
        return {name: default for name, default in found.items() if name not in settled}

    @property
    def takes_any(self) -> bool:
        return self.function is not None and takes_any_keyword(self.function)

    def names(self, name: str) -> bool:
        """Whether it has an argument or a setting of this name."""
        return name in self.levels or name in self.named or name in self.settings

    def needs(self, name: str) -> bool:
        """Whether it has such an argument, with no default and no level yet."""
        argument = None if name in self.levels else self.named.get(name)
        return argument is not None and argument.default is Parameter.empty

    def give(self, name: str, levels: Levels) -> None:
        if name in self.settings and name not in self.named:
            self.options[name] = levels
        elif self.function is None:
            settings = ", ".join(self.settings) or "none"
            raise InputError(f"{self.owner} has no parameter {name!r}; its settings are {settings}")
        elif name == "rng":
            raise InputError("rng is the generator that kbqd passes: rename that parameter")
        else:
            self.levels[name] = levels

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


def levels_in(layer: Layer) -> Iterator[tuple[str, Levels]]:
    """Each name under its `parameters` and its `vary`."""
    for name, value in _mapping(layer, "parameters").items():
        yield name, [value]
    for name, given in _mapping(layer, "vary").items():
        yield name, distinct_levels(f"vary.{name}", given)


def distinct_levels(key: str, given: Any) -> Levels:
    levels = [as_meant(level) if isinstance(level, float) else level for level in as_list(given)]
    if len(levels) == 1:  # as in each row of cases
        return levels
    distinct: dict[str, Any] = {}
    for level in levels:
        distinct.setdefault(key_of_level(level), level)
    if not distinct:
        raise InputError(f"{key} needs at least one value")
    return list(distinct.values())


def _mapping(layer: Layer, key: str) -> dict[str, Any]:
    value = {} if layer.get(key) is None else layer[key]
    if not isinstance(value, dict) or not all(isinstance(name, str) for name in value):
        raise InputError(f"{key} must be a mapping of names to values, not {value!r}")
    return value
