"""Each test against each rival, over the cells of a scenario."""

import shutil

import numpy as np
import pytest
from scipy.stats import chi2
from support import no_warnings, study, z_test

import kbqd
from kbqd.cli.main import main
from kbqd.results.summary.averages import Term, average

pytestmark = no_warnings


def on_half(x, y):
    return z_test(x[::2], y[::2])


def liberal(x, y):
    return z_test(x, y) / 4


def picky(x, y):
    if x[0] > 1:
        raise ValueError("too large")
    return z_test(x, y)


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    keys = {"n": [20, 40], "effect": [0, 0.01, 0.5, 0.6], "N": 400}
    return study(tmp_path_factory.mktemp("league"), tests=[z_test, on_half, liberal], **keys)


def test_the_figures_are_those_of_the_stored_decisions(results):
    decisions = results.pvalues.assign(reject=lambda table: table["pvalue"] <= 0.05)
    wide = decisions.query("effect > 0").pivot(
        index=["n", "effect", "replication"], columns="test", values="reject"
    )
    gains = wide["on_half"].astype(int) - wide["z_test"]
    by_cell = gains.groupby(["n", "effect"]).agg(["mean", "sem"])
    by_family = gains.groupby(["n", "replication"]).mean().groupby("n").sem()

    (row,) = results.league(test="on_half", against="z_test").to_dict("records")
    assert row["power_difference"] == pytest.approx(gains.mean())
    assert row["mcse"] == pytest.approx(np.hypot(*by_family) / 2, abs=1e-6)
    assert (row["cells"], row["won"], row["lost"], row["N"]) == (6, 0, 4, 400)
    assert row["worst_cell"] == "n = {}, effect = {}".format(*by_cell["mean"].idxmin())
    assert row["worst_difference"] == pytest.approx(by_cell["mean"].min())


def test_a_test_above_its_level_is_marked_on_either_side(results):
    league = results.league().set_index(["test", "against"])
    assert len(league) == 6
    marks = league.loc[("liberal", "z_test"), ["level_holds", "rival_level_holds"]]
    assert marks.tolist() == [False, True]
    assert not league.loc[("z_test", "liberal"), "rival_level_holds"]
    assert "†" in results.table(kind="league", test="liberal")
    assert "†" not in results.table(kind="league", test="z_test", against="on_half")


def test_the_error_of_an_average_is_its_true_spread():
    rng, scores = np.random.default_rng(0), []
    for _ in range(1000):
        terms = []
        for family, count in enumerate([60, 200]):
            shared = rng.normal(size=count)
            for n_done in (count, count, count // 2):
                values = shared[:n_done] + 0.3 * rng.normal(size=n_done)
                terms.append(Term(values.mean(), family, np.arange(n_done), values))
        scores.append(np.divide(*average(terms)))
    # Taken for independent, the cells would give scores with a variance of 2.3.
    assert chi2.ppf(0.0005, 1000) < np.square(scores).sum() < chi2.ppf(0.9995, 1000)


def test_only_shared_replications_count_and_failures_are_shown(tmp_path):
    study(tmp_path, tests=[z_test], N=100, effect=0.5)
    with pytest.warns(kbqd.KbqdWarning, match="failures"):
        results = study(tmp_path, tests=[picky], N=50, effect=0.5)
    (row,) = results.league(test="picky").to_dict("records")
    assert (row["power_difference"], row["mcse"], row["N"] + row["failures"]) == (0, 0, 50)
    assert row["failures"] > 0
    assert np.isnan(row["level"])


def test_own_tests_meet_the_shipped_ones_whose_h_holds_for_all_effects(tmp_path, capsys):
    keys = {"h": [0.2, 2], "resampling": "permutation", "B": 39, "effect": [0.5, 1]}
    results = study(tmp_path, tests=[z_test, "tn", "energy"], **keys)
    league = results.league()
    assert league[["test", "against"]].to_numpy().tolist() == [
        ["z_test", "Tₙ, permutation"],
        ["z_test", "energy"],
    ]
    chosen = results.difference("z_test", "tn", h="algorithm2")
    assert league["power_difference"][0] == pytest.approx(chosen["power_difference"].mean())
    assert main(["table", str(tmp_path), "--kind", "league", "--where", "against=energy"]) == 0
    assert "Tₙ" not in capsys.readouterr().out


def test_each_alpha_has_rows_of_its_own(tmp_path):
    league = study(tmp_path, tests=[z_test, on_half], alpha=[0.05, 0.1]).league(test="z_test")
    assert league[["alpha", "cells"]].to_numpy().tolist() == [[0.05, 1], [0.1, 1]]


def test_what_cannot_be_paired_is_refused(results, tmp_path):
    with pytest.raises(kbqd.InputError, match="no rate has test = 'other'"):
        results.league(against="other")
    with pytest.raises(kbqd.InputError, match="powers of two tests"):
        results.league(effect=0)
    shutil.copy(results.folder / "rates.csv", tmp_path)
    with pytest.raises(kbqd.InputError, match="lacks their blocks"):
        kbqd.load_results(tmp_path).league()
