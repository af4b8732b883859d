"""Each shipped scenario, as its YAML file declares it, against its known distribution."""

import numpy as np
import pytest
from omegaconf import OmegaConf
from scipy import stats

from kbqd.configuration import CONFIG_FOLDER
from kbqd.study.usercode.loading import locate

N = 20_000


def samples(name, k, d, effect):
    declared = OmegaConf.load(CONFIG_FOLDER / f"scenario/{name}.yaml")
    rng = np.random.default_rng(0)
    return locate(declared.function)(
        rng, k=k, n=N, d=d, effect=effect, **declared.get("parameters", {})
    )


def assert_follows(values, distribution):
    assert stats.kstest(np.ravel(values), distribution.cdf).pvalue > 1e-4


@pytest.mark.parametrize(
    ("name", "effect", "first", "second"),
    [
        ("skew_normal", 0.3, stats.norm(), stats.skewnorm(0.3)),
        ("lognormal", 0.6, stats.lognorm(0.8), stats.lognorm(0.6)),
        ("gumbel_location", 0.3, stats.gumbel_r(), stats.gumbel_r(0.3)),
        ("gumbel_scale", 1.2, stats.gumbel_r(), stats.gumbel_r(0, 1.2)),
    ],
)
def test_univariate(name, effect, first, second):
    x, y = samples(name, 2, 1, effect)
    assert_follows(x, first)
    assert_follows(y, second)


def test_the_skew_normal_is_skewed_along_the_diagonal_only():
    _, y = samples("skew_normal", 2, 6, 0.3)
    assert_follows(y.sum(axis=1) / np.sqrt(6), stats.skewnorm(0.3 * np.sqrt(6)))
    assert_follows((y[:, 0] - y[:, 1]) / np.sqrt(2), stats.norm())


@pytest.mark.parametrize(
    ("name", "means"),
    [
        ("gaussian_one", [[0, 0], [0, 0], [0, 1]]),
        ("gaussian_all", [[0, 3**0.5 / 3], [-1 / 2, -(3**0.5) / 6], [1 / 2, -(3**0.5) / 6]]),
    ],
)
def test_gaussian(name, means):
    for sample, mean in zip(samples(name, 3, 2, 0.7), means):
        assert_follows(sample - 0.7 * np.array(mean), stats.norm())


@pytest.mark.parametrize(("family", "df"), [("cauchy", 1), ("t4", 4)])
@pytest.mark.parametrize(
    ("kind", "shift"), [("type1", [1, 1, 1, 1, 1]), ("type2", [1, 1, 0, 0, 0])]
)
def test_elliptical_t(family, df, kind, shift):
    first, *others = samples(f"{family}_{kind}", 3, 5, 0.6)
    for centred in [first - 0.6 * np.array(shift), *others]:
        assert_follows(centred[:, 1], stats.t(df))
        assert_follows(centred[:, 2], stats.t(df))
        assert_follows((centred**2).mean(axis=1), stats.f(5, df))  # one χ² draw a row


def test_the_perturbed_uniform_has_its_density():
    from kbqd.scenarios import perturbed_uniform

    first, _ = perturbed_uniform(np.random.default_rng(0), k=2, n=400_000, d=1, effect=0.6)
    counts, _ = np.histogram(first, 4, (0, 1))
    u = np.linspace(-1, 1, 2001)[1:-1]
    excess = 0.6 * np.exp(1 - 1 / (1 - u**2)).mean()
    assert np.abs(counts / 100_000 - 1) == pytest.approx([excess] * 4, abs=3.3 * np.sqrt(1.4e-5))
    assert abs(counts[:2].sum() - 200_000) < 3.3 * np.sqrt(100_000)
