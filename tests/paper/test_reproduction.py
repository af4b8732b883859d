"""Fresh decisions against the committed ones."""

import pandas as pd
import pytest
from support import ROOT, run_study

import kbqd.scenarios
from kbqd.cli.main import main
from kbqd.paper import reproduction
from kbqd.results.analysis.comparison import Comparison, compare
from kbqd.results.store.folder import Store
from kbqd.study.design.compose import config_with

COMMITTED = Store(ROOT / "experiments/paper")
SMALL = ["scenario=lognormal", "n=50", "N=6"]


def test_the_smoke_profile_repeats_the_committed_decisions(smoke):
    comparison = compare(Store(smoke / "experiments/smoke"), COMMITTED)
    assert comparison.problems == []
    rates = pd.read_csv(smoke / "experiments/smoke/rates.csv")
    assert comparison.table["compared"].sum() == rates["N"].sum()


def test_what_the_committed_results_lack_is_no_agreement(tmp_path):
    run_study(tmp_path, *SMALL, "tests=energy", "scenario.parameters.sigma=0.7")
    problems = compare(Store(tmp_path), COMMITTED).problems
    assert problems == ["lognormal, energy: 60 decisions have no counterpart."]


@pytest.mark.parametrize(
    ("compared", "differ", "passed"),
    [(400, 2, True), (400, 3, False), (300_000, 5, True), (300_000, 6, False)],
)
def test_the_stated_tolerance(compared, differ, passed):
    row = {"scenario": "s", "test": "t", "compared": compared, "differ": differ, "unmatched": 0}
    assert Comparison(pd.DataFrame([row])).passed == passed


def test_the_command_starts_afresh_and_fails_on_a_changed_generator(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    run_study("experiments/paper", *SMALL, "N=9")
    small = [*SMALL, "profile=quick", "n_jobs=1"]
    monkeypatch.setattr(reproduction, "config_with", lambda *_: config_with(small))
    page = tmp_path / "figures/quick/index.html"

    assert main(["reproduce"]) == 0
    out = capsys.readouterr().out
    assert "Of 4,650 fresh decisions compared, 0 differ." in out
    assert out.splitlines()[-1].startswith("Open figures/paper/index.html")
    assert 'id="verdicts"' in (tmp_path / "figures/paper/index.html").read_text()
    assert "The rerun agrees" in page.read_text()
    assert 'id="verdicts"' not in page.read_text()

    def changed(rng, _generator=kbqd.scenarios.lognormal, **settings):
        rng.random()
        return _generator(rng, **settings)

    monkeypatch.setattr(kbqd.scenarios, "lognormal", changed)
    assert main(["reproduce"]) == 1
    assert "lognormal, tn: " in capsys.readouterr().out
    assert "The rerun DISAGREES" in page.read_text()
    assert len(list(tmp_path.glob("experiments/earlier/quick-*/rates.csv"))) == 1
