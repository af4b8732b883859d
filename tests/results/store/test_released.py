"""Folders that released versions wrote. Never write them anew."""

import re
import shutil
import subprocess
import sys

import pandas as pd
import pytest
from support import ROOT, command, files_of, run_study, same_rates

import kbqd
from kbqd.cli.main import main
from kbqd.results.exports.writing import write_exports
from kbqd.results.store.folder import Store
from kbqd.study.design.compose import config_with
from kbqd.study.run.analyses import Analysis
from kbqd.study.usercode.fingerprints import Fingerprints

RELEASED = ROOT / "tests/results/929a1db"
CODE = ["--config-dir", str(RELEASED / "code")]


def test_format_1_opens_whole(tmp_path):
    """The folder was written by the first release. Never write it anew."""
    released = ROOT / "tests/results/format1"
    shutil.copytree(released, tmp_path, dirs_exist_ok=True)
    (tmp_path / "rates.csv").unlink()
    write_exports(Store(tmp_path))
    for name in ("rates.csv", "critical_values.csv"):
        then, now = (pd.read_csv(folder / name) for folder in (released, tmp_path))
        pd.testing.assert_frame_equal(now.iloc[:, : then.shape[1]], then)
    assert main(["status", str(tmp_path)]) == main(["verify", str(tmp_path)]) == 0


@pytest.mark.parametrize("study", ["shipped", "own"])
def test_a_folder_of_929a1db_opens_verifies_and_tops_up(study, tmp_path, capsys):
    folder = shutil.copytree(RELEASED / study, tmp_path / "old")
    released = pd.read_csv(folder / "rates.csv")
    pd.testing.assert_frame_equal(kbqd.load_results(folder).rates[list(released)], released)
    assert main(["verify", str(folder), *CODE]) == main(["plot", str(folder)]) == 0

    kept = files_of(folder / "blocks").items(), files_of(folder / "analyses")
    run_study(folder, *CODE, f"study={study}", "N=6")
    assert "Nothing to simulate" in (said := capsys.readouterr().err)
    assert "Computing" not in said
    assert said.count("no fingerprint") == (study == "own")

    grown = run_study(folder, *CODE, f"study={study}", "N=9")
    assert "fingerprint" not in capsys.readouterr().err
    store = Store(folder)
    assert sum(b.task.stop - b.task.start for b in store.blocks(store.paths())) == 9
    assert kept[0] < files_of(folder / "blocks").items()
    assert kept[1] == files_of(folder / "analyses")
    pd.testing.assert_frame_equal(
        grown, run_study(tmp_path / "new", *CODE, f"study={study}", "N=9")
    )


@pytest.mark.parametrize("line_end", [b"\n", b"\r\n"])
def test_the_committed_analyses_are_up_to_date(line_end, tmp_path):
    config = config_with(["study=[timing,penguins]", "profile=paper"])
    assert len(config["analyses"]) == 7
    for path in shutil.copytree(
        ROOT / "experiments/paper/analyses", tmp_path / "analyses"
    ).iterdir():
        path.write_bytes(path.read_bytes().replace(b"\n", line_end))
    analyses = [Analysis(name, config, Fingerprints()) for name in config["analyses"]]
    assert not any(analysis.is_pending(tmp_path) for analysis in analyses)


def test_results_without_a_fingerprint_are_not_pooled_with_those_of_edited_code(tmp_path):
    folder = shutil.copytree(RELEASED / "own", tmp_path / "old")
    code = shutil.copytree(RELEASED / "code", tmp_path / "code")
    source = (code / "uneven.py").read_text()
    (code / "uneven.py").write_text(source.replace("(1 + effect)", "(30 + effect)"))
    done = command("run", "--config-dir", code, "study=own", "N=9", "n_jobs=1", f"out={folder}")
    assert "stretched" in done.stderr.partition("differ from what the present code gives")[0]
    levene = pd.read_csv(folder / "rates.csv").query("test == 'levene'")
    assert list(levene["N"]) == list(levene["rejections"]) == [9, 9]


@pytest.mark.parametrize("has_blocks", [True, False])
def test_released_results_gain_the_columns_of_their_parameters(has_blocks, tmp_path):
    for study in ("shipped", "own"):
        shutil.copytree(RELEASED / study, tmp_path / study)
        if not has_blocks:
            shutil.rmtree(tmp_path / study / "blocks")
    shipped, own = (kbqd.load_results(tmp_path / study) for study in ("shipped", "own"))
    added = shipped.rates[["sizes", "df", "shifted_share"]].drop_duplicates()
    assert added.values.tolist() == [["12:12:12", 4, 0.5]]
    assert set(own.rates["ratio"]) == {2}
    assert own.rates["sizes"].isna().all()  # they were not equal, and were not recorded
    assert "levene" in own.table()
    with pytest.warns(kbqd.KbqdWarning, match="without p-values"):
        assert own.pvalues.empty


def run_module(code, count, out):
    words = ["--config-dir", code, "scenario=clumped", f"N={count}", "n_jobs=1", f"out={out}"]
    return command("run", *words)


def run_script(code, count, out):
    words = [sys.executable, code / "script.py", str(count), out]
    return subprocess.run(words, capture_output=True, text=True)


@pytest.mark.parametrize(("name", "run"), [("module", run_module), ("script", run_script)])
def test_a_folder_of_4305f3d_opens_verifies_and_tops_up(name, run, tmp_path, capsys):
    released = ROOT / "tests/results/4305f3d"
    folder, code = shutil.copytree(released / name, tmp_path / "old"), released / "code"
    rates, stored = pd.read_csv(folder / "rates.csv"), files_of(folder / "blocks")
    results = kbqd.load_results(folder)
    pd.testing.assert_frame_equal(results.rates[list(rates)], rates)
    assert len(results.pvalues) == rates["N"].sum()
    # A script's scenario cannot be loaded again, so only its rates.csv is checked.
    assert main(["verify", str(folder), "--config-dir", str(code)]) == (name == "script")
    assert "rates.csv: agrees with the blocks" in capsys.readouterr().out

    grown = run(code, 9, folder)
    assert grown.returncode == 0, grown.stderr
    # `least` calls ksample_test, whose default now standardises, so its results must not be mixed.
    changed = ["least"] * (name == "script")
    assert re.findall(r"Warning: (\w+)", grown.stderr) == changed
    assert stored.items() < files_of(folder / "blocks").items()
    store = Store(folder)
    added = store.blocks(p for p in store.paths() if p.relative_to(folder / "blocks") not in stored)
    again = [block.task for block in added if block.task.start < 6]
    assert list({output.method.name for task in again for output in task.outputs}) == changed
    assert run(code, 9, tmp_path / "new").returncode == 0
    assert same_rates(folder, tmp_path / "new")


def test_a_folder_of_f9713e9_opens_verifies_and_tops_up(tmp_path):
    """It holds each problem, and each kind of a user's test."""
    released = ROOT / "tests/results/f9713e9"
    folder, code = shutil.copytree(released / "results", tmp_path / "old"), released / "code"
    stored = files_of(folder / "blocks")
    for name in ("rates.csv", "failures.csv", "definitions.json"):
        (folder / name).unlink()
        write_exports(Store(folder))
        assert (folder / name).read_bytes() == (released / "results" / name).read_bytes()
    verified = command("verify", folder, "--config-dir", code)
    assert verified.stdout.endswith("Verified.\n"), verified.stdout

    again = run_script(code, 6, folder)
    assert (again.stderr.count("Nothing to simulate"), "Warning" in again.stderr) == (4, False)
    assert files_of(folder / "blocks") == stored
    assert "Warning" not in run_script(code, 9, folder).stderr
    store = Store(folder)
    added = store.blocks(p for p in store.paths() if p.relative_to(folder / "blocks") not in stored)
    assert {(block.task.start, block.task.stop) for block in added} == {(6, 9)}
    assert run_script(code, 9, tmp_path / "new").returncode == 0
    assert same_rates(folder, tmp_path / "new")


def test_a_folder_of_7915815_opens_verifies_and_tops_up(tmp_path):
    """It holds estimators with outputs, intervals and truths, a metric, a test and failures."""
    released = ROOT / "tests/results/7915815"
    folder, code = shutil.copytree(released / "results", tmp_path / "old"), released / "code"
    stored, results = files_of(folder / "blocks"), kbqd.load_results(folder)
    for name, opened in {"rates": results.rates, "performance": results.performance}.items():
        then = pd.read_csv(folder / f"{name}.csv")
        pd.testing.assert_frame_equal(opened, then, check_dtype=False)
    assert len(results.failures) == len(pd.read_csv(folder / "failures.csv"))
    assert "Trimmed mean" in results.table(measure="coverage", alpha=0.2)
    verified = command("verify", folder, "--config-dir", code)
    assert verified.stdout.endswith("Verified.\n"), verified.stdout

    again = run_script(code, 12, folder)
    assert "Nothing to simulate" in again.stderr and "Warning" not in again.stderr
    assert files_of(folder / "blocks") == stored
    assert "Warning" not in run_script(code, 15, folder).stderr
    store = Store(folder)
    added = store.blocks(p for p in store.paths() if p.relative_to(folder / "blocks") not in stored)
    assert {(block.task.start, block.task.stop) for block in added} == {(12, 15)}
    assert run_script(code, 15, tmp_path / "new").returncode == 0
    for name in ("rates.csv", "performance.csv", "failures.csv"):
        grown, fresh = (pd.read_csv(each / name) for each in (folder, tmp_path / "new"))
        pd.testing.assert_frame_equal(grown, fresh)
