"""Gathers the checked data of a task's scenarios into batches."""

import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import nullcontext
from itertools import groupby, islice
from math import ceil
from typing import Any, NamedTuple

import numpy as np

from kbqd.arrays import Ints, Sizes
from kbqd.errors import InputError
from kbqd.model.cells import ANY_DATA, Cell, Scenario, sizes_text
from kbqd.study.problems import (
    VALUES_IN_A_STACK,
    Samples,
    problem_named,
    sizes_of,
    stack_lengths,
)
from kbqd.study.simulate.sampler import Sampler, SamplerOf
from kbqd.study.simulate.supervisor import Supervisor, holder_of

_MOST_SETS = 2**14  # drawn ahead, however small they are
Sets = dict[int, Any]
"""The contents of draws, numbered by replication and then by cell."""


class Batch(NamedTuple):
    """Sets of samples of the same shapes. Each has an entry in the first three fields."""

    cells: Ints
    """Their places in the task."""
    indices: Ints
    """Their replications."""
    stack: Samples
    are_vectors: tuple[bool, ...]
    """For each sample, whether the scenario has returned it as a vector."""

    def data(self, place: int) -> Samples:
        return [sample[place] for sample in self.stack]


class Draws:
    """The data of one task."""

    def __init__(self, supervisor: Supervisor, sampler_of: SamplerOf) -> None:
        self._supervisor, self._sampler_of = supervisor, sampler_of
        self._task, self._family = supervisor.task, supervisor.task.family
        self._problem = problem_named(self._family.problem)
        self._samplers = [sampler_of(self._family, cell) for cell in self._task.cells]
        self._kept: dict[tuple[Scenario, int, int], Samples] = {}

    def batches(self, start: int, stop: int, *, by_cell: bool = False) -> Iterator[Batch]:
        """Whole replications, up to the size of a stack. One shows how many will fit."""
        while start < stop:
            alike: dict[Any, Sets] = defaultdict(dict)
            self._draw(range(start, start + 1), alike, by_cell)
            count = self._replications_in_a_batch(alike, stop - start)
            self._draw(range(start + 1, start + count), alike, by_cell)
            for (_, layout), sets in alike.items():
                yield from self._checked(layout, sets)
            start += count

    def of_null(self, scenario: Scenario, index: int, count: int) -> Iterator[Samples]:
        """Stacks at the null effect. A replication's cells and tests share them if they are few."""
        lengths = stack_lengths(count, self._family.n_rows * self._family.d)
        if len(lengths) > 1:
            return self._null_stacks(scenario, index, lengths)
        if (scenario, index, count) not in self._kept:
            started = time.perf_counter()
            (stack,) = self._null_stacks(scenario, index, lengths)
            self._kept = {(scenario, index, count): stack}
            self._supervisor.shared_seconds += time.perf_counter() - started
        return iter([[stacked.copy() for stacked in self._kept[scenario, index, count]]])

    def _replications_in_a_batch(self, first: dict[Any, Sets], n_left: int) -> int:
        """By the size of the `first` one. Those that are left are split evenly."""
        n_cells, size = len(self._samplers), 0
        for (_, layout), sets in first.items():
            size += sum(self._problem.size_of(layout, content) for content in sets.values())
        size = max(size, n_cells * self._family.n_rows * self._family.d, 1)
        most = max(1, min(VALUES_IN_A_STACK // size, _MOST_SETS // n_cells))
        n_batches = ceil(n_left / most)
        return ceil(n_left / n_batches)

    def _draw(self, indices: range, alike: dict[Any, Sets], by_cell: bool) -> None:
        """Add each set under its layout, as a scenario may draw its groups' sizes too."""
        supervisor, n_cells = self._supervisor, len(self._samplers)
        samplers = enumerate(self._samplers if indices else ())
        for scenario, cells in groupby(samplers, lambda pair: holder_of(pair[1].cell.scenario)):
            with supervisor.calling(scenario) as seed:
                for cell, sampler in cells:
                    step = supervisor.step(f"the scenario {scenario.name}", cell)
                    kind = cell if by_cell else "sizes" in sampler.grid
                    streams = self._family.streams(indices.start, indices.stop, "data")
                    for index, rng in zip(indices, streams):
                        supervisor.note(step, index)
                        supervisor.at = (cell,), index, None
                        try:
                            layout, content = sampler.draw(index, rng, seed)
                        except Exception as error:
                            supervisor.record(error, cell, index)
                        else:
                            alike[kind, layout][index * n_cells + cell] = content

    def _checked(self, layout: Any, sets: Sets) -> Iterator[Batch]:
        """A batch of the valid sets, if there are any. The others are failures."""
        indices, cells = np.divmod(np.fromiter(sets, int), len(self._samplers))
        try:
            stack = self._problem.stack(layout, list(sets.values()))
            stack = self._as_asked(stack, indices, self._samplers[cells[0]])
        except (ValueError, TypeError) as error:
            if len(sets) == 1:
                self._supervisor.record(error, cells.item(), indices.item())
            elif valid := {at: c for at, c in sets.items() if any(self._checked(layout, {at: c}))}:
                yield from self._checked(layout, valid)
        else:
            yield Batch(cells, indices, stack, self._problem.are_vectors(layout))

    def _as_asked(self, stack: Samples, indices: Ints, sampler: Sampler) -> Samples:
        family = self._family
        if family.sizes and len(stack) == family.k:
            if sizes_of(stack) != (asked := sampler.grid.get("sizes", (family.n,) * family.k)):
                raise wrong_sizes(sizes_of(stack), asked)
            if "sizes" not in sampler.grid:
                stack = self._thinned(stack, indices)
        self._problem.check(stack, family)
        return stack

    def _thinned(self, stack: Samples, indices: Ints) -> Samples:
        """Keep a random subset of each sample's rows, as a scenario may put its outliers first."""
        family, thinned = self._family, []
        streams = [family.stream(index, "sizes") for index in indices.tolist()]
        for sample, size in zip(stack, family.sizes):
            kept = np.sort([rng.permutation(family.n)[:size] for rng in streams])
            thinned.append(np.take_along_axis(sample, kept[..., None], axis=1))
        return thinned

    def _null_stacks(self, scenario: Scenario, index: int, lengths: list[int]) -> Iterator[Samples]:
        family, generators = self._family, self._supervisor.generators.get(holder_of(scenario))
        draws = self._sampler_of(family, Cell(scenario, scenario.null_effect)).null_draws(index)
        for part, length in enumerate(lengths):
            # The test that is running has seeded the other generators for itself.
            with generators.restored() if generators else nullcontext():
                if generators:
                    generators.seed(family.seed_for(index, f"other null draws{part or ''}"))
                layouts, contents = zip(*islice(draws, length))
            if (is_mixed := len(set(layouts)) > 1) and family.problem != ANY_DATA:
                raise ValueError("the scenario drew samples of different shapes under the null")
            stack = self._problem.stack(None if is_mixed else layouts[0], contents)
            self._problem.check(stack, family)
            yield stack


def wrong_sizes(drawn: Sizes, asked: Sizes) -> InputError:
    return InputError(
        f"it drew {sizes_text(drawn)} rows when asked for {sizes_text(asked)}, so `sizes` cannot "
        "set them"
    )
