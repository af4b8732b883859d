"""Computing a part of a stored block again."""

import secrets
import time
from collections.abc import Callable
from itertools import compress
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from kbqd.core.arrays import Bools
from kbqd.results.store.blocks import FAILED, Block, Values, agree
from kbqd.results.store.cells import Cell, Output, Task
from kbqd.study.simulate.block import compute
from kbqd.study.usercode.loading import method_of

SPOT_CHECK_SECONDS = 1.0


class Recomputed(NamedTuple):
    task: Task
    compared: Bools
    """(cells, replications, outputs). A stored failure is not."""
    differs: Bools
    fresh: Values


def narrowed(block: Block, cell: Callable[[Cell], bool], output: Callable[[Output], bool]) -> Block:
    """The wanted cells and outputs, less those of an earlier version of one of kbqd's methods."""
    task = block.task
    cells = np.array(list(map(cell, task.cells)), dtype=bool)
    outputs = np.array([output(o) and _has_its_method(o) for o in task.outputs], dtype=bool)
    part = task._replace(
        cells=tuple(compress(task.cells, cells)), outputs=tuple(compress(task.outputs, outputs))
    )
    return Block(
        part,
        block.values[cells][..., outputs],
        checksums=block.checksums
        and block.checksums._replace(samples=list(compress(block.checksums.samples, cells))),
        versions=block.versions,
        bins_unequal=block.bins_unequal,
        draws=None if block.draws is None else block.draws[cells],
    )


def recompute(
    block: Block, start: int, stop: int, seconds: float, *, exact: bool = False
) -> Recomputed:
    """Compare replications `start` to `stop` with fresh ones, for at most about `seconds`."""
    fresh, deadline = [], np.inf
    with threadpool_limits(1):
        for index in range(start, stop):
            one = block.task._replace(start=index, stop=index + 1)
            found = compute(one, exact=exact, bins_unequal=block.bins_unequal, salt=salt_for(block))
            fresh.append(found.values)
            deadline = min(deadline, time.monotonic() + seconds)  # the first one may compile
            if time.monotonic() > deadline:
                break
    task = block.task._replace(start=start, stop=start + len(fresh))
    stored = block.values[:, start - block.task.start : task.stop - block.task.start]
    compared = stored != FAILED
    values = np.concatenate(fresh, axis=1)
    return Recomputed(task, compared, compared & ~agree(values, stored), values)


def salt_for(block: Block) -> str:
    """A new one each time, if the block's other generators were not seeded and cannot be rerun."""
    return secrets.token_hex(8) if block.draws is None else ""


def spot_check(block: Block, seconds: float = SPOT_CHECK_SECONDS) -> dict[str, bool]:
    """Whether each test's function still gives the block's first results.

    A function that cannot be reproduced differs between two fresh runs too, and counts as agreeing.
    """
    task = block.task
    check = recompute(block, task.start, min(task.stop, task.start + 200), seconds)
    differs = check.differs.any(axis=(0, 1))
    if differs.any():
        again = recompute(block, task.start, check.task.stop, np.inf)
        differs &= agree(again.fresh, check.fresh).all(axis=(0, 1))
    wrong = {output.function for output, found in zip(task.outputs, np.ravel(differs)) if found}
    return {output.function: output.function not in wrong for output in task.outputs}


def _has_its_method(output: Output) -> bool:
    return output.is_users_code or output.version >= method_of(output).version
