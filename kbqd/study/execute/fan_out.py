"""Fanning blocks out over worker processes."""

import time
from collections.abc import Callable, Generator, Sequence
from contextlib import closing, nullcontext
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from threadpoolctl import threadpool_limits

from kbqd.model.cells import Task, with_pvalues
from kbqd.results.store.files import write_whole
from kbqd.results.store.folder import Store, as_a_file, package_versions
from kbqd.study.execute.backends import Backend
from kbqd.study.execute.progress import Bar, noting_steps, watched
from kbqd.study.execute.workers import map_on_workers
from kbqd.study.methods.batches import DIFFERS
from kbqd.study.plan.blocks import cut_into_blocks
from kbqd.study.plan.cost import Timings
from kbqd.study.simulate.block import compute
from kbqd.study.simulate.forms import ForMatrices
from kbqd.study.simulate.memory import keeping_freed_memory
from kbqd.study.simulate.supervisor import Shortcuts, title_of
from kbqd.study.usercode.loading import Code

_BLOCKS_PER_WORKER = 8
_SHORTEST_BLOCK, _SHORTEST_BLOCK_ALONE = 0.05, 1.0  # seconds


class _Order(NamedTuple):
    """A block to compute, and how."""

    task: Task
    expected_seconds: float
    shortcuts: Shortcuts
    for_matrices: ForMatrices | None


class Crew(NamedTuple):
    """Who computes a job's blocks: this process, workers of our own, or the user's backend."""

    n_jobs: int
    backend: Backend | None
    code: Code
    block_seconds: float
    warn: Callable[[str], None]

    def finish(self, orders: list[_Order], notes: Path) -> Generator[Any, None, None]:
        # A backend's workers may not see our disk.
        work = partial(_run_block, None if self.backend else notes)
        if self.backend:
            functions = {item for task, *_ in orders for item in task.functions}
            yield from self.backend.map(work, orders, self.code, functions)
        elif self.n_jobs > 1:
            yield from map_on_workers(work, orders, self.n_jobs, self.code)
        else:
            yield from map(work, orders)


def run_blocks(tasks: Sequence[Task], store: Store, timings: Timings, crew: Crew, bar: Bar) -> None:
    """Cut the tasks into blocks, have each computed, and store it."""
    total = sum(map(timings.seconds, tasks))
    shortest = _SHORTEST_BLOCK if crew.n_jobs > 1 else _SHORTEST_BLOCK_ALONE
    even_share = max(total / (crew.n_jobs * _BLOCKS_PER_WORKER), shortest)
    blocks = cut_into_blocks(tasks, min(crew.block_seconds, even_share), timings.seconds)
    blocks.sort(key=lambda block: block.stop)  # an interrupted run has some of every cell
    orders = [
        _Order(block, timings.seconds(block), timings.shortcuts(block), timings.for_matrices)
        for block in blocks
    ]
    with watched(crew.warn) as notes, closing(crew.finish(orders, notes)) as done:
        for name, content, seconds, unbatched in done:
            write_whole(store.folder / name, content)
            bar.advance(seconds)
            for test in unbatched:
                crew.warn(
                    f"for {test}, {DIFFERS} on some samples. Each block in which that was "
                    "seen was computed again without batches. To have all of them so, give it "
                    "the key `batched: false`"
                )


def _run_block(notes: Path | None, order: _Order) -> tuple[str, bytes, float, Any]:
    """Its file, its expected seconds, and the tests whose batches have failed their audit."""
    task, expected, shortcuts, for_matrices = order
    started = time.process_time()
    # Only now, so that decisions stored without their p-values do not count as missing.
    task = task._replace(outputs=with_pvalues(task.outputs, of_all=False))
    noting = noting_steps(notes, expected) if notes else nullcontext()
    with keeping_freed_memory(), threadpool_limits(1), noting:
        block = compute(task, shortcuts=shortcuts, for_matrices=for_matrices, strict=True)
    block.seconds, block.versions = time.process_time() - started, package_versions()
    unbatched = sorted(title_of(test) for test, why in block.dropped.items() if why == DIFFERS)
    return *as_a_file([block]), expected, unbatched
