"""A function gets each key that it names, and a default never stands against one in silence."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from support import no_warnings, study, z_test

import kbqd

pytestmark = no_warnings
OF_ANY_DATA = {"problem": "data", "tests": None, "effect": None}


def one(rng, *, n):
    return rng.normal(size=n)


def shifted_by_b(rng, *, n, b=0.0):
    return b + rng.normal(size=n), rng.normal(size=n)


def means(results):
    return results.performance.query("measure == 'mean'")


@pytest.mark.parametrize(
    "keys", [{"cases": [{"b": 0.2}, {"b": 9}]}, {"b": [0.2, 9]}, {"vary": {"b": [0.2, 9]}}]
)
def test_a_scenarios_b_is_its_own(tmp_path, keys):
    results = study(
        tmp_path, shifted_by_b, metrics=lambda data: data[0].mean(), **OF_ANY_DATA, **keys
    )
    low, high = means(results)["value"]
    assert means(results)["b"].tolist() == [0.2, 9]
    assert high - low == pytest.approx(8.8)
    assert "b = 9" in results.table(b=9)
    assert set(results.estimates["b"]) == {0.2, 9}
    published = pd.DataFrame({"b": [9, 0.2], "N": 10**6, "mean": [9.0, 0.2]})
    assert results.compare(published).attrs["complete"]
    assert has_the_same_table_without_blocks(results)


def has_the_same_table_without_blocks(results):
    table = results.table()
    for path in results.folder.glob("blocks/*/*"):
        path.unlink()
    return kbqd.load_results(results.folder).table() == table


def test_in_a_row_of_cases_an_array_called_b_is_one_value(tmp_path):
    def sloped(rng, *, n, b):
        return b * 2 + rng.normal(size=(n, 2))

    cases = [{"b": np.array([1.0, 50.0])}]
    results = study(tmp_path, sloped, metrics=np.mean, cases=cases, **OF_ANY_DATA)
    assert means(results)["value"].item() == pytest.approx(51, abs=0.2)


@pytest.mark.parametrize("keys", [{"h": [0.1, 5]}, {"vary": {"h": [0.1, 5]}}])
def test_a_methods_h_is_its_own(tmp_path, keys):
    def density(x, h=1.0):
        return stats.norm.pdf(x, scale=h).mean()

    found = means(study(tmp_path, one, estimators=density, n=50, N=200, **OF_ANY_DATA, **keys))
    at_zero = stats.norm.pdf(0, scale=np.hypot(1, found["h"]))
    assert np.all(np.abs(found["value"] - at_zero) < 4 * found["mcse"])


def test_a_tests_h_is_a_factor_of_which_no_level_is_hidden(tmp_path):
    def smoothed(x, y, h):
        return min(h * z_test(x, y), 1)

    results = study(tmp_path, tests=smoothed, h=[1, 50])
    assert results.rates["parameter_h"].tolist() == [1, 50]
    assert "smoothed, h = 1" in results.table()
    assert "smoothed, h = 50" in results.table()
    assert "h = 50" in results.table(h=50)
    assert "h = 1," not in results.table(h=50)


def test_a_sample_called_b_is_no_key(tmp_path):
    rates = study(tmp_path, tests=[stats.ttest_ind, "tn"], b=0.5, h=1, B=19, N=4).rates
    assert set(rates["b"].dropna()) == {0.5}
    assert "parameter_b" not in rates


def test_a_key_that_a_shipped_test_and_the_scenario_both_have_is_refused(tmp_path):
    run = partial(study, tmp_path, shifted_by_b, tests="tn", effect=None, h=1, B=19, N=4)
    with pytest.raises(
        kbqd.InputError, match=r"b is a setting of the test tn.*`vary`.*`parameters`"
    ):
        run(cases=[{"b": 0.5}, {"b": 0.9}])
    assert not any(tmp_path.iterdir())
    rates = run(cases=[{"parameters": {"b": 3}}], b=0.5, resampling="subsampling").rates
    assert set(zip(rates["parameter_b"], rates["b"])) == {(3, 0.5)}


def test_a_method_gets_the_B_of_the_shipped_tests_unless_it_has_a_default(tmp_path):
    def needs_it(x, y, B):
        return 1 / B

    def has_its_own(x, y, B=5):
        return 1 / B

    results = study(tmp_path, tests=[needs_it, "auto"], B=39, N=4)
    assert set(results.pvalues["pvalue"]) == {1 / 39}
    with pytest.raises(kbqd.InputError, match=r"default B=5.*remove that default.*`parameters`"):
        study(tmp_path, tests=[has_its_own, "auto"], B=39)


def test_a_shipped_tests_settings_may_be_varied_like_parameters(tmp_path):
    tests = {"tn": {"vary": {"h": [1, 2]}}, "trace": "trace"}
    rates = study(tmp_path, tests=tests, h=3, B=19, N=4).rates
    assert rates.groupby("test")["h"].unique().map(list).to_dict() == {"tn": [1, 2], "trace": [3]}


def test_a_name_of_a_shipped_test_is_free_for_any_kind_of_function(tmp_path):
    gap = {"statistic": lambda x, y: abs(x.mean() - y.mean())}
    results = study(tmp_path, tests={"mmd": gap, "gap": gap}, B=39)
    assert results.rates["rejections"].nunique() == 1
    assert "MMD" not in results.table()


def interval(x, alpha=0.05):
    half = stats.norm.isf(alpha / 2) / np.sqrt(len(x))
    return kbqd.Estimate(x.mean(), interval=(x.mean() - half, x.mean() + half))


def scaled_by_n(x, n=30):
    return 2 * special.ndtr(-abs(x.mean()) * np.sqrt(n))


def knows_sd(x, sd=1):
    return x.mean() / sd


def with_sd(rng, *, n, sd=2):
    return rng.normal(0, sd, n)


@pytest.mark.parametrize(
    ("key", "method", "fixed", "keys"),
    [
        ("estimators", interval, {"alpha": 0.05}, {"alpha": 0.2}),
        ("tests", scaled_by_n, {"n": 30}, {"n": [5, 30]}),
        ("estimators", knows_sd, {"sd": 1}, {"vary": {"sd": [1, 2]}}),
    ],
)
def test_a_default_against_a_given_key_is_refused_until_it_is_fixed(
    tmp_path, key, method, fixed, keys
):
    run = partial(study, tmp_path, with_sd, **OF_ANY_DATA | keys)
    with pytest.raises(kbqd.InputError, match=r"remove that default.*method's `parameters`"):
        run(**{key: method})
    assert not any(tmp_path.iterdir())
    assert run(**{key: {"mine": {"function": method, "parameters": fixed}}}).failures.empty
    assert run(**{key: {"by_partial": partial(method, **fixed)}}).failures.empty


def test_fixing_a_default_computes_nothing_again(tmp_path, capsys):
    run = partial(study, tmp_path, one, problem="data", effect=None, n=30)
    run(tests={"mine": scaled_by_n})  # which agrees with the design
    run(tests={"mine": {"function": scaled_by_n, "parameters": {"n": 30}}}, progress=True)
    assert "Nothing to simulate" in capsys.readouterr().err


def test_a_default_that_has_nothing_to_do_with_the_design_is_kept(tmp_path):
    def ridge(x, alpha=1.0, k=5):
        return {"alpha": alpha, "k": k}

    assert means(study(tmp_path, one, metrics=ridge, **OF_ANY_DATA))["value"].tolist() == [1, 5]


def test_an_argument_without_a_default_gets_the_designs_value(tmp_path):
    def at_level(x, alpha, sd):
        return alpha * sd / 4

    pvalues = study(
        tmp_path, with_sd, problem="data", effect=None, tests=at_level, alpha=[0.1, 0.2]
    )
    assert set(pvalues.pvalues["pvalue"]) == {0.05, 0.1}


def test_a_decision_gets_the_studys_alpha_unless_its_default_tells_of_another(tmp_path):
    def strict(x, y, alpha=0.01):
        return z_test(x, y) <= alpha

    tests = {"strict": {"decision": strict}, "z": z_test}
    with pytest.raises(kbqd.InputError, match=r"alpha=0\.01.*give the key `alpha`.*`parameters`"):
        study(tmp_path, tests=tests)
    assert study(tmp_path, tests=tests, alpha=0.2, effect=0.3).rates["rejections"].nunique() == 1


@pytest.mark.parametrize("key", ["alpha", "N"])
def test_a_key_of_the_study_that_the_scenario_names_is_refused(tmp_path, key):
    def pareto(rng, *, n, alpha=3, N=100):
        return rng.pareto(alpha, N)[:n]

    levels = [0.1, 0.5] if key == "alpha" else [30, 50]
    run = partial(study, tmp_path, pareto, metrics=np.median, **OF_ANY_DATA)
    with pytest.raises(
        kbqd.InputError, match=f"{key} is the .* of the scenario pareto too.*`vary`"
    ):
        run(**{key: levels})
    assert means(run(vary={key: levels}))[f"parameter_{key}"].tolist() == levels


def test_a_parameter_may_have_the_name_of_a_column(tmp_path):
    def waiting(rng, *, n, rate):
        return rng.exponential(1 / rate, n), rng.exponential(size=n)

    results = study(tmp_path, waiting, effect=None, vary={"rate": [1, 0.2]})
    assert results.rates["parameter_rate"].tolist() == [0.2, 1]
    assert results.rates["rate"][0] > 0.9


@pytest.mark.parametrize("problem", ["data", "one_sample", "paired", "independence", "k_sample"])
@pytest.mark.parametrize("profile", [None, "quick"])
def test_a_scenario_that_takes_no_n_needs_none(tmp_path, problem, profile):
    def fixed(rng, rows):
        return rng.normal(size=rows if problem in ("data", "one_sample") else (2, rows))

    keys = {"problem": problem, "profile": profile, "tests": None, "effect": None}
    keys |= {"n": None, "N": None, "vary": {"rows": [4, 9]}}
    results = study(tmp_path, fixed, metrics=lambda *samples: len(samples[0]), **keys)
    assert means(results)["value"].tolist() == [4, 9]
    assert means(results)["n"].tolist() == ([0, 0] if problem == "data" else [4, 9])


@pytest.mark.parametrize("problem", ["k_sample", "data"])
def test_a_scenarios_own_d_and_k_are_not_taken_for_its_shape(tmp_path, problem):
    def cohen(rng, *, n=400, d=0.5, k=9.0):
        return rng.gamma(k, size=n) + 100 * d, rng.normal(size=n)

    def first_mean(*data):
        return np.mean(data[0][0] if problem == "data" else data[0])

    keys = {"problem": problem, "tests": None, "effect": None, "n": None}
    assert means(study(tmp_path, cohen, metrics=first_mean, **keys))["value"].round().item() == 59
    varied = means(study(tmp_path, cohen, metrics=first_mean, vary={"d": [0.5, 2]}, **keys))
    assert dict(zip(varied["parameter_d"], varied["value"].round())) == {0.5: 59, 2: 209}


def test_a_scenarios_default_shape_holds_until_a_key_is_given(tmp_path):
    def wide(rng, *, n, k=3, d=5):
        return rng.normal(size=(k, n, d))

    run = partial(
        study, tmp_path, wide, tests=None, effect=None, metrics=lambda samples: np.size(samples)
    )
    run()
    found = means(run(d=2))
    assert found[["k", "d", "value"]].to_numpy().tolist() == [[3, 2, 120], [3, 5, 300]]
    assert "parameter_d" not in found
