"""The keys k, n, d and effect, for a scenario that has no such argument."""

import json
from typing import Any

import numpy as np

from kbqd.errors import InputError
from kbqd.results.store.cells import Family, Scenario
from kbqd.study.grids import Grid, Layer, first_set, grid_of
from kbqd.study.methods.signatures import scenario_arguments, takes
from kbqd.study.problems.base import Problem
from kbqd.study.simulate.faults import tolerating_failure
from kbqd.study.usercode.generators import Generators, restoring
from kbqd.study.usercode.loading import locate


def grid_for(scenario: Scenario, layers: list[Layer], problem: Problem) -> Grid:
    """Unless they are set, such a k and d are those of a draw, and the effect is the null's."""
    function = locate(scenario.function)
    usual: Layer = {"k": problem.k or 2, "d": 1}
    if not takes(function, "effect"):
        usual["effect"] = scenario.null_effect
    grid = grid_of([*layers, usual], problem)
    unset = [key for key in "kd" if not takes(function, key) and first_set(key, layers) is None]
    if unset and (drawn := _shape_of_a_draw(scenario, grid, problem)):
        grid = grid_of([*layers, usual | {key: drawn[key] for key in unset}], problem)

    levels: dict[str, Any] = {"d": grid["d"], "effect": grid["effect"]}
    if not takes(function, "sizes"):
        levels["n"] = {n for _, n, _ in grid["groups"]}
    for key, values in levels.items():
        if len(values) > 1 and not takes(function, key):
            raise InputError(f"{scenario.function} has no argument {key}, so {key} cannot vary")
    return grid


def _shape_of_a_draw(scenario: Scenario, grid: Grid, problem: Problem) -> dict[str, int] | None:
    function, parameters = locate(scenario.function), json.loads(scenario.parameters)
    k, n, sizes = grid["groups"][0]
    family = Family(0, scenario.name, k, n, grid["d"][0], sizes)
    arguments = scenario_arguments(function, family, grid["effect"][0], parameters)
    with tolerating_failure(), restoring(Generators(function)):  # the trial run will report it
        samples = problem.samples_of(function(np.random.default_rng(0), **arguments, **parameters))
        k = problem.k or max(len(samples), 2)
        return {"k": k, "d": max(samples[0].shape[1], 1)}
    return None
