import shutil
from pathlib import Path

import pandas as pd
import pytest
from support import OWN, ROOT, run_study, same_rates, start, wait_until

import kbqd
from kbqd.cli.main import main
from kbqd.results.store.compaction import compact
from kbqd.results.store.folder import Store

STUDY = [*OWN, "+methods.bad.function=unruly.no_pvalue", "tests=[tn,bad]", "keep_pvalues=true"]


@pytest.fixture(scope="module")
def scattered(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scattered")
    for more in (["N=8"], ["N=12", "h=[1,2,3]"]):
        assert main(["run", *STUDY, *more, "block_seconds=0.001", "n_jobs=1", f"out={folder}"]) == 1
    return folder


def assert_same_results(first, second):
    ours, theirs = map(kbqd.load_results, (first, second))
    for name in ("rates", "failures", "pvalues"):
        pd.testing.assert_frame_equal(getattr(ours, name), getattr(theirs, name))


def test_every_decision_pvalue_and_failure_is_kept(scattered, tmp_path):
    shutil.copytree(scattered, tmp_path, dirs_exist_ok=True)
    assert len(Store(tmp_path).paths()) == 20
    assert main(["compact", str(tmp_path)]) == 0
    assert len(Store(tmp_path).paths()) == 1
    assert_same_results(tmp_path, scattered)
    assert main(["verify", str(tmp_path), *OWN[:2]]) == 0


def test_a_kill_between_two_removals_loses_nothing(scattered, tmp_path, monkeypatch):
    shutil.copytree(scattered, tmp_path, dirs_exist_ok=True)
    store, removed = Store(tmp_path), []

    def unlink(path, _unlink=Path.unlink, **options):
        if path.suffix == ".npz":
            if len(removed) == 7:
                raise KeyboardInterrupt
            removed.append(path)
        _unlink(path, **options)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Path, "unlink", unlink)
        compact(store)
    assert_same_results(tmp_path, scattered)
    compact(store)
    assert len(store.paths()) == 1
    assert_same_results(tmp_path, scattered)


def test_a_reader_finds_what_was_merged_after_it_listed_the_files(scattered, tmp_path):
    store = Store(shutil.copytree(scattered, tmp_path / "copy"))
    listed = store.paths()
    size = sum(block.values.size for block in store.blocks(listed))
    compact(store)
    assert sum(block.values.size for block in store.blocks(listed)) == size


def test_a_job_may_write_meanwhile(tmp_path, undisturbed):
    store = Store(tmp_path)
    job = start("run", *OWN, "block_seconds=0.001", "n_jobs=1", f"out={tmp_path}", PAUSE="0.01")
    wait_until(lambda: compact(store) or job.poll() is not None)
    assert job.communicate() and job.returncode == 0
    assert len(store.paths()) < 30
    assert same_rates(tmp_path, undisturbed)


def test_released_results_verify_and_top_up_afterwards(tmp_path, capsys):
    released = ROOT / "tests/results/929a1db"
    study = ["--config-dir", str(released / "code"), "study=shipped", "N=9"]
    folder = shutil.copytree(released / "shipped", tmp_path / "old")
    assert main(["compact", str(folder)]) == 0
    assert "were in 2 files, and are now in 1" in capsys.readouterr().out
    assert main(["verify", str(folder)]) == 0
    pd.testing.assert_frame_equal(run_study(folder, *study), run_study(tmp_path / "new", *study))
