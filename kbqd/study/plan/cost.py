"""A model of how long work takes. It sizes blocks and shards, and gives the estimate of a run.

The constants are seconds on one core of the machine in docs/speed.md, fitted to the times of
stored blocks. No result depends on them.
"""

from collections.abc import Sequence
from functools import cache
from math import ceil

from kbqd.engines.paths import can_bin, is_small
from kbqd.engines.protocol import Workload
from kbqd.results.store.cells import Cell, Family, Output, Task
from kbqd.study.methods.base import Procedure
from kbqd.study.problems import problem_named
from kbqd.study.usercode.loading import is_builtin, load_procedure

_BATCH = 160
_PER_CELL = 5e-6
_PER_DRAW, _PER_DRAWN_VALUE = 5e-5, 2e-8
_PER_STEP = 3e-4
_PER_BATCH = 1.1e-3
_PER_ADDED_PAIR = 1e-9
_PER_DRAWN_ROW = 1.8e-8
_PER_PAIR = {"binning": 2.9e-9, "permutation": 1.6e-9, "subsampling": 2.6e-9, "bootstrap": 4.2e-9}
_NEEDED_UNDER_THE_NULL = 0.45  # of the bootstrap and the subsamples, from 1,000 rows
_PER_PAIR_FOR_ROW_SUMS = 6e-10
_PER_PAIR_FOR_VARIANCE = 1e-8
_PER_PAIR_AND_WEIGHT = 8e-11
_PER_PAIR_FOR_TREE = 8e-9
_PER_ROW_ALONG_TREE = 4e-9
_PER_CUBED_ROW_FOR_MATCHING = 8e-9


def replication_seconds(family: Family, cells: Sequence[Cell], outputs: Sequence[Output]) -> float:
    """One replication of some cells of a family, computed together."""
    k, rows, n_cells = family.k, family.n_rows, len(cells)
    pairs = rows**2 / 2
    steps: dict[tuple[str, str | None, float | None], int] = {}
    for output in outputs:
        step = (
            output.method.function,
            None if output.method.gets_the_samples else output.resampling,
            output.b,
        )
        steps[step] = max(steps.get(step, 0), output.B or 0)

    binned: dict[tuple[str, float | None], int] = {}
    counting = 0.0
    per_cell = _PER_STEP * sum(scheme is not None for _, scheme, _ in steps)
    shipped = [cell for cell in cells if is_builtin(cell.scenario.function)]
    draws = draws_of(family, shipped, outputs) * (_PER_DRAW + _PER_DRAWN_VALUE * rows * family.d)
    per_cell += _PER_CELL + draws / n_cells
    for (function, scheme, share), count in steps.items():
        if scheme is None:  # the trial run times a user's test
            continue
        basis, kernels = _workload(function)
        if basis == "kernel matrix":
            per_cell += kernels * (
                _PER_BATCH + _PER_PAIR_AND_WEIGHT * pairs * (100 + k * count / 2)
            )
        elif basis == "spanning tree":
            per_cell += _PER_PAIR_FOR_TREE * pairs + _PER_ROW_ALONG_TREE * rows * count
        elif basis == "matching":
            per_cell += _PER_CUBED_ROW_FOR_MATCHING * rows**3
        elif scheme == "asymptotic":
            per_cell += _PER_PAIR_FOR_ROW_SUMS * pairs
        else:
            binned[scheme, share] = max(binned.get((scheme, share), 0), count)
            counting += _PER_BATCH * ceil(count / _BATCH) * min(1.0, (rows / 500) ** 0.5)
    if any(output.value != "reject" and not output.method.gets_the_samples for output in outputs):
        per_cell += _PER_PAIR_FOR_VARIANCE * pairs

    if all(output.method.gets_the_samples for output in outputs):
        return n_cells * per_cell
    if not can_bin(family.group_sizes):
        shared = (
            o
            for o in outputs
            if not o.method.gets_the_samples and _workload(o.method.function).shares_pairs
        )
        exact = [o for o in shared if (o.resampling, o.b) in binned]
        return n_cells * (per_cell + counting + exact_seconds(family, exact))

    if list(binned) == [("permutation", None)]:
        sums = (
            len({(o.method.name, o.h) for o in outputs if not o.method.gets_the_samples})
            * binned["permutation", None]
        )
        if is_small(family.group_sizes, sums):
            adding = _PER_ADDED_PAIR * sums * pairs / k
            return _PER_DRAWN_ROW * rows * binned["permutation", None] + n_cells * (
                per_cell + adding
            )

    stops_early = (
        rows >= 1000
        and all(cell.effect == cell.scenario.null_effect for cell in cells)
        and all(output.value == "reject" for output in outputs)
    )
    per_pair, drawing = _PER_PAIR["binning"], 0.0
    for (scheme, _), count in binned.items():
        bootstrap = _PER_PAIR["bootstrap"] * (1.3 if k == 2 else 1 + ceil((k - 1) / 4))
        one_pass = bootstrap if "bootstrap" in scheme else _PER_PAIR.get(scheme, 0)
        if stops_early and scheme in ("bootstrap", "subsampling"):
            one_pass *= _NEEDED_UNDER_THE_NULL
        per_pair += ceil(count / _BATCH) * one_pass * (k * (k + 1) / 4 if family.sizes else 1)
        drawing += _PER_DRAWN_ROW * rows * count
    passes = 1 + (n_cells - 1) * (2 * k - 1) / k**2  # further cells move one group
    return drawing + n_cells * (per_cell + counting) + passes * pairs * per_pair


def draws_of(family: Family, cells: Sequence[Cell], outputs: Sequence[Output]) -> int:
    """How often one replication calls the scenarios of these cells."""
    if not problem_named(family.problem).simulates_the_null:
        return len(cells)
    count = max((output.B or 0 for output in outputs), default=0)
    return len(cells) + count * len({cell.scenario for cell in cells})


def task_seconds(task: Task) -> float:
    return (task.stop - task.start) * replication_seconds(task.family, task.cells, task.outputs)


def exact_seconds(family: Family, outputs: Sequence[Output]) -> float:
    """One replication of one cell on the exact path, where each kernel takes a pass of its own."""
    passes: dict[tuple[object, ...], int] = {}
    for o in outputs:
        kind, kernels = (
            (o.method.name, o.resampling, o.b, o.h),
            _workload(o.method.function).n_kernels,
        )
        passes[kind] = max(passes.get(kind, 0), kernels * (100 + family.k * (o.B or 0)))
    pairs = family.n_rows**2 / 2
    return sum(_PER_BATCH + _PER_PAIR_AND_WEIGHT * pairs * weights for weights in passes.values())


@cache
def _workload(path: str) -> Workload:
    """`kbqd status` must not load any code but kbqd's."""
    return (load_procedure(path, path) if is_builtin(path) else Procedure).workload
