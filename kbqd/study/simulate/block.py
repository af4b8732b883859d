"""Computes one block of replications: draws some ahead, and runs each kind of test on them."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from functools import partial
from typing import TypeVar

import numpy as np

from kbqd.core.arrays import Floats
from kbqd.engines.exact import Exact
from kbqd.results.store.blocks import Block
from kbqd.results.store.cells import Task
from kbqd.study.methods.batches import Batched, ShortcutError
from kbqd.study.methods.replication import Draws, Replication, Sharing
from kbqd.study.problems.base import VALUES_IN_A_STACK
from kbqd.study.simulate.steps import Shortcuts, Step, sharing_of, steps_of
from kbqd.study.simulate.work import Alike, Note, Work
from kbqd.study.usercode.generators import restoring

Item = TypeVar("Item")
_MOST_SETS = 4096  # drawn ahead, however small they are


def compute(
    task: Task,
    *,
    exact: bool = False,
    bins_unequal: bool = True,
    salt: str = "",
    catch: bool = True,
    note: Note = lambda what, where: None,
    shortcuts: Shortcuts | None = None,
) -> Block:
    """Compute a task. With `catch`, an error is recorded as a failure, and the rest goes on.

    A `salt` gives other seeds to the generators that users' code may use in place of `rng`.
    If one of the `shortcuts` proves unsafe, all is computed again without it.
    """
    dropped: dict[Hashable, str] = {}
    while True:
        safe = {key: size for key, size in (shortcuts or {}).items() if key not in dropped}
        work = Work(task, safe, salt, catch, note)
        work.block.bins_unequal, work.block.dropped = bins_unequal, dropped
        try:
            with restoring(work.generators):
                _run(work, exact)
            return work.finished()
        except ShortcutError as error:
            dropped |= dict.fromkeys(work.running, str(error))


def _run(work: Work, exact: bool) -> None:
    steps = steps_of(work.task.outputs, work.shortcuts)
    resampling = [step for step in steps if not step.decide_batch]
    sharing = sharing_of(work.task.outputs, steps, exact, work.block.bins_unequal)
    for alike in _drawn_ahead(work):
        work.record_samples(alike)
        values = np.empty((len(alike.sets), len(work.task.outputs)))
        for step in steps:
            if step.decide_batch:
                values[:, step.places] = _test_each(work, step, alike)
        for places in alike.by_replication() if resampling else ():
            _test_together(work, resampling, sharing, alike, places, values)
        work.block.values[alike.cells, alike.offsets] = values[alike.of_each]


def _drawn_ahead(work: Work) -> Iterator[Alike]:
    """Whole replications, up to the size of a stack. A scenario may draw its groups' sizes too."""
    index = work.task.start
    while index < work.task.stop:
        by_sizes, size = defaultdict(list), 0
        with work.calling(work.scenarios) as needs_seeds:
            while index < work.task.stop and size < VALUES_IN_A_STACK:
                for drawn in work.draw(index, needs_seeds):
                    by_sizes[drawn.sizes].append(drawn)
                    size += max(len(drawn.rows) // 8, VALUES_IN_A_STACK // _MOST_SETS)
                index += 1
        yield from (Alike(sets, work.task) for sets in by_sizes.values())


def _test_each(work: Work, step: Step, alike: Alike) -> Floats:
    """Run a test that needs no resamples on the samples of many replications."""
    family, at_once = work.task.family, work.shortcuts.get(step.output.step, 1)

    def of_one(place: int) -> Floats | Sequence[float]:
        drawn = alike.sets[place]
        draws = Draws(family, drawn.replication, alike.sizes)
        replication = Replication(Exact(alike.pooled[place], alike.sizes), draws)
        return work.decide(step, replication, drawn, needs_seeds, work.clock())

    with work.calling([step.output.step]) as needs_seeds:
        if at_once == 1 or not step.decide_batch:
            return np.array(list(map(of_one, range(len(alike.sets)))))
        work.note(f"the test {step.output.test}", f"{work.where(alike.sets[0])} and the next")
        batched = Batched(alike.stack, step.decide_batch, of_one)
        # One failed audit has the whole block computed again, so a long block needs fewer.
        audits = 2 if work.task.start == alike.sets[0].replication else 1
        return batched.values(at_once, audits=audits, kinds=alike.tie_patterns)


def _test_together(
    work: Work, steps: list[Step], sharing: Sharing, alike: Alike, places: list[int], values: Floats
) -> None:
    """Run the tests that share resamples on one replication's sets of samples.

    The first test also does the shared work, so only its time is that of a test run alone.
    Tests and cells therefore take turns at being first. No result depends on their order.
    """
    index = alike.sets[places[0]].replication
    work.note("kbqd's count of the pairs", work.where(alike.sets[places[0]]))
    steps, places = _rotated(steps, index), _rotated(places, index // len(steps))
    draws = Draws(work.task.family, index, alike.sizes, sharing)
    engines = draws.engines([alike.pooled[place] for place in places])
    draws.draw_all_but((steps[0].output.resampling, steps[0].output.b))
    began = work.clock()
    for place, engine in zip(places, engines):
        drawn = alike.sets[place]
        scenario = work.task.cells[drawn.cells[0]].scenario
        replication = Replication(engine, draws, partial(work.null_draws.stacks, scenario, index))
        for step in steps:
            if step.output.is_users:
                with work.calling([step.output.step]) as needs_seeds:
                    found = work.decide(step, replication, drawn, needs_seeds, work.clock())
            else:
                is_first = step is steps[0] and place == places[0]
                started = began if step.workload.shares_pairs else work.clock()
                found = work.decide(step, replication, drawn, False, started if is_first else None)
            values[place, step.places] = found


def _rotated(items: list[Item], turn: int) -> list[Item]:
    return items[turn % len(items) :] + items[: turn % len(items)]
