"""A few draws before a run, which are made once and shared by every check.

Each check takes a fixed number of cells and replications, however wide the design is.
"""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cache, cached_property, partial
from itertools import chain, cycle, islice
from typing import Any

import numpy as np

from kbqd.arrays import Sizes
from kbqd.model.cells import Cell, Demand, Family, Task
from kbqd.results.store.blocks import Block
from kbqd.study.design.grids import covering
from kbqd.study.problems import Draw, Samples, problem_named
from kbqd.study.simulate.block import compute
from kbqd.study.simulate.draws import Batch, Draws
from kbqd.study.simulate.forms import ForMatrices, is_form_open, written_for_matrices
from kbqd.study.simulate.sampler import Run, Sampler
from kbqd.study.simulate.supervisor import Function, Seed, Supervisor, function_of
from kbqd.study.simulate.tries import TRIES, size_of, task_of
from kbqd.study.usercode.loading import is_users_code

_CELLS = 10  # of each of the user's scenarios
_MOST_VALUES = 2**23  # that are kept; further draws are made again


class Pilot:
    def __init__(self, demands: Sequence[Demand]) -> None:
        self.by_scenario: dict[Function, list[Demand]] = defaultdict(list)
        for demand in demands:
            self.by_scenario[function_of(demand.cell.scenario)].append(demand)
        self.demands = [d for same in self.by_scenario.values() for d in _chosen(same)]
        """Those that stand for all."""
        self.probes: dict[Function, list[Demand]] = defaultdict(list)
        """Where to try each of the user's functions, smallest first, with its outputs alone."""
        for demand in sorted(self.demands, key=lambda demand: size_of(demand.family)):
            if is_users_code(demand.cell.scenario):
                self.probes[function_of(demand.cell.scenario)].append(demand._replace(outputs=()))
            of_tests = defaultdict(list)
            for output in (o for o in demand.outputs if not o.method.is_shipped):
                of_tests[function_of(output.method)].append(output)
            for test, outputs in of_tests.items():
                self.probes[test].append(demand._replace(outputs=tuple(outputs)))
        self.kept: dict[Any, list[Draw]] = {}
        self._have_matrices: dict[tuple[Family, Cell], bool] = {}
        self._room = _MOST_VALUES
        self.sampler = partial(_PilotSampler, self)
        self.values = cache(self.fresh_values)

    @cached_property
    def for_matrices(self) -> ForMatrices:
        """The functions that are to get n × 1 matrices as the scenario returns them."""
        of_methods = (probe for own in self.probes.values() for probe in own if probe.outputs)
        run = partial(compute, for_matrices=frozenset(), sampler_of=self.sampler, catch=False)
        return written_for_matrices(filter(self.has_a_choice_of_form, of_methods), run)

    def has_a_choice_of_form(self, probe: Demand) -> bool:
        """Whether its first method meets an n × 1 matrix, and might get it as a vector."""
        if not is_form_open(probe.outputs[0].method, probe.family):
            return False
        return self._draws_one_column_as_a_matrix(probe.family, probe.cell)

    def data(
        self, family: Family, cell: Cell, indices: Iterable[int], **options: Any
    ) -> Iterator[Samples]:
        """The checked data of consecutive replications, less failed ones."""
        for batch in self.batches(family, cell, indices, **options):
            yield from map(batch.data, range(len(batch.cells)))

    def batches(
        self, family: Family, cell: Cell, indices: Iterable[int], **options: Any
    ) -> Iterator[Batch]:
        """The same, as they are drawn: a few at a time."""
        waiting, count = iter(indices), 2
        while chosen := list(islice(waiting, count)):
            with Supervisor(Task(family, (cell,), (), 0, 0), **options) as supervisor:
                batches = list(Draws(supervisor, self.sampler).batches(chosen[0], chosen[-1] + 1))
            yield from batches
            count = min(2 * count, 10) if size_of(family) < 10**5 else 1

    def first_draws(self, family: Family, cells: Sequence[Cell]) -> Iterator[tuple[Cell, Sizes]]:
        """The sizes that each cell draws. An `InputError` here means a wrong design."""
        problem = problem_named(family.problem)
        for first in range(0, len(cells), _CELLS):
            task = Task(family, tuple(cells[first : first + _CELLS]), (), 0, 0)
            with Supervisor(task, strict=True) as supervisor:
                batches = list(Draws(supervisor, self.sampler).batches(0, 1))
            for batch in batches:
                yield from (
                    (task.cells[place], problem.sizes(batch.stack)) for place in batch.cells
                )

    def keep(self, key: Any, draws: list[Draw], size: int) -> None:
        """If there is room for so many values."""
        if size < self._room:
            self.kept[key] = draws
            self._room -= size

    def compute(self, task: Task, **options: Any) -> Block:
        """With each function called as the run will call it."""
        return compute(task, for_matrices=self.for_matrices, **options)

    def run(self, probe: Demand, indices: range, resamples: int = 9, **options: Any) -> Block:
        """One value of each method: its p-value, from few resamples if any, or its decision."""
        options.setdefault("sampler_of", partial(self.sampler, period=indices.stop + 1))
        return self.compute(task_of(probe, indices, resamples), **options)

    def fresh_values(self, probe: Demand, index: int) -> list[float]:
        """One replication's, for each output. It raises what the user's code does."""
        values = self.run(probe, range(index, index + 1), catch=False).values
        return list(values[np.isfinite(values)].tolist())

    def _draws_one_column_as_a_matrix(self, family: Family, cell: Cell) -> bool:
        if (family, cell) not in self._have_matrices:
            singly = (self.batches(family, cell, [index]) for index in range(TRIES))
            first = next(chain.from_iterable(singly), None)  # the first that has not failed
            samples = zip(first.stack, first.are_vectors) if first else ()
            found = any(sample.shape[-1] == 1 and not is_vector for sample, is_vector in samples)
            self._have_matrices[family, cell] = found
        return self._have_matrices[family, cell]


class _PilotSampler(Sampler):
    """With a `period`, so many draws repeat, which will do for trying and timing a test."""

    def __init__(self, pilot: Pilot, family: Family, cell: Cell, period: int = 0) -> None:
        super().__init__(family, cell)
        self._pilot, self._period = pilot, period
        self._key = family, cell.scenario.function, cell.scenario.parameters, cell.effect

    def draw(self, index: int, rng: np.random.Generator, seed: Seed) -> Draw:
        if self._period and (earlier := self._pilot.kept.get((self._key, index % self._period))):
            return earlier[0]
        lazily = map(super().draw, [index], [rng], [seed])
        return self._kept(index, lazily)[0]

    def draw_run(self, number: int, seed: Seed) -> Run:
        key = self._key, number, "run"
        if not (found := self._pilot.kept.get(key)):
            found = [super().draw_run(number, seed)]
            self._pilot.keep(key, found, self._problem.size_of_stack(found[0][1]))
        return found[0]

    def null_draws(self, index: int) -> Iterator[Draw]:
        draws = super().null_draws(index)
        return cycle(self._kept((index, "null"), islice(draws, _CELLS))) if self._period else draws

    def _kept(self, name: Any, draws: Iterator[Draw]) -> list[Draw]:
        """The draws, which are only made if none are kept under that name."""
        if (found := self._pilot.kept.get((self._key, name))) is None:
            found = list(draws)
            size = sum(self._problem.size_of(layout, content) for layout, content in found)
            self._pilot.keep((self._key, name), found, size)
        return found


def _chosen(demands: list[Demand]) -> list[Demand]:
    """All of a shipped scenario's. Of the user's, the smallest, the largest, and a few between."""
    if not is_users_code(demands[0].cell.scenario):
        return demands
    ordered = sorted(demands, key=lambda demand: size_of(demand.family))
    return [ordered[place] for place in covering(list(map(_levels_of, ordered)), _CELLS)]


def _levels_of(demand: Demand) -> dict[str, Any]:
    """Of every factor in which demands may differ."""
    parameters = dict(json.loads(demand.cell.scenario.parameters))
    of_the_cell = parameters | demand.family._asdict() | {"effect": demand.cell.effect}
    return of_the_cell | {"tests": hash(demand.outputs)}
