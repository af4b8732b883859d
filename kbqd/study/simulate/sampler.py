"""Calls a scenario."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from kbqd.model.cells import Cell, Family
from kbqd.study.problems import (
    Draw,
    problem_named,
)
from kbqd.study.simulate.supervisor import Seed
from kbqd.study.usercode.binding import grid_arguments
from kbqd.study.usercode.copies import fresh_arguments
from kbqd.study.usercode.loading import locate


class Sampler:
    """Calls one cell's scenario."""

    def __init__(self, family: Family, cell: Cell) -> None:
        self.family, self.cell, self._problem = family, cell, problem_named(family.problem)
        self._function = locate(cell.scenario.function)
        self.grid = grid_arguments(self._function, family, cell)
        self._parameters = fresh_arguments(cell.scenario.parameters)

    def call(self, rng: np.random.Generator) -> Any:
        return self._function(rng, **self.grid, **self._parameters())

    def draw(self, index: int, rng: np.random.Generator, seed: Seed) -> Draw:
        seed(index)
        return self._problem.copy_of(self.call(rng))

    def null_draws(self, index: int) -> Iterator[Draw]:
        """As many as a test may want in one replication, from a stream of their own."""
        rng = self.family.stream(index, "null draws")
        while True:
            yield self._problem.copy_of(self.call(rng))


SamplerOf = Callable[[Family, Cell], Sampler]
