"""Runs users' functions of the data: in batches where that is safe, and else one call at a time."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from kbqd.arrays import Floats, Ints
from kbqd.errors import InputError
from kbqd.model.cells import Method, Output
from kbqd.model.settings import RESAMPLING
from kbqd.study.methods.base import Procedure, Replication
from kbqd.study.methods.batches import Batched, joined, tie_patterns
from kbqd.study.methods.user_defined import KINDS, SelfContained, UserStatistic
from kbqd.study.problems import Samples
from kbqd.study.simulate.draws import Batch
from kbqd.study.simulate.recorder import PreparedStep, Recorder
from kbqd.study.simulate.runner import Runner
from kbqd.study.simulate.supervisor import function_of
from kbqd.study.usercode.loading import function_at


class UserRunner(Runner):
    def procedure(self, method: Method) -> Procedure:
        if method.kind not in KINDS:
            raise InputError(f"{method.name} needs a plug-in that is not registered")
        return KINDS[method.kind](function_at(method.function))

    def run(self, batch: Batch, steps: Sequence[PreparedStep], recorder: Recorder) -> None:
        self_contained = [step for step in steps if isinstance(step.procedure, SelfContained)]
        is_batched = any(_batch_size(step, recorder) > 1 for step in self_contained)
        can_be_stacked = batch.stack[0].dtype != object
        ties = tie_patterns(batch.stack) if is_batched and can_be_stacked else None
        for step in self_contained:
            rows = _on_each_set(step, batch, ties, recorder)
            recorder.keep(step, batch.cells, batch.indices, rows)
        if statistics := [step for step in steps if isinstance(step.procedure, UserStatistic)]:
            _calibrate(statistics, batch, recorder)

    def chosen_settings(self, output: Output) -> Mapping[str, Any]:
        return output.settings.without([RESAMPLING]).by_name  # which follows from the problem

    def resampled_test(self, output: Output) -> str | None:
        return output.method.name if output.method.kind == "statistic" else None


def _on_each_set(step: PreparedStep, batch: Batch, ties: Ints | None, recorder: Recorder) -> Floats:
    """Run a method that needs no resamples on the data of many replications."""
    supervisor, task = recorder.supervisor, recorder.task
    cells, indices = batch.cells, batch.indices

    def of_one(place: int) -> Floats | Sequence[float]:
        index = indices.item(place)
        replication = Replication(task.family, index, batch.data(place), batch.are_vectors)
        started = supervisor.clock()
        seed(index)
        return recorder.call(step, replication, [cells.item(place)], started)

    def of_batch(stack: Samples) -> Floats | None:
        """Its rows, or None if it warns: only smaller batches can tell in which replications."""
        assert isinstance(step.procedure, SelfContained)
        supervisor.note(supervisor.step(step.title, cells.item(0)), indices.item(0))
        supervisor.at, supervisor.batch_has_warned = None, False
        rows = step.procedure.decide_batch(stack, batch.are_vectors)
        return None if supervisor.batch_has_warned else rows

    size = _batch_size(step, recorder)
    with supervisor.calling(step.method) as seed:
        if size == 1 or ties is None:
            return joined(list(map(of_one, range(len(cells)))))
        # One failed audit has the whole block computed again, so a long block needs fewer.
        audits = 2 if indices[0] == task.start else 1
        return Batched(batch.stack, of_batch, of_one).values(size, audits=audits, kinds=ties)


def _calibrate(steps: Sequence[PreparedStep], batch: Batch, recorder: Recorder) -> None:
    """Run statistics a replication at a time, as its cells share their resamples."""
    supervisor = recorder.supervisor
    for step in steps:
        assert isinstance(step.procedure, UserStatistic)
        step.procedure.batch_size = _batch_size(step, recorder)
    for index in np.unique(batch.indices).tolist():
        permutations: dict[int, Ints] = {}
        for places in recorder.distinct_sets(batch, index):
            replication = recorder.replication(batch, places[0])
            replication.kept_permutations = permutations
            for step in steps:
                with supervisor.calling(step.method) as seed:
                    seed(index)
                    recorder.apply(step, replication, batch, places, supervisor.clock())


def _batch_size(step: PreparedStep, recorder: Recorder) -> int:
    return recorder.supervisor.shortcuts.get(function_of(step.method), 1)
