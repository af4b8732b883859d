"""Each problem's level, and its power against a closed form."""

import re

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad
from scipy.special import gammaln, hyp2f1
from support import assert_level_at_most, assert_rate, no_warnings, run_study, study

import kbqd
from kbqd.cli.main import main

pytestmark = no_warnings
N, B = 700, 59  # 0.05 (B + 1) is whole, so the level of a continuous statistic is exact


def one(rng, *, n, effect):
    return rng.normal(effect, size=n)


def pairs(rng, *, n, effect):
    subjects = rng.normal(0, 3, n)
    return subjects + rng.normal(effect, size=n), subjects + rng.normal(size=n)


def correlated(rng, *, n, effect):
    x, noise = rng.normal(size=(2, n))
    return x, effect * x + np.sqrt(1 - effect**2) * noise


def counts(results):
    """By test: the rejections under the null, and under the alternative."""
    return results.rates.sort_values("effect").groupby("test")["rejections"].agg(list)


def with_b_draws(roc):
    """A Monte Carlo test rejects as the exact one would, at a level drawn from Beta(3, 57)."""
    return quad(lambda level: roc(level) * stats.beta(3, B - 2).pdf(level), 0, 1)[0]


def test_one_sample_has_the_power_of_the_z_test(tmp_path):
    def power(alpha):
        return stats.norm.sf(stats.norm.isf(alpha) - 0.5 * np.sqrt(20))

    tests = {
        "z": lambda x: stats.norm.sf(x.sum() / np.sqrt(len(x))),
        "mean": {"statistic": lambda x: x.mean()},
    }
    results = study(tmp_path, one, problem="one_sample", tests=tests, effect=[0, 0.5], N=N, B=B)
    found = counts(results)
    for test, expected in [("z", power(0.05)), ("mean", with_b_draws(power))]:
        assert_rate(found[test][0], N, 0.05)
        assert_rate(found[test][1], N, expected)
    assert set(results.rates["resampling"]) == {"own", "simulation"}


def test_paired_has_the_power_of_the_paired_t_test(tmp_path):
    def power(alpha):
        return stats.nct(19, 0.8 * np.sqrt(20 / 2)).sf(stats.t(19).isf(alpha))

    tests = {
        "t": {"function": stats.ttest_rel, "parameters": {"alternative": "greater"}},
        "gap": {"statistic": lambda x, y: (x - y).mean()},
    }
    found = counts(study(tmp_path, pairs, problem="paired", tests=tests, effect=[0, 0.8], N=N, B=B))
    for test, expected in [("t", power(0.05)), ("gap", with_b_draws(power))]:
        assert_rate(found[test][0], N, 0.05)
        assert_rate(found[test][1], N, expected)


def test_independence_has_the_power_of_pearsons_test(tmp_path):
    n, rho = 20, 0.5

    def density(r):  # of the sample correlation, after Hotelling (1953)
        scale = (n - 2) * np.exp(gammaln(n - 1) - gammaln(n - 0.5)) / np.sqrt(2 * np.pi)
        shape = (
            (1 - rho**2) ** ((n - 1) / 2) * (1 - r**2) ** ((n - 4) / 2) / (1 - rho * r) ** (n - 1.5)
        )
        return scale * shape * hyp2f1(0.5, 0.5, n - 0.5, (1 + rho * r) / 2)

    def power(alpha):
        return quad(density, stats.beta(n / 2 - 1, n / 2 - 1, -1, 2).isf(alpha), 1)[0]

    tests = {
        "r": {"function": stats.pearsonr, "parameters": {"alternative": "greater"}},
        "product": {"statistic": lambda x, y: x @ y},
    }
    keys = {"problem": "independence", "tests": tests, "effect": [0, rho], "N": N, "B": B}
    found = counts(study(tmp_path, correlated, **keys))
    for test, expected in [("r", power(0.05)), ("product", with_b_draws(power))]:
        assert_rate(found[test][0], N, 0.05)
        assert_rate(found[test][1], N, expected)


def test_dcorr_and_hsic_find_dependence_between_samples_of_different_widths(tmp_path):
    def bent(rng, *, n, effect):
        x = rng.normal(size=(n, 2))
        return x, rng.normal(size=(n, 3)) + effect * x[:, :1] ** 2

    keys = {"problem": "independence", "tests": ["dcorr", "hsic"], "effect": [0, 3], "n": 30}
    results = study(tmp_path, bent, N=N, B=19, **keys)
    for level, power in counts(results):
        assert_rate(level, N, 0.05)
        assert power > 4 * 0.05 * N  # no closed form is known
    assert set(results.rates["rule"]) == {"calibrated"}


def test_the_omnibus_test_uses_the_pairs(tmp_path):
    keys = {"problem": "paired", "tests": "omnibus", "n": 12, "B": 19}
    assert_level_at_most(
        study(tmp_path, pairs, effect=0, N=N, **keys).rates["rejections"].item(), N
    )
    # Between groups of these subjects, even the t test has a power of only 0.32.
    assert study(tmp_path, pairs, effect=2, N=60, **keys).rates["rate"].max() > 0.6


def test_null_draws_are_fresh_and_follow_each_scenarios_parameters(tmp_path):
    """Off the null both levels of `centre` draw the same sample, but they have other nulls."""

    def apart(rng, *, n, effect, centre):
        return rng.normal(size=n) * 1e-9 + (0 if effect else centre + np.random.normal(size=n))  # noqa: NPY002

    keys = {"problem": "one_sample", "tests": {"mean": {"statistic": np.mean}}, "B": 19, "N": 100}
    results = study(tmp_path / "all", apart, vary={"centre": [-9, 0, 9]}, **keys)
    assert results.rates["rate"].tolist() == [1, 0, 0]
    pvalues = results.pvalues.query("centre == 0")["pvalue"]
    assert pvalues.nunique() > 5  # shared draws would give one
    assert (
        pvalues.tolist()
        == study(tmp_path / "one", apart, vary={"centre": 0}, **keys).pvalues["pvalue"].tolist()
    )


def three(rng, *, n):
    return rng.normal(size=(3, n)) + rng.normal(size=n)


@pytest.mark.parametrize(
    ("problem", "scenario", "test"),
    [
        ("one_sample", one, stats.shapiro),
        ("independence", correlated, stats.pearsonr),
        ("independence", correlated, stats.spearmanr),
        ("paired", pairs, stats.ttest_rel),
        ("paired", pairs, stats.wilcoxon),
        ("paired", three, stats.friedmanchisquare),
    ],
    ids=lambda value: getattr(value, "__name__", value),
)
def test_scipys_tests_work_as_they_are(problem, scenario, test, tmp_path):
    effect = None if scenario is three else 0
    results = study(tmp_path, scenario, problem=problem, tests=[test], effect=effect, N=60)
    assert len(results.pvalues) == 60
    assert stats.kstest(results.pvalues["pvalue"], "uniform").pvalue > 1e-4


@pytest.mark.parametrize(
    ("scenario", "keys", "message"),
    [
        (pairs, {"problem": "paired", "tests": "energy"}, "energy is not valid.*are: omnibus"),
        (pairs, {"problem": "paired", "tests": [kbqd.competitors.energy]}, "not valid"),
        (pairs, {"problem": "independence", "tests": None}, "tn is not valid.*dcorr, hsic"),
        (one, {"problem": "one_sample", "tests": "omnibus"}, "are: none"),
        (pairs, {"problem": "pairs"}, "paired"),
        (pairs, {"problem": "paired", "n": None, "sizes": [5, 9]}, "no sizes"),
        (pairs, {"problem": "independence", "k": 3}, "k = 2"),
        (pairs, {"problem": "independence", "tests": "hsic", "n": 3}, "from 4"),
        (pairs, {"problem": "one_sample", "tests": [stats.shapiro]}, "must return 1 sample of 20"),
        (lambda rng, n: [rng.random(n), rng.random(n - 1)], {"problem": "paired"}, "of 20 rows"),
        (three, {"problem": "paired", "effect": [0, 1]}, "no argument effect"),
        (pairs, {"problem": "paired", "d": [1, 2]}, "no argument d"),
        (
            lambda rng, n: rng.random(n),
            {"problem": "one_sample", "tests": {"mean": {"statistic": np.mean}}},
            "draws at the null effect",
        ),
    ],
)
def test_a_wrong_design_is_refused_before_any_work(scenario, keys, message, tmp_path):
    with pytest.raises(kbqd.InputError, match=message):
        study(tmp_path / "out", scenario, **keys)
    assert not (tmp_path / "out").exists()


def test_too_few_subjects_for_any_rejection_are_warned_of(tmp_path):
    keys = {
        "problem": "paired",
        "tests": {"gap": {"statistic": lambda x, y: (x - y).sum()}},
        "B": 19,
    }
    with pytest.warns(kbqd.KbqdWarning, match="4 subjects are too few"):
        study(tmp_path, pairs, n=4, N=2, **keys)
    assert len(study(tmp_path, pairs, n=5, N=2, **keys).rates) == 2


@pytest.mark.parametrize("scenario", ["paired_normal", "correlated_normal", "skewed_sample"])
def test_each_example_is_topped_up_verified_and_shown(scenario, tmp_path, capsys):
    words = [f"scenario={scenario}", "effect=[0,0.6]", "B=19", "keep_pvalues=true"]
    run_study(tmp_path / "out", *words, "N=3")
    rates = run_study(tmp_path / "out", *words, "N=6")
    assert rates.equals(run_study(tmp_path / "once", *words, "N=6"))
    assert main(["verify", str(tmp_path / "out"), "--config-dir", str(tmp_path)]) == 0
    assert "warning" not in capsys.readouterr().err

    results = kbqd.load_results(tmp_path / "out")
    texts = [repr(results), results.plot().get_supxlabel().replace("\n", " ")]
    texts += [results.table(kind=kind) for kind in ("rates", "size_adjusted", "times")]
    texts += [path.read_text() for path in tmp_path.glob("out/power/*")]
    for text in texts:
        assert "problem" in text
        assert not re.search(r"\b(k|sizes)\b", text)


def test_two_problems_of_one_scenario_stay_apart_and_have_a_page(tmp_path):
    keys = {"tests": {"gap": {"statistic": lambda x, y: (x - y).mean()}}, "effect": 2, "B": 19}
    first = study(tmp_path, pairs, problem="k_sample", **keys).rates
    assert "problem" not in first
    rates = study(tmp_path, pairs, problem="paired", **keys).rates.set_index("problem")["rate"]
    assert first["rate"].item() == rates["k_sample"] < rates["paired"]
    assert main(["plot", str(tmp_path)]) == 0
    assert "paired" in (tmp_path / "figures/index.html").read_text(encoding="utf-8")
