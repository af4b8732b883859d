"""Finds scenarios whose replications repeat their samples, as Monte Carlo errors assume none do."""

from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from itertools import combinations
from math import comb

import numpy as np
from scipy.special import pdtrc

from kbqd.arrays import Floats, Ints
from kbqd.errors import InputError
from kbqd.model.cells import ANY_DATA, Cell, Demand, Family, Scenario, methods_in
from kbqd.study.checks.pilot import Pilot
from kbqd.study.methods.calls import rng_keyword_of
from kbqd.study.simulate.tries import TRIES, tries
from kbqd.study.usercode.loading import locate
from kbqd.study.usercode.objects import numbers_in

_USE_RNG = (
    "Draw every random number from `rng`, the generator that kbqd passes as the first argument, "
    "and set no seed; SciPy's distributions take it as random_state=rng"
)
_DRAWS, _VALUES = 40, 5000
_SMALL_TABLE = 16  # values. A few counts repeat often, and may all follow from one.
# Values that depend on each other repeat more often than `_chance_of_a_tie` says.
_MARGIN, _FALSE_ALARMS = 10, 1e-6
_HARMLESS = 1.1  # times the variance, which makes an error 5% too small


def check_draws_differ(pilot: Pilot) -> None:
    """Refuse a scenario that has one seed, or only a few."""
    for scenario, probes in pilot.probes.items():
        if isinstance(scenario, Scenario) and must_vary(pilot.by_scenario[scenario]):
            for probe in (probes[0], probes[-1]):
                _check_two_differ(pilot, probe.family, probe.cell)
            _check_few_repeat(pilot, probes[0])


def are_too_alike(counts: Ints, pilot: Pilot, family: Family, cell: Cell) -> bool:
    """Whether samples that were drawn so many times each repeat beyond chance, and harmfully."""
    n_drawn = int(counts.sum())
    if counts @ counts <= _HARMLESS * n_drawn:
        return False
    if len(counts) > 1 and np.sum(counts > 1) == 1:  # as when there is often no event at all
        return False
    n_repeats = n_drawn - len(counts)
    expected = _MARGIN * comb(n_drawn, 2) * _chance_of_a_tie(pilot, family, cell)
    return bool(pdtrc(n_repeats - 1, expected) < _FALSE_ALARMS)


def repeats_in_words(counts: Ints, family: Family, cell: Cell) -> str:
    return (
        f"the scenario {cell.scenario.name} drew identical samples in different replications: "
        f"{len(counts):,} of {counts.sum():,} are distinct for {family}, effect {cell.effect:g}. "
        f"That makes the Monte Carlo errors too small. {_USE_RNG}"
    )


def must_vary(demands: Sequence[Demand]) -> bool:
    """Whether a scenario's draws must differ. Random methods may be studied on fixed data."""
    if demands[0].family.problem != ANY_DATA:
        return True
    of_users = (method for method in methods_in(demands) if method.gets_the_samples)
    return not any(rng_keyword_of(locate(method.function), method) for method in of_users)


def _check_two_differ(pilot: Pilot, family: Family, cell: Cell) -> None:
    drawn = []
    for data in pilot.data(family, cell, tries(TRIES, 2)):
        drawn.append(numbers_in(data))
        if not np.array_equal(drawn[0], drawn[-1]):
            return
    # Few distinct values may hold an event too rare for so few tries.
    if family.problem == ANY_DATA:
        is_varied = bool(drawn) and len(np.unique(drawn[0] % 1)) > 10
    else:
        is_varied = bool(drawn) and all(np.ptp(sample, axis=0).all() for sample in data)
    if len(drawn) > 1 and is_varied:
        raise InputError(
            f"the scenario {cell.scenario.name} drew the same samples in each of {len(drawn)} "
            f"replications. {_USE_RNG}"
        )


def _check_few_repeat(pilot: Pilot, probe: Demand) -> None:
    family, cell = probe.family, probe.cell
    draws = pilot.data(family, cell, tries(min(TRIES, probe.replications), 2))
    numbers = (rows for rows in map(numbers_in, draws) if not np.isnan(rows).any())
    counts = np.array(list(Counter(hash(rows.tobytes()) for rows in numbers).values()), int)
    if are_too_alike(counts, pilot, family, cell):
        raise InputError(repeats_in_words(counts, family, cell))


def _chance_of_a_tie(pilot: Pilot, family: Family, cell: Cell) -> float:
    """That two independent draws are equal, as they may be if the values are discrete."""
    draws = list(pilot.data(family, cell, range(_DRAWS)))
    distinct = {rows.tobytes(): rows for rows in map(numbers_in, draws)}
    if len(distinct) < 2:  # fixed data, or a rare event if some column is constant
        if family.problem == ANY_DATA:
            return 1.0
        first_rows = (data[0][:2] for data in draws)
        return float(any(not np.ptp(rows, axis=0).all() for rows in first_rows))
    width = min(_VALUES, *(rows.size for rows in distinct.values()))
    values = np.array([rows[:width] for rows in distinct.values()])
    varying = values[:, np.ptp(values, axis=0) > 0]
    if varying.shape[1] <= _SMALL_TABLE and (_shares(varying).all() or _are_fractions(varying)):
        return 1.0
    # Half of the values may follow from the others, and sorted ones differ only where they step.
    return float(np.sqrt(max(_all_tie(values), _all_tie(np.diff(values)))))


def _all_tie(values: Floats) -> float:
    """The chance, if the columns are independent."""
    # A value of many levels may tie in no pair, but then it ties elsewhere in the samples.
    _, counts = np.unique(values, return_counts=True)
    anywhere = counts @ (counts - 1) / max(values.size * (values.size - 1), 1)
    return float(np.maximum(_shares(values), anywhere).prod())


def _shares(values: Floats) -> Floats:
    """For each column, of the pairs of draws that agree in it."""
    return np.asarray(np.mean([a == b for a, b in combinations(values, 2)], axis=0))


def _are_fractions(values: Floats) -> bool:
    """As counts, proportions and rounded values are."""
    nearest = [float(Fraction(value).limit_denominator(10**4)) for value in values.flat]
    return np.allclose(nearest, values.ravel(), rtol=1e-13, atol=0)
