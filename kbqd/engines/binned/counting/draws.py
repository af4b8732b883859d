"""How often a bootstrap draws each row, for both of its counting loops."""

import numpy as np

from kbqd.arrays import Ints, group_labels
from kbqd.core.resampling import Resamples
from kbqd.engines.binned.simd.compiled import hot_loop
from kbqd.engines.binned.simd.lanes import VECTOR_BYTES

STRIP = VECTOR_BYTES // 2
"""The resamples that one pass over the pairs counts, with 16 bits for each."""


def strips_for(n_resamples: int) -> tuple[int, int]:
    """Their number and their width. A half strip takes about half the time."""
    return (1, STRIP // 2) if n_resamples <= STRIP // 2 else (-(-n_resamples // STRIP), STRIP)


def counts_of(resamples: Resamples, chosen: Ints) -> Ints:
    """As `draw_counts`: (resamples, groups, rows)."""
    rows = resamples.rows[chosen]
    counts = np.zeros((len(rows), len(resamples.sizes), resamples.n_pooled), np.uint16)
    _count(rows, group_labels(resamples.sizes), counts)
    return counts


@hot_loop
def _count(rows: Ints, groups: Ints, counts: Ints) -> None:
    for lane in range(len(rows)):
        for draw in range(len(groups)):
            counts[lane, np.uint32(groups[draw]), np.uint32(rows[lane, draw])] += 1
