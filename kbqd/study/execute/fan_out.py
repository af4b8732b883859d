"""Fanning blocks out over worker processes."""

import time
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from threadpoolctl import threadpool_limits

from kbqd.results.store.cells import Task, with_pvalues
from kbqd.results.store.folder import Store, package_versions
from kbqd.study.execute import workers
from kbqd.study.execute.progress import Progress
from kbqd.study.execute.slow_blocks import noting_steps, watched
from kbqd.study.plan.blocks import (
    cut_into_blocks,
)
from kbqd.study.plan.trial_run import Timings
from kbqd.study.simulate.block import compute
from kbqd.study.simulate.memory import keeping_freed_memory
from kbqd.study.usercode.loading import Code

_BLOCKS_PER_WORKER = 8
_SHORTEST_BLOCK = 0.05


def run_blocks(
    tasks: Sequence[Task],
    store: Store,
    n_jobs: int,
    block_seconds: float,
    code: Code,
    progress: Progress,
    timings: Timings,
) -> None:
    """Cut the tasks into blocks, and compute and store each, here or on worker processes."""
    total = sum(map(timings.seconds, tasks))
    even_share = max(total / (n_jobs * _BLOCKS_PER_WORKER), _SHORTEST_BLOCK)
    blocks = cut_into_blocks(tasks, min(block_seconds, even_share), timings.seconds)
    blocks.sort(key=lambda block: block.stop)  # an interrupted run has some of every cell
    timed = [(block, timings.seconds(block)) for block in blocks]
    with progress.bar(total) as advance, watched(progress.warn) as notes_folder:
        work = partial(_run_block, folder=store.folder.resolve(), notes_folder=notes_folder)
        finished = (
            map(work, timed) if n_jobs == 1 else workers.map_on_workers(work, timed, n_jobs, code)
        )
        for _, seconds in finished:
            advance(seconds)


def _run_block(timed: tuple[Task, float], folder: Path, notes_folder: Path) -> tuple[Task, float]:
    (task, expected), started = timed, time.process_time()
    # Only now, so that decisions stored without their p-values do not count as missing.
    task = task._replace(outputs=with_pvalues(task.outputs, of_all=False))
    with keeping_freed_memory(), threadpool_limits(1), noting_steps(notes_folder, expected) as note:
        block = compute(task, note=note)
    block.seconds, block.versions = time.process_time() - started, package_versions()
    Store(folder).write(block)
    return timed
