"""Fanning blocks out over worker processes."""

import ctypes
import platform
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path

from threadpoolctl import threadpool_limits

from kbqd.core.resampling import SCHEMES
from kbqd.results.store.cells import Cell, Family, Output, Scenario, Task, output_sets, with_pvalues
from kbqd.results.store.folder import Store, package_versions
from kbqd.study.execute import workers
from kbqd.study.execute.progress import Progress
from kbqd.study.execute.slow_blocks import noting_steps, watched
from kbqd.study.plan.blocks import (
    cut_into_blocks,
)
from kbqd.study.plan.cost import task_seconds
from kbqd.study.plan.trial_run import Timings
from kbqd.study.simulate.block import compute
from kbqd.study.usercode.loading import Code

_BLOCKS_PER_WORKER = 8
_SHORTEST_BLOCK = 0.05
# The probe is the best of four, alone on the processor. The paper's blocks run this much slower.
_BLOCKS_OVER_PROBE = 1.2


def estimated_seconds(tasks: Sequence[Task], timings: Timings) -> float:
    """Core-seconds here."""
    has_builtin_test = any(
        not output.is_users for outputs in output_sets(tasks) for output in outputs
    )
    modelled = sum(map(task_seconds, tasks)) * (_pace() if has_builtin_test else 1)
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


def run_blocks(
    tasks: Sequence[Task],
    store: Store,
    n_jobs: int,
    block_seconds: float,
    code: Code,
    progress: Progress,
    timings: Timings,
) -> None:
    total = sum(map(timings.seconds, tasks))
    even_share = max(total / (n_jobs * _BLOCKS_PER_WORKER), _SHORTEST_BLOCK)
    blocks = cut_into_blocks(tasks, min(block_seconds, even_share), timings.seconds)
    blocks.sort(key=lambda block: block.stop)  # an interrupted run has some of every cell
    timed = [(block, timings.seconds(block)) for block in blocks]
    with progress.bar(total) as advance, watched(progress.warn) as board:
        work = partial(_run_block, folder=store.folder.resolve(), board=board)
        finished = (
            map(work, timed) if n_jobs == 1 else workers.map_on_workers(work, timed, n_jobs, code)
        )
        for _, seconds in finished:
            advance(seconds)


def _run_block(timed: tuple[Task, float], folder: Path, board: Path) -> tuple[Task, float]:
    (task, expected), started = timed, time.process_time()
    # Only now, so that decisions stored without their p-values do not count as missing.
    task = task._replace(outputs=with_pvalues(task.outputs, of_all=False))
    with keeping_freed_memory(), threadpool_limits(1), noting_steps(board, expected) as note:
        block = compute(task, note=note)
    block.seconds, block.versions = time.process_time() - started, package_versions()
    Store(folder).write(block)
    return timed


@contextmanager
def keeping_freed_memory() -> Iterator[None]:
    """glibc hands large arrays back to the system, and each replication would ask for them anew."""
    if platform.libc_ver()[0] != "glibc":
        yield
        return
    mallopt = ctypes.CDLL(None).mallopt
    trim_threshold, mmap_threshold, mmap_max = -1, -3, -4
    mallopt(trim_threshold, 2**31 - 1)
    mallopt(mmap_max, 0)
    try:
        yield
    finally:  # the caller may be a notebook: go back to where glibc's own tuning ends up
        mallopt(trim_threshold, 2**26)
        mallopt(mmap_threshold, 2**25)
        mallopt(mmap_max, 2**16)


def _timed(task: Task) -> float:
    started = time.perf_counter()
    compute(task, catch=False)
    return time.perf_counter() - started
