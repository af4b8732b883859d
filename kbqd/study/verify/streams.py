"""Refuses to add to results whose random draws can no longer be reproduced."""

from collections import defaultdict
from collections.abc import Sequence
from math import isclose

import numpy as np

from kbqd.core.arrays import Floats
from kbqd.errors import InputError
from kbqd.results.store.blocks import Block
from kbqd.results.store.cells import Cell, Family, Task
from kbqd.results.store.folder import Store
from kbqd.study.plan.cost import task_seconds
from kbqd.study.simulate import stream_checksums
from kbqd.study.simulate.faults import tolerating_failure
from kbqd.study.simulate.recompute import narrowed, salt_for, spot_check
from kbqd.study.simulate.samples import draw_apart
from kbqd.study.usercode.loading import is_builtin


def check_streams(store: Store, tasks: Sequence[Task]) -> None:
    """NumPy does not promise that a seed gives the same numbers in later versions (NEP 19)."""
    wanted: dict[Family, set[Cell]] = defaultdict(set)
    for task in tasks:
        wanted[task.family].update(task.cells)
    without_checksums: dict[str, Block] = {}
    for family, cells in wanted.items():
        for block in store.blocks(store.paths(family)):
            if block.checksums is None:
                shipped = {cell for cell in cells if is_builtin(cell.scenario.function)}
                part = narrowed(block, shipped.__contains__, lambda o: is_builtin(o.function))
                if part.values.size:
                    other = without_checksums.get(family.distribution, part)
                    without_checksums[family.distribution] = min(other, part, key=_cost_of_one)
            else:
                _compare_checksums(store, block, cells)
                recorded = zip(block.task.cells, block.checksums.samples)
                cells -= {cell for cell, sample in recorded if sample is not None}
    for block in without_checksums.values():
        if not all(spot_check(block).values()):
            raise _changed(store, block, block.task.cells[0])


def _compare_checksums(store: Store, block: Block, cells: set[Cell]) -> None:
    assert block.checksums
    for cell, stored in zip(block.task.cells, block.checksums.samples):
        if cell not in cells or stored is None:
            continue
        if (
            samples_agree(block, cell, 1) is False
            or block.checksums.resamples != stream_checksums.of_resamples()
        ):
            raise _changed(store, block, cell)


def samples_agree(block: Block, cell: Cell, count: int) -> bool | None:
    """Whether a scenario still draws a block's first `count` samples, or None if unknown."""
    place = block.task.cells.index(cell)
    first = block.checksums and block.checksums.samples[place]
    draws = block.draws[place, :count] if block.draws is not None else np.full(1, np.nan)
    verdict = None
    for index, checksum in enumerate(draws, block.task.start):
        is_first = index == block.task.start and first is not None
        if (np.isnan(checksum) and not is_first) or (rows := _redrawn(block, cell, index)) is None:
            continue
        if np.isnan(checksum):
            verdict = isclose(stream_checksums.of_samples(rows), first or 0, rel_tol=1e-6)
        else:
            verdict = stream_checksums.is_of_draw(checksum, rows)
        if not verdict:  # which says nothing of a scenario that never draws the same twice
            again = _redrawn(block, cell, index)
            return False if again is not None and np.array_equal(rows, again) else None
    return verdict


def _redrawn(block: Block, cell: Cell, index: int) -> Floats | None:
    with tolerating_failure():  # the run itself will report it
        return draw_apart(block.task.family, cell, index, salt_for(block))[0]
    return None


def _changed(store: Store, block: Block, cell: Cell) -> InputError:
    return InputError(
        f"the random streams of {cell.scenario.name} no longer give what {store.folder} holds "
        f"(NumPy {block.versions.get('numpy')} then, {np.__version__} now), so nothing was added. "
        "Go back to that NumPy, or choose a new out or seed. If the scenario reads data that have "
        "changed since the run began, start it again"
    )


def _cost_of_one(block: Block) -> float:
    return task_seconds(block.task) / (block.task.stop - block.task.start)
