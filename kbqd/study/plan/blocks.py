"""Cuts a study into tasks, blocks and shards, and finds those that are not stored yet."""

import heapq
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import compress, groupby, pairwise
from math import ceil
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from kbqd.model.cells import Cell, Demand, Family, Output, Task
from kbqd.results.store.blocks import FAILED, Block, StreamChecksums, ValueArray, hit_by, precision
from kbqd.results.store.folder import CellResults, Store, merge
from kbqd.study.plan.cost import task_seconds
from kbqd.study.simulate.supervisor import was_fault

Item = TypeVar("Item")
_BLOCKS_PER_SHARD = 8
_CELLS_A_TASK = 48  # a replication of them all is in memory at once


class Plan(NamedTuple):
    """The tasks that are left to compute."""

    tasks: list[Task]
    derived: list[Block]
    """Decisions that follow from stored p-values."""
    later: list[Task]
    """The most that may follow, once the results of those tasks are known."""

    @property
    def n_cells(self) -> int:
        return len({(task.family, cell) for task in self.tasks for cell in task.cells})


def whole_tasks(demands: Sequence[Demand]) -> list[Task]:
    """Merge demands into as few tasks as possible, as the cells of one task share their work."""
    by_family: dict[Family, list[Demand]] = defaultdict(list)
    for demand in demands:
        by_family[demand.family].append(demand)
    tasks = []
    for family, wanted in by_family.items():
        for start, stop in pairwise(sorted({0} | {demand.replications for demand in wanted})):
            outputs: dict[Cell, dict[Output, None]] = defaultdict(dict)
            for demand in wanted:
                if demand.replications >= stop:
                    outputs[demand.cell].update(dict.fromkeys(demand.outputs))
            tasks += _group_cells(family, {c: tuple(o) for c, o in outputs.items()}, start, stop)
    return tasks


def cut_into_blocks(
    tasks: Sequence[Task], seconds: float, cost: Callable[[Task], float] = task_seconds
) -> list[Task]:
    """Blocks of about `seconds` each, or of one replication if that takes longer."""
    blocks = []
    for task in tasks:
        count = min(task.stop - task.start, ceil(cost(task) / seconds))
        edges = [task.start + (task.stop - task.start) * part // count for part in range(count + 1)]
        blocks += [task._replace(start=start, stop=stop) for start, stop in pairwise(edges)]
    return blocks


def cut_into_shards(tasks: Sequence[Task], count: int) -> list[list[Task]]:
    """Split tasks into parts of similar cost. This ignores the store, which changes as jobs run."""
    blocks = cut_into_blocks(tasks, sum(map(task_seconds, tasks)) / (count * _BLOCKS_PER_SHARD))
    return shared_out(blocks, count, task_seconds)


def shared_out(
    items: Sequence[Item], count: int, cost: Callable[[Item], float]
) -> list[list[Item]]:
    shares: list[list[Item]] = [[] for _ in range(count)]
    loads = [(0.0, shard) for shard in range(count)]
    for item in sorted(items, key=cost, reverse=True):
        load, shard = loads[0]
        shares[shard].append(item)
        heapq.heapreplace(loads, (load + cost(item), shard))
    return shares


def missing_work(tasks: Sequence[Task], store: Store, *, retry_failed: bool = False) -> Plan:
    """The parts of `tasks` that the store does not hold."""
    found = Plan([], [], [])
    for task, stored in with_stored(tasks, store):
        values = values_of(task, stored)
        absent = np.isnan(values) | (retry_failed & (values == FAILED))
        if absent.any():
            is_decision = np.array([output.value == "reject" for output in task.outputs])
            derivable = absent & is_decision & (_pvalues(task, stored) > FAILED)
            found.tasks.extend(parts_where(task, absent & ~derivable))
            found.derived.extend(_derived(part, stored) for part in parts_where(task, derivable))
    return found


def with_stored(
    tasks: Sequence[Task], store: Store
) -> Iterator[tuple[Task, dict[Cell, CellResults]]]:
    """Each task with its family's results, which are read once."""
    for family, group in groupby(sorted(tasks, key=lambda t: t.family), key=lambda t: t.family):
        stored = stored_cells(store, family)
        yield from ((task, stored) for task in group)


def stored_cells(store: Store, family: Family) -> dict[Cell, CellResults]:
    return merge(list(map(_without_faults, store.blocks_of(family))))


def _without_faults(block: Block) -> Block:
    """A fault of the machine that an earlier kbqd stored as a failure counts as missing."""
    for failure in (failure for failure in block.failures if was_fault(failure["error"])):
        hit = hit_by(failure, block.task.outputs)
        values = block.values[failure["cell"], failure["replication"] - block.task.start]
        values[np.array([o in hit for o in block.task.outputs]) & (values == FAILED)] = np.nan
    return block


def values_of(task: Task, stored: dict[Cell, CellResults]) -> ValueArray:
    """(replications, cells, outputs), and NaN where nothing is stored."""
    shape = task.stop - task.start, len(task.cells), len(task.outputs)
    values = np.full(shape, np.nan, precision(task.outputs))
    for place, cell in enumerate(task.cells):
        if cell in stored:
            values[:, place] = stored[cell].select(task.outputs, task.start, task.stop)
    return values


def _pvalues(task: Task, stored: dict[Cell, CellResults]) -> ValueArray:
    return values_of(task._replace(outputs=tuple(o.as_pvalue() for o in task.outputs)), stored)


def _derived(task: Task, stored: dict[Cell, CellResults]) -> Block:
    names = {(o._replace(name=""), o.name): None for c in task.cells for o in stored[c].columns}
    outputs = [
        o._replace(name=name) for o in task.outputs for of, name in names if of == o.as_pvalue()
    ]
    task = task._replace(outputs=tuple(outputs))
    pvalues = _pvalues(task, stored)
    rejects = np.where(np.isfinite(pvalues), pvalues <= [o.alpha for o in outputs], pvalues)
    nothing_drawn = StreamChecksums("", [None] * len(task.cells))
    values = rejects.swapaxes(0, 1).astype(np.float32)
    return Block(task, values, checksums=nothing_drawn, draws=np.full(values.shape[:2], np.nan))


def parts_where(task: Task, absent: NDArray[np.bool_]) -> Iterator[Task]:
    """Tasks for just the marked (replications, cells, outputs)."""
    changes = 1 + np.flatnonzero((absent[1:] != absent[:-1]).any(axis=(1, 2)))
    for first, last in pairwise([0, *changes.tolist(), len(absent)]):
        outputs = {
            c: tuple(compress(task.outputs, row)) for c, row in zip(task.cells, absent[first])
        }
        yield from _group_cells(task.family, outputs, task.start + first, task.start + last)


def _group_cells(
    family: Family, outputs: dict[Cell, tuple[Output, ...]], start: int, stop: int
) -> list[Task]:
    cells = defaultdict(list)
    for cell, wanted in outputs.items():
        if wanted:
            cells[wanted].append(cell)
    tasks = []
    for wanted, alike in cells.items():
        for first in range(0, len(alike), _CELLS_A_TASK):
            part = tuple(alike[first : first + _CELLS_A_TASK])
            tasks.append(Task(family, part, wanted, start, stop))
    return tasks
