"""Calls a scenario for one replication, and checks the samples that it returns."""

import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext

import numpy as np

from kbqd.core.arrays import Floats, Sizes
from kbqd.errors import InputError
from kbqd.results.store.cells import Cell, Family, Scenario, sizes_text
from kbqd.study.methods.signatures import fresh_parameters, scenario_arguments
from kbqd.study.problems import problem_named
from kbqd.study.problems.base import Samples, Shape, stack_lengths
from kbqd.study.usercode.generators import Generators, restoring
from kbqd.study.usercode.loading import is_builtin, locate

Pooled = tuple[Floats, Sizes]
USE_RNG = (
    "Draw every random number from `rng`, the generator that kbqd passes as the first argument, "
    "and set no seed; SciPy's distributions take it as random_state=rng"
)


class Sampler:
    """Draws one cell's samples."""

    def __init__(self, family: Family, cell: Cell) -> None:
        self._family, self._problem = family, problem_named(family.problem)
        self._function = locate(cell.scenario.function)
        self._parameters = fresh_parameters(cell.scenario.parameters)
        self._grid = scenario_arguments(self._function, family, cell.effect, self._parameters())
        self._valid_shapes: list[Shape] | None = None

    def pooled(self, index: int) -> Pooled:
        """A replication's samples, as its problem pools them."""
        family = self._family
        samples = self.samples(family.stream(index, "data"))
        if family.sizes and "sizes" not in self._grid:
            samples = _thinned(samples, family.sizes, family.stream(index, "sizes"))
        rows, sizes = self._problem.pooled(samples)
        _check_finite(rows)
        return rows, sizes

    def samples(self, rng: np.random.Generator) -> Samples:
        drawn = self._function(rng, **self._grid, **self._parameters())
        samples = self._problem.samples_of(drawn)
        if (shapes := [sample.shape for sample in samples]) != self._valid_shapes:
            self._check(shapes)
            self._valid_shapes = shapes
        return samples

    def _check(self, shapes: list[Shape]) -> None:
        family = self._family
        if wanted := self._problem.requirement(shapes, family):
            raise ValueError(f"the scenario must return {wanted}, but their shapes are {shapes}")
        if family.sizes:
            asked = self._grid.get("sizes", (family.n,) * family.k)
            check_sizes(tuple(shape[0] for shape in shapes), asked)


class NullDraws:
    """Draws at the null effect. A replication's cells and tests share them, if they are few."""

    def __init__(self, family: Family, generators: Mapping[str, Generators]) -> None:
        self._family, self._generators = family, generators
        self._kept: dict[tuple[Scenario, int, int], Samples] = {}
        self.seconds = 0.0
        """Spent on those that are shared."""

    def stacks(self, scenario: Scenario, index: int, count: int) -> Iterator[Samples]:
        lengths = stack_lengths(count, self._family.n_rows * self._family.d)
        if len(lengths) > 1:
            return self._drawn(scenario, index, lengths)
        if (scenario, index, count) not in self._kept:
            started = time.perf_counter()
            self._kept = {(scenario, index, count): next(self._drawn(scenario, index, lengths))}
            self.seconds += time.perf_counter() - started
        return iter([[stacked.copy() for stacked in self._kept[scenario, index, count]]])

    def _drawn(self, scenario: Scenario, index: int, lengths: list[int]) -> Iterator[Samples]:
        family, generators = self._family, self._generators.get(scenario.function)
        sampler = Sampler(family, Cell(scenario, scenario.null_effect))
        rng = family.stream(index, "null draws")
        for part, length in enumerate(lengths):
            # The test that is running has seeded the other generators for itself.
            with restoring(generators) if generators else nullcontext():
                if generators:
                    generators.seed(family.seed_for(index, f"other null draws{part or ''}"))
                # Copies, as a scenario may fill the same array each time.
                draws = [[each.copy() for each in sampler.samples(rng)] for _ in range(length)]
            stack = [np.array(samples) for samples in zip(*draws)]
            for stacked in stack:
                _check_finite(stacked)
            yield stack


def _check_finite(values: Floats) -> None:
    if np.count_nonzero(np.isfinite(values)) < values.size:
        raise ValueError("the scenario drew a missing or infinite value")


def scenario_seed(family: Family, index: int, salt: str) -> int:
    """For the generators that a scenario may use in place of `rng`."""
    return family.seed_for(index, f"other generators{salt}")


@contextmanager
def drawing_apart(family: Family, cell: Cell, salt: str = "") -> Iterator[Callable[[int], Pooled]]:
    """For draws outside a block. They seed the scenario's other generators as a block would."""
    sampler = Sampler(family, cell)
    if is_builtin(cell.scenario.function):
        yield sampler.pooled
        return
    generators = Generators(locate(cell.scenario.function))

    def draw(index: int) -> Pooled:
        generators.seed(scenario_seed(family, index, salt))
        return sampler.pooled(index)

    with restoring(generators):
        yield draw


def draw_apart(family: Family, cell: Cell, index: int, salt: str = "") -> Pooled:
    with drawing_apart(family, cell, salt) as draw:
        return draw(index)


def check_sizes(drawn: Sizes, asked: Sizes) -> None:
    if drawn != asked:
        raise InputError(
            f"it drew {sizes_text(drawn)} rows when asked for {sizes_text(asked)}, so `sizes` "
            "cannot set them"
        )


def _thinned(samples: list[Floats], sizes: Sizes, rng: np.random.Generator) -> list[Floats]:
    """Keep a random subset of each sample's rows, as a scenario may put its outliers first."""
    return [rows[np.sort(rng.permutation(len(rows))[:size])] for rows, size in zip(samples, sizes)]
