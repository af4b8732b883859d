import shutil
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest
from support import OWN, ROOT, run_study

import kbqd
from kbqd.cli.main import main
from kbqd.model.cells import Family
from kbqd.results.exports.writing import write_exports
from kbqd.results.store import formats
from kbqd.results.store.blocks import UNBINNED_IF_UNEQUAL
from kbqd.results.store.folder import Store
from kbqd.shipped.audit import binning_explains, on_the_exact_path
from kbqd.study.checks.replay import recompute
from kbqd.study.simulate.checksums import resamples_checksum


@pytest.fixture
def folder(tmp_path):
    run_study(tmp_path, "scenario=lognormal", "n=20", "h=[1,2]", "N=10", "critical_values_at=1")
    return tmp_path


def test_honest_results_are_verified(folder, capsys):
    assert main(["verify", str(folder)]) == 0
    assert "Verified." in capsys.readouterr().out
    assert main(["status", str(folder)]) == 0
    assert "50 of 50" in capsys.readouterr().out


def test_python_gets_the_same_verdict_and_words(folder, capsys):
    found = kbqd.verify(folder, seed=3)
    assert found and found.complete
    main(["verify", str(folder), "--seed", "3"])
    assert capsys.readouterr().out == f"{found}\n".replace("seed=3", "--seed 3")
    store = Store(folder)
    store.paths()[0].write_bytes(b"damaged")
    assert not (found := kbqd.verify(folder))
    assert "is damaged" in str(found)


def test_python_runs_a_users_code_only_if_given_its_folder(undisturbed):
    with pytest.raises(kbqd.InputError, match="give its folder with config_dir"):
        kbqd.verify(undisturbed)
    assert kbqd.verify(undisturbed, config_dir=OWN[1], blocks=1)


def test_one_altered_decision_is_found(folder, capsys):
    store = Store(folder)
    path = store.paths()[0]
    (block,) = store.read(path)
    block.values[0, 0, 0] = 1 - block.values[0, 0, 0]
    path.unlink()
    store.write(block)
    write_exports(store)
    assert main(["verify", str(folder)]) == 1
    assert ": 1 of " in capsys.readouterr().out


@pytest.mark.parametrize("column", ["rejections", "rate", "N"])
def test_an_altered_table_is_found(column, folder, capsys):
    rates = pd.read_csv(folder / "rates.csv")
    rates.loc[3, column] += 1
    rates.to_csv(folder / "rates.csv", index=False)
    assert main(["verify", str(folder)]) == 1
    assert "1 row DIFFER" in capsys.readouterr().out


def test_results_cannot_run_foreign_code_unasked(undisturbed, capsys):
    assert main(["verify", str(undisturbed)]) == 2
    assert "unruly.slow, which is not kbqd's" in capsys.readouterr().err


def test_status_shows_what_a_shard_leaves(tmp_path, capsys):
    done = run_study(tmp_path, *OWN, "shards=3", "shard=0")["N"][0]
    assert main(["status", str(tmp_path)]) == 0
    out = capsys.readouterr().out
    assert f"{2 * done} of 120" in out
    assert f"slow, k = 2, n = 15, d = 2: {120 - 2 * done} replications in 2 cells" in out


def test_a_later_format_is_refused_and_left_alone(folder, monkeypatch, capsys):
    paths = Store(folder).paths()
    monkeypatch.setattr(formats, "FORMAT", 0)
    assert main(["run", "scenario=lognormal", "n=20", f"out={folder}"]) == 2
    assert "from a later kbqd" in capsys.readouterr().err
    assert Store(folder).paths() == paths


def test_the_exact_path_exposes_an_engine_that_repeats_its_own_fault(tmp_path, monkeypatch, capsys):
    from kbqd.engines.binned import engine

    def faulty(data_sets, sizes, drawn, _engines=engine.binned_engines):
        return _engines([3 * rows for rows in data_sets], sizes, drawn)

    monkeypatch.setattr(engine, "binned_engines", faulty)
    run_study(tmp_path, "scenario=lognormal", "n=30", "effect=1.2", "h=[1,2]", "tests=tn", "N=60")
    assert main(["verify", str(tmp_path), "--seed", "1"]) == 1
    out = capsys.readouterr().out
    assert "DIFFER" not in out
    assert "BEYOND the error of binning" in out


def test_committed_blocks_come_out_the_same():
    """If this fails on a new NumPy, its random streams have changed."""
    store, rng = Store(ROOT / "experiments/paper"), np.random.default_rng(0)
    small = {
        path.parent.name.split("-")[0]: path for path in store.paths() if "-n100-" in str(path)
    }
    small |= {
        path.parent.name.split("-")[0]: path for path in store.paths() if "-n50-" in str(path)
    }
    assert len(small) >= 6
    for path in small.values():
        block = store.read(path)[0]
        check = recompute(block, block.task.start, min(block.task.start + 3, block.task.stop))
        assert check.compared.all()
        assert check.differs.sum() <= 2  # a near-tie, which another processor may flip
        assert binning_explains([on_the_exact_path(block, rng)])


@pytest.mark.parametrize("written_by", ["this kbqd", "929a1db"])
@pytest.mark.parametrize("purposes", [["data"], ["resamples", "permutation", "bootstrap"]], ids=str)
def test_a_changed_stream_stops_a_top_up(written_by, purposes, tmp_path, monkeypatch, capsys):
    released = ROOT / "tests/results/929a1db"
    study = ["--config-dir", str(released / "code"), "study=shipped", "n_jobs=1"]
    if written_by == "929a1db":
        shutil.copytree(released / "shipped", tmp_path, dirs_exist_ok=True)
    run_study(tmp_path, *study, "N=6")
    paths = Store(tmp_path).paths()

    def changed(family, start, stop, purpose, _streams=Family.streams):
        shift = 100 * (purpose in purposes)
        return _streams(family, start + shift, stop + shift, purpose)

    monkeypatch.setattr(Family, "streams", changed)
    # Another NumPy comes with a new process, which has nothing cached.
    for module in ("simulate.block", "checks.code_changes"):
        monkeypatch.setattr(
            f"kbqd.study.{module}.resamples_checksum", resamples_checksum.__wrapped__
        )
    assert main(["run", *study, "N=9", f"out={tmp_path}"]) == 2
    assert "no longer give what" in capsys.readouterr().err
    assert Store(tmp_path).paths() == paths


def test_unequal_groups_that_were_computed_exactly_still_verify(tmp_path, monkeypatch):
    from kbqd.study.run import fan_out
    from kbqd.study.simulate.block import compute

    monkeypatch.setattr(
        fan_out, "compute", partial(compute, flags=frozenset([UNBINNED_IF_UNEQUAL]))
    )
    design = ["scenario=lognormal", "sizes=[30,50]", "effect=1", "h=1", "tests=tn", "N=5"]
    run_study(
        tmp_path, *design, "keep_pvalues=true"
    )  # which show the path far sooner than decisions
    assert main(["verify", str(tmp_path)]) == 0
    store = Store(tmp_path)
    for path in store.paths():
        (block,) = store.read(path)
        path.unlink()
        store.write(replace(block, flags=frozenset()))
    assert main(["verify", str(tmp_path)]) == 1
