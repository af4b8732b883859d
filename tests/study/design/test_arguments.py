"""What a user passes is what the function gets."""

import enum
import subprocess
import sys
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.utils import check_random_state
from support import ROOT, assert_rate, command, no_warnings, study, z_power, z_test

import kbqd
from kbqd.study.design.stand_ins import stand_in

pytestmark = no_warnings


class Tail(enum.IntEnum):
    LEFT = 1


@dataclass
class Model:
    slope: float


VALUES = {
    "[0.0, 0.5]": np.array([0, 0.5]),
    "[[1, 2], [3, 4]]": np.array([[1, 2], [3, 4]], np.int8),
    '{"1": 1.0}': {1: 1.0},
    "[1, [2]]": (1, [2]),
    '["a", "b"]': {"b", "a"},
    "[3, 4]": pd.Series([3, 4], index=["x", "y"]),
    "[0, 1, 2]": range(3),
    "DataFrame #": pd.DataFrame({"a": [1, 2]}),
    "ndarray #": np.arange(500.0),
    "Model(slope=2)": Model(2),
    "Fraction(1, 3)": Fraction(1, 3),
    "median": np.median,
    "1": Tail.LEFT,
    "0.5": np.float32(0.5),
    "0.333333333333": 1 / 3,
    "data.csv": Path("data.csv"),
}


def insisting_on(wanted):
    def insists(rng, *, n, value):
        assert type(value) is type(wanted)
        assert repr(value) == repr(wanted) or value == wanted
        return rng.normal(size=(2, n))

    return insists


@pytest.mark.parametrize("label", VALUES)
@pytest.mark.parametrize("key", ["parameters", "vary", "cases"])
def test_a_value_arrives_equal_and_of_its_type_and_has_a_label(tmp_path, key, label):
    value = VALUES[label]
    given = {
        "parameters": {"value": value},
        "vary": {"value": [value]},
        "cases": [{"value": value}],
    }
    for count in (2, 4):
        keys = {key: given[key], "effect": None, "problem": "k_sample", "N": count}
        rates = study(tmp_path, insisting_on(value), **keys).rates
    assert rates["N"].tolist() == [4]
    if key == "cases":
        assert str(rates["value"].item()).startswith(label)


def doubled(rng, *, n, means, law=None):
    means *= 2
    return rng.normal(means[0], size=n), (law or stats.norm()).rvs(n, random_state=rng)


def test_workers_get_arrays_and_objects_and_no_call_changes_the_next_ones(tmp_path):
    means, laws = np.array([0.5, 0]), [stats.norm(), stats.norm(1, scale=1)]
    keys = {"parameters": {"means": means}, "vary": {"law": laws}, "effect": None, "N": 300}
    rates = study(tmp_path, doubled, n_jobs=2, **keys).rates.set_index("law")
    assert_rate(rates.loc["norm()", "rejections"], 300, z_power(20, 1))
    assert_rate(rates.loc["norm(1, scale=1)", "rejections"], 300, 0.05)
    assert means.tolist() == [0.5, 0]


def test_a_tests_own_parameters_arrive_too(tmp_path):
    def weighted(x, y, weights):
        return z_test(x * (2 * weights)[0], y * (2 * weights)[0])

    declared = {"function": weighted, "parameters": {"weights": np.array([0.5])}}
    pvalues = study(tmp_path, tests={"mine": declared, "z": z_test}).pvalues.groupby("test")
    assert len({tuple(values) for _, values in pvalues["pvalue"]}) == 1


def test_an_identity_is_the_same_in_every_process_and_tells_values_apart():
    code = "from scipy import stats; from kbqd.study.design.stand_ins import stand_in; "
    code += "print(stand_in([set('abcdef'), stats.t(3), (1, frozenset('xyz'))]))"
    assert len({subprocess.check_output([sys.executable, "-c", code]) for _ in range(2)}) == 1
    close = [[1, 2], (1, 2), np.array([1, 2]), np.array([1.0, 2]), {1, 2}, stats.t(3), stats.t(4)]
    close += [np.arange(500), np.arange(500) % 499]
    assert len({str(stand_in(value)) for value in close}) == len(close)
    plain = {"a": [1, 2.5, "x", None, True]}
    assert stand_in(plain) == plain
    assert stand_in(np.float64(0.5)) == 0.5


def test_results_of_a_list_are_not_topped_up_with_an_array(tmp_path):
    run = partial(study, tmp_path, doubled, effect=None, problem="k_sample")
    run(parameters={"means": [0.5, 0.0]}, N=10)
    run(parameters={"means": np.array([0.5, 0])}, N=20)
    assert sorted(run(parameters={"means": np.array([0.5, 0])}, N=30).rates["N"]) == [10, 30]


@pytest.mark.parametrize(
    ("share", "said"), [(np.array(0.5), "Verified."), (Fraction(1, 2), "in part")]
)
def test_verify_makes_a_small_array_again_and_leaves_an_object_out(tmp_path, share, said):
    keys = {"d": 2, "tests": "fr_ww", "vary": {"shifted_share": [1, share]}, "N": 3}
    study(tmp_path, kbqd.scenarios.elliptical_t, parameters={"df": 4}, **keys)
    done = command("verify", tmp_path, "--config-dir", ROOT / "tests")
    assert (done.returncode, said in done.stdout) == (0, True)


def test_an_empty_cell_of_a_frame_means_the_default(tmp_path):
    def moved(rng, *, n, shift=99):
        return rng.normal(shift, size=n), rng.normal(size=n)

    cases = pd.DataFrame([{"n": 10, "shift": -99}, {"n": 11}])
    assert study(tmp_path, moved, cases=cases, n=None, effect=None).rates["rate"].tolist() == [0, 1]


def spread(rng, *, n, effect, sigma=1.0):
    return rng.normal(effect * sigma, sigma, n), rng.normal(0, sigma, n)


def known_sigma(x, y, sigma, n, axis=0):
    return stats.norm.sf((x.mean(axis) - y.mean(axis)) / sigma * np.sqrt(n / 2))


def usual_sigma(x, y, sigma=1.0):
    return known_sigma(x, y, sigma, len(x))


def test_an_argument_without_a_default_gets_the_designs_value(tmp_path):
    def sees(x, y, *, effect, sizes, k, d):
        return effect / 10 + 0.01 * ((sizes, k, d) == ((len(x), len(y)), 2, 1))

    keys = {"n": [10, 20], "effect": [0, 1], "vary": {"sigma": [1, 10]}, "N": 100}
    pvalues = study(tmp_path, spread, tests=[known_sigma, sees], **keys).pvalues
    by_sigma = pvalues.pivot(index=["test", "n", "effect", "replication"], columns="sigma")[
        "pvalue"
    ]
    np.testing.assert_allclose(by_sigma[1], by_sigma[10])
    seen = pvalues.query("test == 'sees'")
    np.testing.assert_allclose(seen["pvalue"], seen["effect"] / 10 + 0.01)


def test_a_statistic_and_a_kernel_get_it_too(tmp_path):
    tests = {
        "gap": {"statistic": lambda x, y, sigma: min(x.mean() - y.mean(), sigma / 2)},
        "laplace": {"kernel": lambda r, h, sigma: np.exp(-r / (h * sigma))},
    }
    keys = {"vary": {"sigma": [1, 8]}, "h": 1, "resampling": "permutation", "rule": "calibrated"}
    rates = study(tmp_path, spread, tests=tests, B=39, **keys).rates
    assert rates.groupby("test")["rejections"].nunique().tolist() == [1, 1]
    assert rates["rejections"].all()


def test_a_default_against_the_scenarios_parameter_is_refused_with_advice_that_works(tmp_path):
    run = partial(study, scenario=spread, vary={"sigma": [10]}, effect=0, N=400)
    with pytest.raises(kbqd.InputError, match="usual_sigma has the default sigma=1"):
        run(tmp_path / "a", tests=usual_sigma)
    fixed = {"usual_sigma": {"function": usual_sigma, "parameters": {"sigma": 1}}}
    kept = run(tmp_path / "a", tests=fixed).rates["rejections"].item()
    assert_rate(kept, 400, stats.norm.sf(stats.norm.isf(0.05) / 10))
    assert run(tmp_path / "b", tests=partial(usual_sigma, sigma=1)).rates["rejections"][0] == kept
    assert_rate(run(tmp_path / "c", tests=known_sigma).rates["rejections"].item(), 400, 0.05)


@pytest.mark.parametrize(
    "uniform",
    [
        lambda state: check_random_state(state).rand(),
        lambda state: stats.uniform.rvs(random_state=state),
        lambda state: state.randint(10**9) / 10**9 if type(state) is np.random.RandomState else 0,
    ],
)
def test_random_state_serves_every_library(tmp_path, uniform):
    tests = {"mine": lambda x, y, random_state: uniform(random_state)}
    first, second = (study(tmp_path / name, tests=tests).pvalues["pvalue"] for name in "ab")
    assert first.equals(second)
    assert first.nunique() == 40


def test_a_masked_array_is_refused_unless_it_masks_nothing(tmp_path):
    def masked(rng, *, n, limit):
        return np.ma.masked_greater(rng.normal(size=(2, n)), limit)

    with pytest.raises(kbqd.InputError, match="masked array"):
        study(tmp_path, masked, effect=None, parameters={"limit": 0})
    assert study(tmp_path, masked, effect=None, parameters={"limit": 99}).rates["N"].item() == 40
