"""Calls a scenario: for one replication, or if it is batched for a *run* of them."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from kbqd.errors import InputError
from kbqd.model.cells import ANY_DATA, Cell, Family
from kbqd.study.problems import (
    Draw,
    Samples,
    problem_named,
)
from kbqd.study.simulate.supervisor import Seed
from kbqd.study.usercode.binding import grid_arguments
from kbqd.study.usercode.copies import fresh_arguments
from kbqd.study.usercode.loading import locate

# These three decide a batched scenario's samples, and so they can never change.
_LONGEST_RUN, _VALUES_IN_A_RUN, _LONGEST_NULL_RUN = 1024, 2**17, 64
_COLUMNS_OF_ANY_DATA = 16  # a guess, as the design does not say

Run = tuple[Any, Samples]
"""The layout and the stack of one call of a batched scenario. They are not yet checked."""


def run_length(family: Family, most: int = _LONGEST_RUN) -> int:
    """How many replications a batched scenario draws in one call, from one stream."""
    values = max(family.n_rows, 1) * family.d
    if family.problem == ANY_DATA:
        values *= _COLUMNS_OF_ANY_DATA
    length = min(most, max(2, _VALUES_IN_A_RUN // values))
    while length in (family.k, family.n, family.d, *family.sizes):  # or a wrong axis could pass
        length += 1
    return length


class Sampler:
    """Calls one cell's scenario."""

    def __init__(self, family: Family, cell: Cell) -> None:
        self.family, self.cell, self._problem = family, cell, problem_named(family.problem)
        self._function = locate(cell.scenario.function)
        self.grid = grid_arguments(self._function, family, cell)
        self._parameters = fresh_arguments(cell.scenario.parameters)

    def draw(self, index: int, rng: np.random.Generator, seed: Seed) -> Draw:
        """One replication of a scenario that is not batched."""
        seed(index)
        return self._problem.copy_of(self._call(rng))

    def draw_run(self, number: int, seed: Seed) -> Run:
        """The replications of a batched scenario from `number` × its `run_length` on."""
        seed(number)
        return self.run_of(run_length(self.family), self.family.stream(number, "runs of data"))

    def run_of(self, size: int, rng: np.random.Generator) -> Run:
        return self._problem.stack_of(self._call_batched(rng, size), size)

    def as_returned(self, index: int, seed: Seed) -> Any:
        """One replication, in the scenario's own form."""
        if not self.cell.scenario.batched:
            seed(index)
            return self._call(self.family.stream(index, "data"))
        length = run_length(self.family)
        number, place = divmod(index, length)
        seed(number)
        drawn = self._call_batched(self.family.stream(number, "runs of data"), length)
        return self._problem.replication_in(drawn, place)

    def first_draw(self, rng: np.random.Generator) -> Draw:
        return next(self._draws_from(rng))

    def null_draws(self, index: int) -> Iterator[Draw]:
        """As many as a test may want in one replication, from a stream of their own."""
        return self._draws_from(self.family.stream(index, "null draws"))

    def _draws_from(self, rng: np.random.Generator) -> Iterator[Draw]:
        problem, length = self._problem, run_length(self.family, _LONGEST_NULL_RUN)
        while not self.cell.scenario.batched:
            yield problem.copy_of(self._call(rng))
        while True:
            drawn = self._call_batched(rng, length)
            yield from [problem.copy_of(problem.replication_in(drawn, at)) for at in range(length)]

    def _call(self, rng: np.random.Generator) -> Any:
        return self._function(rng, **self.grid, **self._parameters())

    def _call_batched(self, rng: np.random.Generator, size: int) -> Any:
        drawn = self._function(rng, **self.grid, **self._parameters(), size=size)
        drawn = list(drawn) if isinstance(drawn, Iterator) else drawn
        shapes = [np.shape(array) for array in self._problem.arrays_in(drawn)]
        if not shapes or any(shape[:1] != (size,) for shape in shapes):
            raise InputError(
                f"it is batched, so each sample needs a leading axis of size = {size}, but it "
                f"returned the shapes {shapes[:4]}"
            )
        return drawn


SamplerOf = Callable[[Family, Cell], Sampler]
