"""Looks in a scenario's draws for rows or replications that depend on each other."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import combinations

import numpy as np
import scipy

from kbqd.arrays import Floats
from kbqd.errors import InputError
from kbqd.model.cells import (
    Cell,
    Demand,
    Family,
    Scenario,
    Task,
    outputs_in,
)
from kbqd.model.settings import RESAMPLING
from kbqd.study.checks.pilot import Pilot
from kbqd.study.problems import Samples
from kbqd.study.simulate.sampler import Sampler, run_length
from kbqd.study.simulate.supervisor import Supervisor
from kbqd.study.simulate.tries import size_of, tries
from kbqd.study.usercode.binding import grid_arguments
from kbqd.study.usercode.loading import function_at
from kbqd.study.usercode.objects import numbers_in, without_gaps

DRAWS, FEWEST_DRAWS = 72, 12  # Fewer could not reach the critical value.
ROWS, _COLUMNS, _SAMPLES = 200, 10, 4
CRITICAL = 5.5  # standard errors, for about one false alarm in a million scenarios


def check_rows_may_be_resampled(pilot: Pilot, given: Mapping[str, Collection[str]]) -> None:
    """Refuse to resample paired rows as if they were independent, unless the problem says so."""
    for scenario, demands in pilot.by_scenario.items():
        if "problem" in given[scenario.name] or scenario not in pilot.probes:
            continue
        # A test with a p-value of its own is what it is, whatever the problem.
        resampled = [o.method.name for o in outputs_in(demands) if o.settings.get(RESAMPLING)]
        if resampled and _are_paired(pilot, demands):
            raise InputError(
                f"in the scenario {scenario.name}, row i of one sample depends on row i of "
                f"another, and {resampled[0]} would take them for independent groups. Give "
                'problem="paired", or problem="independence" to test that dependence, or '
                'problem="k_sample" if this is meant'
            )


def check_rows_may_be_thinned(pilot: Pilot) -> None:
    """Refuse to make unequal groups by leaving rows out of a series."""
    for scenario, probes in pilot.probes.items():
        thinned = [probe for probe in probes if _is_thinned(probe)]
        if not isinstance(scenario, Scenario) or not thinned:
            continue
        family, cell = thinned[-1].family._replace(sizes=()), thinned[-1].cell
        draws = list(pilot.data(family, cell, tries(DRAWS // 2, FEWEST_DRAWS)))
        for group in (0, -1):
            samples = (data[group][:ROWS, :_COLUMNS] for data in draws)
            neighbours = [[rows[0::2], rows[1::2]] for rows in samples]
            if any(abs(score) > CRITICAL for score in resemblances(neighbours)):
                raise InputError(
                    f"in the scenario {scenario.name}, a row depends on the one before it, and "
                    "kbqd would leave rows out at random to get unequal sizes. Give the function "
                    "an argument `sizes` and draw those, or give the study n in place of sizes"
                )


def check_runs_are_independent(pilot: Pilot) -> None:
    """Refuse a batched scenario whose replications share something that it draws once a call."""
    for scenario, probes in pilot.probes.items():
        if not isinstance(scenario, Scenario) or not scenario.batched:
            continue
        for family, cell in {(probe.family, probe.cell): None for probe in (probes[0], probes[-1])}:
            if any(abs(score) > CRITICAL for score in _resemblances_in_a_run(family, cell)):
                raise InputError(
                    f"the replications that the scenario {scenario.name} draws in one call depend "
                    "on each other, which makes the Monte Carlo errors too small. Draw every "
                    "random quantity `size` times, and take no mean or the like over the leading "
                    "axis. What all replications are to share belongs under `parameters`"
                )


def _resemblances_in_a_run(family: Family, cell: Cell) -> list[float]:
    """Of the first two replications of many short runs, in their values and in their spreads."""
    sampler, rng, pairs = Sampler(family, cell), family.stream(0, "short runs"), []
    size = run_length(family, 2)
    with (
        Supervisor(Task(family, (cell,), (), 0, 0), strict=True) as supervisor,
        supervisor.calling(cell.scenario) as seed,
    ):
        seed(0)
        for _ in tries(DRAWS, FEWEST_DRAWS):
            try:
                _, stack = sampler.run_of(size, rng)
            except Exception as error:  # the user's code may raise anything
                supervisor.record(error, 0, 0)
            else:
                pairs.append(_first_two(stack))
    if len(pairs) < FEWEST_DRAWS:
        return []
    width = min(len(values) for pair in pairs for values in pair)
    kept = np.arange(0, width, 1 + width // (ROWS * _COLUMNS))
    values = np.array([[each[kept] for each in pair] for pair in pairs]).swapaxes(0, 1)
    ranks = scipy.stats.rankdata(values, axis=1) - (len(pairs) + 1) / 2
    return [_resemblance(*scores) for scores in (ranks, np.abs(ranks))]


def _first_two(stack: Samples) -> Iterable[Floats]:
    """The numbers of its first two replications."""
    if stack[0].dtype == object:
        return list(map(numbers_in, stack[0][:2]))
    return without_gaps(np.hstack([sample[:2].reshape(2, -1) for sample in stack]))


def _is_thinned(probe: Demand) -> bool:
    function = function_at(probe.cell.scenario.function)
    gets_sizes = "sizes" in grid_arguments(function, probe.family, probe.cell)
    return bool(probe.family.sizes) and not gets_sizes


def _are_paired(pilot: Pilot, demands: Sequence[Demand]) -> bool:
    """Whether the samples are paired in the design's first cell, in its last, or in both together.

    If they are independent, one of them resembles its partner no more than it does that of any
    other replication. This holds whatever their rows have in common by design, such as a trend.
    """
    ends = list(dict.fromkeys(_end(demands, end) for end in (0, -1)))
    scores = []
    for place, (family, cell) in enumerate(ends):
        # Cells share their random numbers, so only other replications are independent evidence.
        count = DRAWS // len(ends)
        indices = (place * count + turn for turn in tries(count, FEWEST_DRAWS))
        draws = list(map(_corners, pilot.data(family, cell, indices)))
        scores.append(resemblances(draws))
    if len(scores) == 2 and len(scores[0]) == len(scores[1]):
        scores.append(list(np.sum(scores, axis=0) / np.sqrt(2)))
    return any(abs(score) > CRITICAL for each in scores for score in each)


def _corners(data: Samples) -> Samples:
    """The first rows and columns of the first few samples, and of the last."""
    *others, last = data
    return [sample[:ROWS, :_COLUMNS].copy() for sample in (*others[: _SAMPLES - 1], last)]


def _end(demands: Sequence[Demand], end: int) -> tuple[Family, Cell]:
    """The first or last cell, in its smallest family of at least 20 rows if it has one."""
    families = [demand.family for demand in demands if demand.cell == demands[end].cell]
    family = min(families, key=lambda family: (-min(family.n, 20), size_of(family)))
    return family._replace(sizes=()), demands[end].cell  # thinning would shift the rows


def resemblances(draws: list[Samples]) -> list[float]:
    distinct = len({np.concatenate(samples).tobytes() for samples in draws})
    if len(draws) < FEWEST_DRAWS or 2 * distinct < len(draws):  # repeats have their own check
        return []
    n = min(len(sample) for samples in draws for sample in samples)
    # (samples, draws, rows, columns). Ranks remove what a whole draw shares, such as a random mean.
    values = np.array([[sample[:n] for sample in samples] for samples in draws]).swapaxes(0, 1)
    ranks = scipy.stats.rankdata(values, axis=2) - (n + 1) / 2
    return [
        _resemblance(first, second)
        for scores in (ranks, np.abs(ranks))  # the second shows a subject's own spread
        for first, second in combinations(scores, 2)
    ]


def _resemblance(first: Floats, second: Floats) -> float:
    """The mean rank of each draw's own partner among those of all draws, in standard errors."""
    count = len(first)
    a, b = ((scores - scores.mean(axis=0)).reshape(count, -1) for scores in (first, second))
    own = np.diagonal(scipy.stats.rankdata((a @ b.T).round(6), axis=1))
    return float((own.mean() / (count + 1) - 0.5) * np.sqrt(12 * count))
