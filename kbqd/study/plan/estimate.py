"""How long some tasks will take on this machine."""

import time
from collections.abc import Sequence
from functools import cache

from threadpoolctl import threadpool_limits

from kbqd.core.resampling import SCHEMES
from kbqd.results.store.cells import Cell, Family, Output, Scenario, Task, output_sets
from kbqd.study.plan.cost import task_seconds
from kbqd.study.plan.timings import Timings
from kbqd.study.simulate.block import compute
from kbqd.study.simulate.memory import keeping_freed_memory

# The probe is the best of four, alone on the processor. The paper's blocks run this much slower.
_BLOCKS_OVER_PROBE = 1.2
_WORTH_A_PROBE = 3.0  # seconds


def estimated_seconds(tasks: Sequence[Task], timings: Timings) -> float:
    """The time on one core of this machine."""
    has_builtin_test = any(
        not output.is_users for outputs in output_sets(tasks) for output in outputs
    )
    modelled = sum(map(task_seconds, tasks))
    if has_builtin_test and modelled > _WORTH_A_PROBE:
        modelled *= _pace()
    return modelled + sum(map(timings.user_seconds, tasks))


@cache
def _pace() -> float:
    """Seconds here for a second of the cost model, from a small probe.

    The probe also compiles the binned path, once, before any worker needs it.
    """
    cell = Cell(Scenario("probe", "kbqd.scenarios.skew_normal", "{}", 1, 0.0), 0.0)
    outputs = tuple(
        Output("tn", "kbqd.study.methods.TN", 1, scheme, "paper", 0.05, 1.0, 150, share)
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
