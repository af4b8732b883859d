"""The parameters of a scenario and of its tests: fixed by `parameters`, or crossed by `vary`."""

import json
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

from kbqd.errors import InputError
from kbqd.model.cells import Demand, labels_of, with_items
from kbqd.results.rates.columns import as_rates, column_of
from kbqd.results.rates.read import stored_rates
from kbqd.results.rates.row_keys import stored_definitions
from kbqd.results.store.code_versions import Coded
from kbqd.results.store.folder import Store
from kbqd.study.grids import GRID_KEYS, MAX_VALUES_OF_A_KEY, Layer
from kbqd.study.methods.calls import signature_of, takes_any_keyword
from kbqd.study.methods.user_defined import KINDS
from kbqd.validation import as_meant, suggestion
from kbqd.wording import assignments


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
            distinct.setdefault(as_number(level), level)
        yield name, list(distinct.values())


def _mapping(layer: Layer, key: str) -> dict[str, Any]:
    value = {} if layer.get(key) is None else layer[key]
    if not isinstance(value, dict) or not all(isinstance(name, str) for name in value):
        raise InputError(f"{key} must be a mapping of names to values, not {value!r}")
    return value


def _check_free(name: str) -> None:
    if column_of(name) != name or name == "rng":
        is_key = name in (*GRID_KEYS, "sizes")
        raise InputError(
            f"a parameter called {name} would collide with a column of the results: rename it"
            + (f", or if you mean the grid key, give {name}=[...] itself" if is_key else "")
        )


def as_number(value: Any) -> str:
    """Text that is the same for values which differ only as 1 and 1.0 do."""
    plain = json.loads(json.dumps(value), parse_float=_whole_as_int)
    return json.dumps(plain, sort_keys=True)


def as_stored(demands: Sequence[Demand], folder: Path, warn: Callable[[str], None]) -> list[Demand]:
    """The demands, with 1 or 1.0 spelled as in the folder's results, so that they are one level."""
    try:
        definitions = stored_definitions(folder)
    except InputError:  # the run writes it anew
        definitions = {}
    spellings: dict[tuple[str, str], dict[str, str]] = {}
    for key, known in definitions.items():
        function = next(known[kind] for kind in KINDS if kind in known)
        if parameters := known.get("parameters"):
            spelled = json.dumps(parameters, sort_keys=True)
            spellings.setdefault((function, as_number(parameters)), {})[key] = spelled
    if not spellings:
        return list(demands)

    @cache
    def spelling(function: str, parameters: str) -> str:
        stored = spellings.get((function, as_number(json.loads(parameters))), {})
        if not stored and (function, as_number(labels := labels_of(parameters))) in spellings:
            warn(
                f"{folder} has results of {function.rpartition('.')[2]} for {assignments(labels)} "
                "as plain lists, numbers and text, which an earlier kbqd made of every argument. "
                "They stay in the tables, apart from the new ones; a new `out` leaves them behind"
            )
        if not stored or parameters in stored.values():
            return parameters
        # A function may have failed on 1.0 where it takes 1.
        return next((stored[key] for key in sorted(stored) if key in succeeded()), parameters)

    @cache
    def succeeded() -> set[str]:
        rates, _, performance = stored_rates(Store(folder))
        tables = (table[table["N"] > 0] for table in (rates, as_rates(performance)))
        return {key for table in tables for key in (*table["scenario_id"], *table["test_id"])}

    def respelled(item: Coded) -> Coded:
        return item._replace(parameters=spelling(item.function, item.parameters))

    return with_items(demands, respelled)


def _whole_as_int(text: str) -> float:
    return int(number) if (number := float(text)).is_integer() else number
