"""Calls users' functions a few times before a run, to time them and to fail early."""

import time
from collections import defaultdict
from collections.abc import Hashable, Sequence
from itertools import cycle, islice

from kbqd.errors import InputError
from kbqd.results.store.blocks import Block
from kbqd.results.store.cells import Cell, Family, Output, Task
from kbqd.study.methods.user_defined import UserMethod
from kbqd.study.plan.cost import exact_seconds
from kbqd.study.plan.kernels import try_kernel
from kbqd.study.plan.shortcuts import find_shortcuts
from kbqd.study.plan.timings import Part, Timings, name_of_part, parts_by_function, sets_of, size_of
from kbqd.study.simulate.block import compute
from kbqd.study.simulate.faults import is_fault
from kbqd.study.simulate.samples import drawing_apart
from kbqd.study.simulate.work import Note, describe
from kbqd.study.usercode.loading import method_of

_TRIES = 30  # a function that fails on half of all samples is refused once in a billion runs
_PATIENCE = 5.0  # seconds, for the tries of one function, and for timings that could be left out
_PERMUTATIONS = 9


def trial_run(tasks: Sequence[Task], note: Note) -> Timings:
    """Try and time each user-defined scenario and test. Raise if one never succeeds."""
    parts, trial = parts_by_function(tasks), _Trial(note)
    measured: dict[Hashable, dict[Family, float]] = {}
    for key, families in parts.items():
        by_shape = defaultdict(list)
        for family in families:
            by_shape[family.k, family.d > 1].append(family)
        measured[key] = {}
        for alike in by_shape.values():
            measured[key] |= trial.first_success(alike, families)
    deadline = time.monotonic() + _PATIENCE / 2
    for key, families in parts.items():
        for place, family in enumerate(sorted(families, key=size_of, reverse=True)):
            if family not in measured[key] and (place == 0 or time.monotonic() < deadline):
                measured[key] |= trial.tried([family], families, 2)[0]
    timings = Timings(measured, trial.last_value, rough=trial.rough)
    find_shortcuts(tasks, timings, note)
    return timings


def try_test(family: Family, cell: Cell, output: Output, index: int, note: Note) -> Block:
    """One replication's p-value, from few permutations if any, or else its decision."""
    output = output._replace(B=_PERMUTATIONS) if output.is_statistic else output
    output = output if output.is_decision else output.as_pvalue()
    return compute(Task(family, (cell,), (output,), index, index + 1), catch=False, note=note)


class _Trial:
    def __init__(self, note: Note) -> None:
        self._note = note
        self.last_value: dict[Hashable, float] = {}
        self.rough: dict[str, set[float]] = defaultdict(set)
        self._evaluated_in: dict[tuple[str, str], Hashable] = {}
        """A kernel's schemes share its values, so their time counts for one of its steps."""

    def first_success(
        self, alike: list[Family], parts: dict[Family, list[Part]]
    ) -> dict[Family, float]:
        """Try a function until it succeeds. Time a second call, as the first may compile."""
        found, errors = self.tried(alike, parts, _TRIES)
        if len(errors) == _TRIES:
            cells, outputs = parts[alike[0]][0]
            raise InputError(
                f"{name_of_part(cells[0], outputs)} failed on all of {_TRIES} tries, first on "
                f"{alike[0]} with {describe(errors[0])}{_hint(alike[0], outputs)}"
            ) from errors[0]
        is_quick = found and max(found.values()) < 4 * _PATIENCE
        return found | (self.tried(list(found), parts, len(errors) + 1)[0] if is_quick else {})

    def tried(
        self, families: list[Family], parts: dict[Family, list[Part]], tries: int
    ) -> tuple[dict[Family, float], list[Exception]]:
        """The time of the first try that succeeds, and the errors before it."""
        errors: list[Exception] = []
        deadline = time.monotonic() + _PATIENCE
        for index, family in enumerate(islice(cycle(families), tries)):
            cells, outputs = parts[family][index // len(families) % len(parts[family])]
            cell = cells[index // len(families) % len(cells)]
            try:
                return {family: max(self._timed(family, cell, outputs, index), 1e-9)}, errors
            except InputError as error:
                hint = _hint(family, outputs) if "values, not one" in str(error) else ""
                name = name_of_part(cell, outputs)
                raise InputError(f"{name}, on {family}: {error}{hint}") from error
            except Exception as error:  # the user's code may raise anything
                if is_fault(error):
                    raise
                errors.append(error)
            if time.monotonic() > deadline:
                break
        return {}, errors

    def _timed(self, family: Family, cell: Cell, outputs: tuple[Output, ...], index: int) -> float:
        if outputs and outputs[0].is_kernel:  # the cost model knows the rest of its work
            self._note(name_of_part(cell, outputs), f"{family}, replication {index}")
            first, (rough, evaluating) = outputs[0], try_kernel(family, cell, outputs, index)
            self.rough[first.test] |= {output.h or 0.0 for output in rough}
            step = self._evaluated_in.setdefault((first.test, first.parameters), first.step)
            return exact_seconds(family, rough) + evaluating * (step == first.step)
        if outputs:
            block = try_test(family, cell, outputs[0], index, self._note)
            self.last_value[outputs[0].step] = block.values.item()
            return block.spent[outputs[0].step] / sets_of(block.task.outputs)
        where = f"{family}, effect {cell.effect:g}, replication {index}"
        self._note(name_of_part(cell, outputs), where)
        with drawing_apart(family, cell) as draw:
            started = time.perf_counter()
            draw(index)
            return time.perf_counter() - started


def usual_samples(family: Family, output: Output) -> str | None:
    """How one column reaches a user's test, if kbqd has to guess that."""
    method = method_of(output)
    if family.d > 1 or output.samples or not isinstance(method, UserMethod):
        return None
    return None if method.caller.is_scipys else method.caller.usual_samples


def _hint(family: Family, outputs: Sequence[Output]) -> str:
    if not outputs or usual_samples(family, outputs[0]) != "matrices":
        return ""
    return ". It got n × 1 matrices; for vectors, give it the key `samples: vectors`"
