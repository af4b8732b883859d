"""The compiled loops against their plain versions, count for count."""

from itertools import combinations_with_replacement

import numpy as np
import pytest

from kbqd.core.kernels import Euclidean
from kbqd.core.relabelling import labels_of
from kbqd.core.resampling import SCHEMES, Resamples, draw
from kbqd.engines.binned.counting import bootstrap_tallies, plane_tallies
from kbqd.engines.binned.counting.batches import Batches
from kbqd.engines.binned.counting.reference import plain_bins, plain_tally
from kbqd.engines.binned.pairs.terms import Term, terms_of
from kbqd.engines.binned.shortcuts.sharing import histograms
from kbqd.engines.binned.shortcuts.shifts import nudges
from kbqd.engines.exact import Exact


def moved(rng, total):
    """Heavy tails with ties, and the same with every fifth row mirrored."""
    rows = np.round(rng.standard_t(2, size=(total, 3)), 1)
    return [rows, np.where(np.arange(total)[:, None] % 5, rows, -rows)]


def counts_in(histogram, part):
    """(bins, terms, resamples)."""
    tally = histogram.tally(part.batch)[histogram.bins.occupied()]
    return tally.reshape(len(tally), -1)[:, np.add.outer(part.columns, range(len(part.resamples)))]


def assert_plain(data_sets, sizes, resamples):
    for rows, histogram in zip(data_sets, histograms(data_sets, sizes), strict=True):
        found = np.dstack([counts_in(histogram, part) for part in Batches(resamples)])
        for counts, term in zip(found.swapaxes(0, 1), terms_of(resamples.sizes)):
            np.testing.assert_array_equal(counts, plain_tally(rows, resamples, term))


@pytest.mark.parametrize("sizes", [(2, 2), (33, 33), (67,) * 3], ids=str)
def test_bins(sizes):
    data_sets = moved(np.random.default_rng(0), sum(sizes))
    as_given = Resamples(np.arange(sum(sizes))[None], sizes, sum(sizes))
    for rows, histogram in zip(data_sets, histograms(data_sets, sizes)):
        (of_pairs, means), bins = plain_bins(rows), histogram.bins
        slots, within = bins.occupied(), Term(tuple(range(len(sizes))), within=True)
        np.testing.assert_array_equal(bins.pairs[slots], np.bincount(of_pairs))
        np.testing.assert_array_equal(bins.within[slots], plain_tally(rows, as_given, within)[:, 0])
        np.testing.assert_allclose(bins.mean_squared_distances(slots), means, rtol=2**-36)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize(
    "sizes", [(70, 70), (45,) * 3, (35,) * 4, (27,) * 5, (20, 50, 64)], ids=str
)
@pytest.mark.parametrize("count", [11, 140])
def test_tallies(count, sizes, scheme):
    rng = np.random.default_rng(1)
    assert_plain(moved(rng, sum(sizes)), sizes, draw(scheme, sizes, count, rng, 0.8))


@pytest.mark.parametrize("k", [2, 3, 4, 5, 9])
def test_rows_on_either_side_of_being_heavy(k):
    rng, sizes = np.random.default_rng(2), (16,) * k
    drawn = rng.integers(np.linspace(2, 16 * k, 96)[:, None], size=(96, 16 * k), dtype=np.int32)
    assert_plain(moved(rng, 16 * k), sizes, Resamples(drawn, sizes, 16 * k, True))


@pytest.mark.parametrize("k", [3, 4, 5])
def test_every_two_ways_of_being_drawn_up_to_eight_times(k):
    ways = [
        np.bincount(own, minlength=k + 1)[:k]
        for own in combinations_with_replacement(range(k + 1), 8)
    ]
    total = len(ways)
    drawn = np.array(
        [np.repeat(np.arange(total, dtype=np.int32), own) for own in np.transpose(ways)]
    )
    resamples = Resamples(drawn.reshape(1, -1), (drawn.shape[1],) * k, total, True)
    assert_plain([np.random.default_rng(8).normal(size=(total, 2))], (total // 3,) * 3, resamples)


@pytest.mark.parametrize("differing", [0, 1, 59, 60])
def test_any_number_of_rows_may_be_shared(differing):
    rng, sizes = np.random.default_rng(3), (30, 30)
    rows = rng.normal(size=(60, 2))
    data_sets = [rows, rows + (np.arange(60) < differing)[:, None]]
    assert_plain(data_sets, sizes, draw("bootstrap", sizes, 5, rng))
    for own, histogram in zip(data_sets, histograms(data_sets, sizes)):
        sums, squares = Exact(own, sizes).row_sums(Euclidean())
        np.testing.assert_allclose(histogram.row_sums(Euclidean())[0], sums)
        assert histogram.row_sums(Euclidean())[1] == pytest.approx(squares)


@pytest.mark.parametrize("is_lattice", [False, True])
def test_a_shifted_group_keeps_its_histogram_to_the_bit(is_lattice):
    """On a lattice, a shift by 0.1 rounds some pairs out of their bins, and one by 2 does not."""
    rng, sizes = np.random.default_rng(7), (160, 160)
    rows = rng.integers(5, size=(320, 2)) if is_lattice else rng.standard_cauchy((320, 2))
    data_sets = [rows + shift * (np.arange(320) < 160)[:, None] for shift in (0.0, 2, 0.1, 1e4)]
    found = [nudges(data_sets[0][:160], own[:160]) for own in data_sets[1:]]
    assert (found[1] is None) if is_lattice else found[2].any()
    for own, shared in zip(data_sets, histograms(data_sets, sizes)):
        alone = next(histograms([own], sizes))
        for ours, theirs in zip(shared.bins[2:], alone.bins[2:]):
            np.testing.assert_equal(ours[shared.bins.occupied()], theirs[alone.bins.occupied()])
        np.testing.assert_allclose(shared.row_sums(Euclidean())[0], alone.row_sums(Euclidean())[0])
    drawn = rng.integers(np.linspace(40, 320, 8)[:, None], size=(8, 320), dtype=np.int32)
    assert_plain(data_sets, sizes, Resamples(drawn, sizes, 320, True))  # with heavy rows


def test_labels():
    resamples = draw("permutation", (5, 9, 3), 20, np.random.default_rng(4))
    np.testing.assert_array_equal(Batches(resamples).labels, labels_of(resamples)[1:])


def test_each_layout_has_cache_files_of_its_own():
    loops = [plane_tallies._loop(depth, True) for depth in (1, 2)]
    loops += [bootstrap_tallies._loop(1, digits, 32) for digits in (2, 4)]
    assert len({loop.py_func.__qualname__ for loop in loops}) == 4
