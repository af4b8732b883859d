"""The minimum spanning tree of the pooled rows, and two orders of the rows along it."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from kbqd.arrays import Floats, Ints


class Walk(NamedTuple):
    """The tree as seen from one root."""

    order: list[int]
    parents: list[int]
    hops: Ints
    distances: Floats


class SpanningTree:
    def __init__(self, rows: Floats, priority: Ints) -> None:
        """`priority` ranks the rows, and breaks every tie between distances."""
        self._priority = priority
        by_priority = np.argsort(priority)
        edges, lengths = _prim(rows[by_priority])
        self.edges = by_priority[edges]
        self._neighbours: list[list[tuple[int, float]]] = [[] for _ in rows]
        for (a, b), length in zip(self.edges.tolist(), lengths.tolist()):
            self._neighbours[a].append((b, length))
            self._neighbours[b].append((a, length))

    def preorder(self) -> Ints:
        """From the lower-numbered end of the longest path, shallower subtrees first."""
        walk = min(self._longest_path, key=lambda walk: walk.order[0])
        deepest = (walk.hops + walk.distances / (walk.distances.max() or 1)).tolist()
        children: list[list[int]] = [[] for _ in walk.order]
        for node in reversed(walk.order[1:]):
            parent = walk.parents[node]
            deepest[parent] = max(deepest[parent], deepest[node])
            children[parent].append(node)
        order, waiting = [], [walk.order[0]]
        while waiting:
            order.append(waiting.pop())
            waiting += sorted(children[order[-1]], key=lambda c: (-deepest[c], self._priority[c]))
        return np.array(order)

    @cached_property
    def radial_order(self) -> Ints:
        """By hops from the tree's centre, then by distance from it."""
        # A node's farthest node is always an end of a longest path.
        hops = np.maximum(*(walk.hops for walk in self._from_both_ends("hops")))
        distances = np.maximum(*(walk.distances for walk in self._longest_path))
        walk = self._walk(int(np.lexsort((self._priority, distances, hops))[0]))
        return np.lexsort((self._priority, walk.distances, walk.hops))

    @cached_property
    def _longest_path(self) -> tuple[Walk, Walk]:
        return self._from_both_ends("distances")

    def _from_both_ends(self, measure: str) -> tuple[Walk, Walk]:
        def from_farthest(walk: Walk) -> Walk:
            return self._walk(int(np.lexsort((self._priority, getattr(walk, measure)))[-1]))

        first = from_farthest(self._walk(int(np.argmin(self._priority))))
        return first, from_farthest(first)

    def _walk(self, root: int) -> Walk:
        count = len(self._neighbours)
        order, parents, hops, distances = [root], [-1] * count, [0] * count, [0.0] * count
        for node in order:
            for other, length in self._neighbours[node]:
                if other != parents[node]:
                    parents[other] = node
                    hops[other], distances[other] = hops[node] + 1, distances[node] + length
                    order.append(other)
        return Walk(order, parents, np.array(hops), np.array(distances))


def _prim(rows: Floats) -> tuple[Ints, Floats]:
    """Edges and lengths. SciPy's routine needs all M² distances, and reads a zero as no edge."""
    count = len(rows)
    outside, points = np.arange(count), rows.copy()
    nearest, gaps = np.zeros(count, dtype=int), np.full(count, np.inf)
    edges, lengths = np.empty((count - 1, 2), dtype=int), np.empty(count - 1)
    place = 0
    for left in range(count - 1, 0, -1):
        joined = outside[place]
        for array in (outside, points, nearest, gaps):
            array[place] = array[left]
        new_gaps = cdist(rows[joined : joined + 1], points[:left], "sqeuclidean")[0]
        nearest[:left][new_gaps < gaps[:left]] = joined
        place = int(np.minimum(gaps[:left], new_gaps, out=gaps[:left]).argmin())
        edges[left - 1], lengths[left - 1] = (nearest[place], outside[place]), gaps[place]
    return edges, np.sqrt(lengths)
