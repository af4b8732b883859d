"""Tries the user's functions before a run: to fail early, to time them, and to find shortcuts.

A shortcut is taken if a few replications come out the same with it as without. Their times size
that comparison and the batches, and decide nothing.
"""

import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import chain, compress, cycle
from typing import Any

import numpy as np
from scipy.spatial.distance import pdist

from kbqd.core.kernels import evaluate
from kbqd.engines.paths import can_bin
from kbqd.errors import InputError
from kbqd.model.cells import ANY_DATA, Demand, Family, Method, Task, most_resamples
from kbqd.results.store.blocks import Block
from kbqd.study.grids import MAX_VALUES_OF_A_FAMILY
from kbqd.study.methods.batches import (
    DIFFERS,
    DRAWS_RANDOM_NUMBERS,
    FEWEST,
    ROUNDING,
    ShortcutError,
    batch_size,
)
from kbqd.study.methods.calls import Call
from kbqd.study.methods.user_defined import UserKernel
from kbqd.study.plan.cost import Timings, calls_of, exact_seconds
from kbqd.study.plan.pilot import Pilot
from kbqd.study.problems import sizes_of
from kbqd.study.simulate.draws import Sampler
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
from kbqd.study.usercode.loading import locate
from kbqd.wording import listed

TRIES = 30  # a function that fails on half of all samples is refused once in a billion runs
PATIENCE = 10.0  # seconds, after which a check of a slow function makes do with its fewest tries
_COMPARED, _SINGLY, _LARGEST_BATCH = 12, 6, 1024  # sets of samples
_FEWEST_CALLS = 32  # in the run, for a shortcut to save more than its comparison costs
_HOW_TO_BATCH = (
    "It could be much faster in batches: give it {}a leading axis and the key `batched: true`"
)


def trial_run(pilot: Pilot, tasks: Sequence[Task], warn: Callable[[str], None]) -> Timings:
    """Try each of the user's functions that the tasks call. Raise if one never succeeds."""
    calls: Counter[Function] = sum(map(calls_of, tasks), Counter())
    trials = [_Trial(pilot, each, calls[each]) for each in pilot.probes if calls[each]]
    for trial in sorted(trials, key=lambda trial: trial.method is not None):  # scenarios first
        trial.check_it_can_succeed()
    _check_outputs_fit(tasks, {trial.function: trial.n_values for trial in trials})
    timings = Timings()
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


def tries(most: int, fewest: int) -> Iterator[int]:
    deadline = time.monotonic() + PATIENCE
    return (index for index in range(most) if index < fewest or time.monotonic() < deadline)


def levels_of(probe: Demand) -> list[Demand]:
    """A probe for each level of a test's parameters."""
    outputs = defaultdict(list)
    for output in probe.outputs:
        outputs[output.method].append(output)
    return [probe._replace(outputs=tuple(each)) for each in outputs.values()] or [probe]


def item_of(probe: Demand) -> Function:
    return probe.outputs[0].method if probe.outputs else probe.cell.scenario


def guessed_form(probe: Demand) -> str | None:
    """How one column reaches a user's test, if kbqd has to guess that."""
    method = item_of(probe)
    if not isinstance(method, Method) or not method.gets_the_samples or method.noun != "test":
        return None
    call, family = Call(locate(method.function), method), probe.family
    is_known = family.problem == ANY_DATA or family.d > 1 or method.samples or call.is_scipys
    return None if is_known else call.form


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
                    f"{probes[0].family} with {describe(errors[0])}{_hint(probes[0])}"
                ) from errors[0]

    def add_to(self, timings: Timings, warn: Callable[[str], None]) -> None:
        """Time the function. Try batching first, then skipping the seeding of other generators."""
        function, method = self.function, self.method
        if self._kind == "kernel":
            return self._add_kernel(timings)
        alone = {family: self._run(probe, 1)[1] for family, probe in self._ends.items()}
        timings.measured[function] = alone
        takes_batches = method and Call(locate(method.function), method).takes_batches
        if method and method.batched is None and not takes_batches and self._can_be_stacked():
            timings.why_slow[function] = _HOW_TO_BATCH.format(
                "an argument `axis`, or " * (self._kind != "decision")
            )
        # Beside a statistic's resamples, the seeding takes no time.
        options = [True] * bool(takes_batches) + [False] * (self._kind != "statistic")
        for batched in options if self.calls >= _FEWEST_CALLS else ():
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
            if self._kind == "kernel":
                with without_exit(item_of(probe)):
                    self._try_kernel(probe, index)
            else:
                self.n_values = max(self.n_values, len(self._pilot.values(probe, index)))
        except Exception as error:  # the user's code may raise anything
            if is_fault(error):
                raise
            if isinstance(error, InputError):
                hint = _hint(probe) if "values, not one" in str(error) else ""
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
        while batched and 8 * count <= largest and count * seconds < 0.1 < self.calls * seconds / 5:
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
        seconds = block.spent[self.function] / calls_of(block.task)[self.function]
        return block, max(seconds, 1e-9)

    def _add_kernel(self, timings: Timings) -> None:
        """The cost model knows the rest of its work."""
        measured: dict[Family, float] = defaultdict(lambda: 1e-9)
        rough: set[float] = set()
        for family, probe in self._ends.items():
            for level in levels_of(probe):
                with tolerating_failure():
                    bandwidths, seconds = self._try_kernel(level, 0)
                    exact = [output for output in level.outputs if output.h in bandwidths]
                    seconds += exact_seconds(family, exact)
                    measured[family] += seconds / len(levels_of(probe))
                    rough |= bandwidths
        timings.measured[self.function] = dict(measured)
        if rough:
            timings.why_slow[self.function] = (
                f"Its kernel is too rough for the bins at h = {listed(sorted(rough))}, and takes "
                "the exact path"
            )

    def _try_kernel(self, probe: Demand, index: int) -> tuple[set[float], float]:
        """The h that are too rough for one replication's bins, and the seconds to evaluate all."""
        from kbqd.engines.binned.engine import binned_engines  # Numba takes a while to import

        family, cell, outputs, *_ = probe
        (data,) = self._pilot.data(family, cell, [index], catch=False)
        method, rows = outputs[0].method, np.concatenate(data)
        NOTE.get()(f"the test {method.name} on {family}".encode(), index)
        bandwidths = sorted({output.h or 0.0 for output in outputs})
        procedure = UserKernel(locate(method.function))
        output = outputs[0]._replace(method=procedure.in_cell(method, family, cell))
        named = (output._replace(name=name) for name in procedure.names(output))
        kernels = [kernel for each in named for kernel in procedure.kernels(bandwidths, each)]
        if not can_bin(sizes_of(data)):  # a faulty kernel must still fail here
            evaluate(kernels, np.append(0, pdist(rows[:10], "sqeuclidean")))
            return set(), 0.0
        engine, started = next(binned_engines([rows], sizes_of(data))), time.perf_counter()
        rough = set(compress(cycle(bandwidths), engine.too_rough(kernels)))
        return rough, time.perf_counter() - started


def _hint(probe: Demand) -> str:
    if guessed_form(probe) != "matrices":
        return ""
    return ". It got n × 1 matrices; for vectors, give it the key `samples: vectors`"
