"""Compares what a results folder holds with what its runs asked for."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from kbqd.errors import InputError
from kbqd.model.cells import Cell, Demand, Family, Task
from kbqd.results.measuring.dropped import Dropped
from kbqd.results.store.blocks import FAILED
from kbqd.results.store.demands import recorded_demands
from kbqd.results.store.folder import Store
from kbqd.results.store.signatures import Signatures
from kbqd.results.store.truths import Truths
from kbqd.study.plan.blocks import parts_where, values_of, whole_tasks, with_stored
from kbqd.study.plan.precision import needs_of


class Status:
    def __init__(self, store: Store) -> None:
        needs = needs_of(list(_shown_demands(store)), store, Truths(store.folder))
        wanted = whole_tasks([need.now for need in needs])
        if not wanted and not store.paths():
            raise InputError(f"{store.folder} holds no replications and no record of any")
        self.missing: list[Task] = []
        self.n_failed = 0
        for task, stored in with_stored(wanted, store):
            values = values_of(task, stored)
            self.missing += parts_where(task, np.isnan(values))
            self.n_failed += int((values == FAILED).any(axis=-1).sum())
        self.asked, self.left = _replications(wanted), _replications(self.missing)
        self.may_grow = any(need.may_grow for need in needs)
        """Whether some cells have yet to reach their `mcse`."""


def _shown_demands(store: Store) -> Iterator[Demand]:
    """What has been dropped is not missing."""
    dropped = Dropped(store.folder, Signatures(store.folder))
    for demand in recorded_demands(store):
        family, cell, outputs, *_ = demand
        if not dropped.has(family, cell):
            yield demand
        elif kept := tuple(o for o in outputs if not dropped.hides(family, cell, o)):
            yield demand._replace(outputs=kept)


def _replications(tasks: Sequence[Task]) -> dict[tuple[Family, Cell], int]:
    found: dict[tuple[Family, Cell], set[int]] = defaultdict(set)
    for task in tasks:
        for cell in task.cells:
            found[task.family, cell].update(range(task.start, task.stop))
    return {key: len(indices) for key, indices in found.items()}
