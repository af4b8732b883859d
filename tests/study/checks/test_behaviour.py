"""Changes that no fingerprint shows."""

import importlib

import numpy as np
import pytest
from support import assert_rate, no_warnings, study, z_power, z_test

import kbqd

pytestmark = no_warnings
MODULE = """
SETTINGS = dict(scale=1)
def scaled(rng, *, k, n, d, effect):
    return [rng.normal(effect * SETTINGS["scale"], size=n), rng.normal(size=n)]
"""


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def from_pilot(rng, *, k, n, d, effect):
    return [rng.normal(np.load("pilot.npy"), size=n), rng.normal(size=n)]


def with_offset(x, y):
    return z_test(x + np.load("pilot.npy"), y)


@pytest.mark.parametrize("top_up", [200, 300])
@pytest.mark.parametrize("keys", [{"scenario": from_pilot}, {"tests": [with_offset]}], ids=list)
def test_an_edited_data_file_sets_results_aside_until_it_is_back(keys, top_up):
    np.save("pilot.npy", 1)
    first = study("out", effect=0, N=200, **keys).rates
    assert_rate(first["rejections"].item(), 200, z_power(20, 1))

    np.save("pilot.npy", 0)
    with pytest.warns(kbqd.KbqdWarning, match="no longer .* set aside"):
        study("out", effect=0, N=top_up, **keys)
    edited = kbqd.load_results("out").rates
    assert edited["N"].item() == top_up
    assert_rate(edited["rejections"].item(), top_up, 0.05)
    assert study("out", effect=0, N=top_up, **keys).rates.equals(edited)

    np.save("pilot.npy", 1)
    with pytest.warns(kbqd.KbqdWarning, match="earlier ones that agree are back"):
        assert study("out", effect=0, N=10, **keys).rates.equals(first)


def test_an_edit_is_noticed_by_a_run_of_other_cells():
    np.save("pilot.npy", 1)
    study("out", from_pilot, n=10)
    np.save("pilot.npy", 0)
    with pytest.warns(kbqd.KbqdWarning, match="set aside"):
        assert study("out", from_pilot, n=20).rates["n"].tolist() == [20]


def test_a_constant_changed_from_outside_counts_on_workers_too(tmp_path, monkeypatch):
    (tmp_path / "constants.py").write_text(MODULE)
    monkeypatch.syspath_prepend(tmp_path)
    module = importlib.import_module("constants")
    study("out", module.scaled, N=200)
    module.SETTINGS["scale"] = 0
    with pytest.warns(kbqd.KbqdWarning) as caught:
        rates = study("out", module.scaled, N=200, n_jobs=2).rates
    assert "set aside" in str(caught[0].message)
    assert_rate(rates["rejections"].item(), 200, 0.05)


def test_a_dry_run_sets_nothing_aside():
    np.save("pilot.npy", 1)
    first = study("out", from_pilot).rates
    np.save("pilot.npy", 0)
    with pytest.warns(kbqd.KbqdWarning, match="no longer"):
        study("out", from_pilot, dry_run=True)
    assert kbqd.load_results("out").rates.equals(first)


def test_an_estimator_of_tiny_values_is_checked_too():
    keys = {"tests": None, "estimators": {"mine": lambda x, y: np.load("pilot.npy") * x.mean()}}
    np.save("pilot.npy", 1e-9)
    study("out", **keys)
    np.save("pilot.npy", 2e-9)
    with pytest.warns(kbqd.KbqdWarning, match="mine no longer gives"):
        study("out", **keys)
