import numpy as np
import pytest

from kbqd.core.decisions import Null


def null_of(observed, resampled, tolerance=0.0, share=1.0):
    return Null(np.array([observed]), np.array([resampled], float), np.array([tolerance]), share)


@pytest.mark.parametrize("count", [1, 2, 100, 150, 999])
def test_the_papers_critical_value_is_numpys_quantile(count):
    values = np.random.default_rng(0).normal(size=count)
    assert null_of(0, values).critical_value("paper", 0.05)[0] == pytest.approx(
        np.quantile(values, 0.95)
    )


@pytest.mark.parametrize("count", [10, 19, 20, 99, 150])
def test_the_calibrated_critical_value_and_the_pvalue_agree(count):
    for observed in np.arange(-1, count + 1, 0.5):
        null = null_of(observed, range(count))
        assert null.rejects("calibrated", 0.05) == (
            observed > null.critical_value("calibrated", 0.05)
        )


def test_values_within_rounding_are_ties_even_at_zero():
    null = null_of(1e-17, [-1e-17] * 99, tolerance=1e-12)
    assert null.pvalue()[0] == 1
    assert not null.rejects("paper", 0.05)[0]


def test_only_the_calibrated_rule_rescales_subsamples():
    null = null_of(0.9, [1.0] * 99, share=0.8)
    assert null.rejects("calibrated", 0.05)[0]
    assert not null.rejects("paper", 0.05)[0]


@pytest.mark.parametrize("share", [1.0, 0.8])
@pytest.mark.parametrize("alpha", [0.01, 0.05, 0.1, 0.5, 0.8])
@pytest.mark.parametrize("count", [5, 19, 21, 99, 150])
def test_what_is_settled_stays_so_whatever_comes(count, alpha, share):
    rng = np.random.default_rng(count)
    values = rng.integers(-10, 30, size=(2000, count + 10)) / 7  # many ties
    is_unknown = rng.random(values.shape) < rng.random((2000, 1)) ** 4

    def with_unknown(value):
        observed = np.linspace(-12, 45, 2000).round() / 7
        return Null(observed, np.where(is_unknown, value, values), np.full(2000, 1e-12), share)

    is_settled = with_unknown(np.nan).is_settled([(count, alpha)])
    assert 0 < is_settled[is_unknown[:, :count].any(axis=1)].mean() < 1
    for rule in ("paper", "calibrated"):
        low, high = (with_unknown(v).first(count).rejects(rule, alpha) for v in (-1e6, 1e6))
        np.testing.assert_equal(low[is_settled], high[is_settled])


@pytest.mark.parametrize(
    ("reach", "fall_short", "expected"), [(9, 0, 1), (8, 141, 0), (0, 144, 1), (0, 143, 0)]
)
def test_how_few_of_150_resamples_can_settle(reach, fall_short, expected):
    values = [1.0] * reach + [-1.0] * fall_short + [np.nan] * (150 - reach - fall_short)
    assert null_of(0, values).is_settled([(150, 0.05)])[0] == expected


@pytest.mark.parametrize("rule", ["paper", "calibrated"])
@pytest.mark.parametrize("count", [1, 2, 19, 21, 101, 150])
def test_a_rule_rejects_from_its_least_level_on(rule, count):
    values = np.random.default_rng(count).integers(30, size=(3000, count + 1)) / 7  # many ties
    null = Null(values[:, 0], values[:, 1:], np.full(3000, 1e-12), share=0.8)
    for alpha in (0.01, 0.05, 0.1, 0.25, 0.5):
        np.testing.assert_equal(null.pvalue_by_rule(rule) <= alpha, null.rejects(rule, alpha))
