"""Friedman and Rafsky's two-sample tests on the minimum spanning tree, and one of GSAR's."""

from collections.abc import Callable
from functools import cached_property, lru_cache
from weakref import WeakKeyDictionary

import numpy as np

from kbqd.arrays import Bools, Floats, Ints
from kbqd.competitors.base import Competitor, Evidence, Trial
from kbqd.competitors.spanning_tree import SpanningTree
from kbqd.core.decisions import Null
from kbqd.core.resampling import Resamples
from kbqd.engines.protocol import Workload
from kbqd.engines.trees import PLAIN, TreeLoops


class Orders:
    """Some orders of the pooled rows, in each of which the first `m` are the first group."""

    def __init__(self, rows: Ints, m: int, loops: TreeLoops = PLAIN) -> None:
        self.rows, self.m, self.total, self.loops = rows, m, rows.shape[1], loops

    @cached_property
    def in_first(self) -> Bools:
        """(pooled rows, orders)."""
        return self.loops.among_the_first(self.rows, self.m)


_Statistic = Callable[[SpanningTree, Orders], Floats]
_ORDERS: WeakKeyDictionary[Resamples, Orders] = WeakKeyDictionary()
"""The data's own order and then the permutations'. A replication's cells and tests share them."""


def standardised_runs(tree: SpanningTree, orders: Orders) -> Floats:
    """1 + the edges between the groups, standardised by its exact permutation moments."""
    m, total, in_first = orders.m, orders.total, orders.in_first
    is_between = in_first[tree.edges[:, 0]] != in_first[tree.edges[:, 1]]
    runs = 1 + is_between.view(np.uint8).sum(axis=0, dtype=np.int32)
    degrees = np.bincount(tree.edges.ravel())
    adjacent = degrees @ (degrees - 1) / 2
    mixed = 2.0 * m * (total - m)
    shape = (adjacent - total + 2) / ((total - 2) * (total - 3))
    variance = (mixed - total) / total + shape * (total * (total - 1) - 2 * mixed + 2)
    variance *= mixed / (total * (total - 1))
    return (runs - mixed / total - 1) / (np.sqrt(variance) if variance > 1e-9 else np.inf)


def _largest_gap(along: Ints, orders: Orders) -> Floats:
    m, total = orders.m, orders.total
    gaps = orders.loops.largest_gaps(orders.in_first, along, m)
    return np.asarray(gaps / np.sqrt(m * (total - m) * float(total)))


def _mean_deviation(tree: SpanningTree, orders: Orders) -> Floats:
    m, total = orders.m, orders.total
    weights = np.arange(1, m + 1) ** 0.25
    shares = np.append(weights / weights.sum(), np.full(total - m, -1 / (total - m)))
    # A row's share is in every cumulative sum from its own place to the end.
    places_to_go = (total - np.argsort(tree.radial_order)).astype(float)
    return orders.loops.weighted_sums(places_to_go, orders.rows, shares)


@lru_cache(maxsize=1)  # the tests of one replication share it
def _tree(trial: Trial) -> SpanningTree:
    return SpanningTree(trial.engine.rows, trial.priority(), trial.loops())


def _on_the_tree(statistic: _Statistic, against_null: Callable[[Floats], Floats]) -> Competitor:
    def weigh(trial: Trial, resamples: Resamples | None) -> Evidence:
        assert resamples is not None
        if resamples not in _ORDERS:
            rows = np.vstack([np.arange(resamples.n_pooled, dtype=np.int32), resamples.rows])
            _ORDERS[resamples] = Orders(rows, resamples.sizes[0], trial.loops())
        values = statistic(_tree(trial), _ORDERS[resamples])
        extremity = against_null(values)
        null = Null(extremity[:1], extremity[None, 1:], np.full(1, 1e-9))
        return Evidence(lambda: float(values[0]), null)

    return Competitor(
        weigh, "permutation", 1000, two_samples_only=True, workload=Workload("spanning tree")
    )


FR_WW = _on_the_tree(standardised_runs, np.negative)
FR_KS = _on_the_tree(lambda tree, orders: _largest_gap(tree.preorder(), orders), np.abs)
FR_KS_RADIAL = _on_the_tree(lambda tree, orders: _largest_gap(tree.radial_order, orders), np.abs)
RADIAL_MEAN_DEVIATION = _on_the_tree(_mean_deviation, np.abs)
