"""`solve_power` and `kbqd solve`."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom, norm, ttest_ind
from statsmodels.stats.power import TTestIndPower
from support import files_of, no_warnings, shifted, study, z_test

import kbqd
from kbqd.cli.main import main

pytestmark = no_warnings
Z = norm.isf(0.05) + norm.ppf(0.8)


def solve(out, scenario=shifted, **keys):
    usual = {"tests": z_test, "between": (4, 500), "tolerance": 0.05, "n_jobs": 1}
    return kbqd.solve_power(scenario, out=out, **{**usual, "progress": False, **keys})


def assert_close(found, truth):
    """Within twice the reach of the 95% interval, and the rounding of a whole number."""
    reach = (found["high"] - found["low"]) + (found["value"] % 1 == 0)
    assert (abs(found["value"] - truth) <= reach).all(), found


def test_the_n_of_a_t_test_is_that_of_statsmodels_and_its_runs_are_ordinary_cells(tmp_path):
    found = solve(tmp_path, tests=ttest_ind, effect=0.5, between=(5, 2000), tolerance=0.02)
    assert list(found) == ["test", "value", "low", "high", "replications", "note"]
    assert_close(found, TTestIndPower().solve_power(0.5, power=0.8, alpha=0.05))
    assert found["high"].item() - found["low"].item() <= 2 and found["note"].item() == ""
    results = kbqd.load_results(tmp_path)
    assert results.rates["N"].sum() == found["replications"].item()
    assert results.rates["n"].max() < 200  # nothing is spent at the slow end
    assert abs(results.sample_size()["n_needed"].item() - found["value"].item()) <= 1
    assert results.plot().get_supxlabel().startswith("rows in each group, n")


def test_it_resumes_and_takes_the_same_steps_whatever_is_stored(tmp_path, capsys):
    whole = solve(tmp_path / "a", effect=1)
    blocks = files_of(tmp_path / "a/blocks")
    pd.testing.assert_frame_equal(solve(tmp_path / "a", effect=1), whole)
    assert files_of(tmp_path / "a/blocks") == blocks
    for name in sorted(blocks)[::3]:
        (tmp_path / "a/blocks" / name).unlink()
    assert main(["status", str(tmp_path / "a")]) == 0 and "Missing" in capsys.readouterr().out
    pd.testing.assert_frame_equal(solve(tmp_path / "a", effect=1), whole)
    assert main(["status", str(tmp_path / "a")]) == 0 and "Nothing is" in capsys.readouterr().out
    study(tmp_path / "b", n=[4, 8, 12, 13], N=700)
    pd.testing.assert_frame_equal(solve(tmp_path / "b", effect=1, n_jobs=2), whole)


def test_each_test_output_and_factor_has_a_row(tmp_path):
    def both(x, y):
        return {"all": z_test(x, y), "quarter": z_test(x[::4], y[::4])}

    found = solve(tmp_path, tests=both, solve="effect", between=(0, 9), n=[16, 64])
    assert found[["n", "output"]].to_numpy().tolist() == [
        [n, output] for n in (16, 64) for output in ("all", "quarter")
    ]
    assert_close(found, Z * np.sqrt(2 / np.array([16, 4, 64, 16])))


def test_a_parameter_may_lower_the_power_or_be_a_count(tmp_path):
    def means(rng, *, effect, sd=1, count=1):
        return rng.normal(effect, sd, count).sum() / sd / np.sqrt(count)

    keys = {"problem": "data", "tests": {"z": lambda z: norm.sf(z)}}
    assert_close(solve(tmp_path, means, solve="sd", between=(1, 30), effect=5, **keys), 5 / Z)
    found = solve(tmp_path, means, solve="count", between=(1, 300), effect=0.5, **keys)
    assert_close(found, (Z / 0.5) ** 2)
    assert (found[["value", "low", "high"]] % 1 == 0).all(axis=None)


def test_sizes_keep_their_ratio(tmp_path):
    def z_of_any_sizes(x, y):
        return norm.sf((x.mean() - y.mean()) / np.sqrt(1 / len(x) + 1 / len(y)))

    found = solve(tmp_path, tests=z_of_any_sizes, sizes=[[1, 3], [20, 20]], effect=0.5)
    assert found["sizes"].tolist() == ["0.33n:n", "n:n"]
    assert_close(found, np.array([4, 2]) * (Z / 0.5) ** 2)
    sizes = kbqd.load_results(tmp_path).rates["sizes"].str.split(":", expand=True).astype(int)
    assert set(sizes[1] / sizes[0]) == {1, 3}


def test_the_saw_of_a_binomial_test_is_noted_and_no_warning(tmp_path):
    def tosses(rng, *, n, effect):
        return rng.binomial(n, 0.5 + effect)

    def exact(heads, *, n):
        return binom.sf(heads - 1, n, 0.5)

    found = solve(tmp_path, tosses, problem="data", tests=exact, effect=0.15).iloc[0]
    assert found["low"] <= 69 and found["high"] >= 76 and "jagged" in found["note"]


@pytest.mark.parametrize(
    ("keys", "note"),
    [
        ({"between": (4, 20)}, "out of range: the power is only 0.[45]. at n = 20"),
        ({"between": (200, 500)}, "out of range: the power is already 1.00 at n = 200"),
        ({"effect": -1}, "the power does not rise"),
        ({"tests": {"blind": lambda x, y: norm.sf(x[0, 0] - 0.5)}}, "the power does not rise"),
        ({"tests": {"bold": lambda x, y: z_test(x, y) / 4}}, "the level is not held: it is 0.[12]"),
        ({"N": 2000, "tolerance": 0.001}, "N = 2,000 is too few"),
    ],
)
def test_it_says_quickly_why_there_is_no_good_answer(keys, note, tmp_path):
    with pytest.warns(kbqd.KbqdWarning, match=note):
        found = solve(tmp_path, **{"effect": 0.5} | keys)
    assert found["note"].str.match(note).item() and found["replications"].item() < 2500
    assert found["value"].isna().item() == ("range" in note or "rise" in note)


def test_the_command_solves_for_shipped_tests(tmp_path, capsys):
    words = ["scenario=gumbel_location", "tests=[tn,energy]", "h=[1,3]", "B=39", "effect=2"]
    words += ["--tolerance", "0.2", "n_jobs=1", f"out={tmp_path}"]
    assert main(["solve", "n", "--between", "5", "200", "--format", "csv", *words]) == 0
    header, *rows = capsys.readouterr().out.splitlines()
    assert header.startswith("test,value,low,high") and len(rows) == 2
    assert main(["solve", "n", "--between", "40", "50", *words]) == 1
    assert "out of range" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"n": 5}, "n is solved for"),
        ({"cases": [{"n": 5}]}, "n is solved for"),
        ({"solve": "alpha"}, "n, effect or a numeric parameter"),
        ({"solve": "sd", "n": 5}, "has a parameter 'sd'"),
        ({"between": 5}, "the least and the greatest n"),
        ({"between": (50, 5)}, "and then a greater one"),
        ({"between": (0, 5)}, "at least 2"),
        ({"power": 80}, "between 0 and 1"),
        ({"mcse": 0.1}, "neither mcse nor shards"),
        ({"estimators": {"gap": lambda x, y: 0}}, "that of a test"),
        ({"efect": 1}, "did you mean 'effect'"),
    ],
)
def test_a_wrong_question_is_refused_before_any_work(keys, message, tmp_path):
    with pytest.raises(kbqd.InputError, match=message):
        solve(tmp_path, **{"effect": 1} | keys)
    assert not any(tmp_path.iterdir())


def two_sided(x, y):
    return 2 * min(z_test(x, y), z_test(y, x))


def test_a_range_across_the_null_has_an_answer_on_each_side_that_has_power(tmp_path):
    keys = {"solve": "effect", "between": (-2, 2), "n": 20, "tolerance": 0.05}
    keys |= {"out": tmp_path, "n_jobs": 1, "progress": False}
    found = kbqd.solve_power(shifted, tests=[two_sided, z_test], **keys)
    both, one = (norm.isf([0.025, 0.05]) + norm.ppf(0.8)) * np.sqrt(2 / 20)
    assert found["test"].tolist() == ["two_sided", "two_sided", "z_test"]
    # The tolerance is about two standard errors.
    assert found["value"].tolist() == pytest.approx([-both, both, one], rel=0.1)


@pytest.mark.parametrize("whole", [int, round, np.ceil])
def test_a_count_that_the_scenario_rounds_stays_whole(whole, tmp_path):
    def trial(rng, *, clusters, effect):
        return shifted(rng, k=2, n=int(whole(clusters)), d=1, effect=effect)

    keys = {"solve": "clusters", "between": (3, 40), "effect": 1.4, "N": 20_000, "n": 2}
    found = kbqd.solve_power(trial, tests=z_test, out=tmp_path, n_jobs=1, progress=False, **keys)
    # The power is 0.78 at 6 and 0.83 at 7.
    assert found["value"].item() == 7
    assert (found[["low", "high"]] % 1 == 0).all(axis=None)
