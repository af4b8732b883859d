"""The grid of one scenario, with the keys that it does not take filled in."""

from collections.abc import Sequence
from inspect import Parameter

import numpy as np

from kbqd import validation as valid
from kbqd.errors import InputError
from kbqd.model.cells import ANY_DATA, Cell, Family, Scenario
from kbqd.study.design.grids import Grid, Layer, as_list, first_set, grid_keys, grid_of, values_of
from kbqd.study.problems import Problem
from kbqd.study.simulate.draws import Sampler
from kbqd.study.simulate.supervisor import NOTE, tolerating_failure, without_exit
from kbqd.study.usercode.binding import named_arguments, takes
from kbqd.study.usercode.data_files import noting_files, reader_of
from kbqd.study.usercode.generators import Generators
from kbqd.study.usercode.loading import function_at
from kbqd.study.usercode.objects import arguments_of


def grids_for(
    scenarios: Sequence[Scenario], layers: list[Layer], problem: Problem
) -> list[tuple[Sequence[Scenario], Grid]]:
    """One scenario at the levels of its parameters, which share a grid unless they decide n."""
    if "n" in _keys_to_read_from_a_draw(scenarios[0], layers, problem):
        return [([scenario], _grid_for(scenario, layers, problem)) for scenario in scenarios]
    return [(scenarios, _grid_for(scenarios[0], layers, problem))]


def _grid_for(scenario: Scenario, layers: list[Layer], problem: Problem) -> Grid:
    """If the scenario lacks them, an unset k, n or d is a draw's, and the effect is the null's."""
    function = function_at(scenario.function)
    usual: Layer = {"k": problem.k or 2, "d": 1}
    if not takes(function, "effect"):
        usual["effect"] = scenario.null_effect
    if problem.name == ANY_DATA:
        usual |= _defaults_for_any_data(scenario, layers)
    elif unknown := _keys_to_read_from_a_draw(scenario, layers, problem):
        if "n" in unknown:
            usual["n"] = 2  # for that draw, which does not get it
        drawn = _shape_of_a_draw(scenario, grid_of([*layers, usual], problem), problem)
        usual |= {key: drawn[key] for key in unknown if key in drawn}
    grid = grid_of([*layers, usual], problem)

    levels = {"d": grid["d"], "effect": grid["effect"]}
    if not takes(function, "sizes"):
        levels["n"] = list({n for _, n, _ in grid["groups"]})
    for key, values in levels.items():
        if len(values) > 1 and not takes(function, key):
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


def _defaults_for_any_data(scenario: Scenario, layers: list[Layer]) -> Layer:
    """The function's own, which hold where no layer sets the key."""
    usual: Layer = {"k": None}
    for key, argument in named_arguments(function_at(scenario.function), 1).items():
        if key in ("k", "n", "d", "effect") and type(argument.default) in (int, float):
            usual[key] = argument.default
        elif key == "n" and argument.default is Parameter.empty:
            values_of("n", layers)  # which raises if none is given
    return usual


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
    return [key for key in keys if not takes(function, key) and first_set(key, layers) is None]


def _shape_of_a_draw(scenario: Scenario, grid: Grid, problem: Problem) -> Layer:
    """Nothing if it fails, which the trial run will report."""
    k, n, sizes = grid["groups"][0]
    family = Family(0, scenario.name, k, n, grid["d"][0], sizes, problem.name)
    sampler = Sampler(family, Cell(scenario, grid["effect"][0]))
    NOTE.get()(f"the scenario {scenario.name} on its first draw".encode(), 0)
    generators = Generators(
        function_at(scenario.function), *arguments_of(scenario.parameters).values()
    )
    with tolerating_failure(), without_exit(scenario), generators.restored():
        generators.seed(0)
        with noting_files(reader_of(scenario)):
            layout, content = problem.copy_of(sampler.call(np.random.default_rng(0)))
        stack = problem.stack(layout, [content])
        n_rows = max(sample.shape[1] for sample in stack)
        return {"k": max(len(stack), 2), "n": max(n_rows, 2), "d": max(stack[0].shape[2], 1)}
    return {}
