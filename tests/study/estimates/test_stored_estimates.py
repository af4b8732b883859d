"""Estimates are stored, topped up, checked and shown as decisions are."""

import shutil
import warnings

import numpy as np
import pandas as pd
import pytest
from support import ROOT, command, no_warnings

import kbqd
from kbqd.cli.main import main
from kbqd.results.store.folder import Store

pytestmark = no_warnings
OWN = ["--config-dir", str(ROOT / "tests/study/own")]
TABLES = ["performance.csv", "failures.csv", "warnings.csv"]


def run(folder, *words):
    """The exit code is 1, as some replications fail."""
    assert main(["run", *OWN, "scenario=line", "n_jobs=1", *words, f"out={folder}"]) == 1


def tables_of(folder):
    return [(folder / name).read_text() for name in TABLES]


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    run(folder := tmp_path_factory.mktemp("whole"))
    return folder


@pytest.fixture
def folder(whole, tmp_path):
    return shutil.copytree(whole, tmp_path / "copy")


def test_workers_shards_top_ups_and_compaction_give_the_same_tables(whole, tmp_path):
    run(tmp_path, "N=25", "n_jobs=2", "block_seconds=0.01")
    for shard in (1, 0):
        run(tmp_path, "shards=2", f"shard={shard}")
    assert tables_of(tmp_path) == tables_of(whole)
    assert main(["compact", str(tmp_path)]) == 0
    run(tmp_path)
    assert tables_of(tmp_path) == tables_of(whole)
    assert main(["verify", str(tmp_path), *OWN]) == 0


def test_a_multirun_gives_them_too(whole, tmp_path):
    words = ["-m", *OWN, "scenario=line", "effect=0,1", "cluster=local", "out=out"]
    assert command("run", *words, cwd=tmp_path).returncode == 1
    assert tables_of(tmp_path / "out") == tables_of(whole)


@pytest.mark.slurm
def test_a_multirun_on_slurm_gives_them_too(whole, tmp_path):
    words = ["-m", *OWN, "scenario=line", "effect=0,1", "shards=2", "cluster=slurm", "out=out"]
    done = command("run", *words, cwd=tmp_path)
    assert done.returncode == 1, done.stderr
    assert tables_of(tmp_path / "out") == tables_of(whole)


def test_a_corrected_truth_or_another_alpha_simulates_nothing(folder, capsys):
    before, paths = kbqd.load_results(folder), Store(folder).paths()
    run(folder, "truth=2", "alpha=0.5")
    assert "Nothing to simulate" in capsys.readouterr().err
    assert Store(folder).paths() == paths
    after = kbqd.load_results(folder).performance.query("output == 'slope'")
    values = after.set_index(["measure", "alpha", "effect"])["value"].sort_index()
    np.testing.assert_allclose(values["bias", 0.05], values["mean", 0.05] - 2)
    assert (values["width", 0.5] < values["width", 0.05] / 2).all()
    assert set(before.estimates["truth"].dropna()) == {0, 1}


def test_verify_finds_an_altered_estimate_and_an_altered_table(folder, capsys):
    table = pd.read_csv(folder / "performance.csv")
    table.loc[3, "value"] += 0.01
    table.to_csv(folder / "performance.csv", index=False)
    assert main(["verify", str(folder), *OWN]) == 1
    assert "performance.csv: 1 row DIFFER" in capsys.readouterr().out
    store = Store(folder)
    (block,) = store.read(path := store.paths()[0])
    block.values[..., [output.value == "se" for output in block.task.outputs]] *= 1.01
    path.unlink()
    store.write(block)
    assert main(["verify", str(folder), *OWN]) == 1
    assert "DIFFER\n" in capsys.readouterr().out


def test_failures_and_warnings_are_those_of_the_data_drawn_again(whole, monkeypatch):
    monkeypatch.syspath_prepend(OWN[1])
    from regressions import line

    results = kbqd.load_results(whole)
    with pytest.raises(kbqd.InputError, match="pass line as scenario="):
        results.data(0, effect=1)
    with pytest.raises(kbqd.InputError, match="choose one by effect"):
        results.data(0, scenario=line)
    with pytest.raises(kbqd.InputError, match="has 60 replications"):
        results.data(60, scenario=line, effect=1)
    with pytest.raises(kbqd.InputError, match="no longer draws"):
        results.data(5, scenario=lambda rng, n: rng.normal(size=n), effect=1)
    x = np.array([results.data(index, scenario=line, effect=1)["x"][:2] for index in range(60)])
    failed = x[:, 0] > 1.5
    failures = results.failures.query("effect == 1")
    assert failures["replication"].tolist() == np.flatnonzero(failed).tolist() != []
    assert set(zip(failures["method"], failures["message"])) == {
        ("fit", "ArithmeticError: too far out")
    }
    assert results.warnings["count"].tolist() == [(~failed & (x[:, 1] > 1)).sum()] * 2


@pytest.mark.parametrize("batched", [None, False])
def test_a_warning_is_counted_for_its_own_replications_and_given_once(tmp_path, batched):
    def logarithm(x, axis=0):
        return np.nan_to_num(np.log(x.mean(axis) + 0.6))

    keys = {"problem": "data", "n": 10, "N": 500, "n_jobs": 1, "progress": False, "out": tmp_path}
    with warnings.catch_warnings(record=True, action="always") as caught:
        estimators = {"log": {"estimator": logarithm, "batched": batched}, "mean": np.mean}
        results = kbqd.run_study(lambda rng, n: rng.normal(size=n), estimators=estimators, **keys)
    count = len(results.estimates.query("method == 'mean' and estimate < -0.6"))
    assert results.warnings[["method", "count"]].to_numpy().tolist() == [["log", count]]
    assert [warning.category for warning in caught] == [RuntimeWarning]
    assert f"in {count} calls" in str(caught[0].message)


def test_a_paired_difference_is_that_of_the_replications_that_both_have(tmp_path):
    def scenario(rng, n, method):
        return rng.normal(size=n)

    estimators = {"mean": np.mean, "some": lambda x: {"first": x[:-1].mean()} if x[0] > -1 else {}}
    keys = {"problem": "data", "n": 10, "truth": 0, "N": 200, "progress": False, "out": tmp_path}
    results = kbqd.run_study(scenario, estimators=estimators, parameters={"method": "a"}, **keys)
    both = results.estimates.pivot(
        index="replication", columns="method", values="estimate"
    ).dropna()
    gaps = both["mean"] ** 2 - both["some"] ** 2
    (found,) = results.difference("mean", "some", measure="mse").to_dict("records")
    assert (found["against"], found["N"]) == ("some, first", len(gaps))
    assert [found["difference"], found["mcse"]] == pytest.approx([gaps.mean(), gaps.sem()])
    assert set(results.performance["parameter_method"]) == {"a"}


@pytest.mark.parametrize("form", ["markdown", "csv", "latex"])
def test_the_table_shows_the_measures_and_the_failures(whole, form, capsys):
    results = kbqd.load_results(whole)
    row = results.performance.query("output == 'slope' and effect == 1").set_index("measure")
    assert main(["table", str(whole), "--format", form, "--measure", "empirical_se,coverage"]) == 0
    text, (value, mcse) = capsys.readouterr().out, row.loc["empirical_se", ["value", "mcse"]]
    assert (str(value) if form == "csv" else f"{value:.3f} ({mcse:.3f})") in text
    assert "failures" in text
    assert "bias" not in text
    assert "performance measures in" in repr(results)


def test_a_measure_that_is_not_there_says_what_it_needs(whole):
    results = kbqd.load_results(whole)
    with pytest.raises(kbqd.InputError, match="needs standard errors"):
        results.table(measure="model_se", output="level")
    with pytest.raises(kbqd.InputError, match="measure must be one of"):
        results.plot(measure="bais")


def test_the_figures_show_the_measures_and_the_page_has_all_three(folder):
    results = kbqd.load_results(folder)
    (axes,) = results.plot(kind="performance", measure="coverage").axes
    coverage = results.performance.query("measure == 'coverage'")["value"].tolist()
    assert [list(line.get_ydata()) for line in axes.lines] == [coverage, [0.95, 0.95]]
    assert len(results.plot(kind="zipper").axes) == 2
    assert main(["plot", str(folder), "--kind", "estimates", "--where", "method=fit"]) == 0
    assert main(["plot", str(folder)]) == 0
    page = (folder / "figures/index.html").read_text("utf-8")
    for name in ("performance", "estimates", "zipper", "performance_table"):
        assert f'id="line_{name}"' in page
    assert "Failed replications are left out" in page
