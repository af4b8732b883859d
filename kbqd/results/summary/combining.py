"""A weighted sum of measures, such as an average or a difference, with its Monte Carlo error.

A measure without influence values gets a bootstrap. All the parts of a family are then resampled
alike, as they share their random numbers.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from math import fsum, nan
from typing import NamedTuple

import numpy as np

from kbqd.arrays import Floats, Ints
from kbqd.model.values import Values
from kbqd.results.measuring.measures import Measure
from kbqd.results.summary.averages import Term, average
from kbqd.results.summary.contrasts import Contrast

RESAMPLES = 200  # which give an error to within a twentieth of itself


class Part(NamedTuple):
    measure: Measure
    values: Values
    """Those that the measure can use."""
    family: int
    weight: float = 1.0


def combined(parts: Sequence[Part]) -> Contrast:
    if not all(len(part.values) for part in parts):
        return Contrast(nan, nan)
    found = [part.measure.of(part.values) for part in parts]
    with np.errstate(all="ignore"):  # an interval may be infinitely wide
        if not np.isfinite(terms := [p.weight * each.value for p, each in zip(parts, found)]).all():
            return Contrast(float(np.sum(terms)), nan)
    if parts[0].measure.on_resamples:
        return Contrast(fsum(terms), _bootstrap_error(parts))
    if len(parts) == 1:
        return Contrast(terms[0], abs(parts[0].weight) * parts[0].measure.error(found[0]))
    weighted = [
        Term(0, part.family, part.values.replication, part.weight * each.by_replication)
        for part, each in zip(parts, found)
    ]
    return Contrast(fsum(terms), len(parts) * average(weighted).error)


def _bootstrap_error(parts: Sequence[Part]) -> float:
    """Families are independent, so their variances add up."""
    if any(len(part.values) < 2 for part in parts):
        return nan
    by_family = defaultdict(list)
    for part in parts:
        by_family[part.family].append(part)
    return float(np.sqrt(fsum(np.var(_replicates(own), ddof=1) for own in by_family.values())))


def _replicates(parts: Sequence[Part]) -> Floats:
    """Of the sum over one family."""
    sums = np.zeros(RESAMPLES)
    replications = np.unique(np.concatenate([part.values.replication for part in parts]))
    ends = np.searchsorted(replications, [part.values.replication[-1] for part in parts]) + 1
    for part in parts:
        assert part.measure.on_resamples
        statistic = part.measure.on_resamples(part.values)
        places = np.full(len(replications), -1)
        places[np.searchsorted(replications, part.values.replication)] = range(len(part.values))
        for number, drawn in enumerate(_resamples(np.unique(ends))):
            own = places[drawn]
            sums[number] += part.weight * statistic(own[own >= 0])
    return sums


def _resamples(ends: Ints) -> Iterator[Ints]:
    """Each stretch up to an end is drawn from itself, so that a shorter cell keeps its N."""
    rng, starts = np.random.default_rng(0), np.append(0, ends[:-1])
    for _ in range(RESAMPLES):
        stretches = [rng.integers(start, end, end - start) for start, end in zip(starts, ends)]
        yield np.concatenate(stretches)
