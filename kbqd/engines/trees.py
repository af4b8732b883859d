"""The loops of the tests on a spanning tree. `binned.trees` has each compiled, for studies."""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy

from kbqd.arrays import Bools, Floats, Ints


def spanning_edges(rows: Floats) -> tuple[Ints, Floats]:
    """Prim's, with their lengths. SciPy needs all M² distances, and reads a zero as no edge."""
    count = len(rows)
    outside, points = np.arange(count), rows.copy()
    nearest, gaps = np.zeros(count, dtype=int), np.full(count, np.inf)
    edges, lengths = np.empty((count - 1, 2), dtype=int), np.empty(count - 1)
    place = 0
    for left in range(count - 1, 0, -1):
        joined = outside[place]
        for array in (outside, points, nearest, gaps):
            array[place] = array[left]
        (new_gaps,) = scipy.spatial.distance.cdist(rows[None, joined], points[:left], "sqeuclidean")
        nearest[:left][new_gaps < gaps[:left]] = joined
        place = int(np.minimum(gaps[:left], new_gaps, out=gaps[:left]).argmin())
        edges[left - 1], lengths[left - 1] = (nearest[place], outside[place]), gaps[place]
    return edges, np.sqrt(lengths)


def walk(starts: Ints, heads: Ints, lengths: Floats, root: int) -> tuple[Ints, Ints, Ints, Floats]:
    """Depth first, from each node's last arc on: the order, and each node's parent, hops, distance.

    A node's arcs are those from `starts[node]` up to the next node's.
    """
    count = len(starts) - 1
    order = np.zeros(count, np.int64)
    parents = np.full(count, -1, np.int64)
    hops = np.zeros(count, np.int64)
    distances = np.zeros(count)
    waiting = [root]
    for place in range(count):
        node = waiting.pop()
        order[place] = node
        for arc in range(starts[node], starts[node + 1]):
            other = heads[arc]
            if other != parents[node]:
                parents[other] = node
                hops[other] = hops[node] + 1
                distances[other] = distances[node] + lengths[arc]
                waiting.append(other)
    return order, parents, hops, distances


def pass_up(order: Ints, parents: Ints, depths: Floats) -> None:
    """Give each node the greatest depth in its subtree."""
    for place in range(len(order) - 1, 0, -1):
        node = order[place]
        depths[parents[node]] = max(depths[parents[node]], depths[node])


def among_the_first(orders: Ints, m: int) -> Bools:
    """(pooled rows, orders): whether the row is among the order's first m."""
    flags = np.zeros(orders.shape, dtype=bool)
    np.put_along_axis(flags, orders[:, :m], True, axis=1)
    return np.ascontiguousarray(flags.T)


def largest_gaps(in_first: Bools, along: Ints, m: int) -> Ints:
    """For each order, the largest gap between the groups' counts along these rows, times m × n."""
    total = len(along)
    gaps: Ints = in_first[along].astype(np.int32 if m * (total - m) < 2**31 else np.int64)
    gaps *= total
    gaps -= m
    for before, row in pairwise(gaps):  # NumPy's cumsum down the columns takes ten times as long
        row += before
    return np.maximum(gaps.max(axis=0), -gaps.min(axis=0))


def weighted_sums(values: Floats, orders: Ints, weights: Floats) -> Floats:
    """For each order, of the rows' values, with a weight for each place."""
    return values.take(orders) @ weights


class TreeLoops(NamedTuple):
    spanning_edges: Callable[[Floats], tuple[Ints, Floats]] = spanning_edges
    walk: Callable[[Ints, Ints, Floats, int], tuple[Ints, Ints, Ints, Floats]] = walk
    pass_up: Callable[[Ints, Ints, Floats], None] = pass_up
    among_the_first: Callable[[Ints, int], Bools] = among_the_first
    largest_gaps: Callable[[Bools, Ints, int], Ints] = largest_gaps
    weighted_sums: Callable[[Floats, Ints, Floats], Floats] = weighted_sums


PLAIN = TreeLoops()
