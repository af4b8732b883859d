"""Fanning blocks out over worker processes."""

import time
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from threadpoolctl import threadpool_limits

from kbqd.results.store.cells import Task, with_pvalues
from kbqd.results.store.folder import Store, package_versions
from kbqd.study.execute import workers
from kbqd.study.execute.progress import Progress
from kbqd.study.execute.slow_blocks import noting_steps, watched
from kbqd.study.methods.batches import DIFFERS
from kbqd.study.plan.blocks import (
    cut_into_blocks,
)
from kbqd.study.plan.timings import Timings
from kbqd.study.simulate.block import compute
from kbqd.study.simulate.memory import keeping_freed_memory
from kbqd.study.simulate.steps import Shortcuts
from kbqd.study.usercode.loading import Code

_BLOCKS_PER_WORKER = 8
_SHORTEST_BLOCK, _SHORTEST_BLOCK_ALONE = 0.05, 1.0  # seconds


class _Order(NamedTuple):
    task: Task
    expected_seconds: float
    shortcuts: Shortcuts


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
    shortest = _SHORTEST_BLOCK if n_jobs > 1 else _SHORTEST_BLOCK_ALONE
    even_share = max(total / (n_jobs * _BLOCKS_PER_WORKER), shortest)
    blocks = cut_into_blocks(tasks, min(block_seconds, even_share), timings.seconds)
    blocks.sort(key=lambda block: block.stop)  # an interrupted run has some of every cell
    orders = [_Order(block, timings.seconds(block), timings.shortcuts(block)) for block in blocks]
    warned: set[str] = set()
    with progress.bar(total) as advance, watched(progress.warn) as notes_folder:
        work = partial(_run_block, folder=store.folder.resolve(), notes_folder=notes_folder)
        finished = (
            map(work, orders) if n_jobs == 1 else workers.map_on_workers(work, orders, n_jobs, code)
        )
        for seconds, differing in finished:
            advance(seconds)
            for test in sorted(differing - warned):
                progress.warn(
                    f"for the test {test}, {DIFFERS} on some samples. Each block in which that was "
                    "seen was computed again without batches. To have all of them so, give the "
                    "test the key `batched: false`"
                )
            warned |= differing


def _run_block(order: _Order, folder: Path, notes_folder: Path) -> tuple[float, set[str]]:
    """Return its expected seconds, and the tests whose batches have failed their audit."""
    (task, expected, shortcuts), started = order, time.process_time()
    # Only now, so that decisions stored without their p-values do not count as missing.
    task = task._replace(outputs=with_pvalues(task.outputs, of_all=False))
    with keeping_freed_memory(), threadpool_limits(1), noting_steps(notes_folder, expected) as note:
        block = compute(task, note=note, shortcuts=shortcuts)
    block.seconds, block.versions = time.process_time() - started, package_versions()
    Store(folder).write(block)
    return expected, {o.test for o in task.outputs if block.dropped.get(o.step) == DIFFERS}
