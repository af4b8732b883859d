"""How long kbqd's tests take, by a model.

Its constants are seconds on one core of the machine in docs/speed.md, fitted to stored blocks.
"""

from collections.abc import Mapping, Sequence
from functools import cache
from math import ceil

from threadpoolctl import threadpool_limits

from kbqd.core.resampling import SCHEMES
from kbqd.engines.paths import can_bin, is_small
from kbqd.engines.protocol import Workload
from kbqd.model.cells import Cell, Family, Method, Output, Scenario, Task
from kbqd.model.settings import RESAMPLING, Settings
from kbqd.shipped.keys import TESTS
from kbqd.shipped.procedures import workload_of
from kbqd.shipped.sharing import PERMUTATION, Scheme
from kbqd.stopwatch import seconds_of
from kbqd.study.plan.cost import task_seconds
from kbqd.study.simulate.block import compute
from kbqd.study.simulate.memory import keeping_freed_memory

_BATCH = 160
_PER_STEP = 2.5e-4
_PER_BATCH = 1.1e-3
_PER_BINNED_BATCH = 8e-4
_PER_ADDED_PAIR = 1e-9
_PER_DRAWN_ROW = 1.8e-8
_PER_PAIR = {"binning": 2.9e-9, "permutation": 1.6e-9, "subsampling": 2.6e-9, "bootstrap": 4.2e-9}
_NEEDED_UNDER_THE_NULL = 0.45  # of the bootstrap and the subsamples, from 1,000 rows
_PER_PAIR_FOR_ROW_SUMS = 6e-10
_PER_PAIR_FOR_VARIANCE = 1e-8
_PER_PAIR_AND_WEIGHT = 8e-11
_PER_PAIR_FOR_TREE = 3e-9
_PER_ROW_ALONG_TREE = 1.5e-9
_PER_CUBED_ROW_FOR_MATCHING = 8e-9
# The probe is the best of four, alone on the processor. The paper's blocks run this much slower.
_BLOCKS_OVER_PROBE = 1.2


def replication_seconds(family: Family, cells: Sequence[Cell], outputs: Sequence[Output]) -> float:
    """One replication of some cells of a family, computed together."""
    steps: dict[tuple[str, Workload, Scheme], int] = {}
    for output in outputs:
        step = output.method.function, workload_of(output.method), Scheme.of(output)
        steps[step] = max(steps.get(step, 0), output.resamples)

    per_cell = _PER_STEP * len(steps)
    counting = 0.0
    binned: dict[Scheme, int] = {}
    for (_, workload, scheme), count in steps.items():
        if workload.shares_pairs and scheme.name != "asymptotic":
            binned[scheme] = max(binned.get(scheme, 0), count)
            share_of_bins = min(1.0, (family.n_rows / 500) ** 0.5)
            counting += _PER_BINNED_BATCH * ceil(count / _BATCH) * share_of_bins
        else:
            per_cell += _unshared_seconds(family, workload, count)
    if any(output.value != "reject" for output in outputs):
        per_cell += _PER_PAIR_FOR_VARIANCE * _pairs(family)

    if not can_bin(family.group_sizes):
        shared = [output for output in outputs if workload_of(output.method).shares_pairs]
        exact = [output for output in shared if Scheme.of(output) in binned]
        return len(cells) * (per_cell + counting + exact_seconds(family, exact))
    drawing = _PER_DRAWN_ROW * family.n_rows * sum(binned.values())
    if list(binned) == [PERMUTATION]:
        kernels = {(output.method.name, output.settings.get("h")) for output in outputs}
        sums = binned[PERMUTATION] * len(kernels)
        if is_small(family.group_sizes, sums):
            adding = _PER_ADDED_PAIR * sums * _pairs(family) / family.k
            return drawing + len(cells) * (per_cell + adding)
    passing = _passing_seconds(family, cells, outputs, binned)
    return drawing + len(cells) * (per_cell + counting) + passing


def exact_seconds(family: Family, outputs: Sequence[Output]) -> float:
    """One replication of one cell on the exact path, where each kernel takes a pass of its own."""
    weights: dict[tuple[object, ...], int] = {}
    for output in outputs:
        needed = workload_of(output.method).n_kernels * (100 + family.k * output.resamples)
        weights[pass_of(output)] = max(weights.get(pass_of(output), 0), needed)
    per_weight = _PER_PAIR_AND_WEIGHT * _pairs(family)
    return sum(_PER_BATCH + per_weight * count for count in weights.values())


def pass_of(output: Output) -> tuple[object, ...]:
    """The same for the outputs that come from one pass over the pairs, on the exact path."""
    return output.method.name, Scheme.of(output), output.settings.get("h")


@cache
def pace() -> float:
    """Seconds here for a second of the model, from a small probe.

    The probe also compiles the binned path, once, before any worker needs it.
    """
    cell = Cell(Scenario("probe", "kbqd.scenarios.skew_normal", "{}", 1, 0.0), 0.0)
    method, outputs = Method("tn", TESTS["tn"].key), []
    for scheme in SCHEMES:
        share = 0.8 if scheme == "subsampling" else None
        settings = {RESAMPLING: scheme, "rule": "paper", "h": 1.0, "B": 150, "b": share}
        outputs.append(Output(method, Settings.of(settings), alpha=0.05))
    probe = Task(Family(0, "probe", 3, 400, 6), (cell,), tuple(outputs), 0, 1)
    with keeping_freed_memory(), threadpool_limits(1):
        fastest = min(seconds_of(lambda: compute(probe, catch=False)) for _ in range(4))
    return _BLOCKS_OVER_PROBE * fastest / task_seconds(probe)


def _pairs(family: Family) -> float:
    return family.n_rows**2 / 2


def _unshared_seconds(family: Family, workload: Workload, count: int) -> float:
    """For one cell, of a test that does not use the counts of the resampled pairs."""
    pairs, rows = _pairs(family), family.n_rows
    if workload.basis == "kernel matrix":
        weights = 100 + family.k * count / 2
        return workload.n_kernels * (_PER_BATCH + _PER_PAIR_AND_WEIGHT * pairs * weights)
    if workload.basis == "spanning tree":
        return _PER_PAIR_FOR_TREE * pairs + _PER_ROW_ALONG_TREE * rows * count
    if workload.basis == "matching":
        return _PER_CUBED_ROW_FOR_MATCHING * rows**3
    return _PER_PAIR_FOR_ROW_SUMS * pairs


def _passing_seconds(
    family: Family, cells: Sequence[Cell], outputs: Sequence[Output], binned: Mapping[Scheme, int]
) -> float:
    """Of the passes over the pairs, which bin them and count them in each resample."""
    k = family.k
    are_null = all(cell.effect == cell.scenario.null_effect for cell in cells)
    only_rejects = all(output.value == "reject" for output in outputs)
    stops_early = family.n_rows >= 1000 and are_null and only_rejects
    bootstrap = _PER_PAIR["bootstrap"] * (1.3 if k == 2 else 1 + ceil((k - 1) / 4))
    for_unequal_groups = k * (k + 1) / 4 if family.sizes else 1

    per_pair = _PER_PAIR["binning"]
    for scheme, count in binned.items():
        one_pass = bootstrap if "bootstrap" in scheme.name else _PER_PAIR.get(scheme.name, 0)
        if stops_early and scheme.name in ("bootstrap", "subsampling"):
            one_pass *= _NEEDED_UNDER_THE_NULL
        per_pair += ceil(count / _BATCH) * one_pass * for_unequal_groups
    passes = 1 + (len(cells) - 1) * (2 * k - 1) / k**2  # further cells move one group
    return passes * _pairs(family) * per_pair
