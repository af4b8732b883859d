"""With the same seed, `compare` finds any change, and passes a harmless rewrite."""

import shutil

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm
from support import no_warnings, study, z_test

import kbqd
from kbqd.cli.main import main

pytestmark = no_warnings
DESIGN = {"effect": [0, 0.6], "N": 100}


def rewritten(x, y):
    return norm.cdf(-(x - y).sum() / np.sqrt(2 * len(x)))


def weaker(x, y):
    return z_test(x[:15], y[:15])


def run(folder, test=z_test, **keys):
    return study(folder, tests={"mine": test}, **DESIGN | keys)


@pytest.fixture(scope="module")
def old(tmp_path_factory):
    return run(tmp_path_factory.mktemp("old"))


FORMS = {
    "results": lambda old: old,
    "folder": lambda old: old.folder,
    "file": lambda old: old.folder / "rates.csv",
    "frame": lambda old: old.rates,
    "floats and capitals": lambda old: old.rates.assign(seed="1.0").rename(columns=str.upper),
    "some columns": lambda old: old.rates[["effect", "seed", "N", "rejections"]],
}


@pytest.mark.parametrize("form", FORMS)
def test_a_rewrite_passes_and_a_loss_of_power_fails(old, tmp_path, form):
    same = run(tmp_path / "same", rewritten).compare(FORMS[form](old)).attrs
    assert same["agrees"] and same["exact"] and same["complete"]
    compared = run(tmp_path / "weaker", weaker).compare(FORMS[form](old))
    assert not compared.attrs["agrees"]
    assert compared["differs"][1]
    assert compared["published_rate"].tolist() == old.rates["rate"].tolist()


def test_that_loss_lies_within_the_error_of_independent_runs(old, tmp_path):
    compared = run(tmp_path, weaker).compare(old.rates[["effect", "N", "rate"]])
    assert compared.attrs["agrees"] and not compared.attrs["exact"]


def test_the_first_cell_and_replication_that_differ_are_named(old, tmp_path):
    marked = old.data(37, effect=0.6)[0][0, 0]

    def nearly(x, y):
        return z_test(x, y) * (0.999 if x[0] == marked else 1)

    compared = run(tmp_path, nearly).compare(old)
    assert compared["first_replication"].tolist() == [pd.NA, 37]
    assert "effect = 0.6, test = mine, in replication 37: the p-value" in compared.attrs["notes"][1]


def test_a_new_failure_differs(old, tmp_path):
    marked = old.data(5, effect=0)[0][0, 0]
    with pytest.warns(kbqd.KbqdWarning, match="1 failure"):
        new = run(tmp_path, lambda x, y: np.nan if x[0] == marked else z_test(x, y))
    assert "replication 5: it fails, and did not" in new.compare(old).attrs["notes"][1]
    assert "1 failures, and there were 0" in new.compare(old.rates).attrs["notes"][1]


def test_results_of_one_folder_before_and_after_a_change(tmp_path):
    before = run(tmp_path)
    with pytest.warns(kbqd.KbqdWarning):
        after = run(tmp_path, weaker)
    assert not after.compare(before).attrs["agrees"]
    for itself in (tmp_path, tmp_path / "rates.csv"):
        with pytest.raises(kbqd.InputError, match="these very results"):
            after.compare(itself)


def test_another_n_compares_the_replications_that_both_have(old, tmp_path):
    more, fewer = run(tmp_path / "more", N=150), run(tmp_path / "fewer", N=30)
    for compared, count in [(more.compare(old.rates), 100), (fewer.compare(old), 30)]:
        assert compared.attrs["agrees"] and set(compared["N"]) == {count}
    with pytest.raises(kbqd.InputError, match="it has 100 replications: run as many"):
        fewer.compare(old.rates)


def test_a_missing_cell_is_said_and_a_renamed_test_is_refused(old, tmp_path):
    part = run(tmp_path / "part", effect=0.6)
    with pytest.warns(kbqd.KbqdWarning, match="no result has effect = 0"):
        assert not part.compare(old).attrs["complete"]
    assert old.compare(part).attrs["complete"]
    assert len(run(tmp_path / "both").compare(old, effect=0)) == 1
    with pytest.raises(kbqd.InputError, match="no result has test = mine"):
        study(tmp_path / "renamed", **DESIGN).compare(old)


@pytest.mark.parametrize("form", ["results", "file"])
def test_another_seed_is_compared_statistically(old, tmp_path, form):
    compared = run(tmp_path / "same", rewritten, seed=2).compare(FORMS[form](old)).attrs
    assert compared["agrees"] and compared["complete"] and not compared["exact"]
    wrong = run(tmp_path / "wrong", lambda x, y: z_test(y, x), seed=2)
    assert not wrong.compare(FORMS[form](old)).attrs["agrees"]


def trimmed(x, y, share, is_halved):
    return z_test(x, y) * (1 - share) / (1 + is_halved)


def test_a_table_that_a_spreadsheet_has_saved_is_the_same(tmp_path):
    keys = {"test": trimmed, "vary": {"share": [0.25, 0.5], "is_halved": [True, False]}}
    rates, new = run(tmp_path / "old", **keys).rates, run(tmp_path / "new", **keys)
    rates["is_halved"] = rates["is_halved"].astype(str).str.upper()
    rates.to_csv(tmp_path / "de.csv", sep=";", decimal=",", index=False, encoding="utf-8-sig")
    rates.to_excel(tmp_path / "book.xlsx", index=False)
    for name in ("de.csv", "book.xlsx"):
        compared = new.compare(tmp_path / name)
        assert len(compared) == 8 and compared.attrs["agrees"] and compared.attrs["complete"]
    with pytest.raises(kbqd.InputError, match="line 2: 'many' is not a number"):
        new.compare(rates.assign(rejections=[1, "many", *[1] * 6]))


def test_estimates_are_compared_in_their_own_units(tmp_path):
    def tiny(rng, *, n):
        return 1e-9 * rng.normal(size=n)

    def estimates(name, estimator, **more):
        keys = {"problem": "data", "n": 200, "truth": 0, "N": 50, "n_jobs": 1, "progress": False}
        return kbqd.run_study(
            tiny, estimators={"sd": estimator}, out=tmp_path / name, **keys | more
        )

    old = estimates("old", np.std)
    same = estimates("same", lambda x: np.sqrt(np.mean(x**2) - np.mean(x) ** 2), N=60)
    other = estimates("other", lambda x: np.std(x, ddof=1))
    for earlier in (old, old.folder / "performance.csv"):
        assert same.compare(earlier).attrs["agrees"]
        assert not other.compare(earlier).attrs["agrees"]
    assert "replication 0: the estimate is" in other.compare(old).attrs["notes"][1]
    assert len(other.plot_comparison(other.compare(old)).axes) == 10
    assert estimates("reseeded", np.std, seed=2).compare(old).attrs["agrees"]


def test_the_command_takes_a_folder_or_its_table(old, tmp_path, capsys):
    shutil.copy(old.folder / "rates.csv", tmp_path / "expected.csv")
    for name, test, status in [("same", rewritten, 0), ("weaker", weaker, 1)]:
        folder = str(run(tmp_path / name, test).folder)
        for earlier in (old.folder, tmp_path / "expected.csv"):
            words = ["compare", folder, str(earlier), "--all", "--csv", str(tmp_path / "rows.csv")]
            assert main(words) == status
    assert "rejections, and there were" in capsys.readouterr().out
