"""Running one block of replications."""

import re
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from statistics import median
from typing import NamedTuple, TypeVar

import numpy as np

from kbqd.core.arrays import Sizes
from kbqd.errors import RunError
from kbqd.results.store.blocks import FAILED, Block, StreamChecksums, precision
from kbqd.results.store.cells import Output, Scenario, Task
from kbqd.study.methods.base import Decide
from kbqd.study.methods.replication import Draws, Replication, Scheme
from kbqd.study.problems import problem_named
from kbqd.study.simulate import stream_checksums
from kbqd.study.simulate.faults import is_fault
from kbqd.study.simulate.samples import draw_samples, null_draws, scenario_seed
from kbqd.study.usercode.generators import Generators, restoring
from kbqd.study.usercode.loading import is_builtin, locate, method_of

Note = Callable[[str, str], None]
"""Is called with what is about to run, and on which replication."""
Alike = dict[tuple[bytes, Scenario | None], list[int]]
"""The cells that drew the same pooled rows and have the same null. They are tested once."""
Item = TypeVar("Item")


class Step(NamedTuple):
    """The outputs that one call of a test gives, and their places among the task's."""

    output: Output
    places: list[int]
    decide: Decide
    shares_pairs: bool


def compute(
    task: Task,
    *,
    exact: bool = False,
    bins_unequal: bool = True,
    salt: str = "",
    catch: bool = True,
    note: Note = lambda what, where: None,
) -> Block:
    """Compute a task. With `catch`, an error is recorded as a failure, and the rest goes on.

    A `salt` gives other seeds to the generators that users' code may use in place of `rng`.
    """
    work = _Work(task, exact, salt, catch, note)
    work.block.bins_unequal = bins_unequal
    with restoring(work.generators.values()):
        for index in range(task.start, task.stop):
            for sizes, alike in work.draw(index).items():
                work.test(index, sizes, alike)
    return work.finished()


class _Work:
    def __init__(self, task: Task, exact: bool, salt: str, catch: bool, note: Note) -> None:
        self.task, self.salt, self.catch, self.note = task, salt, catch, note
        self.problem, self.family_text = problem_named(task.family.problem), str(task.family)
        self.steps, self.shared_counts = _prepare(task.outputs)
        self.exact = exact or not any(step.shares_pairs for step in self.steps)
        shape = (len(task.cells), task.stop - task.start, len(task.outputs))
        self.checksums = StreamChecksums(stream_checksums.of_resamples(), [None] * len(task.cells))
        self.block = Block(
            task, np.full(shape, FAILED, precision(task.outputs)), [], self.checksums
        )
        paths = [c.scenario.function for c in task.cells if not is_builtin(c.scenario.function)]
        paths += [step.output.function for step in self.steps if step.output.is_users]
        self.generators = {path: Generators(locate(path)) for path in dict.fromkeys(paths)}
        self.draws = np.full(shape[:2], np.nan)
        self.block.draws = self.draws if paths else None
        self.sizes: list[set[Sizes]] = [set() for _ in task.cells]
        self.seconds: dict[int, list[float]] = defaultdict(list)

    def draw(self, index: int) -> dict[Sizes, Alike]:
        by_sizes: dict[Sizes, Alike] = defaultdict(lambda: defaultdict(list))
        for place, cell in enumerate(self.task.cells):
            generators = self.generators.get(cell.scenario.function)
            if generators:
                generators.seed(scenario_seed(self.task.family, index, self.salt))
            try:
                self.note(f"the scenario {cell.scenario.name}", self._where(place, index))
                rows, sizes = draw_samples(self.task.family, cell, index)
            except Exception as error:
                self._record(error, [place], index, None)
                continue
            if generators:
                self.draws[place, index - self.task.start] = stream_checksums.of_draw(rows)
            if index == self.task.start:
                self.checksums.samples[place] = stream_checksums.of_samples(rows)
            null = cell.scenario if self.problem.simulates_the_null else None
            by_sizes[sizes][rows.tobytes(), null].append(place)
            self.sizes[place].add(sizes)
        return by_sizes

    def test(self, index: int, sizes: Sizes, alike: Alike) -> None:
        """Run every test on each distinct set of samples of one replication.

        The first test also does the shared work, so only its time is that of a test run alone.
        Tests and cells therefore take turns at being first. No result depends on their order.
        """
        self.note("kbqd's count of the pairs", f"{self.family_text}, replication {index}")
        steps, sets = _rotated(self.steps, index), _rotated(list(alike), index // len(self.steps))
        draws = Draws(self.task.family, index, sizes, self.shared_counts)
        data_sets = [np.frombuffer(rows).reshape(sum(sizes), -1) for rows, _ in sets]
        exact = self.exact or (len(set(sizes)) > 1 and not self.block.bins_unequal)
        engines = draws.engines(data_sets, exact=exact)
        draws.draw_all_but((steps[0].output.resampling, steps[0].output.b))
        began = time.perf_counter()
        for key, engine in zip(sets, engines):
            cells = alike[key]
            of_null = partial(null_draws, draws.family, self.task.cells[cells[0]].scenario, index)
            replication = Replication(engine, draws, of_null)
            values, where = np.full(len(self.task.outputs), FAILED), self._where(cells[0], index)
            for step in steps:
                self.note(f"the test {step.output.test}", where)
                if step.output.is_users:
                    purpose = f"other generators of test {step.output.test}{self.salt}"
                    self.generators[step.output.function].seed(
                        draws.family.seed_for(index, purpose)
                    )
                started = began if step.shares_pairs else time.perf_counter()
                try:
                    values[step.places] = step.decide(replication)
                except Exception as error:
                    self._record(error, cells, index, step.output)
                    continue
                if step.output.is_users or (step is steps[0] and key is sets[0]):
                    self.seconds[step.places[0]].append(time.perf_counter() - started)
            self.block.values[cells, index - self.task.start] = values

    def finished(self) -> Block:
        self.block.sizes = [
            [list(map(end, zip(*seen))) for end in (min, max)] if seen else None
            for seen in self.sizes
        ]
        self.block.timings = {at: float(f"{median(s):.3g}") for at, s in self.seconds.items()}
        return self.block

    def _where(self, cell: int, index: int) -> str:
        return f"{self.family_text}, effect {self.task.cells[cell].effect:g}, replication {index}"

    def _record(self, error: Exception, cells: list[int], index: int, hit: Output | None) -> None:
        if not self.catch or isinstance(error, MemoryError | RunError):
            raise error
        lacks_a_library = isinstance(error, ImportError) and hit and not hit.is_users
        if lacks_a_library or is_fault(error):
            where = self._where(cells[0], index)
            raise RunError(f"the machine failed on {where}, with {describe(error)}") from error
        failure = {"replication": index, "test": hit and hit.test, "error": describe(error)}
        failure |= {"parameters": hit.parameters} if hit else {}
        self.block.failures.extend({"cell": cell} | failure for cell in cells)


def by_step(outputs: Sequence[Output]) -> list[list[int]]:
    places = defaultdict(list)
    for place, output in enumerate(outputs):
        places[output.step].append(place)
    return list(places.values())


def describe(error: Exception) -> str:
    """The type and message of an error, without folder names, as results get published."""
    folders = r"""(?<![\w.])(?:[A-Za-z]:)?(?:[/\\]+[^\s/\\'"]+)*[/\\]+(?=[^\s/\\'"])"""
    return f"{type(error).__name__}: {re.sub(folders, '', str(error))}"


def _prepare(outputs: Sequence[Output]) -> tuple[list[Step], dict[Scheme, int]]:
    """The steps, and how many resamples of each scheme they share."""
    steps = []
    shared_counts: dict[Scheme, int] = {}
    for places in by_step(outputs):
        of_step = [outputs[place] for place in places]
        method, scheme = method_of(of_step[0]), (of_step[0].resampling, of_step[0].b)
        steps.append(
            Step(of_step[0], places, method.prepare(of_step), method.workload.shares_pairs)
        )
        count = max(output.B or 0 for output in of_step)
        if count and method.workload.shares_pairs:
            shared_counts[scheme] = max(count, shared_counts.get(scheme, 0))
    return steps, shared_counts


def _rotated(items: list[Item], turn: int) -> list[Item]:
    return items[turn % len(items) :] + items[: turn % len(items)]
