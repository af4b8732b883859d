"""Finds the numbers of groups and of columns that a new test can take, by trying it on each."""

from collections.abc import Iterable
from typing import NamedTuple

from kbqd.errors import InputError, RunError
from kbqd.model.cells import Demand, outputs_in
from kbqd.results.store.settings import TUNING
from kbqd.study.checks.pilot import Pilot
from kbqd.study.checks.pitfalls import flattening
from kbqd.study.checks.trial_run import trial_run
from kbqd.study.design.builder import study_of
from kbqd.study.design.grids import Layer
from kbqd.study.plan.blocks import whole_tasks
from kbqd.study.usercode.fingerprints import Fingerprints


class Shape(NamedTuple):
    k: int
    d: int

    @classmethod
    def of(cls, demand: Demand) -> "Shape":
        return cls(demand.family.k, demand.family.d)

    def __str__(self) -> str:
        return f"k = {self.k}, d = {self.d}"


class Reach(NamedTuple):
    """Of one test."""

    shapes: list[Shape]
    obstacles: dict[Shape, str]
    """Why it cannot take each of the others."""
    is_tuned: bool


def reach_of(test: str, config: Layer, cells: Iterable[Demand], known: Fingerprints) -> Reach:
    """Among the shapes of these cells. A test that can take none gets its first error."""
    smallest: dict[Shape, Demand] = {}
    for demand in sorted(cells, key=lambda demand: demand.family.n):
        smallest.setdefault(Shape.of(demand), demand)

    shapes, errors, is_tuned = [], {}, False
    for shape, demand in sorted(smallest.items()):
        try:
            demands = _tried(_on_one_cell(test, config, demand), known)
        except InputError as error:
            if isinstance(error, RunError):  # a fault of the code, whatever the data
                raise
            errors[shape] = error
        else:
            shapes.append(shape)
            is_tuned = any(output.settings.get(TUNING) for output in outputs_in(demands))
    if not shapes:
        raise next(iter(errors.values()))
    return Reach(shapes, {shape: str(error) for shape, error in errors.items()}, is_tuned)


def _on_one_cell(test: str, config: Layer, demand: Demand) -> Layer:
    family, name = demand.family, demand.cell.scenario.name
    scenarios = (grid["scenario"] for grid in config["grids"].values())
    grid = {"scenario": next(each for each in scenarios if each["name"] == name)}
    grid |= {"k": family.k, "n": family.n, "d": family.d, "effect": demand.cell.effect}
    return config | {"grids": {name: grid}, "common": {}, "tests": [test], "N": 1}


def _tried(config: Layer, known: Fingerprints) -> list[Demand]:
    demands = list(study_of(config, known).demands)
    pilot = Pilot(demands)
    trial_run(pilot, whole_tasks(demands), _leave_to_the_run)
    for probes in pilot.probes.values():
        _leave_to_the_run(*flattening(pilot, probes))
    return demands


def _leave_to_the_run(*warnings: str) -> None:
    """It makes the same checks, and warns then."""
