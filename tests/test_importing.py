import numpy as np
import pandas as pd
import pytest
from support import no_warnings

import kbqd
from kbqd.cli.main import main

pytestmark = no_warnings
KEYS = {"estimate": "b", "se": "se", "method": "model", "replication": "run", "by": ["n", "law"]}


@pytest.fixture
def table():
    levels = [[50, 250], ["Weibull", "Exponential"], ["Cox", "Exp"], range(1, 41)]
    frame = pd.MultiIndex.from_product(levels, names=["n", "law", "model", "run"]).to_frame(False)
    rng = np.random.default_rng(0)
    return frame.assign(b=rng.normal(1, size=len(frame)), se=rng.uniform(0.5, 1.5, len(frame)))


def imported(source, out, **keys):
    return kbqd.import_results(source, out=out, **KEYS | {"truth": 1} | keys)


def test_the_measures_are_those_of_the_table(tmp_path, table):
    results = imported(table, tmp_path / "out")
    covers = (table["b"] - 1).abs() <= 1.959964 * table["se"]
    by_hand = table.assign(bias=table["b"] - 1, coverage=covers).groupby(["n", "law", "model"])
    found = results.performance.set_index(["measure", "n", "law", "method"])["value"].sort_index()
    for name in ("bias", "coverage"):
        assert found[name].tolist() == pytest.approx(by_hand[name].mean().tolist())
    verified = kbqd.verify(tmp_path / "out")
    assert (verified.passed, verified.complete) == (True, False)
    assert "Nothing can be recomputed" in verified.notes[0]
    assert main(["plot", str(tmp_path / "out")]) == 0
    assert "has the least root MSE" in (tmp_path / "out/figures/index.html").read_text("utf-8")


@pytest.mark.parametrize(
    "write",
    [
        lambda table, path: table.to_csv(path),
        lambda table, path: table.to_csv(path, sep=";", decimal=",", index=False),
        lambda table, path: table.astype({"n": float, "run": float}).to_parquet(path),
        lambda table, path: table.iloc[::-1].to_csv(path, sep="\t", encoding="utf-16"),
    ],
)
def test_a_file_gives_what_the_frame_does(tmp_path, table, write):
    write(table, tmp_path / "file")
    flags = ["--estimate=b", "--se=SE", "--method=model", "--replication=run", "--by=n,law"]
    assert main(["import", str(tmp_path / "file"), *flags, "--truth=1", f"--out={tmp_path}/a"]) == 0
    compared = kbqd.load_results(tmp_path / "a").compare(imported(table, tmp_path / "b"))
    assert all(compared.attrs[key] for key in ("exact", "agrees", "complete"))


def test_each_kind_of_gap_is_a_failure(tmp_path, table):
    table.loc[0, "b"], table.loc[1, "se"] = np.nan, np.nan
    with pytest.warns(kbqd.KbqdWarning, match="4 gaps"):
        results = imported(table.drop([39, 5, 45]), tmp_path)
    found = results.summarize(["bias", "coverage"], n=50, law="Weibull")
    assert found[["N", "failures"]].to_numpy().tolist() == [[37, 3], [36, 4], [39, 1], [39, 1]]
    assert sorted(results.failures["replication"]) == [1, 6, 6, 40]


@pytest.mark.parametrize(
    "renamed",
    [
        lambda table: table["run"] * 7919,
        lambda table: "seed " + table["run"].astype(str),
        lambda table: table["run"] + 40 * (table.index >= 240),
        lambda table: 4 * table["run"] + table.index // 80,
    ],
)
def test_other_names_of_replications_make_no_gaps(tmp_path, table, renamed):
    found = imported(table.assign(run=renamed(table)), tmp_path).performance
    assert (set(found["N"]), set(found["failures"])) == ({40}, {0})


def test_intervals_pvalues_and_a_column_of_truths(tmp_path, table):
    table = table.assign(low=table["b"] - 1, high=np.inf, p=table["se"] - 0.5)
    table["theta"] = (table["law"] == "Weibull") * 1.0
    results = imported(table, tmp_path, low="low", high="high", pvalue="p", truth="theta")
    cell = table.query("n == 50 and law == 'Weibull' and model == 'Cox'")
    found = results.summarize(["rate", "coverage"], n=50, law="Weibull", method="Cox")
    assert found["value"].tolist() == [(cell["p"] <= 0.05).mean(), (cell["low"] <= 1).mean()]
    assert results.rates.groupby("law")["effect"].max().tolist() == [0, 1]


@pytest.mark.parametrize(
    ("change", "keys", "message"),
    [
        (lambda t: t.assign(b=t["b"].mask(t.index == 3, "failed")), {}, "line 5: b is 'failed'"),
        (lambda t: t.assign(se=t["se"].mask(t.index == 3, -1)), {}, "line 5: .* negative"),
        (lambda t: t.assign(law=t["law"].mask(t.index == 3)), {}, "line 5: law is missing"),
        (lambda t: t.assign(law=t["law"].mask(t.index == 3, "WEIBULL")), {}, "line 5: .* alike"),
        (lambda t: t.assign(n=t["n"].astype(str).mask(t.index == 3, "#REF!")), {}, "no number"),
        (lambda t: t, {"by": "n"}, "line 82: run = 1 is there a second time, after line 2"),
        (lambda t: t, {"se": "stderr"}, "stderr"),
        (lambda t: t, {"low": "x"}, "needs high"),
        (lambda t: t.assign(p=0.5), {"pvalue": "p", "truth": None}, "a level or a power"),
    ],
)
def test_a_wrong_table_is_refused_with_its_line(tmp_path, table, change, keys, message):
    change(table.astype({"b": object})).to_csv(tmp_path / "it.csv", index=False)
    with pytest.raises(kbqd.InputError, match=message):
        imported(tmp_path / "it.csv", tmp_path / "out", **keys)
    assert not (tmp_path / "out").exists()


def test_a_folder_takes_the_same_table_again_and_no_other(tmp_path, table):
    first = imported(table, tmp_path).summarize("bias")["value"]
    corrected = imported(table, tmp_path, truth=0).summarize("bias")["value"]
    assert corrected.tolist() == pytest.approx((first + 1).tolist())
    with pytest.raises(kbqd.InputError, match="holds other results"):
        imported(table.assign(b=0.0), tmp_path)
