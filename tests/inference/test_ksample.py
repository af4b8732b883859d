import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats
from support import REFERENCE, assert_rate, reference_samples

import kbqd
from kbqd.core.asymptotic import group_weights
from kbqd.core.kernels import Gaussian
from kbqd.core.parametric import normal_offsets
from kbqd.inference.outcome import holm
from kbqd.paper.penguins import measurements


@pytest.mark.parametrize("name", REFERENCE)
@pytest.mark.parametrize("statistic", ["tn", "trace"])
def test_matches_quadratik(name, statistic):
    result = kbqd.ksample_test(*reference_samples(name), h=1.6, statistic=statistic, rng=0)
    expected = REFERENCE[name]["kbqd"]["1.6"]
    assert result.statistic == pytest.approx(expected[statistic], rel=1e-8, abs=0)
    assert np.trace(result.matrix) == pytest.approx(expected["trace"], rel=1e-8, abs=0)
    if f"{statistic}_standardized" in expected:
        assert result.standardized == pytest.approx(expected[f"{statistic}_standardized"], rel=1e-8)


def test_pooled_rows_may_come_in_any_order():
    birds = measurements()
    apart = kbqd.ksample_test(*(part.iloc[:, 1:] for _, part in birds.groupby("species")), h=0.8)
    shuffled = birds.sample(frac=1, random_state=0)
    for result in [
        kbqd.ksample_test(shuffled, groups="species", h=0.8),
        kbqd.ksample_test(shuffled.iloc[:, 1:].to_numpy(), groups=list(shuffled["species"]), h=0.8),
        kbqd.ksample_test(shuffled.iloc[:, 1:], groups=birds["species"], h=0.8),  # by index
    ]:
        assert result.groups == ("Adelie", "Chinstrap", "Gentoo")
        assert result.standardized == pytest.approx(apart.standardized)


@pytest.mark.parametrize("rule", ["paper", "calibrated"])
@pytest.mark.parametrize("resampling", ["permutation", "bootstrap", "subsampling", "asymptotic"])
def test_the_fields_of_a_result_agree(resampling, rule):
    result = kbqd.ksample_test(
        *reference_samples("three_unequal"), h=1.6, resampling=resampling, rule=rule, rng=0
    )
    assert result.pvalue == (1 + (result.null_distribution >= result.statistic).sum()) / 1000
    assert result.reject == (result.statistic > result.critical_value)
    assert result.critical_value == pytest.approx(
        np.quantile(result.null_distribution, 0.95), rel=0.02
    )
    vectors = result.eigenvectors
    np.testing.assert_allclose(vectors * result.eigenvalues @ vectors.T, result.matrix, atol=1e-15)


@pytest.mark.parametrize(
    "options",
    [
        {"h": "auto"},
        {"h": 1, "resampling": "asymptotic"},
        {"h": 1, "resampling": "asymptotic", "statistic": "trace"},
        {"h": 1, "statistic": "trace", "centering": "parametric"},
    ],
    ids=str,
)
def test_level_with_unequal_groups(options):
    rng = np.random.default_rng(0)
    results = [
        kbqd.ksample_test(
            *(rng.normal(size=(n, 2)) for n in (20, 60, 35)), **options, n_resamples=99, rng=rng
        )
        for _ in range(600)
    ]
    assert_rate(sum(result.reject for result in results), 600, 0.05)
    assert_rate(sum(result.pvalue <= 0.5 for result in results), 600, 0.5)


def test_the_weights_of_the_limits():
    sizes = (10, 30, 60)
    inverse_shares = 100 / np.array(sizes)
    assert group_weights("tn", sizes).sum() == pytest.approx(2 * inverse_shares.sum())
    assert group_weights("trace", sizes).sum() == pytest.approx(inverse_shares.sum() - 3)


def test_parametric_centring_matches_numerical_integration():
    rows = np.random.default_rng(1).normal(size=(30, 2)) @ [[1, 0.8], [0, 0.6]] + 3
    mean, covariance, h = rows.mean(axis=0), np.cov(rows.T), 0.9
    axis = np.linspace(-12, 12, 401)
    grid = np.stack(np.meshgrid(axis, axis), axis=-1)

    def mean_kernel(centre, spread):
        values = np.exp(-(grid**2).sum(axis=-1) / (2 * h**2)) * stats.multivariate_normal(
            centre, spread
        ).pdf(grid)
        return integrate.simpson(integrate.simpson(values, x=axis), x=axis)

    both = mean_kernel([0, 0], 2 * covariance)
    offsets = np.array([mean_kernel(row - mean, covariance) - both / 2 for row in rows])
    np.testing.assert_allclose(normal_offsets(rows, Gaussian(h)), offsets, atol=1e-8)

    centred = (
        np.exp(-((rows[:, None] - rows) ** 2).sum(axis=2) / (2 * h**2)) - offsets - offsets[:, None]
    )
    expected = sum(
        centred[part, part][~np.eye(n, dtype=bool)].mean()
        for part, n in [(slice(10), 10), (slice(10, 30), 20)]
    )
    result = kbqd.ksample_test(rows[:10], rows[10:], h=h, statistic="trace", centering="parametric")
    assert result.statistic == pytest.approx(expected / (2 * np.pi * h**2))
    assert np.trace(result.matrix) == pytest.approx(result.statistic)


@pytest.mark.parametrize("h", [[2, 0.5], {"b": 0.5, "a": 2}, pd.Series({"b": 0.5, "a": 2})])
def test_one_h_a_column(h):
    x, y = (pd.DataFrame(sample, columns=["a", "b"]) for sample in reference_samples("two_unequal"))
    expected = kbqd.ksample_test(x / [2, 0.5], y / [2, 0.5], h=1, rng=0)
    result = kbqd.ksample_test(x, y, h=h, rng=0)
    assert (result.statistic, result.pvalue) == pytest.approx((expected.statistic, expected.pvalue))


@pytest.mark.parametrize("options", [{}, {"standardize": True, "h": 1}])
def test_units_are_no_matter(options):
    x, y = reference_samples("two_equal")
    units = [1000, 1, 0.01] if options else 1e-9
    expected, found = (
        kbqd.ksample_test(x * u, y * u, **options, rng=0) for u in (1, np.array(units))
    )
    assert (found.statistic, found.pvalue) == pytest.approx((expected.statistic, expected.pvalue))


def test_auto_finds_a_shift_and_a_fine_structure():
    rng = np.random.default_rng(2)
    x, y = rng.normal(size=(2, 300))
    assert kbqd.ksample_test(x, y + 0.5, rng=0).reject
    assert kbqd.ksample_test(x, (4 * y).round() / 4, rng=0).h < 0.1
    assert kbqd.ksample_test(x, (2 * y).round() / 2, rng=0).reject


def test_pairwise_names_the_group_that_differs():
    x, y, z = np.random.default_rng(3).normal(size=(3, 50, 2))
    result = kbqd.ksample_test(x, y, z + 1.5, rng=0)
    table = result.pairwise()
    assert table.loc[table["reject"], ["first", "second"]].to_numpy().tolist() == [[1, 3], [2, 3]]
    pd.testing.assert_frame_equal(table, result.pairwise())
    np.testing.assert_allclose(holm(np.array([0.04, 0.01, 0.03, 0.6])), [0.09, 0.04, 0.09, 0.6])


def test_many_pairs_can_still_be_rejected():
    samples = np.random.default_rng(4).normal(size=(4, 20)) + 10 * np.arange(4)[:, None]
    assert kbqd.ksample_test(*samples, n_resamples=19, rng=0).pairwise()["reject"].all()


def test_a_result_prints_and_plots():
    result = kbqd.ksample_test(np.arange(20), groups=["$a_"] * 10 + ["b$ $^"] * 10, h=3, rng=0)
    assert "$a_ (10 rows)" in repr(result)
    assert "The groups differ at the 5% level" in repr(result)
    figure = result.plot()
    figure.canvas.draw()
    assert figure.axes[0].lines[1].get_xdata()[0] == result.statistic
    plt.close(figure)


def test_a_test_loads_no_heavy_package():
    code = "import sys, kbqd; kbqd.ksample_test([1, 2, 3], [4, 5, 6]); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert not {"hydra", "matplotlib", "numba", "pandas"} & set(loaded)
