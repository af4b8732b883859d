"""From a resolved config to the work it demands. A wrong config fails here, before any work."""

import json
from collections.abc import Iterator
from itertools import product
from typing import Any

from kbqd import validation as valid
from kbqd.core.resampling import subsample_sizes
from kbqd.errors import InputError
from kbqd.results.store.cells import (
    USUAL_PROBLEM,
    Cell,
    Demand,
    Family,
    Output,
    Scenario,
    with_pvalues,
)
from kbqd.study.config.cases import each_case
from kbqd.study.config.declared_tests import DeclaredTest, declared_tests
from kbqd.study.config.parameters import Parameters, assign_parameters
from kbqd.study.config.profiles import Profile
from kbqd.study.config.unused_arguments import grid_for
from kbqd.study.grids import (
    GRID_KEYS,
    LAYER_KEYS,
    ROOT_KEYS,
    Grid,
    Groups,
    Layer,
    first_set,
    values_of,
)
from kbqd.study.limits import check_cells, check_size
from kbqd.study.methods.signatures import check_scenario, takes
from kbqd.study.problems import problem_named
from kbqd.study.problems.base import Problem
from kbqd.study.simulate.faults import is_fault
from kbqd.study.simulate.samples import check_sizes, draw_apart
from kbqd.study.simulate.work import Note
from kbqd.study.usercode.fingerprints import Fingerprints
from kbqd.study.usercode.loading import locate

SCENARIO_KEYS = ["name", "function", "version", "distribution", "null_effect", "fixed"]


class Design:
    """The `demands` of a config, and what a run records or checks beside them."""

    def __init__(
        self, config: Layer, fingerprints: Fingerprints, note: Note = lambda what, where: None
    ) -> None:
        self._config, self._fingerprints, self._note = config, fingerprints, note
        self.labels: dict[str, str | None] = {}
        self.case_keys: set[str] = set()
        self.without_a_problem: set[str] = set()
        """The names of the scenarios for which no problem is declared."""
        self.demands = [
            d for name, grid in _grids(config).items() for d in self._demands(name, grid)
        ]

    def _demands(self, name: str, grid_config: Any) -> Iterator[Demand]:
        config = self._config
        valid.mapping(
            f"grid {name}", grid_config, ["scenario", "supplement", *LAYER_KEYS], ["scenario"]
        )
        declared = valid.mapping(
            "the scenario",
            grid_config["scenario"],
            [*SCENARIO_KEYS, *LAYER_KEYS],
            ["name", "function"],
        )
        for layers, parameters in each_case([config, grid_config, declared]):
            self.case_keys.update(parameters)
            yield from self._of_one_case(layers, declared)

    def _of_one_case(self, layers: list[Layer], declared: Layer) -> Iterator[Demand]:
        config, with_common = self._config, [*layers, self._config["common"]]
        problem = problem_named(first_set("problem", layers) or USUAL_PROBLEM)
        tests = declared_tests(values_of("tests", with_common), layers, problem, self._fingerprints)
        self.labels |= {test.name: test.label for test in tests}
        scenarios = self._scenarios(layers, tests, problem)
        if first_set("problem", layers) is None:
            self.without_a_problem.add(scenarios[0].name)
        self._note(f"the scenario {scenarios[0].name}", "its first draw")
        grid, profile = grid_for(scenarios[0], with_common, problem), Profile.of(*layers[:2])
        _check_fixed(declared, grid)
        keeps_all = valid.flag("keep_pvalues", first_set("keep_pvalues", layers) or False)

        seed = valid.whole(0)("seed", config["seed"])
        distribution = valid.name("distribution", declared.get("distribution", scenarios[0].name))
        shapes: list[tuple[Groups, int]] = list(product(profile.groups(grid["groups"]), grid["d"]))
        check_cells(len(shapes) * len(scenarios) * len(grid["effect"]))
        cells = [Cell(*pair) for pair in product(scenarios, grid["effect"])]
        for (k, n, sizes), d in shapes:
            unequal = sizes if len(set(sizes)) > 1 else ()
            family = Family(seed, distribution, k, n, d, unequal, problem.name)
            outputs = tuple(dict.fromkeys(o for test in tests for o in test.outputs(grid, family)))
            outputs = with_pvalues(outputs, of_all=True) if keeps_all else outputs
            replications = profile.replications(max(grid["N"]), family, max(grid["B"]))
            check_size(family, len(cells), outputs, replications)
            path, parameters = scenarios[0].function, json.loads(scenarios[0].parameters)
            check_scenario(path, locate(path), family, parameters)
            if problem.simulates_the_null:
                _check_null_can_be_drawn(cells, outputs)
            for cell in cells:
                self._try_drawing(family, cell, outputs, sizes)
                yield Demand(family, cell, outputs, replications)

    def _scenarios(
        self, layers: list[Layer], tests: list[DeclaredTest], problem: Problem
    ) -> list[Scenario]:
        declared = layers[-1]
        name, path = valid.name("a scenario's name", declared["name"]), str(declared["function"])
        if not callable(function := locate(path)):
            raise InputError(f"{path} is not a function")
        factors = Parameters(f"the scenario {name}", function)
        of_tests = [test.parameters for test in tests if test.parameters]
        assign_parameters(layers, factors, of_tests)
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

    def _try_drawing(
        self, family: Family, cell: Cell, outputs: tuple[Output, ...], asked: tuple[int, ...]
    ) -> None:
        """Draw once. An `InputError` means a wrong config; any other may be this draw's alone."""
        self._note(f"the scenario {cell.scenario.name}", f"{family}, effect {cell.effect:g}")
        try:
            _, sizes = draw_apart(family, cell, 0)
            check_sizes(sizes, asked or sizes)
        except InputError as error:
            raise InputError(f"scenario {cell.scenario.name}: {error}") from error
        except Exception as error:
            if is_fault(error):
                raise
            return
        subsample_sizes(sizes, min((output.b for output in outputs if output.b), default=1.0))


def _grids(config: Layer) -> dict[str, Any]:
    valid.mapping("the config", config, [*ROOT_KEYS, *LAYER_KEYS])
    for key in ("grids", "analyses"):
        if not isinstance(config[key], dict):
            raise InputError(f"{key} must be a mapping of keys to values, not {config[key]!r}")
    valid.mapping("common", config["common"], [*GRID_KEYS, "sizes"])
    Profile.check(config)
    has_study = config["grids"] or config["analyses"]
    if config["scenario"] is None and not has_study:
        raise InputError("nothing to run: give study=NAME or scenario=NAME (see kbqd run --help)")
    if config["scenario"] is not None and has_study:
        raise InputError("give a study or a scenario, not both")
    return config["grids"] if has_study else {"scenario": {"scenario": config["scenario"]}}


def _check_null_can_be_drawn(cells: list[Cell], outputs: tuple[Output, ...]) -> None:
    scenario, effect = cells[0]
    is_stuck = not takes(locate(scenario.function), "effect") and effect != scenario.null_effect
    if is_stuck and any(output.is_statistic for output in outputs):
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
