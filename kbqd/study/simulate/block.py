"""Computes one block of replications: draws a batch of them, and hands it to each runner."""

from collections import defaultdict
from functools import partial
from typing import Any

import numpy as np

from kbqd.arrays import Floats, Sizes
from kbqd.model.cells import Cell, Demand, Task
from kbqd.model.plugins import step_of
from kbqd.results.store.blocks import Block, StreamChecksums
from kbqd.study.methods.batches import ShortcutError
from kbqd.study.methods.calls import AS_DRAWN
from kbqd.study.problems import problem_named
from kbqd.study.simulate.checksums import checksums_of, first_checksum, resamples_checksum
from kbqd.study.simulate.draws import Batch, Draws
from kbqd.study.simulate.forms import ForMatrices, written_for_matrices
from kbqd.study.simulate.recorder import PreparedStep, Recorder
from kbqd.study.simulate.runner import Runner
from kbqd.study.simulate.runners import runner_of
from kbqd.study.simulate.sampler import Sampler, SamplerOf
from kbqd.study.simulate.supervisor import Shortcuts, Supervisor, function_of
from kbqd.study.simulate.tries import TRIES
from kbqd.study.usercode.data_files import checksums_of_files
from kbqd.study.usercode.loading import is_users_code

_Steps = dict[Runner, list[PreparedStep]]


def compute(
    task: Task,
    *,
    flags: frozenset[str] = frozenset(),
    for_matrices: ForMatrices | None = None,
    shortcuts: Shortcuts | None = None,
    sampler_of: SamplerOf = Sampler,
    **supervision: Any,
) -> Block:
    """Compute a task. If a shortcut proves unsafe, all is computed again without it.

    A run says which functions are `for_matrices`. For a task on its own, that is settled here.
    """
    if for_matrices is None:
        probes = [Demand(task.family, cell, task.outputs, 1) for cell in task.cells[:TRIES]]
        run = partial(compute, for_matrices=frozenset(), sampler_of=sampler_of, catch=False)
        for_matrices = written_for_matrices(probes, run)
    dropped: dict[Any, str] = {}
    while True:
        safe = {key: size for key, size in (shortcuts or {}).items() if key not in dropped}
        steps = _steps_by_cell(task, for_matrices)
        with Supervisor(task, safe, **supervision) as supervisor:
            try:
                block = _block(supervisor, Draws(supervisor, sampler_of), steps, flags)
            except ShortcutError as error:
                dropped[supervisor.running] = str(error)
            else:
                block.dropped = dropped
                return block


def _block(
    supervisor: Supervisor, draws: Draws, steps: list[_Steps], flags: frozenset[str]
) -> Block:
    task = supervisor.task
    recorder, witness = Recorder(supervisor, draws, flags), _Witness(task)
    is_by_cell = len(steps) > 1
    for batch in draws.batches(task.start, task.stop, by_cell=is_by_cell):
        for runner, own in steps[batch.cells[0] if is_by_cell else 0].items():
            runner.run(batch, own, recorder)
        witness.add(batch)
    all_steps = [step for of_cell in steps for own in of_cell.values() for step in own]
    task, values = recorder.results(all_steps)
    return Block(
        task=task,
        values=values,
        failures=supervisor.failures,
        checksums=StreamChecksums(resamples_checksum(), witness.first_draws),
        sizes=witness.extreme_sizes(),
        timings=recorder.timings(),
        flags=flags,
        draws=witness.draws if supervisor.generators else None,
        warnings=supervisor.warnings(),
        files=checksums_of_files(filter(is_users_code, task.functions)),
        spent=supervisor.seconds,
    )


def _steps_by_cell(task: Task, for_matrices: ForMatrices) -> list[_Steps]:
    """One entry for all cells, or one for each if a method gets values of the design."""
    first = _steps(task, task.cells[0], for_matrices)
    for own in first.values():
        if any(step.outputs[0].method.parameters != step.method.parameters for step in own):
            return [first, *(_steps(task, cell, for_matrices) for cell in task.cells[1:])]
    return [first]


def _steps(task: Task, cell: Cell, for_matrices: ForMatrices) -> _Steps:
    places_by_step = defaultdict(list)
    for place, output in enumerate(task.outputs):
        if output.is_asked_for:
            places_by_step[step_of(output)].append(place)
    steps: _Steps = defaultdict(list)
    for step, places in places_by_step.items():
        runner = runner_of(step.method)
        procedure = runner.procedure(step.method)
        outputs = [task.outputs[place] for place in places]
        called = procedure.in_cell(step.method, task.family, cell)
        if function_of(step.method) in for_matrices and not called.samples:
            called = called._replace(samples=AS_DRAWN)
        if called != step.method:
            outputs = [output._replace(method=called) for output in outputs]
        decide = procedure.prepare(outputs)
        steps[runner].append(
            PreparedStep(step.method, outputs, np.array(places), procedure, decide)
        )
    return steps


class _Witness:
    """What a block keeps of its data: their checksums and their sizes."""

    def __init__(self, task: Task) -> None:
        self._start, self._problem = task.start, problem_named(task.family.problem)
        self._is_users = np.array([is_users_code(cell.scenario) for cell in task.cells])
        self._sizes: list[set[Sizes]] = [set() for _ in task.cells]
        self.draws: Floats = np.full((len(task.cells), task.stop - task.start), np.nan)
        self.first_draws: list[float | None] = [None] * len(task.cells)

    def add(self, batch: Batch) -> None:
        rows = self._problem.values(batch.stack)
        if self._is_users.any():
            checksums = np.where(self._is_users[batch.cells], checksums_of(rows), np.nan)
            self.draws[batch.cells, batch.indices - self._start] = checksums
        for place in np.flatnonzero(batch.indices == self._start):
            first = first_checksum(rows[place])
            self.first_draws[batch.cells[place]] = None if np.isnan(first) else first
        for cell in np.flatnonzero(np.bincount(batch.cells)):
            self._sizes[cell].add(self._problem.sizes(batch.stack))

    def extreme_sizes(self) -> list[list[list[int]] | None]:
        """For each cell, the fewest and the most rows that each group had."""
        found: list[list[list[int]] | None] = []
        for drawn in self._sizes:
            by_group = list(zip(*drawn))
            extremes = [list(map(min, by_group)), list(map(max, by_group))]
            found.append(extremes if drawn else None)
        return found
