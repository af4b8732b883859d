import numpy as np
import pandas as pd
import pytest
from support import assert_level_at_most

import kbqd
from kbqd import InputError, KbqdWarning, ksample_test

TESTS = [
    ksample_test,
    kbqd.omnibus_test,
    *(getattr(kbqd.competitors, name) for name in kbqd.competitors.__all__[1:]),
]
each_test = pytest.mark.parametrize("test", TESTS, ids=lambda test: test.__name__)
X, Y = (
    np.random.default_rng(n).integers(-1000, 1000, size=(n, 2)).astype(float) for n in (50, 200)
)


@each_test
@pytest.mark.parametrize(
    "convert",
    [
        lambda a: (a + 2e9).astype(np.int32),
        lambda a: a.astype(np.float32),
        lambda a: a + 1e9,
        lambda a: a.tolist(),
        lambda a: pd.DataFrame(a).astype("Int64"),
        np.asfortranarray,
    ],
)
def test_any_type_or_offset_gives_the_same_answer(test, convert):
    expected, found = (
        test(x, y, n_resamples=39, rng=0) for x, y in [(X, Y), (convert(X), convert(Y))]
    )
    assert (found.statistic, found.pvalue) == pytest.approx((expected.statistic, expected.pvalue))


@each_test
def test_one_dimensional_samples_are_columns(test):
    assert (
        test(X[:, 0], pd.Series(Y[:, 0]), rng=0).statistic
        == test(X[:, :1], Y[:, :1], rng=0).statistic
    )


@each_test
def test_inputs_stay_as_they_are_and_the_seed_decides(test):
    x, y = X.copy(), Y.copy()
    x.flags.writeable = y.flags.writeable = False
    assert test(x, y, n_resamples=99, rng=5).pvalue == test(x, y, n_resamples=99, rng=5).pvalue
    np.testing.assert_array_equal(x, X)


@each_test
def test_the_smallest_groups(test):
    with pytest.warns(KbqdWarning, match="too small for any rejection.*at least 0.333"):
        assert 0.3 < test([1.0, 2], [3.0, 5], rng=0).pvalue <= 1
    with pytest.warns(KbqdWarning, match="at least 0.1"):
        test([1.0, 2, 3], [4.0, 5, 6])


@each_test
def test_the_level_holds_on_binary_data(test):
    rng = np.random.default_rng(0)
    pvalues = [
        test(rng.random((12, 2)) < 0.3, rng.random((25, 2)) < 0.3, n_resamples=39, rng=rng).pvalue
        for _ in range(700)
    ]
    assert_level_at_most(sum(pvalue <= 0.05 for pvalue in pvalues), 700)


@pytest.mark.parametrize(
    "test",
    TESTS[:2]
    + [getattr(kbqd.competitors, n) for n in ("energy", "mmd", "mmd_fuse", "dcorr", "hsic")],
)
def test_equal_rows_give_one_and_far_groups_the_least_pvalue(test):
    same = np.full((30, 3), -0.087)
    assert test(same, same[:20], rng=0).pvalue == 1
    assert test(X, Y + 1e7, n_resamples=199, rng=0).pvalue == 1 / 200


@pytest.mark.parametrize("rule", ["paper", "calibrated"])
@pytest.mark.parametrize("statistic", ["tn", "trace"])
@pytest.mark.parametrize("resampling", ["permutation", "bootstrap", "subsampling", "asymptotic"])
def test_equal_rows_under_every_scheme(resampling, statistic, rule, recwarn):
    same = np.full((30, 3), -0.087)
    result = ksample_test(
        same, same[:21], h=1, resampling=resampling, statistic=statistic, rule=rule
    )
    assert (result.pvalue, result.reject, result.standardized) == (1, False, 0)
    assert not recwarn


@pytest.mark.parametrize("h", ["auto", 30])
def test_a_thousand_columns(h):
    x, y = np.random.default_rng(1).normal(size=(2, 25, 1000))
    result = ksample_test(x, y + 0.3, h=h, rng=0)
    assert result.pvalue == 0.001
    assert not result.normalized
    assert 0 < result.critical_value < result.statistic < np.inf
    assert ksample_test(x, y, h=h, rng=0).pvalue > 0.01


@pytest.mark.parametrize("rows", [4, 50])
@pytest.mark.parametrize("standardize", [True, None])
def test_a_constant_column_is_ignored_when_standardizing(rows, standardize):
    x, y = X[:rows], Y[:rows]
    with_constant = (np.column_stack([a, np.full(rows, -0.087)]) for a in (x, y))
    found, expected = (
        ksample_test(*s, standardize=standardize, rng=0) for s in (with_constant, (x, y))
    )
    assert (found.statistic, found.pvalue) == pytest.approx((expected.statistic, expected.pvalue))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"h": 0.001}, "every kernel value is zero.*use a larger h"),
        ({"h": 1e9}, "use a smaller h"),
    ],
)
def test_a_hopeless_h_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        ksample_test(X, Y, **options, rng=0)


def test_a_bootstrap_with_little_power_is_warned_of():
    with pytest.warns(KbqdWarning, match="dominated by repeated rows.*permutation"):
        assert not ksample_test(X, Y, h=10, resampling="bootstrap", rng=0).reject


def test_a_sensible_bootstrap_is_not_warned_of(recwarn):
    ksample_test(X, Y, h=500, resampling="bootstrap")
    assert not recwarn


def test_columns_are_matched_by_name():
    x, y = (pd.DataFrame(a, columns=["a", "b"]) for a in (X, 3 * Y))
    assert ksample_test(x, y[["b", "a"]], rng=0).statistic == ksample_test(x, y, rng=0).statistic


@pytest.mark.parametrize(
    ("bad", "kind"), [(np.nan, "a missing"), (np.inf, "an infinite"), (pd.NA, "a missing")]
)
def test_a_missing_value_is_named_or_dropped(bad, kind):
    x, y = (
        pd.DataFrame(a, columns=["a", "b"], dtype=object).rename(index="r{}".format) for a in (X, Y)
    )
    y.loc["r7", "b"] = bad
    with pytest.raises(InputError, match=f"sample 2, row 'r7', column 'b' has {kind} value"):
        ksample_test(x, y)
    result = ksample_test(x, y, drop_missing=True, rng=0)
    assert (result.n_dropped, result.statistic) == (
        1,
        ksample_test(x, y.drop("r7"), rng=0).statistic,
    )


@pytest.mark.parametrize(
    ("samples", "options", "message"),
    [
        ((X, Y[:1]), {}, "group 2 has only one row"),
        ((X, []), {}, "group 2 has no rows"),
        ((X,), {}, "a single group"),
        ((X,), {"groups": ["a"] * 50}, "a single group"),
        ((X,), {"groups": ["a"] * 49 + ["b"]}, "group 'b' has only one row"),
        ((X,), {"groups": ["a", "b"]}, "one label for each of 50 rows"),
        ((X,), {"groups": ["a", "b"] * 24 + ["a", None]}, "row 49 has a missing group label"),
        ((X,), {"groups": "kind"}, "not a column"),
        ((X, Y), {"groups": [1, 2]}, "one table"),
        ((X, Y[:, :1]), {}, "mismatched columns"),
        (
            (pd.DataFrame(X, columns=["a", "b"]), pd.DataFrame(Y, columns=["a", "c"])),
            {},
            "mismatched columns",
        ),
        ((X, [[1, 2], [3]]), {}, "different lengths"),
        ((X, [[1, 2], [3, "many"]]), {}, "sample 2, row 1, column 1: 'many' is not a number"),
        ((X, Y * 1j), {}, "not real numbers"),
        ((X, np.ma.masked_greater(Y, 900)), {}, "a missing value"),
        ((X, Y * 1e200), {}, "rescale"),
        ((np.zeros(60_000), np.zeros(60_000)), {}, "over the limit of 100,000"),
        ((np.zeros(3000), np.zeros(3000)), {"h": 1, "resampling": "asymptotic"}, "limit of 4,000"),
        (
            (X, Y),
            {"n_resamples": 18},
            "too few resamples ever to reject at alpha = 0.05: use at least 19",
        ),
        ((X, Y), {"h": 0}, "h must be a number above 0"),
        ((X, Y), {"h": [1, 2, 3]}, "3 values, but there are 2 columns"),
        ((X, Y), {"resampling": "bootstrap"}, "give h a number"),
        ((X, Y), {"statistic": "Tn"}, "statistic must be one of tn, trace"),
        ((X, Y), {"rng": -1}, "seed"),
        (
            (X[:3], Y),
            {"h": 1, "resampling": "subsampling", "subsample_share": 0.3},
            "fewer than 2 rows",
        ),
    ],
)
def test_bad_input_is_named(samples, options, message):
    with pytest.raises(InputError, match=message):
        ksample_test(*samples, **options)


def test_blind_spots_point_to_the_omnibus_test(recwarn):
    with pytest.warns(KbqdWarning, match="group 3 is tiny.*omnibus test") as caught:
        ksample_test(X, Y, X[:5])
    assert caught[0].filename == __file__
    with pytest.warns(KbqdWarning, match="column 1 swamps.*omnibus test"):
        ksample_test(X * [1, 20], Y * [1, 20], h=500)
    ksample_test(X * [1, 20], Y * [1, 20])
    ksample_test(X * [1, 20], Y * [1, 20], standardize=True)
    ksample_test(X[:5], Y)
    ksample_test(X[:4], Y[:4])
    ksample_test(*np.random.default_rng(0).standard_cauchy((2, 50, 6)))
    assert not recwarn
