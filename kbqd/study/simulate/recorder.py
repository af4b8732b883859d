"""Calls the prepared steps of a task, and keeps their values, failures and times."""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from statistics import median
from typing import Any, NamedTuple

import numpy as np

from kbqd.arrays import Floats, Ints
from kbqd.model.cells import Method, Output, Task
from kbqd.results.store.blocks import FAILED, ValueArray, precision
from kbqd.study.methods.base import Decide, Procedure, Replication
from kbqd.study.methods.values import SomeFailed
from kbqd.study.problems import problem_named
from kbqd.study.simulate.draws import Batch, Draws
from kbqd.study.simulate.supervisor import Supervisor


class PreparedStep(NamedTuple):
    """All that one call of a method gives."""

    method: Method
    outputs: list[Output]
    """With the method as it is called."""
    places: Ints
    """Of its outputs, among the task's."""
    procedure: Procedure
    decide: Decide

    @property
    def title(self) -> str:
        return f"the {self.method.noun} {self.method.name}"


class Recorder:
    """What a runner works with. `flags` tell it how the block is to be computed."""

    def __init__(self, supervisor: Supervisor, draws: Draws, flags: frozenset[str]) -> None:
        self.supervisor, self.task, self.flags = supervisor, supervisor.task, flags
        self.problem = problem_named(self.task.family.problem)
        self._draws = draws
        task = self.task
        shape = (len(task.cells), task.stop - task.start, len(task.outputs))
        # They stay so where the scenario fails.
        empty = [FAILED if output.is_asked_for else np.nan for output in task.outputs]
        self._values = np.full(shape, empty, precision(task.outputs))
        self._found: list[tuple[PreparedStep, Any, Floats]] = []
        """The values of outputs that were not asked for, with their step and their places."""
        self._seconds: dict[int, list[float]] = defaultdict(list)

    def distinct_sets(self, batch: Batch, index: int) -> list[list[int]]:
        """The places of one replication's sets. Equal ones with the same null go together."""
        keys: list[Any] = []
        sets = defaultdict(list)
        for place in np.flatnonzero(batch.indices == index).tolist():
            scenario = self.task.cells[batch.cells[place]].scenario
            content = [sample[place : place + 1].tobytes() for sample in batch.stack]
            keys.append((content, scenario if self.problem.simulates_the_null else None))
            sets[keys.index(keys[-1])].append(place)  # to compare is quicker than to hash
        return list(sets.values())

    def replication(self, batch: Batch, place: int) -> Replication:
        index = int(batch.indices[place])
        scenario = self.task.cells[batch.cells[place]].scenario
        null_draws = partial(self._draws.of_null, scenario, index)
        return Replication(
            self.task.family, index, batch.data(place), batch.are_vectors, null_draws
        )

    def apply(
        self,
        step: PreparedStep,
        replication: Replication,
        batch: Batch,
        places: list[int],
        started: float | None,
    ) -> None:
        """Call a step on one set of samples, and keep its values for these places of the batch."""
        cells = [batch.cells.item(place) for place in places]
        values = self.call(step, replication, cells, started)
        if len(values) > len(step.places):
            self.keep(step, batch.cells[places], batch.indices[places], np.array(values, ndmin=2))
            return
        for cell in cells:  # in a tenth of the time
            self._values[cell, replication.index - self.task.start][step.places] = values

    def call(
        self, step: PreparedStep, replication: Replication, cells: list[int], started: float | None
    ) -> Floats | Sequence[float]:
        """A step's values on one set of samples. Its time is kept, if it says when it `started`."""
        supervisor = self.supervisor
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
            self._seconds[step.places.item(0)].append(supervisor.clock() - started)
        return values

    def keep(self, step: PreparedStep, cells: Ints, indices: Ints, rows: Floats) -> None:
        """A row of values for each of these cells and replications."""
        places = cells[:, None], indices[:, None] - self.task.start
        n_asked = len(step.places)
        self._values[*places, step.places] = rows[:, :n_asked]
        if rows.shape[1] > n_asked:
            self._found.append((step, places, rows[:, n_asked:]))

    def timings(self) -> dict[int, float]:
        """Each step's median seconds, by the place of its first output."""
        return {place: float(f"{median(each):.3g}") for place, each in self._seconds.items()}

    def results(self, steps: Sequence[PreparedStep]) -> tuple[Task, ValueArray]:
        """The task with the outputs that these steps have found, and all its values."""
        if not self._found:
            return self.task, self._values
        outputs = {output: place for place, output in enumerate(self.task.outputs)}
        columns = {}
        for step in steps:
            found = [output._replace(method=step.method) for output in step.procedure.found()]
            columns[id(step)] = [outputs.setdefault(output, len(outputs)) for output in found]
        n_found = len(outputs) - len(self.task.outputs)
        values = np.pad(self._values, [(0, 0), (0, 0), (0, n_found)], constant_values=np.nan)
        for step, places, rows in self._found:
            values[*places, columns[id(step)][: rows.shape[1]]] = rows
        return self.task._replace(outputs=tuple(outputs)), values
