"""Tries the user's functions before a run: to fail early, to time them, and to find shortcuts.

A shortcut is taken if a few replications come out the same with it as without. Their times size
that comparison and the batches, and decide nothing.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from enum import Enum, auto
from functools import partial
from itertools import chain, cycle
from typing import Any

import numpy as np

from kbqd.errors import InputError
from kbqd.model.cells import ANY_DATA, Demand, Family, Method, Task, most_resamples
from kbqd.results.store.blocks import Block
from kbqd.study.checks.pilot import Pilot
from kbqd.study.design.grids import MAX_VALUES_OF_A_FAMILY
from kbqd.study.methods.batches import (
    DIFFERS,
    DRAWS_RANDOM_NUMBERS,
    FEWEST,
    ROUNDING,
    ShortcutError,
    batch_size,
)
from kbqd.study.methods.calls import AS_DRAWN, takes_batches, usual_form
from kbqd.study.plan.cost import Timings, calls_of
from kbqd.study.simulate.forms import is_form_open
from kbqd.study.simulate.runner import Tried
from kbqd.study.simulate.runners import runner_of
from kbqd.study.simulate.sampler import Sampler, run_length
from kbqd.study.simulate.supervisor import (
    NOTE,
    Function,
    describe,
    function_of,
    is_fault,
    title_of,
    tolerating_failure,
    without_exit,
)
from kbqd.study.simulate.tries import PATIENCE, TRIES, levels_of, tries
from kbqd.study.usercode.loading import locate

_COMPARED, _SINGLY, _LARGEST_BATCH = 12, 6, 1024  # sets of samples
_FEWEST_CALLS = 32  # in the run, for a shortcut to save more than its comparison costs
_HOW_TO_BATCH = (
    "It could be much faster in batches: give it {}a leading axis and the key `batched: true`"
)


class _Shortcut(Enum):
    BATCH = auto()
    SKIP_SEEDING = auto()
    """Of the generators other than `rng`. A batch skips it too."""


def trial_run(pilot: Pilot, tasks: Sequence[Task], warn: Callable[[str], None]) -> Timings:
    """Try each of the user's functions that the tasks call. Raise if one never succeeds."""
    calls: Counter[Function] = sum(map(calls_of, tasks), Counter())
    trials = [_Trial(pilot, each, calls[each]) for each in pilot.probes if calls[each]]
    for trial in sorted(trials, key=lambda trial: trial.method is not None):  # scenarios first
        trial.check_it_can_succeed()
    _check_outputs_fit(tasks, {trial.function: trial.n_values for trial in trials})
    timings = Timings(for_matrices=pilot.for_matrices)
    for trial in trials:
        trial.add_to(timings, warn)
    return timings


def _check_outputs_fit(tasks: Sequence[Task], n_values: dict[Function, int]) -> None:
    """The design's limit again, now that it is known how many values each method returns."""
    if max(n_values.values(), default=1) == 1:
        return
    by_family: Counter[Family] = Counter()
    for task in tasks:
        width = sum(n_values.get(function_of(output.method), 1) for output in task.outputs)
        by_family[task.family] += (task.stop - task.start) * len(task.cells) * width
    if (size := max(by_family.values())) > MAX_VALUES_OF_A_FAMILY:
        raise InputError(
            f"N × the outputs of one k, n and d is {size:,}, and the limit is "
            f"{MAX_VALUES_OF_A_FAMILY:,}: lower N, or return fewer outputs"
        )


def item_of(probe: Demand) -> Function:
    return probe.outputs[0].method if probe.outputs else probe.cell.scenario


class _Trial:
    """Of one function."""

    def __init__(self, pilot: Pilot, function: Function, calls: int) -> None:
        self._pilot, self.function, self.calls = pilot, function, calls
        self.n_values = 1
        """The most that one call has returned."""
        self._probes = pilot.probes[function]
        self._ends = {probe.family: probe for probe in (self._probes[-1], self._probes[0])}
        self.method = method if isinstance(method := item_of(self._probes[0]), Method) else None
        self._kind = self.method.kind if self.method else "scenario"
        self._has_a_plug_in = self.method is not None and not self.method.gets_the_samples
        self._recycling = partial(pilot.sampler, period=_COMPARED)

    def check_it_can_succeed(self) -> None:
        """At each level, for each k, and for one column as for several."""
        alike = defaultdict(list)
        for probe in chain.from_iterable(map(levels_of, self._probes)):
            alike[item_of(probe), probe.family.k, probe.family.d > 1].append(probe)
        for probes in alike.values():
            errors = []
            for index, probe in zip(tries(TRIES, 1), cycle(probes)):
                if (error := self._error_of(probe, index)) is None:
                    break
                errors.append(error)
            if len(errors) == TRIES:
                raise InputError(
                    f"{title_of(item_of(probes[0]))} failed on all of {TRIES} tries, first on "
                    f"{probes[0].family} with {describe(errors[0])}{self._hint(probes[0])}"
                ) from errors[0]

    def add_to(self, timings: Timings, warn: Callable[[str], None]) -> None:
        """Time the function. Try batching first, then skipping the seeding of other generators."""
        function, method = self.function, self.method
        if self._has_a_plug_in:
            return self._add_by_its_runner(timings)
        alone = {family: self._run(probe, 1)[1] for family, probe in self._ends.items()}
        timings.measured[function] = alone
        may_batch = method is not None and takes_batches(locate(method.function), method)
        if method and method.batched is None and not may_batch and self._can_be_stacked():
            either = "" if self._kind == "decision" else "an argument `axis`, or "
            timings.why_slow[function] = _HOW_TO_BATCH.format(either)
        shortcuts = [_Shortcut.BATCH] if may_batch else []
        if self._kind != "statistic":  # beside whose resamples the seeding takes no time
            shortcuts.append(_Shortcut.SKIP_SEEDING)
        for shortcut in shortcuts if self.calls >= _FEWEST_CALLS else ():
            batched = shortcut is _Shortcut.BATCH
            try:
                seconds = {f: self._compared(p, batched, alone[f]) for f, p in self._ends.items()}
            except ShortcutError as error:
                if method and batched:
                    timings.why_slow[function] = f"It is not called in batches, as {error}"
                    if method.batched and str(error) != DRAWS_RANDOM_NUMBERS:
                        name = f"the {method.noun} {method.name}"
                        warn(f"{name} has `batched: true`, but {error}; so it gets batches of one")
            else:
                timings.measured[function], timings.is_batched[function] = seconds, batched
                return

    def _can_be_stacked(self) -> bool:
        """A frame or another object has no leading axis to give."""
        family, cell, *_ = self._probes[0]
        drawn = self._pilot.data(family, cell, [0]) if family.problem == ANY_DATA else ()
        return all(isinstance(data[0], np.ndarray) for data in drawn)

    def _error_of(self, probe: Demand, index: int) -> Exception | None:
        try:
            if self._has_a_plug_in:
                self._try_by_its_runner(probe, index)
            else:
                self.n_values = max(self.n_values, len(self._pilot.values(probe, index)))
        except Exception as error:  # the user's code may raise anything
            if is_fault(error):
                raise
            if isinstance(error, InputError):
                hint = self._hint(probe) if "values, not one" in str(error) else ""
                where = f"{title_of(item_of(probe))}, on {probe.family}"
                raise InputError(f"{where}: {error}{hint}") from error
            return error
        return None

    def _compared(self, probe: Demand, batched: bool, alone: float) -> float:
        """The seconds for one set of samples with the shortcut, if that changes no value."""
        count = int(np.clip(PATIENCE / alone, FEWEST, _COMPARED)) if batched else 2
        singly = count if self._kind == "statistic" else min(count, _SINGLY)
        plain, seconds = self._run(probe, singly, sampler_of=self._recycling)
        alone = min(alone, seconds) if self.method else alone
        largest = min(_LARGEST_BATCH, self.calls // 20)
        if batched and self._kind != "statistic":
            count = max(count, min(batch_size(alone), largest))
        fast, seconds = self._run(probe, count, batch_size(alone) if batched else 1)
        pairs = [
            (fast.select(plain.task.outputs)[:, :singly], plain.values),
            (fast.draw_checksums(singly), plain.draw_checksums()),
        ]
        if not all(np.allclose(a, b, rtol=ROUNDING, atol=1e-13, equal_nan=True) for a, b in pairs):
            raise ShortcutError(DIFFERS if batched else DRAWS_RANDOM_NUMBERS)
        # A larger batch shows the run's pace better, if the run is long enough to care.
        seconds = min(seconds, alone)
        while batched and 8 * count <= largest:
            is_a_short_batch, is_a_long_run = count * seconds < 0.1, self.calls * seconds > 0.5
            if not (is_a_short_batch and is_a_long_run):
                break
            count *= 8
            seconds = min(seconds, self._run(probe, count, batch_size(seconds))[1])
        return seconds

    def _run(self, probe: Demand, sets: int, size: int = 0, **options: Any) -> tuple[Block, float]:
        """About so many sets of samples, with a shortcut of that size, and the seconds for each."""
        options.setdefault("sampler_of", self._recycling if self.method else Sampler)
        indices = range(1 if self._kind == "statistic" else sets)
        resamples = min(max(sets, 9), most_resamples(probe.outputs))
        shortcuts = {self.function: size} if size else {}
        block = self._pilot.run(probe, indices, resamples, shortcuts=shortcuts, **options)
        if block.dropped:
            raise ShortcutError(block.dropped[self.function])
        n_sets = calls_of(block.task)[self.function]
        if not self.method and probe.cell.scenario.batched:  # it has drawn whole runs
            n_sets = max(n_sets, run_length(probe.family))
        return block, max(block.spent[self.function] / n_sets, 1e-9)

    def _add_by_its_runner(self, timings: Timings) -> None:
        """The runner's model knows the rest of its work."""
        measured: dict[Family, float] = defaultdict(lambda: 1e-9)
        for family, probe in self._ends.items():
            levels = levels_of(probe)
            for level in levels:
                with tolerating_failure():
                    tried = self._try_by_its_runner(level, 0)
                    measured[family] += tried.seconds / len(levels)
                    if tried.why_slow:
                        timings.why_slow[self.function] = tried.why_slow
        timings.measured[self.function] = dict(measured)

    def _try_by_its_runner(self, probe: Demand, index: int) -> Tried:
        (data,) = self._pilot.data(probe.family, probe.cell, [index], catch=False)
        method = probe.outputs[0].method
        NOTE.get()(f"the test {method.name} on {probe.family}".encode(), index)
        with without_exit(method):
            return runner_of(method).try_function(probe, data)

    def _hint(self, probe: Demand) -> str:
        """For a function that fails, perhaps for the form in which it got its samples."""
        method = item_of(probe)
        if not isinstance(method, Method) or not is_form_open(method, probe.family):
            return ""
        if not self._pilot.has_a_choice_of_form(probe):
            return (
                ". It got the scenario's vectors; for n × 1 matrices, give it the key "
                "`samples: matrices`"
            )
        if usual_form(locate(method.function), method) != AS_DRAWN:
            return ""  # it has failed in both forms
        return ". It got n × 1 matrices; for vectors, give it the key `samples: vectors`"
