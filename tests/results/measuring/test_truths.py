"""A cell has one truth for each estimand, whichever run gave it."""

import shutil

import numpy as np
import pytest
from support import ROOT, assert_rate, no_warnings

import kbqd

pytestmark = no_warnings


def shifted(rng, *, n, effect):
    return rng.normal(effect, size=n)


def by_z(x):
    return kbqd.Estimate(x.mean(), se=1 / np.sqrt(len(x)))


def moments(x):
    return {"centre": x.mean(), "spread": x.var(ddof=1)}


@pytest.fixture
def study(tmp_path):
    def run(estimators, scenario=shifted, **keys):
        usual = {"problem": "data", "n": 20, "effect": 0, "N": 10, "n_jobs": 1, "progress": False}
        return kbqd.run_study(scenario, estimators=estimators, out=tmp_path, **usual | keys)

    return run


def truths(results):
    rows = results.estimates.drop_duplicates(["method", "output"])
    names = rows["method"] + [f" {name}" if name == name else "" for name in rows["output"]]
    return {name: None if np.isnan(truth) else truth for name, truth in zip(names, rows["truth"])}


def test_a_corrected_truth_holds_for_the_earlier_estimators_too(study):
    study({"first": np.mean}, truth=1)
    results = study({"second": np.mean}, truth=0)
    first, second = results.performance.query("measure == 'bias'")["value"]
    assert first == second == results.performance["value"][0]
    assert truths(study({"third": np.mean}, truth=0)) == {"first": 0, "second": 0, "third": 0}


@pytest.mark.parametrize("earlier", [0, None])
def test_a_truth_that_may_be_of_something_else_is_refused(study, earlier):
    study({"mean": np.mean}, truth=earlier)
    with pytest.raises(kbqd.InputError, match=r"stored mean too.*list them.*truth=\{'var'"):
        study({"var": np.var}, truth=1)
    assert truths(study({"var": np.var}, truth={"var": 1})) == {"mean": earlier, "var": 1}
    assert truths(study({"mean": np.mean, "var": np.var}, truth=2)) == {"mean": 2, "var": 2}


def test_a_call_without_a_truth_keeps_the_stored_one(study):
    study(np.mean, truth=0)
    assert truths(study([np.mean, np.median])) == {"mean": 0, "median": 0}


def test_but_not_after_an_edit_of_the_scenario(study):
    def moved(centre):
        return lambda rng, n: rng.normal(centre, size=n)

    study(np.mean, moved(0), truth=0)
    with pytest.warns(kbqd.KbqdWarning, match="set aside"):
        assert truths(study(np.mean, moved(5))) == {"mean": None}


def test_outputs_and_estimators_that_are_named_are_estimands_of_their_own(study):
    study(moments, truth={"centre": 0, "spread": 1})
    study(np.var, truth={"var": 0.95})
    found = truths(study(np.mean, truth=2))
    assert found == {"moments centre": 0, "moments spread": 1, "var": 0.95, "mean": 2}


def test_a_truth_that_leaves_an_estimator_out_takes_its_truth_away(study):
    study([np.mean, np.var], truth=0)
    assert truths(study([np.mean, np.var], truth={"mean": 0})) == {"mean": 0, "var": None}


def test_the_truths_of_a_released_folder_outlast_a_run_without_any(tmp_path, monkeypatch):
    released = ROOT / "tests/results/7915815"
    monkeypatch.syspath_prepend(released / "code")
    import fits

    folder = shutil.copytree(released / "results", tmp_path / "old")
    before = kbqd.load_results(folder).performance
    keys = {"problem": "data", "n": 8, "effect": 0, "parameters": {"noise": "normal"}, "N": 12}
    with pytest.warns(kbqd.KbqdWarning, match="failures"):
        after = kbqd.run_study(
            fits.line, estimators={"fit": fits.least_squares}, out=folder, **keys
        )
    assert any(folder.glob("truths/*")) and after.performance.equals(before)


def test_a_rejection_excludes_the_null_effect_where_the_truth_is_the_effect(study):
    results = study(by_z, truth="effect", effect=1, null_effect=1, N=2000)
    assert_rate(
        2000 * results.performance.query("measure == 'rejection'")["value"].item(), 2000, 0.05
    )
    assert "| rejection of 1 " in results.table(measure="rejection")
    assert results.plot(measure="rejection").get_supylabel() == "rejection of 1"
    both = study({"other": by_z}, truth={"other": 1}, effect=1, null_effect=1)
    assert "excludes 1 for by_z; 0 for other" in both.table(measure="rejection")
