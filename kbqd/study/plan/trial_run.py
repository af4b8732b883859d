"""Calls users' functions a few times before a run, to time them and to fail early."""

import time
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import cycle, islice

import numpy as np

from kbqd.errors import InputError
from kbqd.results.store.blocks import Block
from kbqd.results.store.cells import Cell, Family, Output, Task
from kbqd.study.methods.user_defined import UserMethod
from kbqd.study.plan.cost import task_seconds
from kbqd.study.simulate.block import Note, by_step, compute, describe
from kbqd.study.simulate.faults import is_fault
from kbqd.study.simulate.samples import draw_samples, seeded
from kbqd.study.usercode.loading import is_builtin, method_of

_TRIES = 30  # a function that fails on half of all samples is refused once in a billion runs
_PATIENCE = 5.0  # seconds, for the tries of one function, and for timings that could be left out
_PERMUTATIONS = 9

Part = tuple[tuple[Cell, ...], tuple[Output, ...]]
"""Some cells of a family with one step's outputs, or with none for the scenario itself."""


@dataclass(frozen=True)
class Timings:
    """Seconds for one call of each scenario and step, in the families that were tried."""

    measured: dict[Hashable, dict[Family, float]] = field(default_factory=dict)
    last_value: dict[Hashable, float] = field(default_factory=dict)
    """What each step gave on its last try: a p-value, or else a decision."""

    def user_seconds(self, task: Task) -> float:
        if not self.measured:
            return 0.0
        once = sum(
            len(cells) * _calls(outputs) * self._one_call(key, task.family)
            for key, (cells, outputs) in user_parts(task)
        )
        return once * (task.stop - task.start)

    def seconds(self, task: Task) -> float:
        return task_seconds(task) + self.user_seconds(task)

    def _one_call(self, key: Hashable, family: Family) -> float:
        known = self.measured.get(key)
        if not known or family in known:
            return known[family] if known else 0.0
        points = np.log(sorted((_size(other), seconds) for other, seconds in known.items()))
        return float(np.exp(np.interp(np.log(_size(family)), *points.T)))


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
        for place, family in enumerate(sorted(families, key=_size, reverse=True)):
            if family not in measured[key] and (place == 0 or time.monotonic() < deadline):
                measured[key] |= trial.tried([family], families, 2)[0]
    return Timings(measured, trial.last_value)


def has_user_code(tasks: Sequence[Task]) -> bool:
    return any(part for task in tasks for part in user_parts(task))


def parts_by_function(tasks: Sequence[Task]) -> dict[Hashable, dict[Family, list[Part]]]:
    """For each user-defined scenario and step, its parts in each family, the smallest first."""
    parts: dict[Hashable, dict[Family, list[Part]]] = defaultdict(lambda: defaultdict(list))
    for task in sorted(tasks, key=lambda task: _size(task.family)):
        for key, part in user_parts(task):
            parts[key][task.family].append(part)
    return parts


def try_test(family: Family, cell: Cell, output: Output, index: int, note: Note) -> Block:
    """One replication's p-value, from few permutations if any, or else its decision."""
    output = output._replace(B=_PERMUTATIONS) if output.is_statistic else output
    output = output if output.is_decision else output.as_pvalue()
    return compute(Task(family, (cell,), (output,), index, index + 1), catch=False, note=note)


class _Trial:
    def __init__(self, note: Note) -> None:
        self._note = note
        self.last_value: dict[Hashable, float] = {}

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
        if outputs:
            block = try_test(family, cell, outputs[0], index, self._note)
            self.last_value[outputs[0].step] = block.values.item()
            return block.timings[0] / _calls(block.task.outputs)
        where = f"{family}, effect {cell.effect:g}, replication {index}"
        self._note(name_of_part(cell, outputs), where)
        with seeded(family, cell, index):
            started = time.perf_counter()
            draw_samples(family, cell, index)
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


def user_parts(task: Task) -> Iterator[tuple[Hashable, Part]]:
    by_scenario = defaultdict(list)
    for cell in task.cells:
        if not is_builtin(cell.scenario.function):
            by_scenario[cell.scenario].append(cell)
    for scenario, cells in by_scenario.items():
        yield scenario, (tuple(cells), ())
    users_outputs = [output for output in task.outputs if output.is_users]
    for places in by_step(users_outputs):
        yield (
            users_outputs[places[0]].step,
            (task.cells, tuple(users_outputs[place] for place in places)),
        )


def _calls(outputs: Sequence[Output]) -> int:
    return 1 + max((output.B or 0 for output in outputs), default=0)


def _size(family: Family) -> int:
    return family.n_rows * family.d


def name_of_part(cell: Cell, outputs: Sequence[Output]) -> str:
    item = outputs[0] if outputs else cell.scenario
    parameters = "" if item.parameters == "{}" else f" with {item.parameters}"
    return f"the {'test' if outputs else 'scenario'} {item.name}{parameters}"
