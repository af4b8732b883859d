"""Friedman and Rafsky's two-sample tests on the minimum spanning tree, and one of GSAR's."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from kbqd.competitors.base import Competitor, Evidence, Trial
from kbqd.competitors.spanning_tree import SpanningTree
from kbqd.core.arrays import Bools, Floats, Ints
from kbqd.core.decisions import Null
from kbqd.core.resampling import Resamples

_Statistic = Callable[[SpanningTree, Ints, int], Floats]
"""From the tree, orders of the pooled rows and the size of the first group, to a value each."""


def standardised_runs(tree: SpanningTree, orders: Ints, m: int) -> Floats:
    """1 + the edges between the groups, standardised by its exact permutation moments."""
    total = orders.shape[1]
    in_first = _in_first_group(orders, m)
    runs = 1 + np.count_nonzero(in_first[tree.edges[:, 0]] != in_first[tree.edges[:, 1]], axis=0)
    degrees = np.bincount(tree.edges.ravel())
    adjacent = degrees @ (degrees - 1) / 2
    mixed = 2.0 * m * (total - m)
    shape = (adjacent - total + 2) / ((total - 2) * (total - 3))
    variance = (mixed - total) / total + shape * (total * (total - 1) - 2 * mixed + 2)
    variance *= mixed / (total * (total - 1))
    return (runs - mixed / total - 1) / (np.sqrt(variance) if variance > 1e-9 else np.inf)


def _largest_gap(along: Ints, orders: Ints, m: int) -> Floats:
    total = len(along)
    seen = np.cumsum(_in_first_group(orders, m)[along], axis=0, dtype=np.int32)
    gaps = seen * np.int32(total) - m * np.arange(1, total + 1, dtype=np.int32)[:, None]
    return np.abs(gaps).max(axis=0) / np.sqrt(m * (total - m) * float(total))


def _mean_deviation(tree: SpanningTree, orders: Ints, m: int) -> Floats:
    total = orders.shape[1]
    weights = np.arange(1, m + 1) ** 0.25
    shares = np.append(weights / weights.sum(), np.full(total - m, -1 / (total - m)))
    # A row's share is in every cumulative sum from its own place to the end.
    places_to_go = (total - np.argsort(tree.radial_order)).astype(float)
    return places_to_go.take(orders) @ shares


def _in_first_group(orders: Ints, m: int) -> Bools:
    """(M, orders)."""
    flags = np.zeros(orders.shape, dtype=bool)
    np.put_along_axis(flags, orders[:, :m], True, axis=1)
    return np.ascontiguousarray(flags.T)


@lru_cache(maxsize=1)  # the tests of one replication share it
def _tree(trial: Trial) -> SpanningTree:
    return SpanningTree(trial.engine.rows, trial.priority)


def _on_the_tree(statistic: _Statistic, against_null: Callable[[Floats], Floats]) -> Competitor:
    def weigh(trial: Trial, resamples: Resamples | None) -> Evidence:
        assert resamples is not None
        orders = np.vstack([np.arange(resamples.n_pooled, dtype=np.int32), resamples.rows])
        values = statistic(_tree(trial), orders, trial.engine.sizes[0])
        extremity = against_null(values)
        null = Null(extremity[:1], extremity[None, 1:], np.full(1, 1e-9))
        return Evidence(lambda: float(values[0]), null)

    return Competitor(weigh, "permutation", 1000, two_samples_only=True, uses_kernels=False)


FR_WW = _on_the_tree(standardised_runs, np.negative)
FR_KS = _on_the_tree(lambda tree, orders, m: _largest_gap(tree.preorder(), orders, m), np.abs)
FR_KS_RADIAL = _on_the_tree(
    lambda tree, orders, m: _largest_gap(tree.radial_order, orders, m), np.abs
)
RADIAL_MEAN_DEVIATION = _on_the_tree(_mean_deviation, np.abs)
