"""Studies from Python."""

import threading
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import OWN, files_of, python, run_study, same_rates

import kbqd
from kbqd import InputError, KbqdWarning
from kbqd.cli.main import main
from kbqd.results.store.folder import Store
from kbqd.study.run.workers import available_cpus

SMALL = {"n": 12, "effect": [0, 2], "h": 1, "B": 40, "N": 10, "n_jobs": 1, "progress": False}


def shifted(rng, *, k, n, d, effect, scale=1):
    return [*rng.normal(size=(k - 1, n, d)), rng.normal(effect, scale, size=(n, d))]


def fixed(pvalue):
    def test(*samples, rng):
        return pvalue

    return test


def test_the_function_and_the_command_write_the_same_folder(tmp_path):
    rates = run_study(tmp_path / "command", "scenario=lognormal", "n=20", "h=[1,2]", "N=6")
    results = kbqd.run_study("lognormal", n=20, h=(1, 2), N=6, n_jobs=1, out=tmp_path / "call")
    pd.testing.assert_frame_equal(results.rates, rates)
    written = [files_of(tmp_path / door, but="blocks") for door in ("call", "command")]
    for files in written:
        for name in (".written.json", "cache/kbqd-summary.parquet"):
            del files[Path(name)]  # it follows the blocks, which hold their times
        for path in [path for path in files if path.parts[0] == "runs"]:
            content = files.pop(path)  # the record of a call has only the keys that it gives
            if path.suffix == ".gz":
                files["what was asked for"] = content
    assert written[0] == written[1]


@pytest.mark.parametrize("first", ["command", "function"])
def test_either_resumes_what_the_other_began(first, tmp_path, undisturbed, monkeypatch):
    monkeypatch.syspath_prepend(OWN[1])
    import unruly

    grid = {"n": 15, "d": 2, "effect": [0, 0.7], "h": [1, 2], "B": 40, "tests": ["tn", "energy"]}
    doors = {
        "command": lambda count: run_study(tmp_path, *OWN, f"N={count}"),
        "function": lambda count: kbqd.run_study(
            unruly.slow, **grid, N=count, n_jobs=1, out=tmp_path
        ),
    }
    doors.pop(first)(25)
    doors.popitem()[1](60)
    store = Store(tmp_path)
    assert sum(b.task.stop - b.task.start for b in store.blocks(store.paths())) == 60
    assert same_rates(tmp_path, undisturbed)


def test_a_named_study(tmp_path):
    results = kbqd.run_study(study="gaussian", profile="smoke", h=1, n_jobs=1, out=tmp_path)
    assert set(results.rates["scenario"]) == {"gaussian_one", "gaussian_all"}
    assert set(results.rates["N"]) == {4}


def test_workers_run_closures_partials_and_functions_of_any_module(tmp_path):
    tests = {"tn": "tn", "always": fixed(0.001), "never": fixed(1.0)}
    rates = [
        kbqd.run_study(
            partial(shifted, scale=2), tests=tests, **SMALL | {"n_jobs": count, "out": out}
        ).rates
        for count, out in [(1, tmp_path / "one"), (2, tmp_path / "two")]
    ]
    pd.testing.assert_frame_equal(*rates)
    by_test = rates[0].groupby("test")["rate"].mean()
    assert (by_test["always"], by_test["never"]) == (1, 0)


def test_a_script_inside_a_hydra_application_leaves_all_as_it_was(tmp_path):
    script = """
import argparse, logging, os, sys, hydra, matplotlib
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
import kbqd

ConfigStore.instance().store("config", {"shift": 3, "n": "not kbqd's n"})
matplotlib.use("svg")
argparse.ArgumentParser._check_help = lambda *_: None  # or hydra.main itself fails on Python 3.14

def state():
    root = logging.getLogger()
    return (os.getcwd(), list(sys.path), list(sys.argv), root.level, list(root.handlers),
            matplotlib.get_backend(), dict(matplotlib.rcParams), GlobalHydra.instance().hydra,
            HydraConfig.get().job.name, hydra.version.getbase())

@hydra.main(None, "config", version_base="1.2")
def application(config):
    def moved(rng, *, k, n, d, effect):
        return [rng.normal(size=(n, d)), rng.normal(size=(n, d)) + effect * config.shift]

    for folder in ("first", "second"):
        os.mkdir(folder), os.chdir(folder)
        before = state()
        results = kbqd.run_study(moved, n=12, effect=1, tests="auto", N=9, n_jobs=2, out="out")
        results.plot().savefig("plot.png")
        assert state() == before
        print(results.rates["rate"].item(), hydra.compose("config").shift)

application()
"""
    assert python(script, tmp_path).split() == ["1.0", "3"] * 2
    assert Store(tmp_path / "first/second/out").paths()


def test_importing_and_loading_stay_light(undisturbed, tmp_path):
    script = f"import sys, kbqd; kbqd.load_results({str(undisturbed)!r}); print(*sys.modules)"
    loaded = set(python(script, tmp_path).split())
    assert not {"hydra", "matplotlib", "numba", "kbqd.study", "unruly"} & loaded


def test_loading_reads_the_blocks_where_the_table_is_missing(tmp_path):
    rates = kbqd.run_study(shifted, **SMALL, out=tmp_path).rates
    (tmp_path / "rates.csv").unlink()
    before = files_of(tmp_path)
    pd.testing.assert_frame_equal(kbqd.load_results(str(tmp_path)).rates, rates)
    assert files_of(tmp_path) == before
    with pytest.raises(InputError, match="holds no results"):
        kbqd.load_results(tmp_path / "absent")


def test_values_arrive_as_they_were_given(tmp_path):
    seen = []

    def spy(rng, *, k, n, d, effect, text):
        seen.append(text)
        return shifted(rng, k=k, n=n, d=d, effect=effect)

    text = r"\${seed} ${seed}, 1_0"
    keys = {"n": range(10, 12), "effect": np.linspace(0, 1, 2), "N": np.int64(2)}
    out = tmp_path / "größe ${seed}"
    results = kbqd.run_study(spy, parameters={"text": text}, **SMALL | keys, out=out)
    assert set(seen) == {text}
    assert (out / "rates.csv").exists()
    assert len(results.rates[["n", "effect"]].drop_duplicates()) == 4


def test_progress_can_be_turned_off_and_results_print_briefly(tmp_path, capsys):
    results = kbqd.run_study(shifted, **SMALL, out=tmp_path)
    assert capsys.readouterr() == ("", "")
    assert "effect    0, 2" in repr(results)
    assert len(repr(results).splitlines()) < 12
    kbqd.run_study(shifted, **SMALL | {"progress": True, "N": 11}, out=tmp_path)
    assert "Simulating 2 cells" in capsys.readouterr().err


def test_a_dry_run_writes_nothing(tmp_path):
    assert kbqd.run_study(shifted, **SMALL, dry_run=True, out=tmp_path / "out").rates.empty
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("scenario", "keys", "message"),
    [
        (None, {}, "nothing to run"),
        ("cauchy", {}, "unknown scenario 'cauchy'"),
        (3, {}, "scenario must be a function or a name"),
        (shifted, {"study": "gaussian"}, "not both"),
        (shifted, {"sed": 1}, "did you mean 'seed'"),
        (shifted, {"n": None}, "n needs at least one value"),
        (shifted, {"n": [10, 1]}, "n must be a whole number"),
        (shifted, {"tests": ["enrgy"]}, "not 'enrgy'"),
        (shifted, {"tests": [fixed(0), fixed(1)]}, "two tests are called 'test'"),
        (shifted, {"effect": object()}, "not object"),
        (shifted, {"config_dir": "absent"}, "is not a folder"),
        (lambda rng, n, effect, scale: [], {}, "cannot be called with"),
        (lambda rng, n: [], {}, "no argument effect"),
    ],
)
def test_a_wrong_call_is_an_input_error_before_any_work(scenario, keys, message, tmp_path):
    with pytest.raises(InputError, match=message):
        kbqd.run_study(scenario, **SMALL | keys, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_what_cannot_reach_a_worker_is_named(tmp_path):
    lock = threading.Lock()

    def locked(*samples, rng):
        with lock:
            return 0.5

    if available_cpus() < 2:
        pytest.skip("one core runs no worker processes")
    with pytest.raises(InputError, match=r"lock.*n_jobs=1"):
        kbqd.run_study(shifted, tests=locked, **SMALL | {"n_jobs": 2}, out=tmp_path)


def test_failures_are_never_silent(tmp_path):
    def shy(x, y):
        return 7 if y.mean() > 1 else 0.5

    with pytest.raises(InputError, match="not a p-value"):
        kbqd.run_study(shifted, tests=fixed(7), **SMALL, out=tmp_path)
    with pytest.warns(KbqdWarning, match="10 failures"):
        results = kbqd.run_study(shifted, tests=["tn", shy], **SMALL, out=tmp_path)
    assert "failed replications" in repr(results)


def test_verify_says_what_it_cannot_recompute(tmp_path, capsys):
    kbqd.run_study("gumbel_location", tests=["tn", fixed(0.5)], **SMALL, out=tmp_path / "test")
    assert main(["verify", str(tmp_path / "test")]) == 0
    assert "<local>.test. Only a function" in (out := capsys.readouterr().out)
    assert out.endswith("Verified in part.\n")
    kbqd.run_study(partial(shifted), **SMALL, out=tmp_path / "scenario")
    assert main(["verify", str(tmp_path / "scenario")]) == 1
    assert "rates.csv: agrees with the blocks" in capsys.readouterr().out


def test_the_import_loads_no_large_library(tmp_path):
    loaded = python("import sys, kbqd; print(*sys.modules)", tmp_path).split()
    assert not {"scipy.special", "scipy.linalg", "scipy.spatial", "pandas"}.intersection(loaded)
