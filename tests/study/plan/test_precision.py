"""Cells that run to a Monte Carlo error."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy.stats import chi2
from support import command, files_of, no_warnings, same_rates, start, study, wait_until, z_test
from tqdm import tqdm

import kbqd
from kbqd.cli.main import main
from kbqd.study.run.progress import Bar

pytestmark = no_warnings
PRECISE = {"effect": [0, 0.5, 3], "mcse": 0.012, "N": 50_000}
SHIPPED = ["scenario=lognormal", "n=12", "tests=fr_ww", "mcse=0.02", "N=9000", "n_jobs=1"]


def checkpoints():
    count = 100
    while True:
        yield count
        count = int(np.ceil(1.25 * count))


def gap(x, y):
    return kbqd.Estimate(x.mean() - y.mean(), se=np.sqrt((x.var() + y.var()) / len(x)))


@pytest.fixture(scope="module")
def precise(tmp_path_factory):
    return study(tmp_path_factory.mktemp("precise"), **PRECISE)


def test_each_cell_stops_at_the_first_checkpoint_that_is_precise_enough(precise):
    for effect, pvalues in precise.pvalues.groupby("effect")["pvalue"]:
        for count in checkpoints():
            share = ((pvalues[:count] <= 0.05).sum() + 2) / (count + 4)
            if share * (1 - share) / count <= 0.012**2:
                break
        assert precise.rates.set_index("effect")["N"][effect] == count
    assert precise.rates["N"].nunique() == 3


def test_workers_shards_and_a_larger_target_first_change_nothing(precise, tmp_path):
    study(tmp_path / "workers", **PRECISE, n_jobs=2, block_seconds=0.01)
    for shard in (1, 3, 0, 2):
        study(tmp_path / "shards", **PRECISE, shards=4, shard=shard)
    rough = study(tmp_path / "twice", **PRECISE | {"mcse": 0.03})
    before = files_of(tmp_path / "twice/blocks")
    assert (study(tmp_path / "twice", **PRECISE).rates["N"] > rough.rates["N"]).all()
    assert before.items() <= files_of(tmp_path / "twice/blocks").items()
    assert all(same_rates(precise.folder, folder) for folder in tmp_path.iterdir())


def test_a_killed_run_and_a_multirun_stop_where_one_process_does(tmp_path, capsys):
    assert main(["run", *SHIPPED, f"out={tmp_path / 'whole'}"]) == 0
    running = start("run", *SHIPPED, "block_seconds=0.01", f"out={tmp_path / 'killed'}")
    wait_until(lambda: any(tmp_path.glob("killed/blocks/*/*.npz")))
    running.kill()
    running.communicate()
    assert main(["status", str(tmp_path / "killed")]) == 0
    assert "until each cell reaches its mcse" in capsys.readouterr().out
    assert main(["run", *SHIPPED, f"out={tmp_path / 'killed'}"]) == 0
    assert main(["status", str(tmp_path / "killed")]) == 0
    assert "Nothing is missing" in capsys.readouterr().out
    done = command("run", "-m", *SHIPPED, "shards=3", "out=swept", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert all(same_rates(tmp_path / "whole", tmp_path / name) for name in ("killed", "swept"))
    assert pd.read_csv(tmp_path / "whole/rates.csv")["N"].between(101, 999).all()


def test_the_cap_is_named_with_the_n_that_would_do(tmp_path):
    with pytest.warns(kbqd.KbqdWarning, match=r"1 cell stopped at the cap N = 700.*N = 1,700 wo"):
        rates = study(tmp_path, **PRECISE | {"N": 700}).rates
    assert rates["N"].max() == 700


def test_every_measure_reaches_the_target_or_only_those_that_are_named(tmp_path):
    keys = {"tests": None, "estimators": gap, "truth": "effect", "N": 10**5}
    every = study(tmp_path / "a", mcse=0.01, **keys).performance
    assert len(every) == 11 and 0.0085 < every["mcse"].max() <= 0.01
    named = study(tmp_path / "b", mcse={"bias": 0.02}, **keys).performance.set_index("measure")
    assert named["mcse"]["bias"] <= 0.02 < named["mcse"]["se_ratio"]


def test_each_output_and_a_rare_event_count(tmp_path):
    def both(x, y):
        return {"sure": 0.0, "open": z_test(x, y)}

    rates = study(tmp_path / "a", tests=both, effect=0.5, mcse=0.02, N=9000).rates
    assert rates["mcse"].max() <= 0.02 and (rates["N"] > 500).all()
    rare = study(tmp_path / "b", tests=lambda x, y: 0.5, mcse=0.005, N=9000)
    assert rare.rates["N"].item() == 309  # the first with 2/N² below 0.005²


def test_a_measure_that_is_no_share_is_first_looked_at_after_1000(tmp_path):
    keys = {"tests": None, "estimators": gap, "truth": "effect", "N": 9000}
    assert set(study(tmp_path / "a", mcse={"bias": 1}, **keys).performance["N"]) == {1000}
    assert set(study(tmp_path / "b", mcse={"coverage": 0.5}, **keys).performance["N"]) == {100}


def test_the_default_cap_lets_a_rate_reach_its_target(tmp_path, capsys):
    rates = study(tmp_path / "a", effect=0.5, mcse=0.005, N=None).rates
    assert rates["N"].item() > 9000 and rates["mcse"].item() <= 0.005
    study(tmp_path / "b", mcse=0.005, N=None, dry_run=True, progress=True)
    assert "N ≤ 100000" in capsys.readouterr().err.replace(",", "")


def test_the_errors_of_stopped_rates_are_those_that_were_asked_for(tmp_path):
    def coin(rng, *, p, copy):
        return rng.random(copy + 1)[-1] < p

    vary = {"p": [0.01, 0.3], "copy": range(60)}
    keys = {
        "problem": "data",
        "tests": {"heads": {"decision": lambda head: head}},
        "mcse": 0.02,
        "N": 5000,
    }
    rates = kbqd.run_study(coin, vary=vary, out=tmp_path, n_jobs=1, progress=False, **keys).rates
    squares = ((rates["rate"] - rates["p"]) / 0.02) ** 2
    assert (squares.groupby(rates["p"]).sum() < chi2.isf(0.001, 60)).all()


def test_a_dry_run_and_the_bar_give_a_range(tmp_path, capsys):
    study(tmp_path, mcse=0.0002, N=10**7, dry_run=True, progress=True)
    assert "about 1 s to " in capsys.readouterr().err
    with tqdm(total=1, file=io.StringIO(), bar_format="{remaining}{desc}") as meter:
        bar = Bar(meter)
        bar.expect(2, 50)
        bar.advance(1)
        assert " to " in str(meter) and (meter.n, meter.total) == (1, 2)
        bar.expect(4, 0)
        bar.advance(4)
        assert " to " not in str(meter) and meter.n == meter.total


@pytest.mark.parametrize(
    ("mcse", "message"),
    [(0, "above 0"), ("x", "above 0"), ({"bais": 0.1}, "did you mean 'bias'"), ([0.1], "above 0")],
)
def test_a_wrong_target_is_refused(mcse, message, tmp_path):
    with pytest.raises(kbqd.InputError, match=message):
        study(tmp_path, mcse=mcse)


def test_a_target_for_a_measure_that_no_cell_has_is_warned_of(tmp_path):
    with pytest.warns(kbqd.KbqdWarning, match="a target for bias, which no cell has"):
        study(tmp_path, mcse={"bias": 0.1})
