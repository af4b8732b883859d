from itertools import product

import literal
import numpy as np
import pytest

from kbqd.core.decisions import RULES
from kbqd.core.kernels import Euclidean, Gaussian
from kbqd.core.relabelling import labels_of
from kbqd.core.resampling import SCHEMES, Resamples, draw
from kbqd.core.statistics import STATISTICS, tn
from kbqd.engines.binned import streaming
from kbqd.engines.binned.engine import binned_engines
from kbqd.engines.binned.pairs.terms import terms_of, weights_of
from kbqd.engines.exact import Exact
from kbqd.engines.paths import can_bin

KERNELS = [Gaussian(h) for h in (0.6, 2.2, 9.8)]


def both_nulls(rows, sizes, resamples, kernels=KERNELS):
    engines = Exact(rows, sizes), next(binned_engines([rows], sizes))
    return [engine.null(kernels, tn, resamples) for engine in engines]


def assert_same_counts(exact, binned):
    """For data with few distinct distances a bin holds just one, so only counts could differ."""
    np.testing.assert_allclose(binned.observed, exact.observed, rtol=1e-7, atol=1e-11)
    np.testing.assert_allclose(binned.resampled, exact.resampled, rtol=1e-7, atol=1e-11)


@pytest.mark.parametrize("statistic", STATISTICS)
@pytest.mark.parametrize("scheme", SCHEMES)
def test_matches_the_formulas(scheme, statistic):
    rng, sizes = np.random.default_rng(0), (10, 10, 10)
    rows = rng.integers(4, size=(30, 3)).astype(float)
    resamples = draw(scheme, sizes, 4, rng, 0.8)
    found = next(binned_engines([rows], sizes)).null(
        [Gaussian(1.3)], STATISTICS[statistic], resamples
    )
    expected = [
        literal.statistics(rows[r], resamples.sizes, 1.3)[statistic] for r in resamples.rows
    ]
    np.testing.assert_allclose(found.resampled[0], expected, rtol=1e-9)


@pytest.mark.parametrize("scheme", [*SCHEMES, "stratified_bootstrap"])
@pytest.mark.parametrize(
    ("k", "n", "values"), [(2, 700, 2), (3, 90, 4), (5, 130, 3), (8, 20, 4), (2, 400, 1)]
)
def test_tied_data_overflow_no_counter(k, n, values, scheme):
    rng = np.random.default_rng(1)
    rows = rng.integers(values, size=(k * n, 2)).astype(float)
    assert_same_counts(*both_nulls(rows, (n,) * k, draw(scheme, (n,) * k, 70, rng, 0.8)))


@pytest.mark.parametrize("k", [2, 5, 9])
@pytest.mark.parametrize("favourites", [1, 3, 12, 40])
def test_rows_drawn_very_often_overflow_no_digit(k, favourites):
    rng, sizes = np.random.default_rng(2), (40,) * k
    rows = rng.integers(4, size=(40 * k, 2)).astype(float)
    drawn = rng.integers(favourites, size=(35, 40 * k), dtype=np.int32)
    assert_same_counts(*both_nulls(rows, sizes, Resamples(drawn, sizes, 40 * k, True)))


@pytest.mark.parametrize("scale", [1e-100, 1.0, 1e100])
@pytest.mark.parametrize("outlier", [1.0, 1e7])
def test_error_is_a_small_share_of_the_null_spread(outlier, scale):
    """A bin is at most 1/64 wide, so rounding to it errs by at most 1/(64√12) = 0.45% of r²."""
    rng, sizes = np.random.default_rng(3), (150,) * 3
    rows = scale * rng.normal(size=(450, 6)) / np.abs(rng.normal(size=(450, 1)))
    rows[7] *= outlier
    kernels = [Gaussian(h * scale) for h in (0.6, 2.2, 9.8)] + [Euclidean()]
    exact, binned = both_nulls(rows, sizes, draw("permutation", sizes, 150, rng), kernels)
    errors = np.sqrt(np.mean((binned.resampled - exact.resampled) ** 2, axis=1))
    assert (errors < 0.02 * exact.resampled.std(axis=1)).all()


def test_sharing_groups_between_data_sets_changes_nothing():
    rng, sizes = np.random.default_rng(4), (110,) * 3
    first = rng.normal(size=(330, 2))
    data_sets = [first, first + (np.arange(330) < 110)[:, None], 2 * first]
    for scheme in SCHEMES:
        resamples = draw(scheme, sizes, 40, rng, 0.8)
        for rows, shared in zip(data_sets, binned_engines(data_sets, sizes)):
            alone = next(binned_engines([rows], sizes)).null(KERNELS, tn, resamples)
            np.testing.assert_array_equal(
                shared.null(KERNELS, tn, resamples).resampled, alone.resampled
            )


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("sizes", [(250, 250), (350, 350, 350), (300, 750)], ids=str)
def test_stopping_early_keeps_every_decision(sizes, scheme):
    rng, stopped, kernels = np.random.default_rng(5), 0, [Gaussian(0.02), *KERNELS]
    resamples = draw(scheme, sizes, 310, rng, 0.8)
    for effect in np.linspace(0, 0.3, 15):
        rows = rng.normal(size=(sum(sizes), 1))
        rows[: sizes[0]] += effect
        for decisions in [(310, 0.05)], [(40, 0.1), (150, 0.01), (310, 0.05)]:
            engine = next(binned_engines([rows], sizes))
            early = engine.null(kernels, tn, resamples, only_for=decisions)
            full = engine.null(kernels, tn, resamples)
            stopped += not np.allclose(early.resampled, full.resampled, rtol=1e-9, atol=0)
            for rule, (count, alpha) in product(RULES, decisions):
                expected = full.first(count).rejects(rule, alpha)
                np.testing.assert_array_equal(early.first(count).rejects(rule, alpha), expected)
    assert stopped


@pytest.mark.parametrize("scheme", ["bootstrap", "subsampling"])
def test_pairs_beyond_a_narrow_kernel_are_counted_for_a_wide_one_after_it(scheme):
    rng, sizes = np.random.default_rng(10), (520, 520)
    rows = rng.integers(6, size=(1040, 2)).astype(float)
    resamples, engine = draw(scheme, sizes, 50, rng, 0.8), next(binned_engines([rows], sizes))
    for kernels in [Gaussian(0.3)], [Gaussian(5.0)]:
        exact = Exact(rows, sizes).null(kernels, tn, resamples)
        assert_same_counts(exact, engine.null(kernels, tn, resamples))


@pytest.mark.parametrize("n", [350, 351, 1500])
def test_a_bootstrap_is_counted_whole_however_it_is_cut(n):
    rng, sizes = np.random.default_rng(12), (n, n)
    rows = rng.integers(4, size=(2 * n, 2)).astype(float)
    assert_same_counts(*both_nulls(rows, sizes, draw("bootstrap", sizes, 150, rng)))


@pytest.mark.parametrize("count", [20, 150, 199, 256, 300])
@pytest.mark.parametrize("k", [2, 3, 5])
def test_permutations_and_subsamples_may_share_a_batch(k, count):
    rng, sizes = np.random.default_rng(11), (20,) * k
    rows = rng.integers(4, size=(20 * k, 2)).astype(float)
    drawn = [draw("subsampling", sizes, min(count, 199), rng, share) for share in (0.8, 0.5)]
    drawn.append(draw("permutation", sizes, count, rng))
    for in_turn in drawn, drawn[::-1]:
        engine = next(binned_engines([rows], sizes, drawn))
        for resamples in in_turn:
            exact = Exact(rows, sizes).null(KERNELS, tn, resamples)
            assert_same_counts(exact, engine.null(KERNELS, tn, resamples))


def test_which_sizes_are_binned():
    assert can_bin((3000,) * 5)
    assert can_bin((50, 51))
    assert not can_bin(tuple(range(20, 40)))
    assert not can_bin((40_000, 40_000))


@pytest.mark.parametrize("scheme", [*SCHEMES, "stratified_bootstrap"])
@pytest.mark.parametrize("sizes", [(30, 700), (25, 45, 50), (9, 40, 9, 31, 60)], ids=str)
@pytest.mark.parametrize("statistic", STATISTICS)
def test_unequal_groups_get_the_counts_of_the_exact_path(sizes, scheme, statistic):
    rng = np.random.default_rng(7)
    rows = rng.integers(4, size=(sum(sizes), 2)).astype(float)
    resamples, form = draw(scheme, sizes, 270, rng, 0.8), STATISTICS[statistic]
    engines = Exact(rows, sizes), next(binned_engines([rows], sizes))
    assert_same_counts(*(engine.null(KERNELS, form, resamples) for engine in engines))


def test_far_rows_are_put_right_in_unequal_groups():
    rng, sizes = np.random.default_rng(8), (60, 200, 90)
    rows = rng.standard_cauchy((350, 3))
    rows[7] *= 1e7
    exact, binned = both_nulls(rows, sizes, draw("permutation", sizes, 99, rng), [Euclidean()])
    assert np.abs(binned.resampled - exact.resampled).max() < 0.02 * exact.resampled.std()


@pytest.mark.parametrize(
    "sizes", [(150, 150), (100, 200), (20,) * 17, (40, 50, 60, 70, 35, 45)], ids=str
)
def test_streaming_gets_the_counts_of_the_exact_path(sizes, monkeypatch):
    monkeypatch.setattr(streaming, "_BLOCK", 128)
    monkeypatch.setattr(streaming, "_BEFORE_OVERFLOW", 20_000)
    rng, done = np.random.default_rng(9), []
    rows, resamples = (
        rng.integers(5, size=(sum(sizes), 2)).astype(float),
        draw("permutation", sizes, 300, rng),
    )
    found = streaming.binned_statistics(
        rows, labels_of(resamples), terms_of(sizes), weights_of(tn, sizes), done.append
    )
    assert_same_counts(Exact(rows, sizes).null(KERNELS, tn, resamples), found.null(KERNELS))
    assert sum(done) == pytest.approx(1)
