"""Small tasks on which a user's function is tried before a run."""

import time
from collections import defaultdict
from collections.abc import Iterator

from kbqd.model.cells import ESTIMATING, Demand, Family, Method, Output, Task
from kbqd.model.settings import RESAMPLES, Settings

TRIES = 30  # a function that fails on half of all samples is refused once in a billion runs
PATIENCE = 10.0  # seconds, after which a check of a slow function makes do with its fewest tries


def tries(most: int, fewest: int) -> Iterator[int]:
    deadline = time.monotonic() + PATIENCE
    return (index for index in range(most) if index < fewest or time.monotonic() < deadline)


def levels_of(probe: Demand) -> list[Demand]:
    """A probe for each of its methods, at each level of their parameters."""
    outputs = defaultdict(list)
    for output in probe.outputs:
        outputs[output.method].append(output)
    return [probe._replace(outputs=tuple(each)) for each in outputs.values()] or [probe]


def task_of(probe: Demand, indices: range, resamples: int = 9) -> Task:
    """One value of each method: its p-value, from few resamples if any, or its decision."""
    outputs: dict[Method, Output] = {}
    for output in probe.outputs:
        if output.method.kind == "statistic":
            settings = {**output.settings.by_name, RESAMPLES.name: resamples}
            output = output._replace(settings=Settings.of(settings))
        has_no_pvalue = output.method.kind in ("decision", *ESTIMATING)
        outputs.setdefault(output.method, output if has_no_pvalue else output.as_pvalue())
    return Task(probe.family, (probe.cell,), tuple(outputs.values()), indices.start, indices.stop)


def size_of(family: Family) -> int:
    """The number of values in one set of samples."""
    return family.n_rows * family.d or 1
