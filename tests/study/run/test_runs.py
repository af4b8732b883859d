"""Small configs through `kbqd run`."""

import numpy as np
import pandas as pd
import pytest
from support import ROOT, assert_rate, command, run_study

from kbqd.cli.main import main
from kbqd.results.store.folder import Store

CAUCHY = ["scenario=cauchy_type2", "k=3", "n=110", "d=2", "effect=[0,0.6]", "h=[0.6,2.2]", "N=12"]
GUMBEL = ["scenario=gumbel_scale", "n=30", "effect=[1,1.6]", "h=[0.6,2.2]", "B=[40,150]", "N=40"]
RECORDED_TESTS = {
    "cauchy": "tests=[tn,trace,auto,energy,dcorr,hsic]",
    "gumbel": "tests=[tn,trace,auto,energy,dcorr,hsic,mmd,fr_ww,fr_ks,fr_ks_radial,"
    "radial_mean_deviation,crossmatch]",
}
KEYS = ["effect", "test", "resampling", "rule", "h", "B"]


def counts(rates):
    return rates[[*KEYS, "N", "rejections"]].reset_index(drop=True)


@pytest.mark.parametrize(("name", "config"), [("cauchy", CAUCHY), ("gumbel", GUMBEL)])
def test_the_command_gives_the_recorded_counts(name, config, tmp_path):
    """A change here alters users' results: raise the method's version, then record anew."""
    done = command("run", *config, RECORDED_TESTS[name], "n_jobs=2", f"out={tmp_path}")
    assert done.returncode == 0, done.stderr
    expected = pd.read_csv(ROOT / f"tests/study/recorded/{name}.csv")
    pd.testing.assert_frame_equal(counts(pd.read_csv(tmp_path / "rates.csv")), expected)


def test_workers_and_blocks_change_nothing(tmp_path):
    one = run_study(tmp_path / "one", *CAUCHY)
    many = run_study(tmp_path / "many", *CAUCHY, "n_jobs=2", "block_seconds=0.001")
    assert len(Store(tmp_path / "many").paths()) == 12
    pd.testing.assert_frame_equal(one, many)


def test_other_tests_bandwidths_resamples_and_effects_change_nothing(tmp_path):
    full = run_study(tmp_path / "full", *CAUCHY, "B=[50,150]")
    part = run_study(tmp_path / "part", *CAUCHY, "B=50", "h=2.2", "tests=tn", "effect=0.6")
    assert len(part) == len(part.merge(full)) == 6


def test_only_what_is_new_is_computed(tmp_path):
    store = Store(tmp_path / "grown")

    def new_tasks(*overrides):
        before = set(store.paths())
        run_study(store.folder, *GUMBEL, "tests=tn", *overrides)
        return [block.task for block in store.blocks(set(store.paths()) - before)]

    assert new_tasks("N=10")
    assert new_tasks("N=10") == []
    assert min(task.start for task in new_tasks("N=20")) == 10
    grown = ["N=20", "h=[0.6,1,2.2]"]
    assert {output.settings.get("h") for task in new_tasks(*grown) for output in task.outputs} == {
        1
    }
    grown.append("tests=[tn,energy]")
    assert {output.method.name for task in new_tasks(*grown) for output in task.outputs} == {
        "energy"
    }
    at_once = run_study(tmp_path / "once", *GUMBEL, *grown)
    pd.testing.assert_frame_equal(pd.read_csv(store.folder / "rates.csv"), at_once)


@pytest.mark.parametrize(
    ("change", "column"),
    [
        ("seed=2", "seed"),
        ("alpha=0.1", "alpha"),
        ("b=0.5", "b"),
        ("scenario.parameters.sigma=0.5", "scenario_id"),
        ("+scenario.version=2", "scenario_version"),
        ("+methods.tn.version=2", "test_version"),
        ("+methods.tn.function=kbqd.study.methods.TRACE", "test_id"),
    ],
)
def test_other_settings_are_never_mixed(change, column, tmp_path):
    config = [
        "scenario=lognormal",
        "n=20",
        "effect=0.6",
        "h=1",
        "N=8",
        "tests=tn",
        "resampling=subsampling",
    ]
    first = run_study(tmp_path, *config)
    both = run_study(tmp_path, *config, change)
    assert len(both) == 2 * len(first) == 2 * len(both.merge(first))
    assert both[column].nunique() == 2
    assert (both["N"] == 8).all()


def test_level_of_both_rules(tmp_path):
    rates = run_study(
        tmp_path, "scenario=skew_normal", "n=20", "d=2", "effect=0", "h=1.4", "B=20", "N=3000"
    )
    level = rates.set_index(["resampling", "rule"])["rejections"]
    assert_rate(level["permutation", "calibrated"], 3000, 1 / 21)
    # The quantile lies between the two largest of 20 values, and near the lower one.
    assert_rate(level["permutation", "paper"], 3000, 0.085, 2 / 21)
    assert_rate(level["subsampling", "calibrated"], 3000, 1 / 21)
    assert level["subsampling", "paper"] < level["permutation", "paper"]


def test_rates_come_with_errors_halves_and_readable_tables(tmp_path):
    rates = run_study(tmp_path, *GUMBEL)
    np.testing.assert_allclose(rates["rate"], rates["rejections"] / 40)
    np.testing.assert_allclose(
        rates["mcse"], np.sqrt(rates["rate"] * (1 - rates["rate"]) / 40), atol=1e-6
    )
    assert (rates["N_even"] == 20).all()
    assert 0 < rates["rejections_even"].sum() < rates["rejections"].sum()
    energy = rates.query("test == 'energy' and effect == 1.6 and rule == 'paper'")["rate"].item()
    assert f"{energy:.3f}" in (tmp_path / "power/gumbel_scale.txt").read_text()
    assert "tn/perm/B=150" in (tmp_path / "level/gumbel_scale.txt").read_text()


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ([], "nothing to run"),
        (["scenario=cauchy"], "unknown scenario 'cauchy'; choose from cauchy_type1"),
        (["study=nothing"], "unknown study"),
        (["study=1"], "unknown study '1'"),
        (["scenario=1.5"], "unknown scenario '1.5'"),
        (["profile=true"], "unknown profile 'true'"),
        (["study={a:1}"], "study takes a name"),
        (["-m", "scenario=lognormal", "n=range(9,3)"], "the sweep has no jobs"),
        (["-m", "scenario=glob(none*)"], "the sweep has no jobs"),
        (["-m", "scenario=lognormal", "seed=range(0,1000000000)"], "more jobs than the limit"),
        (["scenario=lognormal", "study=gaussian"], "not both"),
        (["scenario=lognormal", "sed=1"], "unknown key 'sed'; did you mean 'seed'"),
        (["scenario=lognormal", "+extra=1"], "unknown key 'extra'"),
        (["scenario=lognormal", "h=[1,0]"], "h must be a number above 0, not 0"),
        (["scenario=lognormal", "h=nan"], "h must be"),
        (["scenario=lognormal", "h=[]"], "h needs at least one value"),
        (["scenario=lognormal", "n=1"], "n must be a whole number of at least 2"),
        (["scenario=lognormal", "n=2.5"], "n must be a whole number"),
        (["scenario=lognormal", "n=2", "b=0.5"], "fewer than 2 rows"),
        (["scenario=lognormal", "effect=0"], "must be above 0"),
        (["scenario=lognormal", "alpha=5"], "alpha must be between 0 and 1"),
        (["scenario=lognormal", "tests=[tn,enrgy]"], "not 'enrgy'"),
        (["scenario=lognormal", "n=20,30"], "add -m"),
        (["scenario=lognormal", "h=[1"], "cannot read the config"),
        (["scenario=lognormal", "+scenario.parameters.mu=1"], "cannot be called with"),
        (["scenario=lognormal", "scenario.function=no.where"], "cannot load no.where"),
        (["scenario=lognormal", "scenario.name='=1+1'"], "does not start with ="),
        (["scenario=lognormal", "shards=2", "shard=2"], "must be below shards"),
        (["scenario=lognormal", "n_jobs=0"], "n_jobs must be"),
        (["scenario=gaussian_one", "k=5"], "scenario gaussian_one has k = 3, not 5"),
        (["scenario=gaussian_one", "tests=mmd"], "mmd compares two samples"),
        (["scenario=t4_type2", "d=1"], "no coordinate would be shifted"),
        (["-m", "scenario=lognormal", "n=20,1"], "n must be a whole number"),
    ],
)
def test_a_wrong_config_gets_one_line_before_any_work(overrides, message, tmp_path, capsys):
    assert main(["run", *overrides, f"out={tmp_path / 'out'}"]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert not (tmp_path / "out").exists()


def test_inexact_grid_values_are_the_ones_meant(tmp_path):
    config = ["scenario=gumbel_location", "n=10", "N=2", "tests=tn"]
    meant = run_study(tmp_path, *config, "h=0.6", "effect=[0,0.3]")
    again = run_study(
        tmp_path, *config, "h=0.6000000000000001", "effect=[2.7e-17,0.30000000000000004]"
    )
    pd.testing.assert_frame_equal(again, meant)
