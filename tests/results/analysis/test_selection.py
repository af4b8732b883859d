"""The h that tables and summaries take from a grid."""

import numpy as np
import pandas as pd
import pytest
from support import no_warnings, study

import kbqd
from kbqd.cli.main import main
from kbqd.shipped.bandwidths import at_best_bandwidths

pytestmark = no_warnings


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    settings = {"resampling": "permutation", "rule": "calibrated", "B": 59, "keep_pvalues": True}
    grid = {"n": [20, 35, 50], "d": 2, "effect": [0, 0.5], "h": [0.2, 0.6, 1, 3], "N": 200}
    return study(tmp_path_factory.mktemp("h"), tests=["tn", "energy"], **settings, **grid)


def test_tn_reaches_the_power_that_algorithm_2_stops_short_of(results):
    energy, tn = results.sample_size(0.7).set_index("test").sort_index(ascending=False).iloc
    assert tn["n_needed_low"] <= energy["n_needed_high"] <= 50
    assert energy["n_needed_low"] <= tn["n_needed_high"] <= 50
    former = results.sample_size(0.7, h="algorithm2", test="tn")
    assert former["n_needed_note"].item() == "more than 50"
    assert "Algorithm 2" in former.attrs["notes"][0]


def test_a_difference_is_that_of_the_replications_that_did_not_choose(results):
    rejects = results.pvalues.query("n == 35 and effect > 0").assign(
        h=lambda frame: frame["h"].fillna(0), rejects=lambda frame: 1.0 * (frame["pvalue"] <= 0.05)
    )
    by_h = rejects.pivot_table("rejects", "replication", "h")
    found = results.difference("tn", "energy", n=35, effect=0.5).iloc[0]
    h = by_h[::2].drop(columns=0).mean().idxmax()
    paired = (by_h[h] - by_h[0])[1::2]
    assert found["test"].endswith(f"h = {h:g}")
    assert (found["N"], found["power_difference"]) == (100, pytest.approx(paired.mean()))
    assert found["mcse"] == pytest.approx(paired.sem(), abs=1e-6)


def test_equally_good_bandwidths_are_not_flattered():
    rng, cells, grid = np.random.default_rng(0), 500, 20
    even, odd = rng.binomial(50, 0.5, (2, cells * grid))
    rates = pd.DataFrame({"n": np.repeat(range(cells), grid), "h": np.tile(range(grid), cells)})
    rates = rates.assign(effect=1, null_effect=0, N=100, N_even=50, failures=0)
    shown = at_best_bandwidths(rates.assign(rejections=even + odd, rejections_even=even), ["n"])
    error = np.sqrt(0.25 / 50)
    assert abs(shown["value"].mean() - 0.5) < 3.3 * error / np.sqrt(cells)
    assert shown["mcse"].mean() == pytest.approx(error, rel=0.03)


@pytest.mark.parametrize("kind", ["rates", "size_adjusted", "pvalues", "size_power"])
def test_each_kind_of_figure_says_how_h_was_chosen(results, kind):
    for h, words in [(None, "held-out power"), ("algorithm2", "Algorithm 2")]:
        notes = " ".join(text.get_text() for text in results.plot(kind=kind, h=h).texts)
        assert words in " ".join(notes.split())


def test_a_size_adjusted_power_is_held_out_too(results):
    every, best = (results.size_adjusted(test="tn", n=35, h=h) for h in (None, "best"))
    assert every["N"].tolist() == [200] * 4
    assert best["N"].tolist() == [100]
    assert best["mcse"].item() > np.sqrt(best["rate"].item() * (1 - best["rate"].item()) / 100)


def test_levels_alone_take_the_middle_of_the_grid(tmp_path):
    table = study(tmp_path, tests="tn", effect=0, h=[1, 2, 3], resampling="permutation").table()
    assert table.splitlines()[2].split("|")[-2].strip() == "2"
    assert "middle of the grid" in table


def test_the_command_takes_the_choice_and_refuses_a_typo(results, capsys):
    assert main(["table", str(results.folder), "--where", "h=algorithm2"]) == 0
    assert "h by Algorithm 2" in capsys.readouterr().out
    with pytest.raises(kbqd.InputError, match="algorithm2"):
        results.table(h="algorithm")
