"""Computes one block of replications: draws a batch of them, and applies each method to it."""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from itertools import chain
from math import inf
from statistics import median
from typing import Any, NamedTuple, TypeVar

import numpy as np

from kbqd.arrays import Floats, Ints, Sizes
from kbqd.model.cells import Cell, Method, Output, Task, most_resamples
from kbqd.results.store.blocks import FAILED, Block, StreamChecksums, ValueArray, precision
from kbqd.study.methods.base import Decide, Procedure, Replication, Resampler, Scheme, Sharing
from kbqd.study.methods.batches import Batched, ShortcutError, joined, tie_patterns
from kbqd.study.methods.user_defined import SelfContained, UserProcedure
from kbqd.study.methods.values import SomeFailed
from kbqd.study.problems import Samples, problem_named
from kbqd.study.simulate.draws import (
    Batch,
    Draws,
    Sampler,
    SamplerOf,
    checksums_of,
    first_checksum,
    resamples_checksum,
)
from kbqd.study.simulate.supervisor import Shortcuts, Supervisor, function_of, without_exit
from kbqd.study.usercode.loading import is_users_code, procedure_of

Item = TypeVar("Item")


class Step(NamedTuple):
    """All that one call of a method gives."""

    method: Method
    scheme: Scheme
    outputs: list[Output]
    """With the method as it is called."""
    places: list[int]
    """Of its outputs, among the task's."""
    procedure: Procedure
    decide: Decide

    @property
    def title(self) -> str:
        return f"the {self.method.noun} {self.method.name}"


def compute(
    task: Task,
    *,
    exact: bool = False,
    bins_unequal: bool = True,
    shortcuts: Shortcuts | None = None,
    sampler_of: SamplerOf = Sampler,
    **supervision: Any,
) -> Block:
    """Compute a task. If a shortcut proves unsafe, all is computed again without it."""
    dropped: dict[Any, str] = {}
    while True:
        safe = {key: size for key, size in (shortcuts or {}).items() if key not in dropped}
        with Supervisor(task, safe, **supervision) as supervisor:
            draws = Draws(supervisor, sampler_of)
            try:
                block = _Computation(supervisor, draws, exact, bins_unequal).block()
            except ShortcutError as error:
                dropped[supervisor.running] = str(error)
            else:
                block.dropped = dropped
                return block


class _Computation:
    def __init__(self, supervisor: Supervisor, draws: Draws, exact: bool, bins: bool) -> None:
        self._supervisor, self._draws, self._task = supervisor, draws, supervisor.task
        self._problem = problem_named(self._task.family.problem)
        self._seconds: dict[int, list[float]] = defaultdict(list)
        self._found: list[tuple[Step, Any, Floats]] = []
        """The values of outputs that were not asked for, with their step and their places."""
        self._steps = [_steps(self._task, self._task.cells[0], supervisor.shortcuts)]
        """For all cells, or for each if a method gets values of the design."""
        if any(s.outputs[0].method.parameters != s.method.parameters for s in self._steps[0]):
            self._steps = [_steps(self._task, c, supervisor.shortcuts) for c in self._task.cells]
        self._sharing = _sharing(self._steps[0], exact, bins)

    def block(self) -> Block:
        task, supervisor = self._task, self._supervisor
        shape = (len(task.cells), task.stop - task.start, len(task.outputs))
        # They stay so where the scenario fails.
        empty = [FAILED if output.is_asked_for else np.nan for output in task.outputs]
        self._values = np.full(shape, empty, precision(task.outputs))
        draws = np.full(shape[:2], np.nan)
        first_draws: list[float | None] = [None] * len(task.cells)
        sizes: list[set[Sizes]] = [set() for _ in task.cells]
        has_checksums = np.array([is_users_code(cell.scenario) for cell in task.cells])
        for batch in self._draws.batches(task.start, task.stop, by_cell=len(self._steps) > 1):
            places = batch.cells, batch.indices - task.start
            self._apply_methods(batch)
            rows = self._problem.values(batch.stack)
            if has_checksums.any():
                draws[places] = np.where(has_checksums[batch.cells], checksums_of(rows), np.nan)
            for place in np.flatnonzero(batch.indices == task.start):
                first = first_checksum(rows[place])
                first_draws[batch.cells[place]] = None if np.isnan(first) else first
            for cell in set(batch.cells.tolist()):
                sizes[cell].add(self._problem.sizes(batch.stack))
        task, values = self._with_those_found()
        return Block(
            task,
            values,
            supervisor.failures,
            StreamChecksums(resamples_checksum(), first_draws),
            sizes=[[list(map(end, zip(*s))) for end in (min, max)] if s else None for s in sizes],
            timings={at: float(f"{median(each):.3g}") for at, each in self._seconds.items()},
            bins_unequal=self._sharing.bins_unequal,
            draws=draws if supervisor.generators else None,
            warnings=supervisor.warnings(),
            spent=supervisor.seconds,
        )

    def _apply_methods(self, batch: Batch) -> None:
        steps = self._steps[batch.cells[0] if len(self._steps) > 1 else 0]
        own = [step for step in steps if isinstance(step.procedure, SelfContained)]
        resampling = [step for step in steps if not isinstance(step.procedure, SelfContained)]
        is_batched = batch.stack[0].dtype != object and any(self._batch_size(s) > 1 for s in own)
        kinds = tie_patterns(batch.stack) if is_batched else None
        for step in own:
            self._keep(step, batch.cells, batch.indices, self._apply_to_each(step, batch, kinds))
        for index in np.unique(batch.indices).tolist() if resampling else ():
            self._test_together(_rotated(resampling, index), batch, index)

    def _keep(self, step: Step, cells: Ints, indices: Ints, rows: Floats) -> None:
        places, count = (cells[:, None], indices[:, None] - self._task.start), len(step.places)
        self._values[*places, step.places] = rows[:, :count]
        if rows.shape[1] > count:
            self._found.append((step, places, rows[:, count:]))

    def _with_those_found(self) -> tuple[Task, ValueArray]:
        if not self._found:
            return self._task, self._values
        outputs = {output: place for place, output in enumerate(self._task.outputs)}
        columns = {
            id(step): [
                outputs.setdefault(output._replace(method=step.method), len(outputs))
                for output in step.procedure.found()
            ]
            for step in chain.from_iterable(self._steps)
        }
        more = (0, len(outputs) - len(self._task.outputs))
        values = np.pad(self._values, [(0, 0), (0, 0), more], constant_values=np.nan)
        for step, places, rows in self._found:
            values[*places, columns[id(step)][: rows.shape[1]]] = rows
        return self._task._replace(outputs=tuple(outputs)), values

    def _apply_to_each(self, step: Step, batch: Batch, kinds: Ints | None) -> Floats:
        """Run a method that needs no resamples on the data of many replications."""
        supervisor, cells, indices = self._supervisor, batch.cells.tolist(), batch.indices.tolist()

        def of_one(place: int) -> Floats | Sequence[float]:
            replication = Replication(self._task.family, indices[place], batch.data(place))
            started = supervisor.clock()
            seed(indices[place])
            return self._decide(step, replication, [cells[place]], started)

        def of_batch(stack: Samples) -> Floats | None:
            """Only smaller batches can tell which replications a warning belongs to."""
            assert isinstance(step.procedure, SelfContained)
            supervisor.note(supervisor.step(step.title, cells[0]), indices[0])
            supervisor.at, supervisor.batch_has_warned = None, False
            rows = step.procedure.decide_batch(stack)
            return None if supervisor.batch_has_warned else rows

        with supervisor.calling(step.method) as seed:
            if self._batch_size(step) == 1 or kinds is None:
                return joined(list(map(of_one, range(len(cells)))))
            # One failed audit has the whole block computed again, so a long block needs fewer.
            audits = 2 if indices[0] == self._task.start else 1
            batched = Batched(batch.stack, of_batch, of_one)
            return batched.values(self._batch_size(step), audits=audits, kinds=kinds)

    def _test_together(self, steps: list[Step], batch: Batch, index: int) -> None:
        """Run the tests that share resamples on one replication's sets of samples.

        The first test also does the shared work, so only its time is that of a test run alone.
        Tests and cells therefore take turns at being first. No result depends on their order.
        """
        supervisor, family = self._supervisor, self._task.family
        sets = _rotated(self._distinct(batch, index), index // len(steps))
        supervisor.note(
            supervisor.step("kbqd's count of the pairs", batch.cells[sets[0][0]]), index
        )
        resampler = Resampler(family, index, self._problem.sizes(batch.stack), self._sharing)
        engines = resampler.engines([batch.data(places[0]) for places in sets])
        resampler.draw_all_but(steps[0].scheme)
        began = supervisor.clock()
        for places, engine in zip(sets, engines):
            where = batch.cells[places], batch.indices[places]
            cells = where[0].tolist()
            of_null = partial(self._draws.of_null, self._task.cells[cells[0]].scenario, index)
            replication = Replication(family, index, batch.data(places[0]), of_null)
            replication.resampler = resampler
            if engine:
                replication.engine = engine
            for step in steps:
                if step.method.gets_the_samples:
                    with supervisor.calling(step.method) as seed:
                        seed(index)
                        found = self._decide(step, replication, cells, supervisor.clock())
                else:
                    is_first = step is steps[0] and places is sets[0]
                    started = began if step.procedure.workload.shares_pairs else supervisor.clock()
                    with without_exit(step.method):
                        found = self._decide(
                            step, replication, cells, started if is_first else None
                        )
                self._keep(step, *where, np.array(found, ndmin=2))

    def _distinct(self, batch: Batch, index: int) -> list[list[int]]:
        """The places of one replication's sets. Equal ones with the same null are tested once."""
        keys: list[Any] = []
        sets = defaultdict(list)
        for place in np.flatnonzero(batch.indices == index).tolist():
            scenario = self._task.cells[batch.cells[place]].scenario
            content = [sample[place : place + 1].tobytes() for sample in batch.stack]
            keys.append((content, self._problem.simulates_the_null and scenario))
            sets[keys.index(keys[-1])].append(place)  # to compare is quicker than to hash
        return list(sets.values())

    def _decide(
        self, step: Step, replication: Replication, cells: list[int], started: float | None
    ) -> Floats | Sequence[float]:
        """A step's values on one set of samples. Its time is kept, if it says when it `started`."""
        supervisor = self._supervisor
        supervisor.note(supervisor.step(step.title, cells[0]), replication.index)
        supervisor.at = cells, replication.index, step.method
        try:
            values = step.decide(replication)
        except SomeFailed as failed:
            # A trial run takes a call with some valid outputs for a success.
            record = supervisor.keep_failure if np.isfinite(failed.row).any() else supervisor.record
            for cell in cells:
                record(failed.error, cell, replication.index, step.method)
            return failed.row
        except Exception as error:
            for cell in cells:
                supervisor.record(error, cell, replication.index, step.method)
            return [FAILED] * len(step.places)
        if started is not None:
            self._seconds[step.places[0]].append(supervisor.clock() - started)
        return values

    def _batch_size(self, step: Step) -> int:
        return self._supervisor.shortcuts.get(function_of(step.method), 1)


def _steps(task: Task, cell: Cell, shortcuts: Shortcuts) -> list[Step]:
    by_step, steps = defaultdict(list), []
    for place, output in enumerate(task.outputs):
        if output.is_asked_for:
            by_step[output.step].append(place)
    for (method, resampling, share), places in by_step.items():
        procedure = procedure_of(method)
        own = [task.outputs[place] for place in places]
        if (called := procedure.in_cell(method, task.family, cell)) != method:
            own = [output._replace(method=called) for output in own]
        if isinstance(procedure, UserProcedure):
            procedure.batch_size = shortcuts.get(function_of(method), 1)
        decide = procedure.prepare(own)
        steps.append(Step(method, (resampling, share), own, places, procedure, decide))
    return steps


def _sharing(steps: Sequence[Step], exact: bool, bins_unequal: bool) -> Sharing:
    counts: dict[Scheme, int] = {}
    sums = 0.0
    for step in (step for step in steps if step.procedure.workload.shares_pairs):
        if count := most_resamples(step.outputs):
            counts[step.scheme] = max(count, counts.get(step.scheme, 0))
        kernels = step.procedure.workload.n_kernels * len({output.h for output in step.outputs})
        is_plain = step.scheme[0] == "permutation" and step.method.is_shipped
        sums += kernels * (count + 1) if is_plain else inf
    return Sharing(counts, exact or not sums, bins_unequal, sums)


def _rotated(items: list[Item], turn: int) -> list[Item]:
    return items[turn % len(items) :] + items[: turn % len(items)]
