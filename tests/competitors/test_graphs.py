from itertools import combinations

import numpy as np
import pytest
from support import REFERENCE, assert_level_at_most, pooled, reference_samples

from kbqd import InputError, competitors
from kbqd.competitors.matching import at_most_mixed, matched_pairs
from kbqd.competitors.spanning_tree import SpanningTree
from kbqd.competitors.trees import Orders, standardised_runs
from kbqd.core.decisions import RULES

TWO_SAMPLES = [name for name in REFERENCE if "fr_ks" in REFERENCE[name]]


@pytest.mark.parametrize("name", TWO_SAMPLES)
def test_match_their_packages(name):
    samples, expected = reference_samples(name), REFERENCE[name]
    for test in ("fr_ks", "fr_ks_radial", "radial_mean_deviation"):
        found = getattr(competitors, test)(*samples, rng=0).statistic
        assert found == pytest.approx(expected[test]["statistic"], rel=1e-8)
    assert competitors.crossmatch(*samples).statistic == expected["crossmatch"]["cross_pairs"]
    rows, sizes = pooled(samples)
    in_first = SpanningTree(rows, np.arange(len(rows))).edges < sizes[0]
    assert 1 + (in_first[:, 0] != in_first[:, 1]).sum() == expected["fr_ww"]["runs"]


def test_runs_are_standardised_by_their_exact_moments():
    tree = SpanningTree(np.random.default_rng(0).normal(size=(10, 3)), np.arange(10))
    orders = [[*first, *set(range(10)) - set(first)] for first in combinations(range(10), 4)]
    values = standardised_runs(tree, Orders(np.array(orders), 4))
    assert (values.mean(), values.std()) == pytest.approx((0, 1))


def test_the_crossmatch_null_is_that_of_all_labellings():
    mixed = np.array(
        [
            sum((i in first) != (i + 1 in first) for i in range(0, 12, 2))
            for first in combinations(range(12), 5)
        ]
    )
    for count in (1, 3, 5):
        assert at_most_mixed(count, 5, 12) == pytest.approx((mixed <= count).mean())


def null_pvalues(name, rule, trials):
    test, rng = getattr(competitors, name), np.random.default_rng(1)
    return [
        test(
            rng.normal(size=(15, 2)), rng.normal(size=(22, 2)), rule=rule, n_resamples=39, rng=rng
        ).pvalue
        for _ in range(trials)
    ]


@pytest.mark.parametrize("name", competitors.__all__[1:])
def test_each_holds_its_level_and_finds_a_difference(name):
    test, rng = getattr(competitors, name), np.random.default_rng(1)
    # Most tests take the same permutations under both rules, and need one simulation.
    are_alike = null_pvalues(name, "paper", 30) == null_pvalues(name, "calibrated", 30)
    for rule in ["calibrated"] if are_alike else RULES:
        assert_level_at_most(sum(p <= 0.05 for p in null_pvalues(name, rule, 700)), 700)
    x, y = rng.normal(size=(2, 60, 5))
    for rule in RULES:
        assert test(x, 4 * y + 3, rule=rule, rng=0).pvalue < 0.05


def test_three_samples_are_refused():
    with pytest.raises(InputError, match="fr_ww compares two samples, not 3"):
        competitors.fr_ww(*reference_samples("three_unequal"))


@pytest.mark.parametrize("total", [2, 7, 40])
def test_a_matching_on_a_line_is_the_general_one(total):
    rows = np.random.default_rng(total).standard_cauchy((total, 1))
    on_a_line, in_a_plane = matched_pairs(rows), matched_pairs(np.hstack([rows, 0 * rows]))
    assert set(map(frozenset, on_a_line.tolist())) == set(map(frozenset, in_a_plane.tolist()))
