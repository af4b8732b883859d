"""A second plug-in, with a setting of its own, needs no edit to the framework."""

import importlib
import shutil

import pytest
from scipy import stats
from support import ROOT, command, no_warnings, run_study, study

import kbqd
from kbqd.cli.main import main
from kbqd.model import plugins

pytestmark = no_warnings


@pytest.fixture(autouse=True)
def toy(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "tests/study/own")
    monkeypatch.setattr(plugins, "_registered", dict(plugins._registered))
    plugins.register(importlib.import_module("toy_plug_in").Toy())


def heavy(rng, *, n, effect):
    return rng.standard_t(2, n) + effect, rng.standard_t(2, n)


def by_hand(x, y, cut):
    return stats.ttest_ind(x, y, trim=cut)


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_its_test_runs_beside_a_users_and_a_shipped_one(tmp_path, n_jobs):
    tests, vary = ["yuen", by_hand, "energy"], {"cut": [0, 0.3]}
    results = study(tmp_path, heavy, tests=tests, vary=vary, N=100, n_jobs=n_jobs)
    counts = results.rates.dropna(subset="cut").pivot(index="cut", columns="test")["rejections"]
    assert counts["yuen"].tolist() == counts["by_hand"].tolist()
    assert counts["yuen"][0] < counts["yuen"][0.3]
    assert "Yuen's test, cut = 0.3" in results.table()
    assert results.difference("yuen", "by_hand", cut=0.3)["power_difference"].tolist() == [0]
    assert len(results.plot(x="cut").axes[0].lines) >= 3


def test_its_setting_has_a_default_and_a_check_and_is_topped_up(tmp_path, capsys):
    assert study(tmp_path, heavy, tests="yuen").rates["cut"].tolist() == [0.2]
    with pytest.raises(kbqd.InputError, match="cut must be below a half"):
        study(tmp_path, heavy, tests="yuen", vary={"cut": [0.7]})
    study(tmp_path, heavy, tests="yuen", vary={"cut": [0.2]}, progress=True)
    assert "Nothing to simulate" in capsys.readouterr().err


def test_its_setting_is_a_key_of_a_config_and_its_results_open_without_it(tmp_path):
    words = ["scenario=lognormal", "n=20", "d=1", "effect=0.8", "N=20", "tests=yuen"]
    rates = run_study(tmp_path, *words, "+cut=[0.1,0.3]")
    assert rates["cut"].tolist() == [0.1, 0.3]
    assert main(["verify", str(tmp_path)]) == 0

    with_blocks = command("table", tmp_path).stdout
    assert "yuen, cut = 0.3" in with_blocks
    assert "Nothing is missing" in command("status", tmp_path).stdout
    shutil.rmtree(tmp_path / "blocks")
    assert command("table", tmp_path).stdout == with_blocks
