"""`compare`, on a study whose true rates are known."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import assert_rate, command, no_warnings, study, z_power, z_test

import kbqd
from kbqd.results.published import agreement

pytestmark = no_warnings
EFFECTS, SIZES = [0, 0.5], [10, 20, 40]


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    tests = {"z": z_test, "z_again": {"function": z_test, "label": "Second Z"}}
    return study(tmp_path_factory.mktemp("z"), tests=tests, n=SIZES, effect=EFFECTS, N=2000)


@pytest.fixture
def truth():
    rows = [(n, effect, "z", round(z_power(n, effect), 3)) for n in SIZES for effect in EFFECTS]
    return pd.DataFrame(rows, columns=["n", "effect", "test", "rate"]).assign(N=10_000)


def test_the_true_table_agrees_and_z_is_the_pooled_one(results, truth):
    found = results.compare(truth)
    assert found.attrs["agrees"] and "6 rates compared;" in found.attrs["notes"][0]
    ours = results.rates.query("test == 'z'")["rate"].to_numpy()
    pooled = (2000 * ours + 10_000 * truth["rate"]) / 12_000
    z = (ours - truth["rate"]) / np.sqrt(pooled * (1 - pooled) * (1 / 2000 + 1 / 10_000))
    np.testing.assert_allclose(found["z"], z)
    assert found["rate"].tolist() == ours.tolist()
    assert found["published_rate"].tolist() == truth["rate"].tolist()


def test_a_wrong_rate_is_caught_and_named(results, truth):
    truth.loc[3, "rate"] += 1.5 * results.compare(truth)["detectable"][3]
    found = results.compare(truth)
    assert not found.attrs["agrees"] and found["differs"].tolist() == [0, 0, 0, 1, 0, 0]
    assert found.attrs["notes"][4].startswith("  line 4, n = 20, effect = 0.5, test = z: ours")
    assert "differs beyond chance" in str(results.plot_comparison(found).legends[0].texts)


def fails(rng, truth, shift, *, n=1000, m=500, copies=1, decimals=3):
    """With `copies`, that many cells have the same replications, as tests that are equal do."""
    theirs = (rng.binomial(m, truth + shift) / m).round(decimals).repeat(copies)
    half = 0.5 * 10.0**-decimals
    cells = pd.DataFrame({"rejections": rng.binomial(n, truth).repeat(copies), "N": n})
    cells = cells.assign(
        published_value=theirs, published_N=m, low=theirs - half, high=theirs + half
    )
    families = np.arange(len(truth)).repeat(copies)
    pvalue = agreement.table_pvalue(agreement.pvalues(cells), families)
    return pvalue <= agreement.LEVEL, agreement.detectable(cells, len(cells))[0]


@pytest.mark.parametrize(
    "design",
    [{}, {"copies": 4}, {"n": 30, "m": 20}, {"n": 10**5, "m": 10**6, "decimals": 2}],
    ids=["plain", "dependent", "few", "coarse"],
)
def test_true_tables_pass_at_the_stated_rate(design):
    rng, truth = np.random.default_rng(0), np.array([0.002, 0.0549, 0.05, 0.3, 0.5, 0.97])
    assert_rate(sum(fails(rng, truth, 0, **design)[0] for _ in range(500)), 500, 0, agreement.LEVEL)


def test_the_detectable_difference_is_found_four_times_in_five():
    rng, truth = np.random.default_rng(0), np.array([0.3, 0.05, 0.5, 0.9])
    shift = np.mean([fails(rng, truth, 0)[1] for _ in range(20)]) * np.eye(4)[0]
    assert_rate(sum(fails(rng, truth, shift)[0] for _ in range(300)), 300, 0.75, 0.85)


def test_a_small_bias_in_every_cell_is_caught():
    rng, truth = np.random.default_rng(0), np.full(100, 0.5)
    assert_rate(sum(fails(rng, truth, 0.033)[0] for _ in range(50)), 50, 0.95, 1)


def test_small_counts_get_fishers_test():
    cells = pd.DataFrame([[1, 20, 0.3, 30, 0.3, 0.3]])
    cells.columns = ["rejections", "N", "published_value", "published_N", "low", "high"]
    expected = 2 * stats.fisher_exact([[1, 19], [9, 21]], "less").pvalue
    assert agreement.pvalues(cells)[0] == pytest.approx(expected)


@pytest.mark.parametrize(
    "text",
    [
        "n,effect,test,rate,N\n20,0,z,0.050,1000\n20,0.5,z,0.475,1000\n",
        "Table 2\n\nn;Effect;TEST;Rate (%);N\n20;0;Z;5,0;1.000\n20;0,5;Z;47,5;1.000\n",
        'n,effect,test,power,Replications\n20,0.0,z,5.0%,"1,000"\n,.5,,47.5 %,\n',
        "n\teffect\tN\tz\n20\t0\t1e3\t.050 (0.007)†\n20\t0.50\t1000\t.475*\n",
        'Sizes,effect,N,second z,z\n20:20,0,1000,5.0,\n"(20, 20)",0.5,1000,47.5,–\n',
    ],
)
def test_a_table_is_read_as_people_type_it(results, tmp_path, text):
    (tmp_path / "table.csv").write_text(text, "utf-8")
    found = results.compare(tmp_path / "table.csv").dropna(subset="z")
    assert found[["effect", "published_rate", "published_N"]].to_numpy().tolist() == [
        [0, 0.05, 1000],
        [0.5, 0.475, 1000],
    ]
    assert found["rate"].tolist() == results.rates.query("test == 'z' and n == 20")["rate"].tolist()


def test_workbooks_indexes_and_our_own_rates_are_tables_too(results, truth, tmp_path):
    truth.to_excel(tmp_path / "t.xlsx", index=False)
    expected = results.compare(truth)["z"].tolist()
    for table in (
        tmp_path / "t.xlsx",
        truth.set_index(["n", "effect"]),
        truth.astype({"rate": "f"}),
    ):
        assert results.compare(table)["z"].tolist() == expected
    assert np.allclose(results.compare(results.rates.drop(columns="seed"))["z"], [0] * 12)


def test_rounding_is_allowed_for_and_dropped_zeros_are_not_rounding(results):
    def pvalue(first, *others):
        rates = [first, *others]
        table = pd.DataFrame({"n": SIZES[: len(rates)], "effect": 0, "z": rates, "N": 10**6})
        return results.compare(table)["pvalue"][0]

    assert pvalue("0.07") > 3 * pvalue("0.070")
    assert pvalue(0.07, 0.051, 0.049) == pvalue("0.070")
    assert pvalue("<0.2") > 0.9


def test_rows_without_one_result_say_why_and_are_never_averaged(results, truth):
    odd = pd.DataFrame(
        [
            (30, 0, "z", 0.05),
            (10, 0, "t", 0.05),
            (10, 0, "z_again", 0.04),
            (10, 0, "Second Z", 0.06),
        ],
        columns=truth.columns[:4],
    ).assign(N=100)
    with pytest.warns(kbqd.KbqdWarning, match="5 of 11 rates were not compared"):
        found = results.compare(pd.concat([truth, odd, truth[:1]]))
    assert found["z"].notna().tolist() == [True] * 6 + [False] * 5
    reasons = [
        "n = 30 (there are: 10, 20, 40)",
        "test = t",
        "same result",
        "same result",
        "repeats",
    ]
    assert all(reason in note for reason, note in zip(reasons, found["note"][6:]))
    assert found.attrs["notes"][0].startswith("Only 6 of the table's 11 rates were compared.")
    assert found.attrs["agrees"] and not found.attrs["complete"]
    with pytest.raises(
        kbqd.InputError, match=r"no rate .* several results fit, which differ in test"
    ):
        results.compare(truth.drop(columns="test"))
    assert results.compare(truth.drop(columns="test"), test="z").attrs["agrees"]
    with pytest.warns(kbqd.KbqdWarning, match=r"\['rho'\] are no keys"):
        results.compare(truth.assign(rho=0.5))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.drop(columns="N"), "needs a column N"),
        (lambda t: t.drop(columns="rate"), "there are no rates"),
        (lambda t: t[:0], "there are no rates"),
        (lambda t: t.assign(rate="high"), "line 1, column 'rate': 'high' is not a rate"),
        (lambda t: t.assign(rate=-0.1), "is not a rate"),
        (lambda t: t.assign(N=10.5), "N must be a number of replications"),
        (lambda t: t.assign(N=None), "line 1 has a rate, and no N"),
        (lambda t: t.assign(Power=0.5), "which of the columns 'rate' and 'Power'"),
        (lambda t: t.assign(rate=np.nan), "no rate of the table could be compared"),
        (lambda t: "absent.csv", "cannot read absent.csv"),
        (lambda t: 3, "give results, a DataFrame"),
    ],
)
def test_a_bad_table_gets_its_cause(results, truth, change, message):
    with pytest.raises(kbqd.InputError, match=message):
        results.compare(change(truth))


def test_the_command_and_its_exit_codes(results, truth, tmp_path):
    for code, table in enumerate([truth, truth.assign(rate=0.3), truth.assign(n=11)]):
        table.to_csv(tmp_path / "table.csv", index=False)
        files = ["--out", tmp_path / f"{code}.png", "--csv", tmp_path / f"{code}.csv"]
        done = command("compare", results.folder, tmp_path / "table.csv", *files)
        assert done.returncode == code
        assert ["agree", "DIFFER", "no result has n = 11"][code] in done.stdout + done.stderr
        assert (tmp_path / f"{code}.png").exists() == (code < 2)
    assert pd.read_csv(tmp_path / "1.csv")["differs"].sum() >= 5
