"""How long work takes: a plug-in's part by its model, and the user's by the trial run.

That sizes blocks and shards, and gives the estimate of a run. No result depends on it. The
constants are seconds on one core of the machine in docs/speed.md.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from kbqd.model.cells import (
    Cell,
    Family,
    Method,
    Output,
    Task,
    most_resamples,
)
from kbqd.study.methods.batches import batch_size
from kbqd.study.problems import problem_named
from kbqd.study.simulate.forms import ForMatrices
from kbqd.study.simulate.runners import by_runner
from kbqd.study.simulate.supervisor import Function, Shortcuts, function_of, title_of
from kbqd.study.simulate.tries import size_of
from kbqd.study.usercode.loading import is_builtin, is_users_code
from kbqd.wording import duration

_PER_CELL = 5e-6
_PER_DRAW, _PER_DRAWN_VALUE = 5e-5, 2e-8
_NOTICEABLE = 3.0  # seconds
_SLOW_CALL = 0.01  # seconds. It would be as slow in a batch.


def replication_seconds(family: Family, cells: Sequence[Cell], outputs: Sequence[Output]) -> float:
    """One replication of some cells of a family, less the time in the user's own code."""
    shipped = [cell.scenario for cell in cells if is_builtin(cell.scenario.function)]
    n_draws = len(shipped) + _null_draws(family, outputs) * len(set(shipped))
    drawing = n_draws * (_PER_DRAW + _PER_DRAWN_VALUE * family.n_rows * family.d)
    of_runners = (runner.seconds(family, cells, own) for runner, own in by_runner(outputs).items())
    return _PER_CELL * len(cells) + drawing + sum(of_runners)


def _null_draws(family: Family, outputs: Sequence[Output]) -> int:
    """Of each scenario, in one replication."""
    simulates = problem_named(family.problem).simulates_the_null
    return most_resamples(outputs) if simulates else 0


def task_seconds(task: Task) -> float:
    return (task.stop - task.start) * replication_seconds(task.family, task.cells, task.outputs)


def _beyond_the_model(task: Task) -> float:
    """How many seconds longer its runners take on this machine. It is negative on a faster one."""
    seconds = 0.0
    for runner, outputs in by_runner(task.outputs).items():
        seconds += (runner.pace() - 1) * runner.seconds(task.family, task.cells, outputs)
    return (task.stop - task.start) * seconds


@dataclass(frozen=True)
class Timings:
    """What the trial run has found, for each of the user's functions."""

    measured: dict[Function, dict[Family, float]] = field(default_factory=dict)
    """Seconds for one set of samples, in its smallest and its largest family."""
    is_batched: dict[Function, bool] = field(default_factory=dict)
    """Only for those that have a shortcut."""
    why_slow: dict[Function, str] = field(default_factory=dict)
    for_matrices: ForMatrices | None = None

    def seconds(self, task: Task) -> float:
        return task_seconds(task) + sum(self._by_function(task).values())

    def total(self, tasks: Sequence[Task]) -> float:
        return sum(map(self.seconds, tasks))

    def estimate(self, tasks: Sequence[Task]) -> float:
        """The seconds on one core of this machine."""
        modelled = sum(map(task_seconds, tasks))
        if modelled > _NOTICEABLE:
            modelled += sum(map(_beyond_the_model, tasks))
        return modelled + sum(sum(self._by_function(task).values()) for task in tasks)

    def in_words(self, tasks: Sequence[Task], later: Sequence[Task], cores: int = 1) -> str:
        """A duration, or a range if the results decide how much follows."""
        least = self.estimate(tasks)
        ends = [least, least + self.estimate(later)]
        return "about " + " to ".join({duration(seconds / cores): None for seconds in ends})

    def shortcuts(self, task: Task) -> Shortcuts:
        return {
            function: batch_size(self._of_one_call(function, task.family)) if is_batched else 1
            for function, is_batched in self.is_batched.items()
        }

    def slow_tests(self, tasks: Sequence[Task]) -> Iterator[str]:
        """Which tests cannot take the fast way, where that costs much."""
        seconds: dict[Function, float] = defaultdict(float)
        for task in tasks if self.why_slow else ():
            for test, spent in self._by_function(task).items():
                has_a_plug_in = isinstance(test, Method) and not test.gets_the_samples
                if has_a_plug_in or self._of_one_call(test, task.family) < _SLOW_CALL:
                    seconds[test] += spent
        for test, why in self.why_slow.items():
            if seconds[test] > max(_NOTICEABLE, self.total(tasks) / 10):
                spent_text = duration(seconds[test])
                yield f"T{title_of(test)[1:]} takes about {spent_text} on one core. {why}."

    def _by_function(self, task: Task) -> dict[Function, float]:
        calls = calls_of(task) if self.measured else {}
        return {key: count * self._of_one_call(key, task.family) for key, count in calls.items()}

    def _of_one_call(self, function: Function, family: Family) -> float:
        if not (known := self.measured.get(function)):
            return 0.0
        points = np.log(sorted((size_of(other), seconds) for other, seconds in known.items()))
        return float(np.exp(np.interp(np.log(size_of(family)), *points.T)))


def calls_of(task: Task) -> Counter[Function]:
    """How many sets of samples each of the user's scenarios draws, and each test is given."""
    resamples: Counter[Method] = Counter()
    for output in (output for output in task.outputs if not output.method.is_shipped):
        count = output.resamples if output.method.kind == "statistic" else 0
        resamples[output.method] = max(resamples[output.method], count)
    calls: Counter[Function] = Counter()
    for scenario, count in Counter(cell.scenario for cell in task.cells).items():
        if is_users_code(scenario):
            calls[function_of(scenario)] += count + _null_draws(task.family, task.outputs)
    for method, count in resamples.items():
        calls[function_of(method)] += len(task.cells) * (1 + count)
    return Counter({key: count * (task.stop - task.start) for key, count in calls.items()})
