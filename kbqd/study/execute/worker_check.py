"""Checks that a worker process computes what this one does.

A worker imports the user's modules afresh. So it misses a value that a script or a notebook has
changed in one of them, and no fingerprint can tell.
"""

import numpy as np

from kbqd.results.store.cells import Cell, Family, Output, Task
from kbqd.study.execute import workers
from kbqd.study.plan.timings import Timings, name_of_part, parts_by_function
from kbqd.study.plan.trial_run import try_test
from kbqd.study.simulate import stream_checksums
from kbqd.study.simulate.faults import tolerating_failure
from kbqd.study.simulate.samples import draw_apart
from kbqd.study.usercode.loading import Code

Probe = tuple[Family, Cell, tuple[Output, ...], int]
"""A scenario, or with an output a test, and a number of replications."""
_SECONDS = 0.1  # for one function, beyond one replication


def differs_on_workers(tasks: list[Task], timings: Timings, n_jobs: int, code: Code) -> str | None:
    """The first scenario or test that gives other values there, if any."""
    probes: dict[str, Probe] = {}
    for key, families in parts_by_function(tasks).items():
        family = next(iter(families))
        cells, outputs = families[family][0]
        seconds = min(timings.measured.get(key, {}).values(), default=_SECONDS)
        count = int(np.clip(_SECONDS / seconds, 1, 3 if _is_continuous(outputs) else 30))
        name = outputs[0].test if outputs else f"scenario {cells[0].scenario.name}"
        probes.setdefault(name, (family, cells[len(cells) // 2], outputs[:1], count))
    if not probes:
        return None
    (there,) = workers.map_on_workers(_values, [list(probes.values())], n_jobs, code)
    for probe, theirs in zip(probes.values(), there):
        (ours,) = _values([probe])
        if not _are_close(ours, theirs) and _are_close(ours, _values([probe])[0]):
            return name_of_part(probe[1], probe[2])
    return None


def _is_continuous(outputs: tuple[Output, ...]) -> bool:
    return not outputs or outputs[0].kind in ("function", "kernel")


def _values(probes: list[Probe]) -> list[list[float]]:
    return [[_value(*probe[:3], index) for index in range(probe[3])] for probe in probes]


def _value(family: Family, cell: Cell, outputs: tuple[Output, ...], index: int) -> float:
    with tolerating_failure():
        if outputs:
            return float(try_test(family, cell, outputs[0], index, lambda *_: None).values.item())
        return stream_checksums.of_draw(draw_apart(family, cell, index)[0])
    return np.nan


def _are_close(first: list[float], second: list[float]) -> bool:
    return np.allclose(first, second, rtol=1e-9, atol=0, equal_nan=True)
