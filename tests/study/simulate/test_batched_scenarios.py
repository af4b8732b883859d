"""A scenario that draws many replications in one call."""

import warnings
from collections import namedtuple

import numpy as np
import pytest
from support import assert_rate, no_warnings, same_rates, study, z_power, z_test

import kbqd
from kbqd.model.cells import Family
from kbqd.study.simulate.sampler import run_length

pytestmark = no_warnings
Pair = namedtuple("Pair", "x y")


def shifted(rng, *, n, effect, size):
    return rng.normal(effect, size=(size, n)), rng.normal(size=(size, n))


def first_value(x, y):
    return x.flat[0]


def batched(out, scenario=shifted, **keys):
    return study(out, scenario, **{"batched": True, "n": 10, "effect": [0, 0.8]} | keys)


def values_of(results):
    table = results.estimates.sort_values(["effect", "replication"])
    return table["estimate"].to_numpy()


def test_the_power_is_the_closed_form(tmp_path):
    rates = batched(tmp_path, tests=z_test, N=5000).rates.set_index("effect")
    for effect in (0, 0.8):
        assert_rate(rates.loc[effect, "rejections"], 5000, z_power(10, effect))


def test_the_streams_are_fixed():
    shapes = [(2, 30, 1), (2, 1024, 1), (2, 256, 1), (5, 3000, 10), (2, 10**6, 1)]
    assert [run_length(Family(1, "x", *shape)) for shape in shapes] == [1024, 64, 257, 2, 3]
    assert run_length(Family(1, "x", 1, 100, 1, problem="data")) == 81


def test_each_run_of_replications_has_a_stream_of_its_own(tmp_path):
    results = batched(tmp_path, tests=None, metrics=first_value, N=2100, effect=0)
    streams = (Family(1, "shifted", 2, 10, 1).stream(run, "runs of data") for run in range(3))
    drawn = np.concatenate([shifted(rng, n=10, effect=0, size=1024)[0] for rng in streams])
    assert np.array_equal(values_of(results), drawn[:2100, 0])
    assert np.array_equal(results.data(1500)[0], drawn[1500])


def from_the_global_generator(rng, *, n, effect, size):
    return np.random.normal(effect, size=(2, size, n))  # noqa: NPY002


@pytest.mark.parametrize("scenario", [shifted, from_the_global_generator])
def test_blocks_shards_workers_and_top_ups_change_no_value(tmp_path, scenario):
    keys = {"tests": None, "metrics": first_value}
    whole = batched(tmp_path / "whole", scenario, N=2500, **keys)
    batched(tmp_path / "parts", scenario, N=700, **keys)
    for shard in (1, 0):
        more = {"shards": 2, "shard": shard, "block_seconds": 0.002, "n_jobs": 1 + shard}
        parts = batched(tmp_path / "parts", scenario, N=2500, **keys, **more)
    assert np.array_equal(values_of(parts), values_of(whole))
    assert len(np.unique(values_of(whole))) == 5000


def test_shipped_tests_and_unequal_sizes_take_it_too(tmp_path):
    keys = {"tests": ["energy", z_test], "n": None, "sizes": [6, 12], "B": 19, "rule": "calibrated"}
    whole = batched(tmp_path / "whole", N=40, **keys)
    batched(tmp_path / "parts", N=15, **keys)
    batched(tmp_path / "parts", N=40, **keys)
    assert same_rates(tmp_path / "whole", tmp_path / "parts")
    assert list(map(len, whole.data(3, effect=0))) == [6, 12]


def one_sample(rng, *, n, effect, size):
    return rng.normal(effect, size=(size, n))


def mean_of(x):
    return np.mean(x)


def gap(x, y):
    return np.mean(y - x)


@pytest.mark.parametrize(
    ("problem", "scenario", "statistic"),
    [
        ("one_sample", one_sample, mean_of),
        ("data", one_sample, mean_of),
        ("paired", shifted, gap),
        ("independence", shifted, lambda x, y: abs(x @ y)),
    ],
)
def test_a_statistic_holds_its_level_under_each_problem(tmp_path, problem, scenario, statistic):
    tests = {"it": {"statistic": statistic}}
    rates = batched(tmp_path, scenario, problem=problem, tests=tests, effect=0, N=400, B=19).rates
    assert_rate(rates["rejections"].item(), 400, 0.05)


@pytest.mark.parametrize("form", [tuple, Pair._make, lambda pair: dict(enumerate(pair))])
def test_any_data_may_be_several_arrays(tmp_path, form):
    def scenario(rng, *, size):
        return form([rng.normal(size=(size, 5, 3)), rng.integers(9, size=size)])

    def total(data):
        assert type(data) is type(form([0, 0]))
        return data[0].sum() + data[1]

    keys = {"problem": "data", "n": None, "effect": None, "tests": None, "metrics": total}
    results = batched(tmp_path, scenario, N=50, **keys)
    assert values_of(results)[17] == total(results.data(17))


def test_a_bad_value_fails_alone_and_an_error_fails_its_whole_run(tmp_path):
    def scenario(rng, *, n, effect, size):
        x, y = shifted(rng, n=n, effect=effect, size=size)
        if size == 1024 and np.array_equal(x, second_run):
            raise RuntimeError("not this one")
        x[1::1024] = np.nan
        return x, y

    stream = Family(1, "scenario", 2, 10, 1).stream(1, "runs of data")
    second_run, _ = shifted(stream, n=10, effect=0, size=1024)
    with pytest.warns(kbqd.KbqdWarning, match="fail"):
        rates = batched(tmp_path, scenario, tests=z_test, effect=0, N=2100).rates
    assert (rates["N"].item(), rates["failures"].item()) == (2100 - 1026, 1026)


def test_a_warning_counts_for_each_replication_of_its_call(tmp_path):
    def scenario(rng, *, n, effect, size):
        warnings.warn("mind", stacklevel=1)
        return shifted(rng, n=n, effect=effect, size=size)

    with warnings.catch_warnings(action="always", record=True) as said:
        batched(tmp_path, scenario, tests=z_test, effect=0, N=1100)
    assert any("1,100" in str(each.message) and "mind" in str(each.message) for each in said)


@pytest.mark.parametrize(
    ("scenario", "keys", "message"),
    [
        (lambda rng, n, size: rng.normal(size=(2, n, size)), {}, "leading axis of size = 1024"),
        (lambda rng, n, size: rng.normal(size=(2, n, size)), {"n": 256}, "leading axis"),
        (lambda rng, n, size: rng.normal(size=(size, 2, n)), {}, "leading axis"),
        (lambda rng, n, size: rng.normal(size=(2, n)), {}, "leading axis"),
        (lambda rng, n, size: rng.normal(size=(2, 1024, n)), {}, "leading axis"),
        (lambda rng, n: rng.normal(size=(2, n)), {}, r"cannot be called with \(rng, \*, n, size\)"),
        (shifted, {"batched": None}, "give batched=True"),
        (shifted, {"parameters": {"size": 3}}, "size is the number of replications"),
        (lambda rng, n, size: rng.normal(rng.normal(), size=(2, size, n)), {}, "depend on each"),
        (lambda rng, n, size: rng.normal(0, rng.lognormal(), (2, size, n)), {}, "depend on each"),
        (lambda rng, n, size: rng.random(n) + rng.random((2, size, n)), {}, "depend on each"),
    ],
)
def test_what_would_give_a_wrong_number_is_refused_before_the_run(
    tmp_path, scenario, keys, message
):
    with pytest.raises(kbqd.InputError, match=message):
        batched(tmp_path / "out", scenario, name="it", tests=z_test, effect=0, N=99, **keys)
    assert not (tmp_path / "out").exists()


def test_the_same_function_unbatched_has_other_results(tmp_path):
    def scenario(rng, *, n, effect, size=None):
        return rng.normal(effect, size=(2, n) if size is None else (2, size, n))

    keys = {"tests": None, "metrics": first_value, "effect": 0}
    before = values_of(batched(tmp_path, scenario, batched=False, N=20, **keys))
    with pytest.warns(kbqd.KbqdWarning, match="set aside"):
        after = values_of(batched(tmp_path, scenario, N=30, **keys))
    assert len(after) == 30
    assert not set(before) & set(after)
