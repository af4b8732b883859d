"""What the trial run has learned of the user's functions: their times, and their shortcuts."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from kbqd.results.store.cells import Cell, Family, Output, Task
from kbqd.study.plan.cost import draws_of, task_seconds
from kbqd.study.simulate.steps import Shortcuts, by_step
from kbqd.study.usercode.loading import is_builtin

Part = tuple[tuple[Cell, ...], tuple[Output, ...]]
"""Some cells of a family with one step's outputs, or with none for the scenario itself."""


@dataclass(frozen=True)
class Timings:
    """By the key of each scenario and step, for the families that were tried."""

    measured: dict[Hashable, dict[Family, float]] = field(default_factory=dict)
    """Seconds for one set of samples."""
    last_value: dict[Hashable, float] = field(default_factory=dict)
    """What each step gave on its last try: a p-value, or else a decision."""
    at_once: dict[Hashable, dict[Family, int]] = field(default_factory=dict)
    """The value of its shortcut, or 0 for none."""
    unbatched: dict[Hashable, str] = field(default_factory=dict)
    """Why a step that seemed to take batches does not."""
    rough: dict[str, set[float]] = field(default_factory=dict)
    """For each of the user's kernels, the h at which it needed the exact path."""

    def seconds(self, task: Task) -> float:
        return task_seconds(task) + self.user_seconds(task)

    def user_seconds(self, task: Task) -> float:
        return sum(self.seconds_by_function(task).values()) if self.measured else 0.0

    def seconds_by_function(self, task: Task) -> dict[Hashable, float]:
        return {
            key: calls * self.of_one_call(key, task.family) for key, calls in calls_of(task).items()
        }

    def of_one_call(self, key: Hashable, family: Family) -> float:
        known = self.measured.get(key)
        if not known or family in known:
            return known[family] if known else 0.0
        points = np.log(sorted((size_of(other), seconds) for other, seconds in known.items()))
        return float(np.exp(np.interp(np.log(size_of(family)), *points.T)))

    def shortcuts(self, task: Task) -> Shortcuts:
        """A family that was not tried has those of the next larger one."""
        found = {}
        for key, _ in user_parts(task) if self.at_once else ():
            known = self.at_once.get(key, {})
            larger = [other for other in known if size_of(other) >= size_of(task.family)]
            tried = task.family if task.family in known else min(larger, key=size_of, default=None)
            if tried and known[tried]:
                found[key] = known[tried]
        return found


def user_parts(task: Task) -> Iterator[tuple[Hashable, Part]]:
    by_scenario = defaultdict(list)
    for cell in task.cells:
        if not is_builtin(cell.scenario.function):
            by_scenario[cell.scenario].append(cell)
    for scenario, cells in by_scenario.items():
        yield scenario, (tuple(cells), ())
    users_outputs = [output for output in task.outputs if output.is_users_code]
    for places in by_step(users_outputs):
        yield (
            users_outputs[places[0]].step,
            (task.cells, tuple(users_outputs[place] for place in places)),
        )


def parts_by_function(tasks: Sequence[Task]) -> dict[Hashable, dict[Family, list[Part]]]:
    """For each user-defined scenario and step, its parts in each family, the smallest first."""
    parts: dict[Hashable, dict[Family, list[Part]]] = defaultdict(lambda: defaultdict(list))
    for task in sorted(tasks, key=lambda task: size_of(task.family)):
        for key, part in user_parts(task):
            parts[key][task.family].append(part)
    return parts


def calls_of(task: Task) -> dict[Hashable, int]:
    """How many sets of samples each user-defined scenario draws, and each step is given."""
    return {
        key: (task.stop - task.start)
        * (len(cells) * sets_of(outputs) if outputs else draws_of(task.family, cells, task.outputs))
        for key, (cells, outputs) in user_parts(task)
    }


def sets_of(outputs: Sequence[Output]) -> int:
    """That one step is given for one cell and replication."""
    return 1 + max((output.B or 0 for output in outputs if output.is_statistic), default=0)


def size_of(family: Family) -> int:
    return family.n_rows * family.d


def name_of_part(cell: Cell, outputs: Sequence[Output]) -> str:
    item = outputs[0] if outputs else cell.scenario
    parameters = "" if item.parameters == "{}" else f" with {item.parameters}"
    return f"the {'test' if outputs else 'scenario'} {item.name}{parameters}"
