"""A block while it is computed: it calls scenarios and tests, and records what they give."""

import re
import time
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from itertools import groupby
from statistics import median
from typing import NamedTuple

import numpy as np

from kbqd.core.arrays import Floats, Ints, Sizes
from kbqd.errors import RunError
from kbqd.results.store.blocks import FAILED, Block, StreamChecksums, precision
from kbqd.results.store.cells import Output, Task
from kbqd.study.methods.batches import DRAWS_RANDOM_NUMBERS, ShortcutError, tie_patterns
from kbqd.study.methods.replication import Replication
from kbqd.study.problems import problem_named
from kbqd.study.problems.base import Samples
from kbqd.study.simulate import stream_checksums
from kbqd.study.simulate.faults import is_fault
from kbqd.study.simulate.samples import NullDraws, Sampler, scenario_seed
from kbqd.study.simulate.steps import Shortcuts, Step
from kbqd.study.usercode.generators import Generators
from kbqd.study.usercode.loading import is_builtin, locate

Note = Callable[[str, str], None]
"""Is called with what is about to run, and on which replication."""


class Drawn(NamedTuple):
    """One set of samples."""

    replication: int
    sizes: Sizes
    rows: bytes
    cells: list[int]
    """Those that drew these rows and have the same null. They are tested once."""


class Alike:
    """Sets of samples whose groups have the same sizes."""

    def __init__(self, sets: list[Drawn], task: Task) -> None:
        self.sets, self.sizes, self._family = sets, sets[0].sizes, task.family
        joined = np.frombuffer(b"".join([drawn.rows for drawn in sets]))
        self.pooled = joined.reshape(len(sets), sum(self.sizes), -1)
        """(sets, rows, columns), which no test can change."""
        self.cells = np.array([cell for drawn in sets for cell in drawn.cells])
        self.of_each = np.repeat(np.arange(len(sets)), [len(drawn.cells) for drawn in sets])
        self.offsets = np.array([drawn.replication for drawn in sets])[self.of_each] - task.start
        """These three have an entry for each place in the block, with the set that it drew."""

    def by_replication(self) -> Iterator[list[int]]:
        """The places of each one's sets."""
        for _, places in groupby(range(len(self.sets)), lambda at: self.sets[at].replication):
            yield list(places)

    @cached_property
    def stack(self) -> Samples:
        return problem_named(self._family.problem).split(self.pooled, self.sizes, self._family)

    @cached_property
    def tie_patterns(self) -> Ints:
        return tie_patterns(self.stack)


class Work:
    def __init__(
        self, task: Task, shortcuts: Shortcuts, salt: str, catch: bool, note: Note
    ) -> None:
        self.task, self.shortcuts, self.note = task, shortcuts, note
        self.problem, self._salt, self._catch = problem_named(task.family.problem), salt, catch
        self._samplers = [Sampler(task.family, cell) for cell in task.cells]
        self._wheres = [f"{task.family}, effect {c.effect:g}, replication " for c in task.cells]

        self.scenarios = [c.scenario for c in task.cells if not is_builtin(c.scenario.function)]
        """The user's, once for each cell."""
        paths = [scenario.function for scenario in self.scenarios]
        paths += [output.function for output in task.outputs if output.is_users_code]
        self._generators = {path: Generators(locate(path)) for path in dict.fromkeys(paths)}
        self.generators = Generators.of_all(self._generators.values())
        self.null_draws = NullDraws(task.family, self._generators)
        self.running: Sequence[Hashable] = ()
        """The keys of the user's functions that ran last."""

        shape = (len(task.cells), task.stop - task.start, len(task.outputs))
        self._checksums = StreamChecksums(stream_checksums.of_resamples(), [None] * shape[0])
        values = np.full(shape, FAILED, precision(task.outputs))
        self._draws = np.full(shape[:2], np.nan)
        self.block = Block(task, values, [], self._checksums, draws=self._draws if paths else None)
        self._sizes: list[set[Sizes]] = [set() for _ in task.cells]
        self._seconds: dict[int, list[float]] = defaultdict(list)

    @contextmanager
    def calling(self, keys: Sequence[Hashable]) -> Iterator[bool]:
        """Around calls of these functions of the user's. Yields whether each call needs seeds."""
        self.running, started = keys, self.clock()
        has_shortcut = bool(keys) and all(key in self.shortcuts for key in keys)
        were_used = self.generators.watch() if has_shortcut else None
        yield not has_shortcut
        if were_used and were_used():
            raise ShortcutError(DRAWS_RANDOM_NUMBERS)
        for key in keys:
            self.block.spent[key] += (self.clock() - started) / len(keys)

    def draw(self, index: int, needs_seeds: bool) -> list[Drawn]:
        """One replication's distinct sets of samples."""
        sets: list[Drawn] = []
        for place, (scenario, _) in enumerate(self.task.cells):
            if needs_seeds and (generators := self._generators.get(scenario.function)):
                generators.seed(scenario_seed(self.task.family, index, self._salt))
            try:
                self.note(f"the scenario {scenario.name}", f"{self._wheres[place]}{index}")
                rows, sizes = self._samplers[place].pooled(index)
            except Exception as error:
                self.record(error, [place], index, None)
                continue
            if index == self.task.start:
                self._checksums.samples[place] = stream_checksums.of_samples(rows)
            content = rows.tobytes()
            for other in sets:  # to compare bytes is quicker than to hash them
                if (
                    other.rows == content
                    and other.sizes == sizes
                    and self._share_a_null(other, place)
                ):
                    other.cells.append(place)
                    break
            else:
                sets.append(Drawn(index, sizes, content, [place]))
        return sets

    def _share_a_null(self, drawn: Drawn, place: int) -> bool:
        scenarios = {self.task.cells[at].scenario for at in (drawn.cells[0], place)}
        return len(scenarios) == 1 or not self.problem.simulates_the_null

    def record_samples(self, sets: Alike) -> None:
        cells = self.task.cells
        for place in set(sets.cells.tolist()):
            self._sizes[place].add(sets.sizes)
        if self.scenarios:
            is_users = np.array([cell.scenario in self.scenarios for cell in cells])[sets.cells]
            checksums = stream_checksums.of_draws(sets.pooled)[sets.of_each]
            self._draws[sets.cells, sets.offsets] = np.where(is_users, checksums, np.nan)

    def decide(
        self,
        step: Step,
        replication: Replication,
        drawn: Drawn,
        needs_seeds: bool,
        started: float | None,
    ) -> Floats | Sequence[float]:
        """A step's values on one set of samples. Its time is kept, if it says when it `started`."""
        output, index = step.output, drawn.replication
        self.note(f"the test {output.test}", self.where(drawn))
        if needs_seeds:
            purpose = f"other generators of test {output.test}{self._salt}"
            self._generators[output.function].seed(self.task.family.seed_for(index, purpose))
        try:
            values = step.decide(replication)
        except Exception as error:
            self.record(error, drawn.cells, index, output)
            return [FAILED] * len(step.places)
        if started is not None:
            self._seconds[step.places[0]].append(self.clock() - started)
        return values

    def finished(self) -> Block:
        self.block.sizes = [
            [list(map(end, zip(*seen))) for end in (min, max)] if seen else None
            for seen in self._sizes
        ]
        self.block.timings = {at: float(f"{median(s):.3g}") for at, s in self._seconds.items()}
        return self.block

    def clock(self) -> float:
        """It stands still while null draws are made, as all tests share those."""
        return time.perf_counter() - self.null_draws.seconds

    def where(self, drawn: Drawn) -> str:
        return f"{self._wheres[drawn.cells[0]]}{drawn.replication}"

    def record(self, error: Exception, cells: list[int], index: int, hit: Output | None) -> None:
        if not self._catch or isinstance(error, MemoryError | RunError | ShortcutError):
            raise error
        lacks_a_library = isinstance(error, ImportError) and hit and not hit.is_users_code
        if lacks_a_library or is_fault(error):
            where = f"{self._wheres[cells[0]]}{index}"
            raise RunError(f"the machine failed on {where}, with {describe(error)}") from error
        failure = {"replication": index, "test": hit and hit.test, "error": describe(error)}
        failure |= {"parameters": hit.parameters} if hit else {}
        self.block.failures.extend({"cell": cell} | failure for cell in cells)


def describe(error: Exception) -> str:
    """The type and message of an error, without folder names, as results get published."""
    folders = r"""(?<![\w.])(?:[A-Za-z]:)?(?:[/\\]+[^\s/\\'"]+)*[/\\]+(?=[^\s/\\'"])"""
    return f"{type(error).__name__}: {re.sub(folders, '', str(error))}"
