"""Calls a scenario for one replication, and checks the samples that it returns."""

import json
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from kbqd.core.arrays import Floats, Sizes
from kbqd.errors import InputError
from kbqd.results.store.cells import Cell, Family, Scenario, sizes_text
from kbqd.study.methods.signatures import scenario_arguments
from kbqd.study.problems import problem_named
from kbqd.study.problems.base import Samples
from kbqd.study.usercode.generators import Generators, restoring
from kbqd.study.usercode.loading import is_builtin, locate

USE_RNG = (
    "Draw every random number from `rng`, the generator that kbqd passes as the first argument, "
    "and set no seed; SciPy's distributions take it as random_state=rng"
)


def draw_samples(family: Family, cell: Cell, index: int) -> tuple[Floats, Sizes]:
    """A replication's samples, as its problem pools them."""
    samples = _checked_draw(family, cell, family.stream(index, "data"))
    if family.sizes:
        samples = _thinned(samples, family.sizes, family.stream(index, "sizes"))
    rows, sizes = problem_named(family.problem).pooled(samples)
    _check_finite(rows)
    return rows, sizes


def null_draws(family: Family, scenario: Scenario, index: int, count: int) -> Iterator[Samples]:
    """Draws at the null effect, which no other replication shares."""
    cell, rng = Cell(scenario, scenario.null_effect), family.stream(index, "null draws")
    if not is_builtin(scenario.function):
        Generators(locate(scenario.function)).seed(family.seed_for(index, "other null draws"))
    for _ in range(count):
        samples = _checked_draw(family, cell, rng)
        _check_finite(*samples)
        yield [sample.copy() for sample in samples]  # a scenario may return its own arrays


def _checked_draw(family: Family, cell: Cell, rng: np.random.Generator) -> Samples:
    problem = problem_named(family.problem)
    function, parameters = locate(cell.scenario.function), json.loads(cell.scenario.parameters)
    grid = scenario_arguments(function, family, cell.effect, parameters)
    samples = problem.samples_of(function(rng, **grid, **parameters))
    shapes = [sample.shape for sample in samples]
    if wanted := problem.requirement(shapes, family):
        raise ValueError(f"the scenario must return {wanted}, but their shapes are {shapes}")
    if family.sizes:
        check_sizes(tuple(map(len, samples)), grid.get("sizes", (family.n,) * family.k))
    return samples


def _check_finite(*arrays: Floats) -> None:
    if not all(np.isfinite(values).all() for values in arrays):
        raise ValueError("the scenario drew a missing or infinite value")


def scenario_seed(family: Family, index: int, salt: str) -> int:
    """For the generators that a scenario may use in place of `rng`."""
    return family.seed_for(index, f"other generators{salt}")


@contextmanager
def seeded(family: Family, cell: Cell, index: int, salt: str = "") -> Iterator[None]:
    """For a draw outside a block: seed the scenario's other generators as a block would."""
    if is_builtin(cell.scenario.function):
        yield
        return
    generators = Generators(locate(cell.scenario.function))
    with restoring([generators]):
        generators.seed(scenario_seed(family, index, salt))
        yield


def draw_apart(family: Family, cell: Cell, index: int, salt: str = "") -> tuple[Floats, Sizes]:
    with seeded(family, cell, index, salt):
        return draw_samples(family, cell, index)


def check_sizes(drawn: Sizes, asked: Sizes) -> None:
    if drawn != asked:
        raise InputError(
            f"it drew {sizes_text(drawn)} rows when asked for {sizes_text(asked)}, so `sizes` "
            "cannot set them"
        )


def _thinned(samples: list[Floats], sizes: Sizes, rng: np.random.Generator) -> list[Floats]:
    """Keep a random subset of each sample's rows, as a scenario may put its outliers first."""
    return [rows[np.sort(rng.permutation(len(rows))[:size])] for rows, size in zip(samples, sizes)]
