"""From a resolved config to the work it demands. A wrong config fails here, before any work."""

import json
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from inspect import Parameter
from itertools import product
from typing import Any

import numpy as np

from kbqd import validation as valid
from kbqd.errors import InputError
from kbqd.model.cells import (
    ANY_DATA,
    ESTIMATING,
    USUAL_PROBLEM,
    Cell,
    Demand,
    Family,
    Output,
    Scenario,
    with_pvalues,
)
from kbqd.model.truths import Declaration
from kbqd.study.config.declared_methods import DeclaredMethod, declared_methods
from kbqd.study.config.defaults import BANDWIDTHS, default_replications, default_resamples
from kbqd.study.config.parameters import Parameters, assign_parameters
from kbqd.study.config.truth import TruthReader
from kbqd.study.grids import (
    GRID_KEYS,
    LAYER_KEYS,
    ROOT_KEYS,
    Grid,
    Groups,
    Layer,
    Profile,
    check_cells,
    check_size,
    covering,
    each_case,
    first_set,
    grid_of,
    listed_methods,
    targets_of,
    values_of,
)
from kbqd.study.methods.calls import check_call, signature_of, takes
from kbqd.study.problems import Problem, problem_named
from kbqd.study.simulate.draws import Sampler
from kbqd.study.simulate.supervisor import NOTE, tolerating_failure, without_exit
from kbqd.study.usercode.fingerprints import Fingerprints
from kbqd.study.usercode.generators import Generators
from kbqd.study.usercode.loading import locate

SCENARIO_KEYS = ["name", "function", "version", "distribution", "null_effect", "fixed"]
_KEYS = [*SCENARIO_KEYS, *LAYER_KEYS]
_PROFILE_KEYS = ["name", "main", "supplement", "timing", "selection_replications"]
_DRAWN_CASES = 6


class Design:
    """The `demands` of a config, and what a run records or checks beside them."""

    def __init__(self, config: Layer, fingerprints: Fingerprints, *, guess: bool = False) -> None:
        """With `guess`, a k or d that a few `cases` have drawn alike is taken for all."""
        self._config, self._fingerprints, self._guess = config, fingerprints, guess
        self.labels: dict[str, str | None] = {}
        self.case_keys: set[str] = set()
        self.without_a_problem: set[str] = set()
        """The names of the scenarios for which no problem is declared."""
        self.with_default_h: set[str] = set()
        """The names of the scenarios for which no h is given."""
        self.with_sizes: set[Family] = set()
        self.notices: dict[str, None] = {}
        self.has_guessed = False
        self.declarations: list[Declaration | None] = []
        """For each demand, its truths, if it has estimators or metrics."""
        self._truths = TruthReader()
        grids = _grids(config)
        self._of_scenarios = _arguments_of_scenarios(grids)
        self.demands = [d for name, grid in grids.items() for d in self._demands(name, grid)]

    def _demands(self, name: str, grid: Any) -> Iterator[Demand]:
        valid.mapping(f"grid {name}", grid, ["scenario", "supplement", *LAYER_KEYS], ["scenario"])
        declared = valid.mapping("the scenario", grid["scenario"], _KEYS, ["name", "function"])
        cases = list(each_case([self._config, grid, declared]))
        drawn = covering([row for _, row in cases], _DRAWN_CASES if self._guess else len(cases))
        self._shapes: list[Layer] = []
        for place, (layers, parameters) in enumerate(cases):
            self.case_keys.update(parameters)
            yield from self._of_one_case(layers, declared, place in drawn)

    def _of_one_case(self, layers: list[Layer], declared: Layer, draws: bool) -> Iterator[Demand]:
        config, with_common = self._config, [*layers, self._config["common"]]
        problem = problem_named(first_set("problem", layers) or USUAL_PROBLEM)
        tests = declared_methods(listed_methods(with_common), layers, problem, self._fingerprints)
        self.labels |= {test.method.name: test.label for test in tests}
        scenarios = self._scenarios(layers, tests, problem)
        if first_set("problem", layers) is None:
            self.without_a_problem.add(scenarios[0].name)
        grid = self._grid(scenarios[0], with_common, problem, draws)
        profile = Profile(*layers[:2])
        _check_fixed(declared, grid)
        if not grid["h"]:
            self.with_default_h.add(scenarios[0].name)
        grid["h"] = grid["h"] or BANDWIDTHS
        grid["B"] = grid["B"] or [default_resamples(grid["alpha"])]
        keeps_all = valid.flag("keep_pvalues", first_set("keep_pvalues", layers) or False)

        truth, targets = first_set("truth", layers), targets_of(layers)
        methods = [test.method for test in tests if test.method.kind in ESTIMATING]
        declare = partial(self._truths.declaration, truth, grid["alpha"], methods)
        seed = valid.whole(0)("seed", config["seed"])
        distribution = valid.name("distribution", declared.get("distribution", scenarios[0].name))
        shapes: list[tuple[Groups, int]] = list(product(profile.groups(grid["groups"]), grid["d"]))
        check_cells(len(shapes) * len(scenarios) * len(grid["effect"]))
        cells = [Cell(*pair) for pair in product(scenarios, grid["effect"])]
        for (k, n, sizes), d in shapes:
            unequal = sizes if len(set(sizes)) > 1 else ()
            family = Family(seed, distribution, k, n, d, unequal, problem.name)
            outputs = tuple(
                dict.fromkeys(o for test in tests for o in test.outputs(grid, family, cells[0]))
            )
            outputs = with_pvalues(outputs, of_all=True) if keeps_all else outputs
            usual = default_replications(len(cells) * len(outputs), is_a_cap=bool(targets))
            wanted = max(grid["N"], default=usual)
            replications = profile.replications(wanted, family, max(grid["B"]))
            check_size(family, len(cells), outputs, replications)
            path, arguments = scenarios[0].function, Sampler(family, cells[0]).grid
            check_call(
                path, locate(path), ["rng"], [*arguments, *json.loads(scenarios[0].parameters)]
            )
            if problem.simulates_the_null:
                _check_null_can_be_drawn(cells, outputs)
            if sizes:
                self.with_sizes.add(family)
            for cell in cells:
                self.declarations.append(declare(family, cell) if methods else None)
                yield Demand(family, cell, outputs, replications, targets)

    def _scenarios(
        self, layers: list[Layer], tests: list[DeclaredMethod], problem: Problem
    ) -> list[Scenario]:
        declared = layers[-1]
        name, path = valid.name("a scenario's name", declared["name"]), str(declared["function"])
        if not callable(function := locate(path)):
            raise InputError(f"{path} is not a function")
        factors = Parameters(f"the scenario {name}", function)
        of_tests = [test.parameters for test in tests if test.parameters]
        assign_parameters(layers, factors, of_tests, self._of_scenarios)
        self.notices |= {notice: None for test in of_tests for notice in test.shadowing(factors)}
        if problem.name != USUAL_PROBLEM and any(
            "problem" in p.levels for p in (factors, *of_tests)
        ):
            raise InputError("a parameter called problem would collide with that key: rename it")
        version = valid.whole(1)("version", declared.get("version", 1))
        null_effect = valid.real()("null_effect", declared.get("null_effect", 0))
        return [
            Scenario(name, path, parameters, version, null_effect, self._fingerprints.of(path))
            for parameters in factors.combinations()
        ]

    def _grid(self, scenario: Scenario, layers: list[Layer], problem: Problem, draws: bool) -> Grid:
        """If the scenario lacks them, an unset k or d is a draw's, and the effect is the null's."""
        function = locate(scenario.function)
        usual: Layer = {"k": problem.k or 2, "d": 1}
        if not takes(function, "effect"):
            usual["effect"] = scenario.null_effect
        keys = "d" if problem.k or first_set("sizes", layers) else "kd"
        if problem.name == ANY_DATA:  # nothing is read from a draw, and the defaults hold
            keys, accepted = "", signature_of(function).parameters
            defaults = {
                key: accepted[key].default for key in ("k", "n", "d", "effect") if key in accepted
            }
            usual |= {"k": None} | {k: v for k, v in defaults.items() if type(v) in (int, float)}
            if defaults.get("n") is Parameter.empty:
                values_of("n", layers)
        if unset := [k for k in keys if not takes(function, k) and first_set(k, layers) is None]:
            if draws or len(self._shapes) != 1 or list(self._shapes[0]) != unset:
                drawn = _shape_of_a_draw(scenario, grid_of([*layers, usual], problem), problem)
                shape = {key: drawn[key] for key in unset} if drawn else {}
                self._shapes += [shape] * (shape not in self._shapes)
            else:
                shape, self.has_guessed = self._shapes[0], True
            usual |= shape
        grid = grid_of([*layers, usual], problem)

        levels: dict[str, Any] = {"d": grid["d"], "effect": grid["effect"]}
        if not takes(function, "sizes"):
            levels["n"] = {n for _, n, _ in grid["groups"]}
        for key, values in levels.items():
            if len(values) > 1 and not takes(function, key):
                raise InputError(f"{scenario.function} has no argument {key}, so {key} cannot vary")
        return grid


def _shape_of_a_draw(scenario: Scenario, grid: Grid, problem: Problem) -> Layer:
    k, n, sizes = grid["groups"][0]
    family = Family(0, scenario.name, k, n, grid["d"][0], sizes, problem.name)
    sampler = Sampler(family, Cell(scenario, grid["effect"][0]))
    NOTE.get()(f"the scenario {scenario.name} on its first draw".encode(), 0)
    # The trial run will report a failure.
    generators = Generators(locate(scenario.function))
    with tolerating_failure(), without_exit(scenario), generators.restored():
        layout, content = problem.copy_of(sampler.call(np.random.default_rng(0)))
        stack = problem.stack(layout, [content])
        return {"k": max(len(stack), 2), "d": max(stack[0].shape[2], 1)}
    return {}


def _grids(config: Layer) -> dict[str, Any]:
    valid.mapping("the config", config, [*ROOT_KEYS, *LAYER_KEYS])
    for key in ("grids", "analyses"):
        valid.mapping(key, config[key])
    valid.mapping("common", config["common"], [*GRID_KEYS, "sizes"])
    valid.mapping("profile", config["profile"], _PROFILE_KEYS)
    has_study = config["grids"] or config["analyses"]
    if config["scenario"] is None and not has_study:
        raise InputError("nothing to run: give study=NAME or scenario=NAME (see kbqd run --help)")
    if config["scenario"] is not None and has_study:
        raise InputError("give a study or a scenario, not both")
    return config["grids"] if has_study else {"scenario": {"scenario": config["scenario"]}}


def _arguments_of_scenarios(grids: dict[str, Any]) -> set[str]:
    """Where there are several, a parameter need not be one of them all."""
    names: set[str] = set()
    for grid in grids.values() if len(grids) > 1 else ():
        with suppress(InputError, LookupError, TypeError):  # its own turn will say what is wrong
            names.update(signature_of(locate(str(grid["scenario"]["function"]))).parameters)
    return names


def _check_null_can_be_drawn(cells: list[Cell], outputs: tuple[Output, ...]) -> None:
    scenario, effect = cells[0]
    is_stuck = not takes(locate(scenario.function), "effect") and effect != scenario.null_effect
    if is_stuck and any(output.method.kind == "statistic" for output in outputs):
        raise InputError(
            f"a statistic is calibrated on draws at the null effect, and {scenario.function} has "
            "no argument effect"
        )


def _check_fixed(declared: Layer, grid: Grid) -> None:
    counts, sizes, _ = zip(*grid["groups"])
    values = grid | {"k": list(counts), "n": list(sizes)}
    for key in declared.get("fixed", []):
        valid.one_of([known for known in GRID_KEYS if known in declared])("fixed", key)
        if wrong := [value for value in values[key] if value != declared[key]]:
            raise InputError(
                f"scenario {declared['name']} has {key} = {declared[key]}, not {wrong[0]}"
            )
