"""How close the hot loops come to the processor's limit, in cycles for each pair of rows."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from numba import njit

from benchmarks.clock import fastest
from kbqd.arrays import Floats, Sizes, group_labels
from kbqd.core.resampling import SCHEMES, draw
from kbqd.engines.binned.counting.batches import Batches
from kbqd.engines.binned.counting.draws import STRIP
from kbqd.engines.binned.counting.histogram import Histogram
from kbqd.engines.binned.counting.plane_tallies import PlaneBatch
from kbqd.engines.binned.pairs.binning import Layer
from kbqd.engines.pairs import from_the_centre_out


@njit
def _dependent_steps(state: int, count: int) -> int:
    """A multiplication (three cycles) and an exclusive or (one), each waiting for the other."""
    for step in range(count):
        state = (state * state) ^ step
    return state


def cycles_per_second() -> float:
    count = 20_000_000
    return 4 * count / fastest(lambda: _dependent_steps(3, count), 6)


def cycles_per_pair(rows: Floats, sizes: Sizes) -> Iterator[tuple[str, float]]:
    per_pair = cycles_per_second() / (len(rows) * (len(rows) - 1) / 2)
    build = partial(Histogram, rows, group_labels(sizes), Layer.among(from_the_centre_out(rows)))
    yield "distances, binning and sorting", per_pair * fastest(build, 5)
    for scheme in SCHEMES:
        count = STRIP if scheme == "bootstrap" else PlaneBatch.MOST
        resamples = draw(scheme, sizes, count, np.random.default_rng(0), 0.8)
        histogram, parts = build(), (part for _ in range(5) for part in Batches(resamples))
        seconds = min(fastest(partial(histogram.tally, part.batch), 1) for part in parts)
        yield f"{scheme}, {count} resamples", per_pair * seconds
