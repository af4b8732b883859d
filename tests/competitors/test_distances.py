import numpy as np
import pytest
from support import REFERENCE, pooled, reference_samples

from kbqd.competitors.base import Trial
from kbqd.competitors.distances import DCORR, ENERGY, HSIC, paired_mmd
from kbqd.core.kernels import Gaussian
from kbqd.core.resampling import draw
from kbqd.engines.exact import Exact


@pytest.mark.parametrize("name", REFERENCE)
@pytest.mark.parametrize(
    ("key", "competitor"), [("energy", ENERGY), ("dcorr", DCORR), ("hsic", HSIC)]
)
def test_matches_its_package(name, key, competitor):
    rows, sizes = pooled(reference_samples(name))
    evidence = competitor.weigh(Trial(Exact(rows, sizes), lambda: np.arange(len(rows))), None)
    expected = REFERENCE[name][key]
    assert evidence.statistic() == pytest.approx(expected["statistic"], rel=1e-8)
    if "pvalue" in expected:
        assert evidence.pvalue() == pytest.approx(expected["pvalue"], rel=1e-8)


@pytest.mark.parametrize("scheme", ["permutation", "stratified_bootstrap"])
@pytest.mark.parametrize("name", [name for name in REFERENCE if "mmd" in REFERENCE[name]])
def test_mmd_matches_kernlab_and_its_formula(name, scheme):
    rows, sizes = pooled(reference_samples(name))
    sigma, m = REFERENCE[name]["mmd"]["sigma"], min(sizes)
    resamples = draw(scheme, sizes, 3, np.random.default_rng(0))
    null = paired_mmd(Exact(rows, sizes), Gaussian((2 * sigma) ** -0.5), resamples)
    assert null.observed[0] == pytest.approx(REFERENCE[name]["mmd"]["statistic"], rel=1e-8)

    def kernel(a, b):
        return np.exp(-sigma * ((a[:, None] - b) ** 2).sum(axis=2))

    for drawn, value in zip(resamples.rows, null.resampled[0]):
        x, y = rows[drawn[:m]], rows[drawn[resamples.sizes[0] :][:m]]
        terms = kernel(x, x) + kernel(y, y) - kernel(x, y) - kernel(y, x)
        assert value == pytest.approx(terms[~np.eye(m, dtype=bool)].mean(), rel=1e-8)


@pytest.mark.parametrize("competitor", [DCORR, HSIC])
@pytest.mark.parametrize("remembers", [False, True])
def test_the_pvalue_lies_between_the_bounds_that_decide_in_its_place(competitor, remembers):
    rng, sizes, decided = np.random.default_rng(0), (25, 40), set()
    for _ in range(15):
        unmoved, spreads = rng.integers(3, size=(65, 1)), {}
        for shift, scale in (0, 1), (0.01, 1), (0.5, 1), (0.51, 1), (0.51, 1.02), (1, 3), (50, 1):
            rows = scale * (unmoved + shift * (np.arange(65) < 25)[:, None])
            trial = Trial(Exact(rows, sizes), lambda: np.arange(65), spreads if remembers else {})
            null = competitor.weigh(trial, None).null
            assert null.least <= null.pvalue() <= null.most
            assert null.rejects(0.05) == (null.pvalue() <= 0.05)
            decided.add((null.least > 0.05, null.most <= 0.05))
    assert len(decided) == (3 if remembers or competitor is HSIC else 2)
