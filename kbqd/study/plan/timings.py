"""How long tasks will take: kbqd's part by its cost model, and the user's by the trial run."""

import time
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache

import numpy as np
from threadpoolctl import threadpool_limits

from kbqd.core.resampling import SCHEMES
from kbqd.engines.threads import keeping_freed_memory
from kbqd.results.store.cells import Cell, Family, Method, Output, Scenario, Task, output_sets
from kbqd.study.methods.batches import batch_size
from kbqd.study.plan.blocks import Plan
from kbqd.study.plan.cost import draws_of, task_seconds
from kbqd.study.plan.pilot import size_of
from kbqd.study.simulate.block import compute
from kbqd.study.simulate.supervisor import Function, Shortcuts, function_of, title_of
from kbqd.study.usercode.loading import is_users_code
from kbqd.wording import duration

# The probe is the best of four, alone on the processor. The paper's blocks run this much slower.
_BLOCKS_OVER_PROBE = 1.2
_NOTICEABLE = 3.0  # seconds
_SLOW_CALL = 0.01  # seconds. It would be as slow in a batch.


@dataclass(frozen=True)
class Timings:
    """What the trial run has found, for each of the user's functions."""

    measured: dict[Function, dict[Family, float]] = field(default_factory=dict)
    """Seconds for one set of samples, in its smallest and its largest family."""
    is_batched: dict[Function, bool] = field(default_factory=dict)
    """Only for those that have a shortcut."""
    why_slow: dict[Function, str] = field(default_factory=dict)

    def seconds(self, task: Task) -> float:
        return task_seconds(task) + sum(self._by_function(task).values())

    def estimate(self, tasks: Sequence[Task]) -> float:
        """The seconds on one core of this machine."""
        modelled = sum(map(task_seconds, tasks))
        methods = {output.method for outputs in output_sets(tasks) for output in outputs}
        if modelled > _NOTICEABLE and not all(method.gets_the_samples for method in methods):
            modelled *= _pace()
        return modelled + sum(sum(self._by_function(task).values()) for task in tasks)

    def of_plan(self, plan: Plan, cores: int = 1) -> str:
        """Its duration in words, or a range if the results decide how much follows."""
        least = self.estimate(plan.tasks)
        ends = [least, least + self.estimate(plan.later)]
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
                is_kernel = isinstance(test, Method) and test.kind == "kernel"
                if is_kernel or self._of_one_call(test, task.family) < _SLOW_CALL:
                    seconds[test] += spent
        for test, why in self.why_slow.items():
            if seconds[test] > max(_NOTICEABLE, sum(map(self.seconds, tasks)) / 10):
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
    cells: dict[Function, list[Cell]] = defaultdict(list)
    for cell in task.cells:
        cells[function_of(cell.scenario)].append(cell)
    resamples: Counter[Method] = Counter()
    for output in (output for output in task.outputs if not output.method.is_shipped):
        count = output.B if output.method.kind == "statistic" else 0
        resamples[output.method] = max(resamples[output.method], count or 0)
    calls: Counter[Function] = Counter()
    for scenario in filter(is_users_code, cells):
        calls[scenario] = draws_of(task.family, cells[scenario], task.outputs)
    for method, count in resamples.items():
        calls[function_of(method)] += len(task.cells) * (1 + count)
    return Counter({key: count * (task.stop - task.start) for key, count in calls.items()})


@cache
def _pace() -> float:
    """Seconds here for a second of the cost model, from a small probe.

    The probe also compiles the binned path, once, before any worker needs it.
    """
    cell = Cell(Scenario("probe", "kbqd.scenarios.skew_normal", "{}", 1, 0.0), 0.0)
    outputs = tuple(
        Output(Method("tn", "kbqd.study.methods.TN"), scheme, "paper", 0.05, 1.0, 150, share)
        for scheme, share in zip(SCHEMES, (None, None, 0.8))
    )
    probe = Task(Family(0, "probe", 3, 400, 6), (cell,), outputs, 0, 1)
    with keeping_freed_memory(), threadpool_limits(1):
        fastest = min(_timed(probe) for _ in range(4))
    return _BLOCKS_OVER_PROBE * fastest / task_seconds(probe)


def _timed(task: Task) -> float:
    started = time.perf_counter()
    compute(task, catch=False)
    return time.perf_counter() - started
