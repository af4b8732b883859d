"""How long work takes: kbqd's part by a model, and the user's by the trial run.

That sizes blocks and shards, and gives the estimate of a run. No result depends on it. The model's
constants are seconds on one core of the machine in docs/speed.md, fitted to stored blocks' times.
"""

import timeit
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from math import ceil

import numpy as np
from threadpoolctl import threadpool_limits

from kbqd.core.resampling import SCHEMES
from kbqd.engines.paths import can_bin, is_small
from kbqd.engines.protocol import Workload
from kbqd.model.cells import (
    Cell,
    Family,
    Method,
    Output,
    Scenario,
    Task,
    methods_in,
    most_resamples,
)
from kbqd.study.methods.base import Procedure
from kbqd.study.methods.batches import batch_size
from kbqd.study.plan.pilot import size_of
from kbqd.study.problems import problem_named
from kbqd.study.simulate.block import compute
from kbqd.study.simulate.memory import keeping_freed_memory
from kbqd.study.simulate.supervisor import Function, Shortcuts, function_of, title_of
from kbqd.study.usercode.loading import is_builtin, is_users_code, load_procedure
from kbqd.wording import duration

_BATCH = 160
_PER_CELL = 5e-6
_PER_DRAW, _PER_DRAWN_VALUE = 5e-5, 2e-8
_PER_STEP = 3e-4
_PER_BATCH = 1.1e-3
_PER_ADDED_PAIR = 1e-9
_PER_DRAWN_ROW = 1.8e-8
_PER_PAIR = {"binning": 2.9e-9, "permutation": 1.6e-9, "subsampling": 2.6e-9, "bootstrap": 4.2e-9}
_NEEDED_UNDER_THE_NULL = 0.45  # of the bootstrap and the subsamples, from 1,000 rows
_PER_PAIR_FOR_ROW_SUMS = 6e-10
_PER_PAIR_FOR_VARIANCE = 1e-8
_PER_PAIR_AND_WEIGHT = 8e-11
_PER_PAIR_FOR_TREE = 8e-9
_PER_ROW_ALONG_TREE = 4e-9
_PER_CUBED_ROW_FOR_MATCHING = 8e-9
# The probe is the best of four, alone on the processor. The paper's blocks run this much slower.
_BLOCKS_OVER_PROBE = 1.2
_NOTICEABLE = 3.0  # seconds
_SLOW_CALL = 0.01  # seconds. It would be as slow in a batch.


def replication_seconds(family: Family, cells: Sequence[Cell], outputs: Sequence[Output]) -> float:
    """One replication of some cells of a family, computed together."""
    k, rows, n_cells = family.k, family.n_rows, len(cells)
    pairs = rows**2 / 2
    ours = [o for o in outputs if not o.method.gets_the_samples]  # the trial run times the rest
    steps: dict[tuple[str, str, float | None], int] = {}
    for output in ours:
        step = output.method.function, output.resampling, output.b
        steps[step] = max(steps.get(step, 0), output.B or 0)

    binned: dict[tuple[str, float | None], int] = {}
    counting = 0.0
    per_cell = _PER_STEP * len(steps)
    shipped = [cell.scenario for cell in cells if is_builtin(cell.scenario.function)]
    draws = len(shipped) + _null_draws(family, outputs) * len(set(shipped))
    per_cell += _PER_CELL + draws * (_PER_DRAW + _PER_DRAWN_VALUE * rows * family.d) / n_cells
    for (function, scheme, share), count in steps.items():
        basis, kernels = _workload(function)
        if basis == "kernel matrix":
            per_cell += kernels * (
                _PER_BATCH + _PER_PAIR_AND_WEIGHT * pairs * (100 + k * count / 2)
            )
        elif basis == "spanning tree":
            per_cell += _PER_PAIR_FOR_TREE * pairs + _PER_ROW_ALONG_TREE * rows * count
        elif basis == "matching":
            per_cell += _PER_CUBED_ROW_FOR_MATCHING * rows**3
        elif scheme == "asymptotic":
            per_cell += _PER_PAIR_FOR_ROW_SUMS * pairs
        else:
            binned[scheme, share] = max(binned.get((scheme, share), 0), count)
            counting += _PER_BATCH * ceil(count / _BATCH) * min(1.0, (rows / 500) ** 0.5)
    if any(output.value != "reject" for output in ours):
        per_cell += _PER_PAIR_FOR_VARIANCE * pairs

    if not ours:
        return n_cells * per_cell
    if not can_bin(family.group_sizes):
        shared = (output for output in ours if _workload(output.method.function).shares_pairs)
        exact = [o for o in shared if (o.resampling, o.b) in binned]
        return n_cells * (per_cell + counting + exact_seconds(family, exact))

    if list(binned) == [("permutation", None)]:
        (count,) = binned.values()
        sums = count * len({(output.method.name, output.h) for output in ours})
        if is_small(family.group_sizes, sums):
            adding = _PER_ADDED_PAIR * sums * pairs / k
            return _PER_DRAWN_ROW * rows * count + n_cells * (per_cell + adding)

    stops_early = (
        rows >= 1000
        and all(cell.effect == cell.scenario.null_effect for cell in cells)
        and all(output.value == "reject" for output in outputs)
    )
    per_pair, drawing = _PER_PAIR["binning"], 0.0
    for (scheme, _), count in binned.items():
        bootstrap = _PER_PAIR["bootstrap"] * (1.3 if k == 2 else 1 + ceil((k - 1) / 4))
        one_pass = bootstrap if "bootstrap" in scheme else _PER_PAIR.get(scheme, 0)
        if stops_early and scheme in ("bootstrap", "subsampling"):
            one_pass *= _NEEDED_UNDER_THE_NULL
        per_pair += ceil(count / _BATCH) * one_pass * (k * (k + 1) / 4 if family.sizes else 1)
        drawing += _PER_DRAWN_ROW * rows * count
    passes = 1 + (n_cells - 1) * (2 * k - 1) / k**2  # further cells move one group
    return drawing + n_cells * (per_cell + counting) + passes * pairs * per_pair


def _null_draws(family: Family, outputs: Sequence[Output]) -> int:
    """Of each scenario, in one replication."""
    simulates = problem_named(family.problem).simulates_the_null
    return most_resamples(outputs) if simulates else 0


def task_seconds(task: Task) -> float:
    return (task.stop - task.start) * replication_seconds(task.family, task.cells, task.outputs)


def exact_seconds(family: Family, outputs: Sequence[Output]) -> float:
    """One replication of one cell on the exact path, where each kernel takes a pass of its own."""
    passes: dict[tuple[object, ...], int] = {}
    for o in outputs:
        kind = o.method.name, o.resampling, o.b, o.h
        kernels = _workload(o.method.function).n_kernels
        passes[kind] = max(passes.get(kind, 0), kernels * (100 + family.k * (o.B or 0)))
    pairs = family.n_rows**2 / 2
    return sum(_PER_BATCH + _PER_PAIR_AND_WEIGHT * pairs * weights for weights in passes.values())


@cache
def _workload(path: str) -> Workload:
    """`kbqd status` must not load any code but kbqd's."""
    return (load_procedure(path, path) if is_builtin(path) else Procedure).workload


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
        if modelled > _NOTICEABLE and not all(m.gets_the_samples for m in methods_in(tasks)):
            modelled *= _pace()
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
    resamples: Counter[Method] = Counter()
    for output in (output for output in task.outputs if not output.method.is_shipped):
        count = output.B if output.method.kind == "statistic" else 0
        resamples[output.method] = max(resamples[output.method], count or 0)
    calls: Counter[Function] = Counter()
    for scenario, count in Counter(cell.scenario for cell in task.cells).items():
        if is_users_code(scenario):
            calls[function_of(scenario)] += count + _null_draws(task.family, task.outputs)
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
        fastest = min(timeit.repeat(lambda: compute(probe, catch=False), number=1, repeat=4))
    return _BLOCKS_OVER_PROBE * fastest / task_seconds(probe)
