"""The loops of `engines.trees`, compiled. The tests hold each to its plain version there."""

from functools import partial

import numpy as np

from kbqd.arrays import Bools, Floats, Ints
from kbqd.engines import trees
from kbqd.engines.binned.simd.compiled import compiled, hot_loop


def _spanning_edges(rows: Floats) -> tuple[Ints, Floats]:
    count = len(rows)
    outside, nearest, gaps = np.arange(count), np.zeros(count, int), np.full(count, np.inf)
    edges, lengths = np.empty((count - 1, 2), int), np.empty(count - 1)
    rows, columns = np.ascontiguousarray(rows), np.array(rows.T, order="C")
    _prim(rows, columns, outside, nearest, gaps, np.empty(count), edges, lengths)
    return edges, np.sqrt(lengths)


@hot_loop
def _prim(
    rows: Floats,
    columns: Floats,
    outside: Ints,
    nearest: Ints,
    gaps: Floats,
    new_gaps: Floats,
    edges: Ints,
    lengths: Floats,
) -> None:
    # Floats of one sign have the order of their bits, whose minimum is vectorised.
    place, bits = 0, gaps.view(np.int64)
    for left in range(len(rows) - 1, 0, -1):
        joined = outside[place]
        outside[place], nearest[place], gaps[place] = outside[left], nearest[left], gaps[left]
        for other in range(left):
            new_gaps[other] = 0.0
        for at, column in enumerate(columns):
            column[place], own = column[left], rows[joined, at]
            for other in range(left):
                new_gaps[other] += (own - column[other]) * (own - column[other])
        for other in range(left):
            is_nearer = new_gaps[other] < gaps[other]
            nearest[other] = joined if is_nearer else nearest[other]
            gaps[other] = new_gaps[other] if is_nearer else gaps[other]
        least, place = bits[0], 0
        for other in range(left):
            least = min(least, bits[other])
        while bits[np.uint64(place)] != least:
            place += 1
        edges[left - 1, 0], edges[left - 1, 1] = nearest[place], outside[place]
        lengths[left - 1] = gaps[place]


@compiled
def _among_the_first(orders: Ints, m: int) -> Bools:
    flags = np.zeros((orders.shape[1], len(orders)), np.bool_)
    for lane in range(len(orders)):
        for place in range(m):
            flags[np.uint32(orders[lane, place]), lane] = True
    return flags


def _largest_gaps(in_first: Bools, along: Ints, m: int) -> Ints:
    if m * (len(along) - m) >= 2**31:
        return trees.largest_gaps(in_first, along, m)
    gaps, largest = np.zeros((2, in_first.shape[1]), np.int32)
    _follow_gaps(in_first.view(np.uint8), along, np.int32(m), gaps, largest)
    return np.asarray(largest)


@hot_loop
def _follow_gaps(in_first: Ints, along: Ints, m: int, gaps: Ints, largest: Ints) -> None:
    total = np.int32(len(along))
    for row in along:
        flags = in_first[row]
        for lane in range(len(flags)):
            gaps[lane] = gap = np.int32(gaps[lane] + total * flags[lane] - m)
            largest[lane] = max(largest[lane], max(gap, np.int32(-gap)))


@partial(compiled, fastmath={"reassoc"})
def _weighted_sums(values: Floats, orders: Ints, weights: Floats) -> Floats:
    sums = np.zeros(len(orders))
    for lane in range(len(orders)):
        total = 0.0
        for place in range(len(weights)):
            total += values[np.uint32(orders[lane, place])] * weights[place]
        sums[lane] = total
    return sums


COMPILED = trees.TreeLoops(
    spanning_edges=_spanning_edges,
    walk=compiled(trees.walk),
    pass_up=compiled(trees.pass_up),
    among_the_first=_among_the_first,
    largest_gaps=_largest_gaps,
    weighted_sums=_weighted_sums,
)
