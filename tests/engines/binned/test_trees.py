"""The compiled loops of the tests on a tree, against their plain versions."""

import numpy as np
import pytest

from kbqd.competitors.spanning_tree import SpanningTree
from kbqd.engines.binned.trees import COMPILED
from kbqd.engines.trees import PLAIN


@pytest.mark.parametrize("digits", [0, 9])
@pytest.mark.parametrize(("total", "d"), [(2, 1), (9, 1), (70, 2), (131, 6)])
def test_the_tree_and_its_walks_are_the_same_with_or_without_ties(total, d, digits):
    rng = np.random.default_rng(total)
    rows, priority = rng.normal(size=(total, d)).round(digits), rng.permutation(total)
    plain, compiled = (SpanningTree(rows, priority, loops) for loops in (PLAIN, COMPILED))
    assert np.array_equal(plain.edges, compiled.edges)
    assert np.array_equal(plain.preorder(), compiled.preorder())
    assert np.array_equal(plain.radial_order, compiled.radial_order)


@pytest.mark.parametrize(("total", "m", "count"), [(2, 1, 1), (50, 7, 33), (301, 200, 100)])
def test_the_sums_over_orders_are_the_same(total, m, count):
    rng = np.random.default_rng(total)
    orders = np.array([rng.permutation(total) for _ in range(count)], np.int32)
    in_first, along = PLAIN.among_the_first(orders, m), rng.permutation(total)
    assert np.array_equal(COMPILED.among_the_first(orders, m), in_first)
    gaps = PLAIN.largest_gaps(in_first, along, m)
    assert np.array_equal(COMPILED.largest_gaps(in_first, along, m), gaps)
    values, weights = rng.random((2, total))
    sums = PLAIN.weighted_sums(values, orders, weights)
    assert COMPILED.weighted_sums(values, orders, weights) == pytest.approx(sums, rel=1e-13)
