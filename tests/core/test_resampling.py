import numpy as np
import pytest
from scipy.stats import chisquare

from kbqd.core.resampling import SCHEMES, _order, draw

SIZES = (5, 11, 7)


@pytest.mark.parametrize("scheme", [*SCHEMES, "stratified_bootstrap"])
def test_fewer_resamples_are_a_prefix_of_more(scheme):
    few, many = (draw(scheme, SIZES, count, np.random.default_rng(0), 0.8) for count in (7, 30))
    np.testing.assert_array_equal(few.rows, many.rows[:7])


def test_all_permutations_are_equally_likely():
    rows = draw("permutation", (2, 2), 12_000, np.random.default_rng(1)).rows
    orders, counts = np.unique(rows, axis=0, return_counts=True)
    assert len(orders) == 24
    assert chisquare(counts).pvalue > 0.001


def test_subsampling_keeps_a_share_of_each_group_and_mixes_them():
    resamples = draw("subsampling", SIZES, 200, np.random.default_rng(2), 0.8)
    assert resamples.sizes == (4, 9, 6)
    for rows in resamples.rows:
        assert len(set(rows)) == 19
        assert tuple(np.histogram(rows, [0, 5, 16, 23])[0]) == (4, 9, 6)
    assert set(resamples.rows[:, 0]) == set(range(23))


def test_the_bootstrap_draws_each_group_from_all_rows():
    rows = draw("bootstrap", SIZES, 2000, np.random.default_rng(3)).rows
    assert chisquare(np.bincount(rows[:, :5].ravel(), minlength=23)).pvalue > 0.001


@pytest.mark.parametrize("width", [1, 2, 4096, 4097, 2**15, 2**15 + 1])
def test_the_short_sort_gives_the_order_of_the_whole_keys(width):
    keys = np.random.default_rng(0).integers(2**64, size=(3, width), dtype=np.uint64)
    keys[1] >>= 40  # a row whose top bits all tie
    np.testing.assert_array_equal(_order(keys), keys.argsort(axis=1, kind="stable"))
