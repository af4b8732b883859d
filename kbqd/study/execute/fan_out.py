"""Fanning blocks out over worker processes."""

import time
from collections.abc import Generator, Sequence
from contextlib import closing, nullcontext
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import NamedTuple

from threadpoolctl import threadpool_limits

from kbqd.engines.threads import keeping_freed_memory
from kbqd.results.store.blocks import Block
from kbqd.results.store.cells import Demand, Task, with_pvalues
from kbqd.results.store.folder import Store, package_versions
from kbqd.study.execute import workers
from kbqd.study.execute.progress import Bar, Progress, noting_steps, watched
from kbqd.study.execute.workers import Backend
from kbqd.study.methods.batches import DIFFERS
from kbqd.study.plan.blocks import cut_into_blocks
from kbqd.study.plan.cost import Timings
from kbqd.study.plan.pilot import Pilot, task_of
from kbqd.study.plan.trial_run import TRIES, levels_of
from kbqd.study.simulate.block import compute
from kbqd.study.simulate.supervisor import Shortcuts, title_of
from kbqd.study.usercode.loading import Code
from kbqd.study.verify.replay import replay

_BLOCKS_PER_WORKER = 8
_SHORTEST_BLOCK, _SHORTEST_BLOCK_ALONE = 0.05, 1.0  # seconds
_Receipt = tuple[float, set[str]]
"""A stored block's expected seconds, and the tests whose batches have failed their audit."""


class _Order(NamedTuple):
    task: Task
    expected_seconds: float
    shortcuts: Shortcuts


@dataclass
class Crew:
    """Who computes a job's blocks: this process, workers of our own, or the user's backend."""

    n_jobs: int
    backend: Backend | None
    code: Code
    block_seconds: float
    guessed: bool
    progress: Progress
    warned: set[str] = field(default_factory=set)

    def finish(
        self, orders: list[_Order], store: Store, notes: Path
    ) -> Generator[_Receipt, None, None]:
        if self.backend:  # its workers may not see our disk
            work = partial(_computed, None, self.guessed)
            functions = {item for order in orders for item in order.task.functions}
            for expected, block in self.backend.map(work, orders, self.code, functions):
                yield _stored(store.folder, expected, block)
            return
        here = partial(_run_block, store.folder.resolve(), notes, self.guessed)
        if self.n_jobs == 1:
            yield from map(here, orders)
        else:
            yield from workers.map_on_workers(here, orders, self.n_jobs, self.code)


def run_blocks(tasks: Sequence[Task], store: Store, timings: Timings, crew: Crew, bar: Bar) -> None:
    """Cut the tasks into blocks, and have each computed and stored."""
    total = sum(map(timings.seconds, tasks))
    shortest = _SHORTEST_BLOCK if crew.n_jobs > 1 else _SHORTEST_BLOCK_ALONE
    even_share = max(total / (crew.n_jobs * _BLOCKS_PER_WORKER), shortest)
    blocks = cut_into_blocks(tasks, min(crew.block_seconds, even_share), timings.seconds)
    blocks.sort(key=lambda block: block.stop)  # an interrupted run has some of every cell
    orders = [_Order(block, timings.seconds(block), timings.shortcuts(block)) for block in blocks]
    with watched(crew.progress.warn) as notes, closing(crew.finish(orders, store, notes)) as done:
        for seconds, differing in done:
            bar.advance(seconds)
            for test in sorted(differing - crew.warned):
                crew.progress.warn(
                    f"for {test}, {DIFFERS} on some samples. Each block in which that was "
                    "seen was computed again without batches. To have all of them so, give it "
                    "the key `batched: false`"
                )
            crew.warned |= differing


def differs_on_workers(pilot: Pilot, n_jobs: int, code: Code) -> str | None:
    """The first of the user's functions that gives other values in a worker, if any.

    A worker imports the user's modules afresh. So it misses a value that a script or a notebook
    has changed in one of them, and no fingerprint can tell.
    """
    probes = [levels_of(each[len(each) // 2])[0] for each in pilot.probes.values()]
    for block in workers.map_on_workers(_try, probes, n_jobs, code) if probes else ():
        if replay(block, pilot) is False:
            cells, outputs = block.task.cells, block.task.outputs
            return title_of(outputs[0].method if outputs else cells[0].scenario)
    return None


def _try(probe: Demand) -> Block:
    """Two replications show a p-value or a draw. Decisions and few permutations need more."""
    is_coarse = probe.outputs and probe.outputs[0].method.kind in ("decision", "statistic")
    started = time.perf_counter()
    block = compute(task_of(probe, range(2)))
    count = min(TRIES, int(2 / (time.perf_counter() - started)))
    return compute(task_of(probe, range(count))) if is_coarse and count > 2 else block


def _run_block(folder: Path, notes: Path, guessed: bool, order: _Order) -> _Receipt:
    return _stored(folder, *_computed(notes, guessed, order))


def _computed(notes: Path | None, guessed: bool, order: _Order) -> tuple[float, Block]:
    (task, expected, shortcuts), started = order, time.process_time()
    # Only now, so that decisions stored without their p-values do not count as missing.
    task = task._replace(outputs=with_pvalues(task.outputs, of_all=False))
    noting = noting_steps(notes, expected) if notes else nullcontext()
    with keeping_freed_memory(), threadpool_limits(1), noting:
        block = compute(task, shortcuts=shortcuts, strict=True, guessed=guessed)
    block.seconds, block.versions = time.process_time() - started, package_versions()
    return expected, block


def _stored(folder: Path, expected: float, block: Block) -> _Receipt:
    Store(folder).write(block)
    return expected, {
        title_of(function) for function, why in block.dropped.items() if why == DIFFERS
    }
