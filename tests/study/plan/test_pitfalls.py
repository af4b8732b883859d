"""What a test returns and receives."""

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
    with pytest.warns(kbqd.KbqdWarning, match="`decision`"):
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


def test_following_the_advice_replaces_the_wrong_rates(tmp_path):
    with pytest.warns(kbqd.KbqdWarning):
        wrong = study(tmp_path, tests={"mine": significant}).rates["rate"].item()
    right = study(tmp_path, tests={"mine": {"decision": significant}}).rates["rate"].item()
    assert right == pytest.approx(1 - wrong)
    assert right > 0.5


def test_the_key_samples_settles_the_form(tmp_path):
    with pytest.warns(kbqd.KbqdWarning, match="gets matrices.*`samples: vectors`"):
        unsaid = study(tmp_path / "unsaid", tests=[trimmed]).pvalues["pvalue"]
    vectors, matrices = (
        study(tmp_path / form, tests={"t": {"function": trimmed, "samples": form}}).pvalues[
            "pvalue"
        ]
        for form in ("vectors", "matrices")
    )
    assert matrices.equals(unsaid)  # as released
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
