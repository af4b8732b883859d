"""Folders that were copied together, unpacked on another machine, or are in use."""

import errno
import os
import shutil
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from support import OWN, files_of, no_warnings, run_study, study

import kbqd
from kbqd.cli.main import main
from kbqd.results.store.folder import Store

pytestmark = no_warnings
TINY = ["scenario=t4_type1", "k=2", "n=10", "d=1", "effect=0", "tests=fr_ww", "n_jobs=1"]


def from_pilot(rng, *, k, n, d, effect):
    return [rng.normal(np.load("pilot.npy"), size=n), rng.normal(size=n)]


def copied_together(*shifts):
    for count, shift in enumerate(shifts, 40):
        np.save("pilot.npy", shift)
        shutil.copytree(study(f"of{count}", from_pilot, N=count).folder, "all", dirs_exist_ok=True)
    return Path("all")


def test_blocks_that_disagree_are_named_and_never_merged(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    folder = copied_together(0, 1)
    before = files_of(folder / "blocks")
    with pytest.raises(kbqd.InputError, match=r"\.npz and .*\.npz conflict.*z_test"):
        kbqd.load_results(folder)
    for name in ("compact", "table", "plot"):
        assert main([name, "all"]) == 2
        assert "conflict" in capsys.readouterr().err
    assert files_of(folder / "blocks") == before


def test_blocks_that_agree_count_once(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert kbqd.load_results(copied_together(1, 1)).rates.equals(kbqd.load_results("of41").rates)


def test_the_attribute_files_of_macos_are_passed_over(undisturbed, tmp_path, capsys):
    folder, code = tmp_path / "out", tmp_path / "code"
    shutil.copytree(undisturbed, folder)
    shutil.copytree(OWN[1], code)
    own = ["--config-dir", str(code)]
    run_study(folder, *own, OWN[2], "+methods.tn.label=T")
    for path in list(tmp_path.rglob("*")):
        path.with_name(f"._{path.name}").write_bytes(b"\0\5\26\7\0\2\0\0Mac OS X\xff")
    assert kbqd.load_results(folder).rates.equals(kbqd.load_results(undisturbed).rates)
    for words in (["status"], ["compact"], ["verify", *own]):
        assert main([*words, str(folder)]) == 0
    assert main(["run", "-m", *own, "scenario=glob(*slow)", "--cfg", "job"]) == 0
    assert "warning" not in capsys.readouterr().err


def test_a_stale_handle_is_read_again(undisturbed, monkeypatch):
    expected, read, seen = kbqd.load_results(undisturbed).pvalues, Path.read_bytes, set()

    def stale_at_first(path):  # no NFS server is at hand
        if path not in seen:
            seen.add(path)
            raise OSError(errno.ESTALE, "Stale file handle")
        return read(path)

    monkeypatch.setattr(Path, "read_bytes", stale_at_first)
    assert kbqd.load_results(undisturbed).pvalues.equals(expected)
    assert seen >= set(Store(undisturbed).paths())


@pytest.fixture
def open_in_a_spreadsheet(monkeypatch):
    """Windows refuses to replace an open file. Elsewhere, `os.replace` is made to."""
    replace = os.replace

    @contextmanager
    def holding(path):
        def refusing(source, target):
            if Path(target) == path:
                raise PermissionError(errno.EACCES, "Access is denied")
            replace(source, target)

        with path.open("rb"), monkeypatch.context() as patch:
            if os.name != "nt":
                patch.setattr(os, "replace", refusing)
            yield

    return holding


def test_an_open_table_costs_a_message_and_no_work(open_in_a_spreadsheet, tmp_path, capsys):
    run_study(tmp_path, *TINY, "N=4")
    with open_in_a_spreadsheet(tmp_path / "rates.csv"):
        assert main(["run", *TINY, "N=4", f"out={tmp_path}"]) == 0  # it has nothing to change
        assert main(["run", *TINY, "N=8", f"out={tmp_path}"]) == 1
        assert "rates.csv is out of date" in capsys.readouterr().err
        assert set(kbqd.load_results(tmp_path).rates["N"]) == {8}
        with pytest.warns(kbqd.KbqdWarning, match="spreadsheet"):
            assert study(tmp_path).rates["N"].max() == 40
        assert main(["plot", str(tmp_path)]) == 1
    assert set(run_study(tmp_path, *TINY, "N=8")["N"]) == {8, 40}
    assert "Nothing to simulate" in capsys.readouterr().err


def noise(rng, n):
    return rng.normal(size=n)


@pytest.mark.parametrize("content", ["", "[1]"])
@pytest.mark.parametrize(
    "pattern", ["labels/*.json", "truths/*.json", "code/*.json", "signatures/*.json"]
)
def test_a_damaged_record_is_named(pattern, content, tmp_path):
    methods = {"mean": {"estimator": np.mean, "label": "Mean"}}
    kbqd.run_study(noise, estimators=methods, problem="data", truth=0, n=5, N=3, out=tmp_path)
    record, *_ = tmp_path.glob(pattern)
    record.write_text(content)
    with pytest.raises(kbqd.InputError, match=f"{record.name} is damaged"):
        kbqd.load_results(tmp_path).table()
