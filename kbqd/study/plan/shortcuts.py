"""Finds which of the user's functions can go without seeding, and which can take batches.

A shortcut is taken only if a few replications come out the same with it as without.
"""

import time
import warnings
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence

import numpy as np

from kbqd.results.store.blocks import Block
from kbqd.results.store.cells import Family, Output, Task, with_pvalues
from kbqd.study.methods.batches import DIFFERS, DRAWS_RANDOM_NUMBERS, ROUNDING, ShortcutError
from kbqd.study.methods.user_defined import UserMethod
from kbqd.study.plan.timings import (
    Part,
    Timings,
    calls_of,
    parts_by_function,
    sets_of,
    size_of,
)
from kbqd.study.simulate.block import compute
from kbqd.study.simulate.work import Note
from kbqd.study.usercode.loading import method_of

_COMPARED, _FIRST_BATCH, _LARGEST_BATCH = 6, 32, 2048  # sets of samples
SLOW_CALL = 0.01  # seconds. No shortcut would save much of that.
_BATCH_SECONDS = 0.08  # too short to fill much memory, whatever a function does with the samples
_PATIENCE = 2.0  # seconds, for the families between the smallest and the largest


def find_shortcuts(tasks: Sequence[Task], timings: Timings, note: Note) -> None:
    """Add them to `timings`, with the times that they give."""
    calls: Counter[Hashable] = Counter()
    for task in tasks:
        calls.update(calls_of(task))
    deadline = time.monotonic() + _PATIENCE
    for key, families in parts_by_function(tasks).items():
        timed = sorted(timings.measured[key], key=size_of)
        outputs = next(iter(families.values()))[0][1]
        for as_batches in _worth_trying(outputs):
            try:
                found = {
                    family: _Try(key, family, families[family][0], timings, note).shortcut(
                        as_batches, calls[key] / len(families)
                    )
                    for family in timed
                    if family in (timed[0], timed[-1]) or time.monotonic() < deadline
                }
            except ShortcutError as error:
                if as_batches:
                    timings.unbatched[key] = str(error)
                continue
            timings.at_once[key] = {family: size for family, (size, _) in found.items()}
            timings.measured[key] = {family: seconds for family, (_, seconds) in found.items()}
            break


def takes_batches(output: Output) -> bool:
    method = method_of(output)
    return isinstance(method, UserMethod) and method.call(output).takes_batches


def _worth_trying(outputs: Sequence[Output]) -> Iterator[bool]:
    """Batches, and then only the lack of seeding, which is a trifle beside a statistic's work."""
    if outputs and takes_batches(outputs[0]):
        yield True
    if not outputs or outputs[0].rule == "own":
        yield False


class _Try:
    """One function in one family."""

    def __init__(
        self, key: Hashable, family: Family, part: Part, timings: Timings, note: Note
    ) -> None:
        self._key, self._family, self._timings, self._note = key, family, timings, note
        cells, self._outputs = part
        self._cells = tuple(dict.fromkeys([cells[0], cells[-1]]))
        self._is_statistic = sets_of(self._outputs) > 1

    def shortcut(self, as_batches: bool, calls: float) -> tuple[int, float]:
        """How many sets of samples one call may take, or 0, and the seconds for each."""
        alone = self._timings.of_one_call(self._key, self._family)
        if SLOW_CALL / 10 < alone < 10 * SLOW_CALL:  # the machine may have been busy just then
            alone = min(alone, self._run(2, 0)[1])
        drawing = self._timings.of_one_call(self._cells[0].scenario, self._family)
        drawing = drawing if self._outputs else alone
        is_declared = as_batches and self._outputs[0].batched
        is_slow = alone > SLOW_CALL and not is_declared
        if is_slow or _FIRST_BATCH * drawing > max(10 * SLOW_CALL, alone * calls / 10):
            return 0, alone
        size = _FIRST_BATCH if as_batches else _COMPARED
        block, seconds = self._run(size, size if as_batches else 1)
        if not _agree(block, self._run(size if self._is_statistic else _COMPARED, 0)[0]):
            raise ShortcutError(DIFFERS if as_batches else DRAWS_RANDOM_NUMBERS)
        if not as_batches:
            return 1, seconds
        if seconds > alone:  # the same, or it has compiled for the new shape
            seconds = min(seconds, self._run(size, size)[1])
        # Larger batches, while they are much faster and the run is long enough to care.
        before = np.inf
        while seconds < before / 2 and size < min(_LARGEST_BATCH, calls / 20):
            if size * drawing > seconds * calls / 100 or size * seconds > 1:
                break
            before, size = seconds, 8 * size
            seconds = self._run(size, size)[1]
        is_worth_it = seconds < 2 * alone or is_declared
        return (max(size, int(_BATCH_SECONDS / seconds)), seconds) if is_worth_it else (1, alone)

    def _run(self, sets: int, at_once: int) -> tuple[Block, float]:
        """About so many sets of samples, and the seconds for each."""
        outputs = with_pvalues(self._outputs[:1], of_all=False)
        task = Task(self._family, self._cells, outputs, 0, sets // len(self._cells))
        if self._is_statistic:
            count = min(sets, sets_of(self._outputs) - 1)
            task = task._replace(outputs=tuple(o._replace(B=count) for o in outputs), stop=1)
        shortcuts = {**self._timings.shortcuts(task._replace(outputs=())), self._key: at_once}
        with warnings.catch_warnings(action="ignore"):  # a batch may be a misuse of the function
            block = compute(task, note=self._note, shortcuts=shortcuts if at_once else {})
        if self._key in block.dropped:
            raise ShortcutError(block.dropped[self._key])
        return block, max(block.spent[self._key] / calls_of(task)[self._key], 1e-9)


def _agree(fast: Block, plain: Block) -> bool:
    assert fast.draws is not None and plain.draws is not None
    count = plain.task.stop
    return np.allclose(fast.values[:, :count], plain.values, rtol=ROUNDING, atol=1e-13) and (
        bool(plain.task.outputs) or np.array_equal(fast.draws, plain.draws, equal_nan=True)
    )
