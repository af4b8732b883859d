"""Looks for users' code that runs without an error, and yet gives a wrong number."""

import time
import warnings
from collections.abc import Iterator, Sequence
from itertools import cycle

import numpy as np

from kbqd.errors import InputError
from kbqd.results.store.cells import Cell, Family, Output, Task
from kbqd.study.methods.user_defined import USE_DECISION
from kbqd.study.plan.timings import Timings, parts_by_function
from kbqd.study.plan.trial_run import try_test, usual_samples
from kbqd.study.problems.base import cut
from kbqd.study.simulate.faults import tolerating_failure
from kbqd.study.simulate.samples import USE_RNG, draw_apart
from kbqd.study.simulate.work import Note

_TRIES = 30
_SECONDS = 2.0  # for one check of one function, once it has had its first two tries


def pitfalls(tasks: Sequence[Task], trial: Timings, note: Note) -> list[str]:
    """The warnings. It raises an `InputError` for a scenario that always draws the same."""
    found: dict[tuple[str, str], str] = {}
    deadline, checked = time.monotonic() + 2 * _SECONDS, set()
    for key, families in parts_by_function(tasks).items():
        family = min(families, key=lambda family: family.d > 1)
        cells, outputs = families[family][0]
        item = outputs[0] if outputs else cells[0].scenario
        if item.name in checked and time.monotonic() > deadline:  # further levels of a parameter
            continue
        checked.add(item.name)
        if not outputs:
            _check_draws_differ(family, cells[-1])
            continue
        test = _Test(family, cells, outputs[0], note)
        if message := test.gives_decisions(trial.last_value.get(key)):
            found[item.name, "decision"] = message
        if message := test.depends_on_the_form():
            found[item.name, "samples"] = message
    return list(found.values())


def _check_draws_differ(family: Family, cell: Cell) -> None:
    drawn = []
    for index in _tries(_TRIES):
        with tolerating_failure():
            drawn.append(draw_apart(family, cell, index))
            if not np.array_equal(drawn[0][0], drawn[-1][0]):
                return
    if len(drawn) < 2:
        return
    rows, sizes = drawn[0]
    # A column that is constant in a group may hold an event too rare for so few tries.
    if all(np.ptp(group, axis=0).all() for group in cut(rows, sizes)):
        raise InputError(
            f"the scenario {cell.scenario.name} drew the same samples in each of {len(drawn)} "
            f"replications. {USE_RNG}"
        )


class _Test:
    """A user's test, tried at the null effect and at the others in turn."""

    def __init__(self, family: Family, cells: Sequence[Cell], output: Output, note: Note) -> None:
        self._family, self._output, self._note = family, output, note
        self._null = cells[0]._replace(effect=cells[0].scenario.null_effect)
        self._cells = cells

    def gives_decisions(self, seen: float | None) -> str | None:
        """P-values of only 0 and 1 are right if 0 rejects, and so is rare under the null."""
        if self._output.kind != "function" or (seen is not None and seen not in (0, 1)):
            return None
        of_null, of_others = self._zeros_and_ones([self._null]), self._zeros_and_ones(self._cells)
        if of_null is None or of_others is None:
            return None
        if np.mean(of_null) > 2 / 3 if of_null else 0 not in of_others:
            return None
        return (
            f"the test {self._output.test} returned only 0 or 1, which are read as p-values: "
            f"0 rejects, and 1 does not. {USE_DECISION}"
        )

    def depends_on_the_form(self) -> str | None:
        if (usual := usual_samples(self._family, self._output)) is None:
            return None
        forms = [self._output._replace(samples=form) for form in ("vectors", "matrices")]
        # Decisions and few permutations seldom show a difference, and need more tries.
        count = 4 if self._output.kind == "function" else _TRIES
        for index, cell in zip(_tries(count), cycle([self._null, *self._cells])):
            first, second = (self._value(cell, index, form) for form in forms)
            if first is None or second is None or np.isclose(first, second, rtol=1e-6, atol=0):
                continue
            if self._value(cell, index, forms[0]) != first:  # it differs from itself too
                return None
            return (
                f"the test {self._output.test} gives one answer for vectors and another for "
                f"n × 1 matrices, and gets {usual}. Say which it was written for, with the key "
                "`samples: vectors` or `samples: matrices`, as in "
                f"tests={{'mine': {{'{self._output.kind}': function, 'samples': 'vectors'}}}}"
            )
        return None

    def _zeros_and_ones(self, cells: Sequence[Cell]) -> list[float] | None:
        """Some p-values, or None once one is neither 0 nor 1."""
        values = []
        for index, cell in zip(_tries(_TRIES), cycle(cells)):
            if (value := self._value(cell, index, self._output)) is not None:
                values.append(value)
                if value not in (0, 1):
                    return None
        return values

    def _value(self, cell: Cell, index: int, output: Output) -> float | None:
        with tolerating_failure(), warnings.catch_warnings(action="ignore"):
            return float(try_test(self._family, cell, output, index, self._note).values.item())
        return None


def _tries(count: int) -> Iterator[int]:
    deadline = time.monotonic() + _SECONDS
    return (index for index in range(count) if index < 2 or time.monotonic() < deadline)
