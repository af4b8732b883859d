"""The grid of one scenario, with the keys that it does not take filled in."""

import json
from collections.abc import Sequence
from contextlib import ExitStack

import numpy as np

from kbqd import validation as valid
from kbqd.errors import InputError
from kbqd.model.cells import ANY_DATA, Cell, Family, Scenario, names_of
from kbqd.study.design.grids import Grid, Layer, as_list, first_set, grid_keys, grid_of, values_of
from kbqd.study.problems import Problem
from kbqd.study.simulate.sampler import Sampler
from kbqd.study.simulate.supervisor import (
    NOTE,
    Function,
    holder_of,
    tolerating_failure,
    without_exit,
)
from kbqd.study.usercode.binding import plain_scenario_defaults, required_arguments, takes
from kbqd.study.usercode.data_files import noting_files, reader_of
from kbqd.study.usercode.generators import Generators
from kbqd.study.usercode.loading import function_at
from kbqd.study.usercode.objects import arguments_of


class BorrowedGenerators(ExitStack):
    """Those of the scenarios that are drawn for their shape. They are put back once, at the end."""

    def __init__(self) -> None:
        super().__init__()
        self._by_holder: dict[Function, Generators] = {}

    def of(self, scenario: Scenario) -> Generators:
        if (holder := holder_of(scenario)) not in self._by_holder:
            objects = arguments_of(holder.parameters).values()
            self._by_holder[holder] = Generators(function_at(scenario.function), *objects)
            self.enter_context(self._by_holder[holder].restored())
        return self._by_holder[holder]


def grids_for(
    scenarios: Sequence[Scenario],
    layers: list[Layer],
    problem: Problem,
    borrowed: BorrowedGenerators,
) -> list[tuple[Sequence[Scenario], Grid]]:
    """One scenario at the levels of its parameters, which share a grid unless they may shape it."""
    first = scenarios[0]
    layers = [*layers, _defaults_of_n_and_effect(first)]
    if defaults := _defaults_of_k_and_d(first, layers, problem):
        return [_keeping(defaults, scenario, layers, problem, borrowed) for scenario in scenarios]
    has_own_shape = {"k", "d"} & names_of(first.parameters)
    if has_own_shape or "n" in _keys_to_read_from_a_draw(first, layers, problem):
        return [
            ([scenario], _grid_for(scenario, layers, problem, borrowed)) for scenario in scenarios
        ]
    return [(scenarios, _grid_for(first, layers, problem, borrowed))]


def _grid_for(
    scenario: Scenario, layers: list[Layer], problem: Problem, borrowed: BorrowedGenerators
) -> Grid:
    """If the scenario lacks them, an unset k, n or d is a draw's, and the effect is the null's."""
    usual: Layer = {"k": problem.k or 2, "d": 1}
    if not _gets(scenario, "effect"):
        usual["effect"] = scenario.null_effect
    if problem.name == ANY_DATA:
        usual["k"] = None
        if "n" in required_arguments(function_at(scenario.function)):
            values_of("n", layers)  # which raises if none is given
    unknown = _keys_to_read_from_a_draw(scenario, layers, problem)
    if "n" in unknown:
        usual["n"] = 2  # for that draw, which does not get it
    grid = grid_of([*layers, usual], problem)
    drawn = _shape_of_a_draw(scenario, grid, problem, unknown, borrowed) if unknown else {}
    if drawn.items() - usual.items():
        grid = grid_of([*layers, usual | drawn], problem)

    levels = {"d": grid["d"], "effect": grid["effect"]}
    if not takes(function_at(scenario.function), "sizes"):
        levels["n"] = list({n for _, n, _ in grid["groups"]})
    for key, values in levels.items():
        if len(values) > 1 and not _gets(scenario, key):
            raise InputError(f"{scenario.function} has no argument {key}, so {key} cannot vary")
    return grid


def check_fixed(declared: Layer, grid: Grid, layers: list[Layer]) -> None:
    """Refuse another value for a key that the scenario lists under `fixed`."""
    counts, sizes, _ = zip(*grid["groups"])
    values = grid | {"k": list(counts), "n": list(sizes)}
    for key in declared.get("fixed", []):
        valid.one_of([known for known in grid_keys() if known in declared])("fixed", key)
        asked = values[key] if key in values else as_list(first_set(key, layers))
        if wrong := [value for value in asked if value != declared[key]]:
            raise InputError(
                f"scenario {declared['name']} has {key} = {declared[key]}, not {wrong[0]}"
            )


def _gets(scenario: Scenario, key: str) -> bool:
    """Whether it takes this key from the grid."""
    return takes(function_at(scenario.function), key) and key not in names_of(scenario.parameters)


def _defaults_of_n_and_effect(scenario: Scenario) -> Layer:
    """The function's own n and effect, which hold where nothing else sets them."""
    defaults = plain_scenario_defaults(scenario)
    return {
        key: defaults[key] for key in ("n", "effect") if type(defaults.get(key)) in (int, float)
    }


def _defaults_of_k_and_d(scenario: Scenario, layers: list[Layer], problem: Problem) -> Layer:
    """Those that nothing stands against, and that differ from what the grid would give."""
    usual = {"k": 1 if problem.name == ANY_DATA else problem.k or 2, "d": 1}
    given = {key for key in usual if first_set(key, layers) is not None}
    if first_set("sizes", layers) is not None:
        given.add("k")
    defaults = plain_scenario_defaults(scenario)
    open_keys = [key for key in usual.keys() - given if key in defaults and _gets(scenario, key)]
    return {key: defaults[key] for key in open_keys if defaults[key] != usual[key]}


def _keeping(
    defaults: Layer,
    scenario: Scenario,
    layers: list[Layer],
    problem: Problem,
    borrowed: BorrowedGenerators,
) -> tuple[Sequence[Scenario], Grid]:
    """Such a default is the grid's k or d if it is the shape of the data, and else a parameter."""
    if problem.name == ANY_DATA:  # which have no shape to go by
        of_the_grid = {key: v for key, v in defaults.items() if type(v) is int and v > 1}
    else:
        drawn = _grid_for(_with_parameters(scenario, defaults), layers, problem, borrowed)
        shape = {"k": drawn["groups"][0][0], "d": drawn["d"][0]}
        of_the_grid = {key: value for key, value in defaults.items() if value == shape[key]}
    others = {key: value for key, value in defaults.items() if key not in of_the_grid}
    scenario = _with_parameters(scenario, others)
    return [scenario], _grid_for(scenario, [*layers, of_the_grid], problem, borrowed)


def _with_parameters(scenario: Scenario, more: Layer) -> Scenario:
    parameters = json.loads(scenario.parameters) | more
    return scenario._replace(parameters=json.dumps(parameters, sort_keys=True))


def _keys_to_read_from_a_draw(
    scenario: Scenario, layers: list[Layer], problem: Problem
) -> Sequence[str]:
    """Those that the scenario does not take, and that nothing else says."""
    if problem.name == ANY_DATA:
        return []
    function = function_at(scenario.function)
    keys = ["d"]
    if not first_set("sizes", layers):
        keys += [] if problem.k else ["k"]
        keys += [] if takes(function, "sizes") else ["n"]
    return [key for key in keys if first_set(key, layers) is None and not _gets(scenario, key)]


def _shape_of_a_draw(
    scenario: Scenario,
    grid: Grid,
    problem: Problem,
    keys: Sequence[str],
    borrowed: BorrowedGenerators,
) -> Layer:
    """Its values of these keys. It has none if it fails, which the trial run will report."""
    k, n, sizes = grid["groups"][0]
    family = Family(0, scenario.name, k, n, grid["d"][0], sizes, problem.name)
    sampler = Sampler(family, Cell(scenario, grid["effect"][0]))
    NOTE.get()(f"the scenario {scenario.name} on its first draw".encode(), 0)
    generators = borrowed.of(scenario)
    if "n" in keys:  # which may be random
        generators.seed(0)
    with tolerating_failure(), without_exit(scenario), noting_files(reader_of(scenario)):
        layout, content = sampler.first_draw(np.random.default_rng(0))
        stack = problem.stack(layout, [content])
        n_rows = max(sample.shape[1] for sample in stack)
        shape = {"k": max(len(stack), 2), "n": max(n_rows, 2), "d": max(stack[0].shape[2], 1)}
        return {key: shape[key] for key in keys}
    return {}
