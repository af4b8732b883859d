"""Gathers the checked data of a task's scenarios into batches."""

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from itertools import groupby, islice, product
from math import ceil
from typing import Any, NamedTuple

import numpy as np

from kbqd.arrays import Ints, Sizes
from kbqd.errors import InputError
from kbqd.model.cells import ANY_DATA, Cell, Scenario, sizes_text
from kbqd.stopwatch import Stopwatch
from kbqd.study.problems import (
    VALUES_IN_A_STACK,
    Samples,
    problem_named,
    sizes_of,
    stack_lengths,
)
from kbqd.study.simulate.sampler import Sampler, SamplerOf, run_length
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

    def only(self, places: list[int]) -> "Batch":
        stack = [sample[places] for sample in self.stack]
        return Batch(self.cells[places], self.indices[places], stack, self.are_vectors)

    @classmethod
    def joined(cls, parts: Sequence["Batch"]) -> "Batch":
        """It is a copy, even of one part."""
        cells, indices, stacks, are_vectors = zip(*parts)
        stack = list(map(np.concatenate, zip(*stacks)))
        return cls(np.concatenate(cells), np.concatenate(indices), stack, are_vectors[0])


class Draws:
    """The data of one task."""

    def __init__(self, supervisor: Supervisor, sampler_of: SamplerOf) -> None:
        self._supervisor, self._sampler_of = supervisor, sampler_of
        self._task, self._family = supervisor.task, supervisor.task.family
        self._problem = problem_named(self._family.problem)
        self._samplers = [sampler_of(self._family, cell) for cell in self._task.cells]
        by_place = dict(enumerate(self._samplers))
        self._in_runs = {at: each for at, each in by_place.items() if each.cell.scenario.batched}
        self._singly = {at: each for at, each in by_place.items() if at not in self._in_runs}
        self._kept: dict[tuple[Scenario, int, int], Samples] = {}

    def batches(self, start: int, stop: int, *, by_cell: bool = False) -> Iterator[Batch]:
        if self._singly:
            yield from self._single_draws(start, stop, by_cell)
        if self._in_runs:
            yield from self._runs(start, stop, by_cell)

    def of_null(self, scenario: Scenario, index: int, count: int) -> Iterator[Samples]:
        """Stacks at the null effect. A replication's cells and tests share them if they are few."""
        lengths = stack_lengths(count, self._family.n_rows * self._family.d)
        if len(lengths) > 1:
            return self._null_stacks(scenario, index, lengths)
        if (scenario, index, count) not in self._kept:
            watch = Stopwatch()
            (stack,) = self._null_stacks(scenario, index, lengths)
            self._kept = {(scenario, index, count): stack}
            self._supervisor.shared_seconds += watch.seconds()
        return iter([[stacked.copy() for stacked in self._kept[scenario, index, count]]])

    def _single_draws(self, start: int, stop: int, by_cell: bool) -> Iterator[Batch]:
        """Whole replications, up to the size of a stack. One shows how many will fit."""
        while start < stop:
            alike: dict[Any, Sets] = defaultdict(dict)
            self._draw(range(start, start + 1), alike, by_cell)
            count = self._replications_in_a_batch(alike, stop - start)
            self._draw(range(start + 1, start + count), alike, by_cell)
            for (_, layout), sets in alike.items():
                yield from self._stacked(layout, sets)
            start += count

    def _runs(self, start: int, stop: int, by_cell: bool) -> Iterator[Batch]:
        """Of the batched scenarios, as many runs at a time as fill a stack."""
        length = run_length(self._family)
        waiting = deque(product(range(start // length, ceil(stop / length)), self._in_runs))
        while waiting:
            alike, size = defaultdict(list), 0
            while waiting and size < VALUES_IN_A_STACK:
                number, cell = waiting.popleft()
                indices = range(max(start, number * length), min(stop, (number + 1) * length))
                for layout, part in self._part_of_run(number, cell, indices):
                    kind = cell if by_cell else "sizes" in self._samplers[cell].grid
                    alike[kind, layout].append(part)
                    size += self._problem.size_of_stack(part.stack) * length // len(indices)
            for parts in alike.values():
                yield from self._checked(Batch.joined(parts))

    def _part_of_run(self, number: int, cell: int, indices: range) -> Iterator[tuple[Any, Batch]]:
        """With its layout, unless the call fails. That is a failure of each replication."""
        supervisor, sampler = self._supervisor, self._samplers[cell]
        scenario = sampler.cell.scenario
        with supervisor.calling(holder_of(scenario)) as seed:
            supervisor.note(supervisor.step(f"the scenario {scenario.name}", cell), indices.start)
            supervisor.at = (cell,), indices, None
            try:
                layout, stack = sampler.draw_run(number, seed)
            except Exception as error:
                for index in indices:
                    supervisor.record(error, cell, index)
                return
        first = indices.start % len(stack[0])
        stack = [sample[first : first + len(indices)] for sample in stack]
        cells, are_vectors = np.full(len(indices), cell), self._problem.are_vectors(layout)
        yield layout, Batch(cells, np.arange(indices.start, indices.stop), stack, are_vectors)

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
        samplers = self._singly.items() if indices else ()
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

    def _stacked(self, layout: Any, sets: Sets) -> Iterator[Batch]:
        indices, cells = np.divmod(np.fromiter(sets, int), len(self._samplers))
        try:
            stack = self._problem.stack(layout, list(sets.values()))
        except (ValueError, TypeError) as error:
            for cell, index in zip(cells.tolist(), indices.tolist()):
                self._supervisor.record(error, cell, index)
        else:
            yield from self._checked(
                Batch(cells, indices, stack, self._problem.are_vectors(layout))
            )

    def _checked(self, batch: Batch) -> Iterator[Batch]:
        """A batch of the valid sets, if there are any. The others are failures."""
        places = range(len(batch.cells))
        try:
            stack = self._as_asked(batch.stack, batch.indices, self._samplers[batch.cells[0]])
        except (ValueError, TypeError) as error:
            if len(places) == 1:
                self._supervisor.record(error, batch.cells.item(), batch.indices.item())
            elif valid := [place for place in places if any(self._checked(batch.only([place])))]:
                yield from self._checked(batch.only(valid))
        else:
            yield batch._replace(stack=stack)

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
