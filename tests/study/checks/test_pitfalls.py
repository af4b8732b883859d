"""What a test returns and receives."""

import sys

import numpy as np
import pytest
from scipy import stats
from support import no_warnings, study, z_test

import kbqd

pytestmark = no_warnings


def significant(x, y):
    return int(z_test(x, y) <= 0.05)


def trimmed(x, y, **options):
    return stats.ttest_ind(np.sort(x)[:-3], np.sort(y)[:-3]).pvalue


@pytest.mark.parametrize("effect", [0, 1, 9])
def test_zeros_and_ones_name_the_key_decision(effect, tmp_path):
    with pytest.raises(kbqd.InputError, match=r"`decision`.*p <= alpha"):
        study(tmp_path, tests=[significant], effect=effect)


def test_true_or_false_is_refused_as_a_pvalue(tmp_path):
    with pytest.raises(kbqd.InputError, match="`decision`"):
        study(tmp_path, tests={"mine": lambda x, y: z_test(x, y) < 0.05})


def test_pvalues_of_0_and_1_may_be_right(tmp_path):
    """A huge effect gives a p-value of 0, and a coarse test may have no other values at all."""
    tests = {"z": z_test, "coarse": lambda x, y: float(z_test(x, y) > 0.05)}
    assert study(tmp_path, tests=tests, effect=99).rates["rate"].tolist() == [1, 1]


def test_a_decision_has_the_rates_of_its_pvalue_at_each_alpha(tmp_path):
    tests = {"p": z_test, "mine": {"decision": lambda x, y, alpha: z_test(x, y) <= alpha}}
    results = study(tmp_path, tests=tests, alpha=[0.01, 0.3])
    counts = results.rates.pivot_table("rejections", "alpha", "test")
    assert counts["mine"].tolist() == counts["p"].tolist() != [0, 0]
    assert set(results.pvalues["test"]) == {"p"}
    with pytest.raises(kbqd.InputError, match="one alpha"):
        study(tmp_path, tests={"other": {"decision": significant}}, alpha=[0.01, 0.3])


def test_following_the_advice_gives_the_right_rate(tmp_path):
    with pytest.raises(kbqd.InputError, match="`decision`"):
        study(tmp_path, tests={"mine": significant})
    rates = study(tmp_path, tests={"mine": {"decision": significant}, "z": z_test}).rates["rate"]
    assert rates[0] == rates[1] > 0.5


def test_the_key_samples_settles_the_form(tmp_path):
    vectors, matrices = (
        study(tmp_path / form, tests={"t": {"function": trimmed, "samples": form}}).pvalues[
            "pvalue"
        ]
        for form in ("vectors", "matrices")
    )
    assert not np.allclose(vectors, matrices)
    with pytest.raises(kbqd.InputError, match="vectors"):
        study(tmp_path / "typo", tests={"t": {"function": trimmed, "samples": "vector"}})


def test_a_test_that_is_right_in_either_form_or_fails_in_one_is_not_doubted(tmp_path):
    tests = {
        "either": lambda x, y, **options: z_test(x, y),
        "matrices": lambda x, y: z_test(x[:, 0], y[:, 0]),
        "random": lambda x, y, rng: z_test(rng.permutation(x)[:10], y[:10]),
        "ks": stats.ks_2samp,
    }
    assert study(tmp_path, tests=tests).rates["N"].tolist() == [40] * 4


@pytest.mark.parametrize(("key", "wanted"), [("function", "p-value"), ("statistic", "statistic")])
def test_a_tuple_is_told_which_value_is_needed(key, wanted, tmp_path):
    with pytest.raises(kbqd.InputError, match=f"tuple of 2 values, and we need the {wanted}"):
        study(tmp_path, tests={"mine": {key: lambda x, y: (1.5, 0.2)}})


def test_a_decision_is_batched_only_if_it_is_declared_so(tmp_path):
    def decide(x, y, axis=0):
        return abs(stats.ttest_ind(x, y, axis=axis).statistic) > stats.t.isf(0.025, 2 * len(x) - 2)

    tests = {"mine": {"decision": decide}, "t": stats.ttest_ind}
    assert study(tmp_path, tests=tests, n=3, effect=0, N=300).rates["rejections"].nunique() == 1


def repeated_columns(rng, *, k, n, d, noise):
    return [rng.normal(size=(n, 1)) + noise * rng.normal(size=(n, d)) for _ in range(k)]


@pytest.mark.parametrize(
    ("test", "problem"),
    [
        (stats.kendalltau, "independence"),
        (stats.shapiro, "one_sample"),
        (stats.jarque_bera, "one_sample"),
    ],
)
def test_a_test_that_flattens_the_columns_is_refused_for_several(tmp_path, test, problem):
    keys = {"tests": test, "problem": problem, "effect": None, "parameters": {"noise": 0.1}}
    with pytest.raises(kbqd.InputError, match=f"{test.__name__} is univariate.*d = 1"):
        study(tmp_path, repeated_columns, d=[1, 3], **keys)
    assert study(tmp_path, repeated_columns, d=1, **keys).rates["N"].item() == 40


def test_a_function_of_ones_own_may_flatten_independent_columns(tmp_path):
    tests = {"pooled": lambda x, y: stats.ttest_ind(x.ravel(), y.ravel())}
    assert study(tmp_path, tests=tests, d=3).rates["N"].item() == 40
    with pytest.warns(kbqd.KbqdWarning, match="though they depend on each other"):
        study(tmp_path, repeated_columns, tests=tests, d=3, effect=None, parameters={"noise": 0.5})


@pytest.mark.parametrize("effect", [[-1], [0, -0.5]], ids=str)
def test_a_statistic_of_the_wrong_sign_is_warned_of(tmp_path, effect):
    keys = {"tests": {"t": {"statistic": lambda x, y: x.mean() - y.mean()}}, "N": 100, "B": 39}
    with pytest.warns(kbqd.KbqdWarning, match="Only large values"):
        study(tmp_path / "down", effect=effect, **keys)
    study(tmp_path / "both ways", effect=[*effect, 1], **keys)


def test_a_statistic_that_is_blind_or_often_tied_is_not(tmp_path):
    tests = {
        "blind": {"statistic": lambda x, y: x.var() / y.var()},
        "tied": {"statistic": lambda x, y: float(x.max() > 3)},
    }
    rates = study(tmp_path, tests=tests, effect=[0, 0.1], N=200, B=19).rates
    assert rates["rate"].max() < 0.1


@pytest.mark.parametrize("where", ["scenario", "function", "statistic", "kernel", "the run"])
def test_sys_exit_is_an_error_that_names_the_function(tmp_path, where):
    def quits(x, y=None):
        return sys.exit(0) if where != "the run" or x[0] > 3.2 else 0.5

    kind = "function" if where == "the run" else where
    keys = {"scenario": lambda rng, n, effect: quits(n), "name": "quits"}
    keys = keys if where == "scenario" else {"tests": {"quits": {kind: lambda x, y: quits(x)}}}
    with pytest.raises(kbqd.InputError, match=r"quits called sys\.exit\(0\)"):
        study(tmp_path, N=500, **keys)


def test_the_advice_on_several_values_works(tmp_path):
    with pytest.raises(kbqd.InputError, match="4 values, not one pvalue; wrap it in a function"):
        study(tmp_path, tests=stats.tukey_hsd)
    tests = {"tukey": lambda x, y: stats.tukey_hsd(x, y).pvalue[0, 1]}
    assert study(tmp_path, tests=tests, N=3).rates["N"].item() == 3


def test_looking_for_a_test_that_flattens_gives_it_no_more_rows_than_the_design_has(tmp_path):
    def quadratic(x, y):
        if len(x) > 1000:
            raise MemoryError
        return z_test(x[:, 0], y[:, 0])

    assert study(tmp_path, tests=quadratic, n=1000, d=40, N=2).rates["N"].tolist() == [2]
