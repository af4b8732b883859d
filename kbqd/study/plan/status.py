"""Compares what a results folder holds with what its runs asked for."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kbqd.errors import InputError
from kbqd.results.store.blocks import FAILED
from kbqd.results.store.cells import Cell, Family, Task
from kbqd.results.store.folder import Store
from kbqd.results.store.records import read_estimands, recorded_demands
from kbqd.study.plan.blocks import parts_where, values_of, whole_tasks, with_stored
from kbqd.study.plan.precision import needs_of


class Share(NamedTuple):
    done: int
    asked: int


@dataclass(frozen=True)
class Status:
    wanted: list[Task]
    missing: list[Task]
    n_failed: int
    may_grow: bool
    """Whether some cells have yet to reach their `mcse`."""

    def by_scenario(self) -> dict[str, tuple[Share, Share]]:
        """The cells and the replications of each."""
        absent, counts = _replications(self.missing), defaultdict(list)
        for (family, cell), indices in _replications(self.wanted).items():
            counts[cell.scenario.name].append((len(indices), len(absent.get((family, cell), ()))))
        shares = {}
        for name, cells in sorted(counts.items()):
            asked, left = map(sum, zip(*cells))
            complete = sum(not lacking for _, lacking in cells)
            shares[name] = Share(complete, len(cells)), Share(asked - left, asked)
        return shares

    def left_by_family(self) -> dict[Family, list[int]]:
        """The replications that each unfinished cell lacks."""
        counts = defaultdict(list)
        for (family, _), indices in _replications(self.missing).items():
            counts[family].append(len(indices))
        return dict(counts)


def status_of(store: Store) -> Status:
    needs = needs_of(recorded_demands(store), store, read_estimands(store.folder))
    wanted = whole_tasks([need.now for need in needs])
    if not wanted and not store.paths():
        raise InputError(f"{store.folder} holds no replications and no record of any")
    missing: list[Task] = []
    failed = 0
    for task, stored in with_stored(wanted, store):
        values = values_of(task, stored)
        missing += parts_where(task, np.isnan(values))
        failed += int((values == FAILED).any(axis=-1).sum())
    return Status(wanted, missing, failed, any(need.most > need.now.replications for need in needs))


def _replications(tasks: list[Task]) -> dict[tuple[Family, Cell], set[int]]:
    found: dict[tuple[Family, Cell], set[int]] = defaultdict(set)
    for task in tasks:
        for cell in task.cells:
            found[task.family, cell].update(range(task.start, task.stop))
    return dict(found)
