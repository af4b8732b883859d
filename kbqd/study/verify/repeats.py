"""Finds replications that drew the same samples, and so make a Monte Carlo error too small."""

from collections import defaultdict
from collections.abc import Collection
from fractions import Fraction
from itertools import combinations
from math import comb

import numpy as np
from scipy.special import pdtrc

from kbqd.core.arrays import Floats
from kbqd.results.store.blocks import Block
from kbqd.results.store.cells import ANY_DATA, Cell, Family
from kbqd.results.store.code_versions import Source
from kbqd.results.store.folder import Store
from kbqd.study.arguments import is_at_hand
from kbqd.study.plan.pilot import Pilot
from kbqd.study.problems import problem_named
from kbqd.study.simulate.draws import USE_RNG

_DRAWS, _VALUES = 40, 5000
_SMALL_TABLE = 16  # values. A few counts repeat often, and may all follow from one.
# Values that depend on each other repeat more often than `_chance_of_a_tie` says.
_MARGIN, _FALSE_ALARMS = 10, 1e-6


def repeated_samples(store: Store, scenarios: Collection[Source]) -> dict[Source, str]:
    """A warning for each of these scenarios whose samples repeat more often than by chance."""
    found: dict[Source, str] = {}
    for family, blocks in store.families() if scenarios else ():
        for cell, checksums in _checksums(blocks).items():
            source, count = Source.of(cell.scenario), len(checksums)
            if source not in scenarios or source in found:
                continue
            distinct = len(np.unique(checksums))
            if distinct == count or not store.code_versions.is_current(cell.scenario):
                continue
            if not is_at_hand(cell.scenario.parameters):
                continue
            expected = _MARGIN * comb(count, 2) * _chance_of_a_tie(family, cell)
            if pdtrc(count - distinct - 1, expected) < _FALSE_ALARMS:
                found[source] = (
                    f"the scenario {cell.scenario.name} drew identical samples in different "
                    f"replications: {distinct:,} of {count:,} are distinct for {family}, effect "
                    f"{cell.effect:g}. Its Monte Carlo errors are too small. {USE_RNG}"
                )
    return found


def _checksums(blocks: list[Block]) -> dict[Cell, Floats]:
    """One for each replication. A block of an earlier kbqd has one for its first alone."""
    length = max(block.task.stop for block in blocks)
    found: dict[Cell, Floats] = defaultdict(lambda: np.full(length, np.nan))
    for block in blocks:
        kind = 1 if block.draws is None else 0
        for cell, checksums in zip(block.task.cells, block.draw_checksums()[..., kind]):
            known = found[cell][block.task.start : block.task.stop]
            np.copyto(known, checksums, where=~np.isnan(checksums))
    return {cell: checksums[~np.isnan(checksums)] for cell, checksums in found.items()}


def _chance_of_a_tie(family: Family, cell: Cell) -> float:
    """That two independent draws are equal, as they may be if the values are discrete."""
    draws = list(Pilot([]).data(family, cell, range(_DRAWS)))
    numbers = map(problem_named(family.problem).numbers, draws)
    distinct = {rows.tobytes(): rows for rows in numbers}
    if len(distinct) < 2:  # fixed data, or a rare event if some column is constant
        is_any = family.problem == ANY_DATA
        return float(is_any or any(not np.ptp(data[0][:2], axis=0).all() for data in draws))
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
