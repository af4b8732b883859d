"""From a resolved config to the work it demands. A wrong config fails here, before any work."""

import json
from collections.abc import Iterator
from itertools import product
from typing import Any

from kbqd import validation as valid
from kbqd.core.resampling import subsample_sizes
from kbqd.errors import InputError
from kbqd.results.store.cells import Cell, Demand, Family, Output, Scenario, with_pvalues
from kbqd.study.config.declared_tests import DeclaredTest, declared_tests
from kbqd.study.config.parameters import Parameters, assign_parameters
from kbqd.study.config.profiles import Profile
from kbqd.study.grids import (
    GRID_KEYS,
    LAYER_KEYS,
    ROOT_KEYS,
    Grid,
    Groups,
    Layer,
    first_set,
    grid_of,
)
from kbqd.study.limits import check_cells, check_size
from kbqd.study.methods.signatures import check_scenario
from kbqd.study.simulate.block import Note
from kbqd.study.simulate.faults import is_fault
from kbqd.study.simulate.samples import check_sizes, draw_apart
from kbqd.study.usercode.fingerprints import Fingerprints
from kbqd.study.usercode.loading import locate

SCENARIO_KEYS = ["name", "function", "version", "distribution", "null_effect", "fixed"]


class Design:
    """The `demands` of a config, and the `labels` of its tests."""

    def __init__(
        self, config: Layer, fingerprints: Fingerprints, note: Note = lambda what, where: None
    ) -> None:
        self._config, self._fingerprints, self._note = config, fingerprints, note
        self.labels: dict[str, str | None] = {}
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
        layers = [config, grid_config, declared]
        grid, profile = grid_of([*layers, config["common"]]), Profile.of(config, grid_config)
        tests = declared_tests(grid["tests"], layers, self._fingerprints)
        self.labels |= {test.name: test.label for test in tests}
        scenarios = self._scenarios(layers, tests)
        _check_fixed(declared, grid)
        keeps_all = valid.flag("keep_pvalues", first_set("keep_pvalues", layers) or False)

        seed = valid.whole(0)("seed", config["seed"])
        distribution = valid.name("distribution", declared.get("distribution", scenarios[0].name))
        shapes: list[tuple[Groups, int]] = list(product(profile.groups(grid["groups"]), grid["d"]))
        check_cells(len(shapes) * len(scenarios) * len(grid["effect"]))
        cells = [Cell(*pair) for pair in product(scenarios, grid["effect"])]
        for (k, n, sizes), d in shapes:
            family = Family(seed, distribution, k, n, d, sizes if len(set(sizes)) > 1 else ())
            outputs = tuple(dict.fromkeys(o for test in tests for o in test.outputs(grid, family)))
            outputs = with_pvalues(outputs, of_all=True) if keeps_all else outputs
            replications = profile.replications(max(grid["N"]), family, max(grid["B"]))
            check_size(family, len(cells), outputs, replications)
            path, parameters = scenarios[0].function, json.loads(scenarios[0].parameters)
            check_scenario(path, locate(path), family, parameters)
            for cell in cells:
                self._try_drawing(family, cell, outputs, sizes)
                yield Demand(family, cell, outputs, replications)

    def _scenarios(self, layers: list[Layer], tests: list[DeclaredTest]) -> list[Scenario]:
        declared = layers[-1]
        name, path = valid.name("a scenario's name", declared["name"]), str(declared["function"])
        if not callable(function := locate(path)):
            raise InputError(f"{path} is not a function")
        factors = Parameters(f"the scenario {name}", function)
        assign_parameters(layers, factors, [test.parameters for test in tests if test.parameters])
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


def _check_fixed(declared: Layer, grid: Grid) -> None:
    counts, sizes, _ = zip(*grid["groups"])
    values = grid | {"k": list(counts), "n": list(sizes)}
    for key in declared.get("fixed", []):
        valid.one_of([known for known in GRID_KEYS if known in declared])("fixed", key)
        if wrong := [value for value in values[key] if value != declared[key]]:
            raise InputError(
                f"scenario {declared['name']} has {key} = {declared[key]}, not {wrong[0]}"
            )
