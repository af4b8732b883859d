import pytest
from support import no_warnings, shifted, study, z_test

import kbqd

pytestmark = no_warnings


def scaled(rng, *, k, n, d, effect, x):
    return shifted(rng, k=k, n=n, d=d, effect=effect * x)


def divided(a, b, x):
    return z_test(a / x, b / x)


@pytest.mark.parametrize("owner", [{"scenario": scaled}, {"tests": [divided]}], ids=list)
@pytest.mark.parametrize(
    "runs", [[[1, 2.5], [1, 2]], [[1.0, 2.5], [1, 2]], [[1, 1.0, 2], [2.0, 2.5]]], ids=str
)
def test_equal_numbers_are_one_level_of_one_column(runs, owner, tmp_path):
    for levels in runs:
        results = study(tmp_path, vary={"x": levels}, **owner)
    assert results.rates["x"].tolist() == [1, 2, 2.5]
    assert results.rates["x"].dtype == float
    assert results.rates["N"].tolist() == [40] * 3


def test_a_spelling_that_has_failed_is_not_taken_over(tmp_path):
    def repeated(a, b, x):
        return z_test(a[:x], b[:x])

    with pytest.raises(kbqd.InputError):
        study(tmp_path, tests=[repeated], vary={"x": [5.0]})
    assert study(tmp_path, tests=[repeated], vary={"x": [5]}).rates["N"].max() == 40
