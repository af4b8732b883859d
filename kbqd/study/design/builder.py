"""From the keys of a call or a config to a `Study`. A wrong design fails here, before any work."""

from collections.abc import Hashable, Sequence
from contextlib import suppress
from itertools import product
from typing import Any

from kbqd import validation as valid
from kbqd.errors import InputError
from kbqd.model.cells import (
    ESTIMATING,
    USUAL_PROBLEM,
    Cell,
    Demand,
    Family,
    Output,
    Scenario,
    names_of,
    with_pvalues,
)
from kbqd.model.truths import Declaration
from kbqd.study.design.assignment import assign_parameters, check_defaults
from kbqd.study.design.declared_methods import DeclaredMethod, declared_methods
from kbqd.study.design.defaults import default_replications, usual_values, without_usual_values
from kbqd.study.design.grids import (
    ROOT_KEYS,
    Case,
    Grid,
    Layer,
    Profile,
    check_cells,
    check_size,
    each_case,
    first_set,
    grid_keys,
    layer_keys,
    listed_methods,
    targets_of,
)
from kbqd.study.design.parameters import Levels, Parameters
from kbqd.study.design.scenario_grid import BorrowedGenerators, check_fixed, grids_for
from kbqd.study.design.stand_ins import stand_in
from kbqd.study.design.study import Study
from kbqd.study.design.truth import TruthReader, with_null_value
from kbqd.study.problems import Problem, problem_named
from kbqd.study.simulate.runners import by_runner
from kbqd.study.usercode.binding import (
    check_call,
    grid_arguments,
    required_arguments,
    signature_of,
    takes,
)
from kbqd.study.usercode.fingerprints import Fingerprints
from kbqd.study.usercode.loading import function_at, locate

SCENARIO_KEYS = ["name", "function", "version", "distribution", "null_effect", "fixed", "batched"]
_PROFILE_KEYS = ["name", "main", "supplement", "timing", "selection_replications"]


def study_of(config: Layer, fingerprints: Fingerprints) -> Study:
    grids = _grids(config)
    builder = _Builder(config, fingerprints, _arguments_of_scenarios(grids))
    common = without_usual_values(config["common"])
    known = [*SCENARIO_KEYS, *layer_keys()]
    with BorrowedGenerators() as borrowed:
        for name, grid in grids.items():
            of_a_grid = ["scenario", "supplement", *layer_keys()]
            valid.mapping(f"grid {name}", grid, of_a_grid, ["scenario"])
            declared = valid.mapping("the scenario", grid["scenario"], known, ["name", "function"])
            for case in each_case([config, grid, declared], common):
                builder.add(case, declared, borrowed)
    return builder.study()


class _Builder:
    """Gathers a study, case by case. A grid without `cases` is one case."""

    def __init__(self, config: Layer, fingerprints: Fingerprints, of_scenarios: set[str]) -> None:
        self._fingerprints, self._of_scenarios = fingerprints, of_scenarios
        self._seed = valid.whole(0)("seed", config["seed"])
        self._usual = usual_values()
        self._truth_reader = TruthReader()
        self._demands: list[Demand] = []
        self._truths: list[Declaration | None] = []
        self._labels: dict[str, str | None] = {}
        self._words = _words(config.get("labels") or {})
        self._case_keys: set[str] = set()
        self._given: dict[str, set[str]] = {}
        self._with_sizes: set[Family] = set()
        self._known_outputs: dict[Hashable, tuple[Output, ...]] = {}

    def study(self) -> Study:
        return Study(
            demands=self._demands,
            truths=self._truths,
            labels=self._labels,
            words=self._words,
            case_keys=self._case_keys,
            given=self._given,
            with_sizes=self._with_sizes,
        )

    def add(self, case: Case, declared: Layer, borrowed: BorrowedGenerators) -> None:
        """`declared` is its scenario, as it was before any row of cases."""
        layers = [*case.with_common, self._usual]
        problem = problem_named(first_set("problem", case.layers) or USUAL_PROBLEM)
        methods = declared_methods(listed_methods(layers), case.layers, problem, self._fingerprints)
        of_methods = [method.parameters for method in methods]
        name = valid.name("a scenario's name", declared["name"])
        of_scenario = Parameters(f"the scenario {name}", function_at(str(declared["function"])))
        assign_parameters(case, of_scenario, of_methods, self._of_scenarios)
        _check_no_parameter_is_the_problem(problem, [of_scenario, *of_methods])

        given = case.given_keys()
        at_each_level = self._scenarios(declared, of_scenario)
        for scenarios, grid in grids_for(at_each_level, layers, problem, borrowed):
            check_fixed(declared, grid, layers)
            for method in methods:
                method.settle_alpha(grid["alpha"], is_given="alpha" in given)
            check_defaults(case, of_scenario, of_methods, _levels_of_design(grid, given))
            self._add_grid(scenarios, grid, methods, case, problem)

        given |= {key for each in of_methods for key in each.options}
        self._given[name] = self._given.get(name, given) & given
        self._labels |= {method.method.name: method.label for method in methods}
        with_levels = {key for each in (of_scenario, *of_methods) for key in each.levels}
        self._case_keys.update(case.parameters, with_levels.intersection(case.row))

    def _scenarios(self, declared: Layer, parameters: Parameters) -> list[Scenario]:
        """One for each combination of its parameters."""
        path = str(declared["function"])
        scenario = Scenario(
            name=declared["name"],
            function=path,
            parameters="{}",
            version=valid.whole(1)("version", declared.get("version", 1)),
            null_effect=valid.real()("null_effect", declared.get("null_effect", 0)),
            fingerprint=self._fingerprints.of(path),
            batched=valid.flag("batched", declared.get("batched", False)),
        )
        return [scenario._replace(parameters=each) for each in parameters.combinations()]

    def _add_grid(
        self,
        scenarios: Sequence[Scenario],
        grid: Grid,
        methods: Sequence[DeclaredMethod],
        case: Case,
        problem: Problem,
    ) -> None:
        root, of_the_grid, declared = case.layers
        distribution = valid.name("distribution", declared.get("distribution", declared["name"]))
        profile = Profile(root, of_the_grid)
        shapes = list(product(profile.groups(grid["groups"]), grid["d"]))
        check_cells(len(shapes) * len(scenarios) * len(grid["effect"]))
        cells = [Cell(scenario, effect) for scenario, effect in product(scenarios, grid["effect"])]
        for (k, n, sizes), d in shapes:
            unequal = sizes if len(set(sizes)) > 1 else ()
            family = Family(self._seed, distribution, k, n, d, unequal, problem.name)
            if sizes:
                self._with_sizes.add(family)
            self._add_family(family, cells, methods, grid, case, profile)

    def _add_family(
        self,
        family: Family,
        cells: Sequence[Cell],
        methods: Sequence[DeclaredMethod],
        grid: Grid,
        case: Case,
        profile: Profile,
    ) -> None:
        outputs = self._outputs(methods, grid, family, cells[0])
        if valid.flag("keep_pvalues", first_set("keep_pvalues", case.layers) or False):
            outputs = with_pvalues(outputs, of_all=True)
        targets = targets_of(case.layers)
        usual = default_replications(len(cells) * len(outputs), is_a_cap=bool(targets))
        work = _work(family, outputs) if profile.limits["work_per_cell"] else 0
        replications = profile.replications(max(grid["N"], default=usual), work)
        check_size(family, len(cells), outputs, replications)
        _check_null_can_be_drawn(family, cells[0], outputs)

        truth = first_set("truth", case.layers)
        null_value = first_set("null_value", case.layers)
        estimating = [each.method for each in methods if each.method.kind in ESTIMATING]
        declare = self._truth_reader.declaration
        for cell in cells:
            self._demands.append(Demand(family, cell, outputs, replications, targets))
            truths = declare(truth, grid["alpha"], estimating, family, cell) if estimating else None
            self._truths.append(with_null_value(truths, null_value))

    def _outputs(
        self, methods: Sequence[DeclaredMethod], grid: Grid, family: Family, cell: Cell
    ) -> tuple[Output, ...]:
        """Cases that are alike are checked once, and share a tuple, which is quick to match."""
        options = [method.options(grid["alpha"]) for method in methods]
        levels = [(method.method, method.parameters.levels) for method in methods]
        names_to_bind = cell.scenario.function, names_of(cell.scenario.parameters)
        key = family, repr([options, levels]), names_to_bind
        if key not in self._known_outputs:
            _check_scenario_can_be_called(family, cell)
            outputs: list[Output] = []
            for method, own in zip(methods, options):
                outputs += method.outputs(own, family, cell)
            self._known_outputs[key] = tuple(dict.fromkeys(outputs))
        return self._known_outputs[key]


def _words(labels: Any) -> dict[str, str | None]:
    for name, text in valid.mapping("labels", labels).items():
        if not isinstance(text, str | None):
            raise InputError(f"the label of {name} must be text, not {text!r}")
    return {str(name): text for name, text in labels.items()}


def _work(family: Family, outputs: Sequence[Output]) -> float:
    return sum(runner.work(family, own) for runner, own in by_runner(outputs).items())


def _levels_of_design(grid: Grid, given: set[str]) -> dict[str, Levels]:
    """Of those keys that a method may ask for, and that the user has given."""
    counts, rows, sizes = zip(*grid["groups"])
    levels = {"k": list(counts), "n": list(rows)}
    levels |= {key: grid[key] for key in ("d", "effect", "alpha")}
    if "sizes" in given:
        levels["sizes"] = [stand_in(each) for each in sizes]
    return {key: values for key, values in levels.items() if key in given}


def _grids(config: Layer) -> dict[str, Any]:
    valid.mapping("the config", config, [*ROOT_KEYS, *layer_keys()])
    for key in ("grids", "analyses"):
        valid.mapping(key, config[key])
    valid.mapping("common", config["common"], [*grid_keys(), "sizes"])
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


def _check_no_parameter_is_the_problem(problem: Problem, owners: Sequence[Parameters]) -> None:
    if problem.name != USUAL_PROBLEM and any("problem" in owner.levels for owner in owners):
        raise InputError("a parameter called problem would collide with that key: rename it")


def _check_scenario_can_be_called(family: Family, cell: Cell) -> None:
    scenario = cell.scenario
    function = function_at(scenario.function)
    keywords = [*grid_arguments(function, family, cell), *sorted(names_of(scenario.parameters))]
    if scenario.batched:
        if "size" in keywords:
            raise InputError("under `batched`, size is the number of replications: rename that one")
        keywords.append("size")
    elif "size" in required_arguments(function) and "size" not in keywords:
        raise InputError(
            f"{scenario.function} needs an argument size. If it draws that many replications, give "
            "batched=True (in YAML, under scenario). Or else give size under parameters"
        )
    check_call(scenario.function, function, ["rng"], keywords)


def _check_null_can_be_drawn(family: Family, cell: Cell, outputs: Sequence[Output]) -> None:
    if not problem_named(family.problem).simulates_the_null:
        return
    scenario = cell.scenario
    takes_an_effect = takes(function_at(scenario.function), "effect")
    is_stuck = not takes_an_effect and cell.effect != scenario.null_effect
    if is_stuck and any(output.method.kind == "statistic" for output in outputs):
        raise InputError(
            f"a statistic is calibrated on draws at the null effect, and {scenario.function} has "
            "no argument effect"
        )
