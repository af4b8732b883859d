"""Any object as the data, and what a method may return."""

import os

import numpy as np
import pandas as pd
import polars as pl
import pytest
import rustworkx
from scipy import sparse, stats
from support import assert_rate, no_warnings, shifted, z_power, z_test

import kbqd
from kbqd import Estimate, InputError

pytestmark = no_warnings


def normal(rng, *, n=10, effect=0.0):
    return rng.normal(effect, size=n)


def study(out, scenario=normal, **keys):
    usual = {"problem": "data", "N": 40, "n_jobs": 1, "progress": False}
    return kbqd.run_study(scenario, out=out, **usual | keys)


class Box:
    def __init__(self, value):
        self.values, self.itself = [value], self


def graph(value):
    found = rustworkx.PyGraph()
    found.add_node([value])
    return found


def popped(values):
    return values.pop()


def zeroed(array):
    value, array[0, 0] = array[0, 0], 0
    return value


def frame(value):
    return pd.DataFrame({"y": [value, None], "arm": pd.Categorical(["a", None]), "id": ["p", "q"]})


OBJECTS = {
    "a frame with categories and gaps": (frame, lambda data: data.pop("y")[0]),
    "a frame of lists": (lambda v: pd.DataFrame({"y": [[v]]}), lambda data: popped(data["y"][0])),
    "a Polars frame": (lambda v: pl.DataFrame({"y": [v]}), lambda data: data["y"][0]),
    "a table": (lambda v: np.array([[v, np.nan], [3, 4]]), zeroed),
    "a sparse matrix": (lambda v: sparse.csr_array([[v, 0]]), zeroed),
    "a dict": (lambda v: {"y": [v], 2: {"a", "b"}}, lambda data: popped(data["y"])),
    "an object": (Box, lambda data: popped(data.values)),
    "a graph": (graph, lambda data: popped(data[0])),
    "a number": (float, lambda data: data),
}


@pytest.mark.parametrize("name", OBJECTS)
def test_each_method_gets_its_own_copy_of_any_object(tmp_path, name):
    wrapped, taken = OBJECTS[name]

    def scenario(rng):
        return wrapped(rng.normal())

    def method(data):
        assert type(data) is type(wrapped(1.0))
        return taken(data)

    for count in (20, 40):
        results = study(tmp_path, scenario, estimators={"a": method, "b": method}, N=count)
    by_method = results.estimates.pivot(index="replication", columns="method", values="estimate")
    assert by_method["a"].tolist() == by_method["b"].tolist()
    assert by_method["a"].nunique() == 40
    assert taken(results.data(17)) == by_method["a"][17]


@pytest.mark.parametrize("name", OBJECTS)
def test_a_change_in_any_object_is_noticed(tmp_path, monkeypatch, name):
    wrapped, _ = OBJECTS[name]
    keys = {"scenario": lambda rng: wrapped(rng.normal(float(os.getenv("MEAN"))))}
    monkeypatch.setenv("MEAN", "0")
    study(tmp_path, metrics={"one": lambda data: 1}, **keys)
    monkeypatch.setenv("MEAN", "1")
    with pytest.warns(kbqd.KbqdWarning, match="no longer draws"):
        study(tmp_path, metrics={"one": lambda data: 1}, **keys)


def test_an_array_keeps_its_type_and_takes_batches(tmp_path):
    def total(counts, axis=0):
        assert counts.dtype == np.int64
        return counts.sum(axis) + 0.5 * (counts.ndim == 2 and len(counts) > 3)

    def counts(rng):
        return rng.poisson(3, 5)

    with pytest.raises(InputError, match="not a number"):
        study(tmp_path, counts, estimators={"all": lambda x: x})
    assert (study(tmp_path, counts, estimators=total).estimates["estimate"] % 1 == 0).all()


def test_a_random_method_may_be_studied_on_fixed_data(tmp_path):
    def fixed(rng):
        return np.sqrt(np.arange(50))

    estimators = {"bootstrap": lambda x, rng: rng.choice(x, len(x)).mean()}
    assert study(tmp_path, fixed, estimators=estimators).estimates["estimate"].nunique() == 40
    with pytest.raises(InputError, match="drew the same samples"):
        study(tmp_path, fixed, estimators=np.mean)


@pytest.mark.parametrize("problem", ["k_sample", "one_sample"])
@pytest.mark.parametrize("data", [frame(1.0), {"y": [1, 2], "x": [3, 4]}], ids=["frame", "dict"])
def test_a_frame_under_another_problem_names_this_one(tmp_path, problem, data):
    with pytest.raises(InputError, match='problem="data"'):
        study(tmp_path, lambda rng, n: data, problem=problem, n=2, metrics={"one": lambda *data: 1})


def test_all_three_kinds_see_the_same_samples_and_only_given_tests_are_run(tmp_path):
    def gap(x, y):
        return Estimate(x.mean() - y.mean(), se=np.sqrt(2 / len(x)))

    keys = {"problem": None, "n": 20, "effect": 0.5, "estimators": gap, "truth": "effect"}
    assert study(tmp_path / "alone", shifted, **keys).rates.empty
    assert study(tmp_path / "shipped", "t4_type1", k=2, d=1, **keys).rates.empty
    results = study(tmp_path, shifted, tests=[z_test, "energy"], metrics={"p": z_test}, **keys)
    pvalues, estimates = results.pvalues["pvalue"], results.estimates.groupby("method")["estimate"]
    np.testing.assert_allclose(pvalues, stats.norm.sf(estimates.get_group("gap") * np.sqrt(10)))
    assert pvalues.tolist() == estimates.get_group("p").tolist()


def test_a_statistic_of_any_data_is_calibrated_on_null_draws(tmp_path):
    def groups(rng, effect):
        return dict(zip("xy", shifted(rng, k=2, n=20, d=1, effect=effect)))

    tests = {"gap": {"statistic": lambda data: data.pop("x").mean() - data.pop("y").mean()}}
    rates = study(tmp_path, groups, tests=tests, effect=[0, 1], B=19, N=200).rates
    assert_rate(rates["rejections"][0], 200, 0.05)
    assert_rate(rates["rejections"][1], 200, 0.8, z_power(20, 1))


def test_several_scenarios_take_the_parameters_that_are_theirs(tmp_path):
    scenarios = {"normal": normal, "heavy": lambda rng, df, n=10: rng.standard_t(df, n)}
    results = study(tmp_path, scenarios, estimators=np.mean, vary={"df": [3, 9]}, truth=0)
    cells = results.performance.query("measure == 'bias'")[["scenario", "df"]].fillna(0)
    assert cells.to_numpy().tolist() == [["heavy", 3], ["heavy", 9], ["normal", 0]]
    assert results.plot(measure="bias").axes
    assert "heavy" in results.table()
    assert len(results.data(0, scenario="heavy", df=3)) == 10
    with pytest.raises(InputError, match="has a parameter 'fd'"):
        study(tmp_path, scenarios, estimators=np.mean, vary={"fd": [3]})
    keys = {"problem": None, "n": 10, "effect": 1, "d": 1, "k": 2, "tests": z_test}
    rates = study(tmp_path / "shipped", {"mine": shifted, "t": "t4_type1"}, **keys).rates
    assert rates["scenario"].tolist() == ["mine", "t"]


def two_ways(x, y, axis=0):
    gap = x.mean(axis) - y.mean(axis)
    return {"up": gap, "down": -gap}


SEVERAL = {
    "function": lambda x, y, axis=0: {
        k: stats.norm.sf(3 * v) for k, v in two_ways(x, y, axis).items()
    },
    "decision": lambda x, y: pd.Series(two_ways(x, y)) > 0.5,
    "statistic": two_ways,
    "kernel": lambda r, h: {"up": np.exp(-r / h), "down": np.exp(-(r**2) / h)},
}


@pytest.mark.parametrize("kind", SEVERAL)
def test_each_output_of_a_test_has_the_rates_of_a_test_of_its_own(tmp_path, kind):
    function = SEVERAL[kind]
    keys = {"problem": None, "n": 20, "effect": [0, 0.5], "B": 19, "h": 1, "rule": "calibrated"}
    keys |= {"resampling": "permutation", "keep_pvalues": True}
    for count in (20, 40):
        results = study(tmp_path, shifted, tests={"both": {kind: function}}, N=count, **keys)
    for name in ("up", "down"):
        tests = {"one": {kind: lambda a, b, name=name: function(a, b)[name]}}
        keys |= {"effect": [0, 0.5, -0.5] if kind == "statistic" else [0, 0.5]}
        alone = study(tmp_path / name, shifted, tests=tests, **keys).rates.query("effect >= 0")
        ours = results.rates.query("output == @name")
        assert ours["rejections"].tolist() == alone["rejections"].tolist()
        assert "output" not in alone
    assert len(results.rates) == 4
    assert "output = up" in results.table()


def test_another_alpha_is_decided_from_the_pvalues_of_each_output(tmp_path, capsys):
    keys = {"problem": None, "n": 20, "effect": 0, "tests": {"both": SEVERAL["function"]}}
    study(tmp_path, shifted, **keys)
    rates = study(tmp_path, shifted, alpha=0.3, progress=True, **keys).rates.query("alpha == 0.3")
    assert "Nothing to simulate" in capsys.readouterr().err
    direct = study(tmp_path / "direct", shifted, alpha=0.3, **keys).rates
    assert rates["rejections"].tolist() == direct["rejections"].tolist()


@pytest.mark.parametrize("key", ["tests", "estimators"])
def test_an_output_may_be_absent_or_fail_alone_and_a_failed_call_fails_them_all(tmp_path, key):
    def selected(x):
        if x[3] > 1:
            raise ArithmeticError("no fit")
        found = pd.Series({"a": 0.5, "b": 0.5, "c": np.nan if x[2] > 1 else 0.5})
        return found[x[:3] > 0]

    with pytest.warns(kbqd.KbqdWarning, match="left out of N"):
        results = study(tmp_path, N=200, **{key: selected})
    x = np.array([results.data(index) for index in range(200)])
    table = results.rates if key == "tests" else results.performance.query("measure == 'mean'")
    failed, given = x[:, 3] > 1, (x[:, :3] > 0) & (x[:, 3:4] <= 1)
    alone = (given[:, 2] & (x[:, 2] > 1)).sum()
    assert table["output"].tolist() == ["a", "b", "c"]
    assert table["N"].tolist() == (given.sum(axis=0) - [0, 0, alone]).tolist()
    assert table["failures"].tolist() == [failed.sum(), failed.sum(), failed.sum() + alone]
    assert results.failures["message"].str.contains("in the output c").sum() == alone > 0


def test_a_series_of_one_pvalue_stays_a_bare_value(tmp_path):
    rates = study(
        tmp_path, tests={"one": lambda x: pd.Series({"slope": stats.norm.sf(x[0])})}
    ).rates
    assert (rates["N"].item(), "output" in rates) == (40, False)


def test_the_fields_of_an_estimate_may_be_series(tmp_path):
    def both(x):
        values = pd.Series({"a": x[0], "b": x[1]})
        return Estimate(values, se=1, interval=pd.DataFrame({0: values - 1, 1: np.inf}))

    results = study(tmp_path, estimators=both, truth={"a": 0, "b": 9})
    estimates, measures = results.estimates, results.performance.set_index(["output", "measure"])
    np.testing.assert_allclose(estimates["low"], estimates["estimate"] - 1)
    assert measures["value"]["b", "coverage"] == 1 > measures["value"]["a", "coverage"]
    assert (measures["value"]["a", "width"], measures["failures"].max()) == (np.inf, 0)
    assert results.plot(kind="zipper").axes
    assert "∞" in results.table(measure="width")


def test_minus_infinity_as_an_end_is_a_value_and_nan_is_a_failure(tmp_path):
    def bound(x):
        return Estimate(x[0] if x[1] < 1 else np.nan, interval=(-np.inf, x[0] + 1))

    for count in (20, 40):
        with pytest.warns(kbqd.KbqdWarning, match="the estimate is nan"):
            results = study(tmp_path, estimators=bound, truth=0, N=count)
    assert set(results.estimates["low"]) == {-np.inf}
    assert len(results.estimates) + len(results.failures) == 40 > len(results.estimates)


@pytest.mark.parametrize(
    ("returned", "truth", "message"),
    [
        ("1.5", 0, "its estimate is '1.5', which is not a number"),
        (None, 0, "None, which is not a number"),
        ((1.0, 0.1), 0, "not a number. Return a number or a kbqd.Estimate"),
        ({"a": 1j}, 0, "for a is 1j"),
        (Estimate(1, se=-1), 0, "standard error is negative"),
        (Estimate(1, interval=(2, 0)), 0, "upside down"),
        (Estimate(1, interval=2), 0, "must be two ends"),
        (Estimate({"a": 1}, se={"b": 1}), 0, "different outputs"),
        (dict.fromkeys(range(10_001), 1), 0, "over 10,000 outputs"),
        (pd.Series([1, 2], ["a", "a"]), 0, "a name of its own"),
        (1, {"slope": 0}, "'slope', which names no output"),
        ({"a": 1, "b": 2}, {"a": 0, "bb": 0}, "'bb', .* The outputs are a, b"),
        (1, "efect", "did you mean 'effect'"),
        (1, [0, 1], "truth must be a finite number"),
        (1, lambda sigma: sigma, "function for truth has failed"),
    ],
    ids=lambda value: str(value)[:20] if not callable(value) else "function",
)
def test_bad_input_is_refused_before_any_work(tmp_path, returned, truth, message):
    with pytest.raises(InputError, match=message):
        study(tmp_path / "out", estimators={"mine": lambda x: returned}, truth=truth)
    assert not (tmp_path / "out").exists()


def test_a_truth_may_go_by_estimator_and_name_an_output_that_is_rare(tmp_path):
    estimators = {"mean": np.mean, "var": np.var, "rare": lambda x: {"big": 1} if x[0] > 3 else {}}
    results = study(tmp_path, estimators=estimators, truth={"mean": 0, "var": 1, "big": 1})
    assert results.estimates.groupby("method")["truth"].first().to_dict() == {"mean": 0, "var": 1}
