"""Computes a part of a stored block again, and compares the two."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext
from dataclasses import replace
from itertools import compress
from math import ceil
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from kbqd.arrays import Bools
from kbqd.model.cells import Cell, Demand, Output, Task
from kbqd.model.plugins import step_of
from kbqd.results.store.blocks import FAILED, Block, ValueArray, agree
from kbqd.study.checks.pilot import Pilot
from kbqd.study.simulate.block import compute
from kbqd.study.simulate.runners import procedure_of
from kbqd.study.simulate.sampler import Sampler
from kbqd.study.simulate.supervisor import title_of
from kbqd.study.simulate.tries import TRIES, levels_of, task_of, tries
from kbqd.study.usercode.generators import sighting_entropy

_SETS, _SETS_FOR_DECISIONS = 20, 200  # of samples. Two decisions often agree by chance.
_SECONDS = 1.0
_MOST_PASSES, _FALSE_ALARMS = 4, 1e-6
# Another machine's rounding could move the checksums of a replication by this share.
_ROUNDING = np.array([1e-9, 1e-6])


class Recomputed(NamedTuple):
    task: Task
    compared: Bools
    """(cells, replications, outputs). A stored failure is not."""
    differs: Bools


def replay(block: Block, pilot: Pilot, share: float = 1) -> bool | None:
    """Whether a block's first results come out again, or None if that cannot be told.

    Of a block without outputs, it compares the draws, and those of every cell. `share` is the part
    of the usual effort that this block may take.
    """
    task = block.task
    has_decisions_only = task.outputs and all(o.value == "reject" for o in task.outputs)
    sets = ceil(share * (_SETS_FOR_DECISIONS if has_decisions_only else _SETS))
    if task.outputs:
        cells = task.cells[:: ceil(len(task.cells) / sets)]
        block = narrowed(block, cells.__contains__, lambda output: True)
    length = task.stop - task.start
    affordable = _SECONDS * length / (block.seconds or 1e-9)
    stop = task.start + max(1, int(min(length, affordable, sets / len(block.task.cells))))
    options: dict[str, Any] = {} if block.draws is None else {"sampler_of": pilot.sampler}
    fresh = _computed(block, task.start, stop, **options)
    if any(block.files.get(name, now) != now for name, now in fresh.files.items()):
        return False
    compared, differs = _compared(block, fresh)
    changed = (compared & differs).any(axis=2).sum()
    if not changed:
        return True if compared.any() else None
    # Were the function random, so many stored sets would stand alone by this chance.
    for passes in range(2, _MOST_PASSES + 1):
        with sighting_entropy() as entropy:
            again = _computed(block, task.start, stop, passes)
        if np.logical_and(*_compared(fresh, again)).any():
            return None
        if (passes + 1.0) ** -changed < _FALSE_ALARMS:
            return False
    return None if entropy else False


def hidden_generators(pilot: Pilot) -> Iterator[str]:
    """A message for each function that gives other values for the same seeds, without entropy.

    Its replications could repeat in another process.
    """
    for function, probes in pilot.probes.items():
        probe = levels_of(probes[0])[0]
        for index in tries(12 if _is_coarse(probe) else 3, 1):
            task = task_of(probe, range(index, index + 1))
            first = pilot.compute(task, sampler_of=pilot.sampler)
            with sighting_entropy() as entropy:
                again = pilot.compute(task, sampler_of=pilot.sampler if task.outputs else Sampler)
            if np.logical_and(*_compared(first, again)).any() and not entropy:
                yield (
                    f"{title_of(function)} draws from a generator that kbqd cannot seed, such as a "
                    "SeedSequence, a QMC engine or Numba's"
                )
                break


def differs_elsewhere(pilot: Pilot, map_there: Callable[..., Iterable[Block]]) -> str | None:
    """The first of the user's functions that gives other values in a worker, if any.

    A worker imports the user's modules afresh. So it misses a value that a script or a notebook
    has changed in one of them, and no fingerprint can tell.
    """
    probes = [levels_of(each[len(each) // 2])[0] for each in pilot.probes.values()]
    for block in map_there(_a_few, probes) if probes else ():
        if replay(block, pilot) is False:
            return title_of(block.task.functions[-1])
    return None


def _a_few(probe: Demand) -> Block:
    started = time.perf_counter()
    block = compute(task_of(probe, range(2)))
    count = min(TRIES, int(2 / (time.perf_counter() - started)))
    return compute(task_of(probe, range(count))) if _is_coarse(probe) and count > 2 else block


def _is_coarse(probe: Demand) -> bool:
    """Two replications show a p-value or a draw. Decisions and few permutations need more."""
    return any(output.method.kind in ("decision", "statistic") for output in probe.outputs)


def recompute(block: Block, start: int, stop: int) -> Recomputed:
    """Compare the values of replications `start` to `stop` with fresh ones."""
    fresh = _computed(block, start, stop)
    stored = block.values[:, start - block.task.start : stop - block.task.start]
    compared = _succeeded(block.task, stored)
    return Recomputed(fresh.task, compared, compared & _differ(block.task, stored, fresh))


def narrowed(block: Block, cell: Callable[[Cell], bool], output: Callable[[Output], bool]) -> Block:
    """The wanted cells and outputs, less those of an earlier version of one of kbqd's methods."""
    task, checksums = block.task, block.checksums
    cells = np.array(list(map(cell, task.cells)), dtype=bool)
    outputs = np.array([output(o) and _has_its_method(o) for o in task.outputs], dtype=bool)
    kept_cells = tuple(compress(task.cells, cells))
    kept_outputs = tuple(compress(task.outputs, outputs))
    part = replace(block, task=task._replace(cells=kept_cells, outputs=kept_outputs))
    part.values = block.values[..., outputs][cells]
    if checksums:
        part.checksums = checksums._replace(samples=list(compress(checksums.samples, cells)))
    if block.draws is not None:
        part.draws = block.draws[cells]
    return part


def _computed(block: Block, start: int, stop: int, turn: int = 1, **options: Any) -> Block:
    # An early block's other generators were not seeded, so their numbers must not repeat now.
    salt = f"replay {turn}" if block.draws is None else ""
    task = block.task._replace(start=start, stop=stop)
    with threadpool_limits(1) if task.outputs else nullcontext():
        return compute(task, flags=block.flags, salt=salt, **options)


def _compared(stored: Block, fresh: Block) -> tuple[Bools, Bools]:
    """What both blocks have, and where they differ."""
    length = fresh.values.shape[1]
    before, after = stored.draw_checksums(length), fresh.draw_checksums()
    drawn = ~np.isnan(before + after)
    drawn_otherwise = drawn & (np.abs(before - after) > _ROUNDING * np.abs(after))
    if not fresh.task.outputs:
        return drawn, drawn_otherwise
    # Other samples than those stored say nothing of a test.
    values = stored.values[:, :length]
    compared = _succeeded(stored.task, values) & ~drawn_otherwise.any(axis=(1, 2), keepdims=True)
    return compared, _differ(stored.task, values, fresh)


def _differ(task: Task, stored: ValueArray, fresh: Block) -> Bools:
    """Estimates may be tiny, as they have the units of the data."""
    sizes = np.nan_to_num(np.abs(stored), posinf=0).max(axis=(0, 1)).clip(1e-6, 1)
    units = np.where([output.method.noun == "test" for output in task.outputs], 1, sizes)
    return ~agree(fresh.select(task.outputs) / units, stored / units)


def _succeeded(task: Task, values: ValueArray) -> Bools:
    """Where the call behind each value has not failed."""
    outputs = list(enumerate(task.outputs))
    asked = {step_of(output): at for at, output in outputs if output.is_asked_for}
    behind = [at if output.is_asked_for else asked[step_of(output)] for at, output in outputs]
    return np.asarray(values[..., behind] != FAILED)


def _has_its_method(output: Output) -> bool:
    method = output.method
    return not method.is_shipped or method.version >= procedure_of(method).version
