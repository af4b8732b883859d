import numpy as np
import pytest
from support import files_of, no_warnings, study, z_test

import kbqd
from kbqd.cli.main import main

pytestmark = no_warnings


def old(x, y):
    if x[0, 0] > 2:
        raise ValueError("no")
    return {"a": np.mean(x), "b": np.mean(y)}


def run(out, **keys):
    with pytest.warns(kbqd.KbqdWarning, match="fail"):
        return study(out, **{"n": [10, 20], "estimators": old, "truth": 0} | keys)


def exports(folder):
    return {path.name: path.read_text() for path in folder.glob("*.csv")}


def test_a_drop_hides_all_and_deletes_nothing(tmp_path):
    results, before = run(tmp_path), exports(tmp_path)
    blocks = files_of(tmp_path / "blocks")
    results.drop(n=20)
    assert main(["drop", str(tmp_path), "--where", "method=old"]) == 0
    assert files_of(tmp_path / "blocks") == blocks
    assert main(["compact", str(tmp_path)]) == 0
    assert set(results.failures["n"]) == set(results.performance["n"]) == {10}
    loaded = kbqd.load_results(tmp_path)
    assert loaded.rates[["n", "test"]].to_numpy().tolist() == [[10, "z_test"]]
    assert loaded.performance.empty
    assert loaded.failures.empty
    assert "old" not in "".join(exports(tmp_path).values())
    assert main(["drop", str(tmp_path), "--undo"]) == 0
    assert exports(tmp_path) == before


def test_a_run_or_an_undo_shows_only_what_it_names(tmp_path):
    run(tmp_path, n=[10, 20, 30]).drop(n=[20, 30])
    with pytest.warns(kbqd.KbqdWarning, match="fail"):
        results = study(tmp_path, n=20, tests=z_test)
    assert (set(results.rates["n"]), set(results.performance["n"])) == ({10, 20}, {10})
    assert set(results.drop(undo=True, n=30).performance["n"]) == {10, 30}


def test_one_output_is_dropped_alone(tmp_path):
    results = run(tmp_path)
    n_failures = len(results.failures)
    results.drop(output="b")
    assert set(results.estimates["output"]) == {"a"}
    assert (len(results.failures), len(results.rates)) == (n_failures, 2)


def test_a_setting_drops_no_test_that_lacks_it(tmp_path):
    keys = {"h": [1, 2], "B": 19, "resampling": "permutation", "rule": "calibrated", "N": 3}
    rates = study(tmp_path, tests=["tn", "energy", z_test], **keys).drop(h=2).rates
    assert sorted(rates["test"]) == ["energy", "tn", "z_test"]


@pytest.mark.parametrize(
    ("where", "message"),
    [({}, "say what"), ({"n": 7}, "there are 20"), ({"n": 20}, "every result")],
)
def test_a_wrong_drop_changes_nothing(tmp_path, where, message):
    results, before = study(tmp_path), files_of(tmp_path)
    with pytest.raises(kbqd.InputError, match=message):
        results.drop(**where)
    assert files_of(tmp_path) == before
