"""Fanning blocks out over worker processes."""

import time
from collections.abc import Callable, Generator, Sequence
from contextlib import closing, nullcontext
from functools import partial
from pathlib import Path
from typing import NamedTuple

from threadpoolctl import threadpool_limits

from kbqd.model.cells import Task, with_pvalues
from kbqd.results.store.files import write_whole
from kbqd.results.store.folder import Store, as_a_file, package_versions
from kbqd.study.methods.batches import DIFFERS
from kbqd.study.plan.blocks import cut_into_blocks
from kbqd.study.plan.cost import Timings
from kbqd.study.run.backends import Backend
from kbqd.study.run.progress import Bar, noting_steps, watched
from kbqd.study.run.workers import map_on_workers
from kbqd.study.simulate.block import compute
from kbqd.study.simulate.forms import ForMatrices
from kbqd.study.simulate.memory import keeping_freed_memory
from kbqd.study.simulate.supervisor import Function, Shortcuts
from kbqd.study.usercode.loading import Code

_BLOCKS_PER_WORKER = 8
_SHORTEST_BLOCK, _SHORTEST_BLOCK_ALONE = 0.05, 1.0  # seconds


class _Order(NamedTuple):
    """A block to compute, and how."""

    number: int
    task: Task
    expected_seconds: float
    shortcuts: Shortcuts
    for_matrices: ForMatrices | None


class _Finished(NamedTuple):
    number: int
    """Of its order."""
    name: str
    content: bytes
    unsafe: set[Function]
    """The functions whose batches have failed their audit."""


class Crew(NamedTuple):
    """Who computes a job's blocks: this process, workers of our own, or the user's backend."""

    n_jobs: int
    backend: Backend | None
    code: Code
    block_seconds: float
    warn: Callable[[str], None]

    def finish(self, orders: list[_Order], notes: Path) -> Generator[_Finished, None, None]:
        # A backend's workers may not see our disk.
        work = partial(_run_block, None if self.backend else notes)
        if self.backend:
            functions = {item for order in orders for item in order.task.functions}
            yield from self.backend.map(work, orders, self.code, functions)
        elif self.n_jobs > 1:
            yield from map_on_workers(work, orders, self.n_jobs, self.code)
        else:
            yield from map(work, orders)


def run_blocks(
    tasks: Sequence[Task],
    store: Store,
    timings: Timings,
    crew: Crew,
    bar: Bar,
    written: dict[Path, Task],
) -> set[Function]:
    """Cut the tasks into blocks, have each computed, store it, and add it to `written`.

    It stops at the first batch that fails its audit, and returns the functions of those batches.
    """
    if not tasks:
        return set()
    shortest = _SHORTEST_BLOCK if crew.n_jobs > 1 else _SHORTEST_BLOCK_ALONE
    even_share = max(timings.total(tasks) / (crew.n_jobs * _BLOCKS_PER_WORKER), shortest)
    blocks = cut_into_blocks(tasks, min(crew.block_seconds, even_share), timings.seconds)
    blocks.sort(key=lambda block: block.stop)  # an interrupted run has some of every cell
    orders = [
        _Order(
            number, block, timings.seconds(block), timings.shortcuts(block), timings.for_matrices
        )
        for number, block in enumerate(blocks)
    ]
    with watched(crew.warn) as notes, closing(crew.finish(orders, notes)) as done:
        for finished in done:
            if finished.unsafe:
                return finished.unsafe
            order, path = orders[finished.number], store.folder / finished.name
            write_whole(path, finished.content)
            written[path] = order.task
            bar.advance(order.expected_seconds)
    return set()


def _run_block(notes: Path | None, order: _Order) -> _Finished:
    started = time.process_time()
    # Only now, so that decisions stored without their p-values do not count as missing.
    task = order.task._replace(outputs=with_pvalues(order.task.outputs, of_all=False))
    noting = noting_steps(notes, order.expected_seconds) if notes else nullcontext()
    with keeping_freed_memory(), threadpool_limits(1), noting:
        block = compute(
            task, shortcuts=order.shortcuts, for_matrices=order.for_matrices, strict=True
        )
    block.seconds, block.versions = time.process_time() - started, package_versions()
    name, content = as_a_file([block])
    unsafe = {function for function, why in block.dropped.items() if why == DIFFERS}
    return _Finished(order.number, name, content, unsafe)
