"""The minimum spanning tree of the pooled rows, and two orders of the rows along it."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from kbqd.arrays import Floats, Ints
from kbqd.engines.trees import PLAIN, TreeLoops


class Walk(NamedTuple):
    """The tree as seen from one root."""

    order: Ints
    parents: Ints
    hops: Ints
    distances: Floats


class SpanningTree:
    def __init__(self, rows: Floats, priority: Ints, loops: TreeLoops = PLAIN) -> None:
        """`priority` ranks the rows, and breaks every tie between distances."""
        self._priority, self.loops = priority, loops
        by_priority = np.argsort(priority)
        edges, lengths = loops.spanning_edges(rows[by_priority])
        self.edges = by_priority[edges]
        # Each edge is an arc in either direction.
        self._tails, self._heads = self.edges.ravel(), self.edges[:, ::-1].ravel()
        self._lengths = np.repeat(lengths, 2)
        self._starts = np.append(0, np.cumsum(np.bincount(self._tails)))
        self._arcs = np.argsort(self._tails)

    def preorder(self) -> Ints:
        """From the lower-numbered end of the longest path, shallower subtrees first."""
        walk = min(self._longest_path, key=lambda walk: walk.order[0])
        deepest: Floats = walk.distances / (walk.distances.max() or 1) + walk.hops
        self.loops.pass_up(walk.order, walk.parents, deepest)
        arcs = np.lexsort((self._priority[self._heads], -deepest[self._heads], self._tails))
        return self._walk(int(walk.order[0]), arcs).order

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
            lengths = getattr(walk, measure)
            (farthest,) = np.nonzero(lengths == lengths.max())
            return self._walk(int(farthest[self._priority[farthest].argmax()]))

        first = from_farthest(self._from_the_first)
        return first, from_farthest(first)

    @cached_property
    def _from_the_first(self) -> Walk:
        return self._walk(int(np.argmin(self._priority)))

    def _walk(self, root: int, arcs: Ints | None = None) -> Walk:
        """`arcs` go by their tails, and those of one node are taken from the last to the first."""
        arcs = self._arcs if arcs is None else arcs
        return Walk(*self.loops.walk(self._starts, self._heads[arcs], self._lengths[arcs], root))
