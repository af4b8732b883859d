"""Scenarios and tests that draw from other generators than `rng`."""

import importlib
import random
import time

import numpy as np
import pytest
from scipy import stats
from support import ROOT, no_warnings, study, z_test

import kbqd
from kbqd.cli.main import main

pytestmark = no_warnings
FROZEN, HELD = stats.norm(), np.random.default_rng(5)


def from_numpy(rng, *, k, n, d, effect):
    return list(np.random.normal(size=(k, n)))  # noqa: NPY002


def from_random(rng, *, k, n, d, effect):
    return [[random.gauss() for _ in range(n)] for _ in range(k)]


def from_a_frozen_law(rng, *, k, n, d, effect):
    return list(FROZEN.rvs((k, n)))


def from_its_own(rng, *, k, n, d, effect):
    return list(HELD.normal(size=(k, n)))


def coin(x, y):
    return random.random()


@pytest.mark.parametrize("scenario", [from_numpy, from_random, from_a_frozen_law, from_its_own])
def test_a_top_up_has_distinct_replications_and_equals_one_run(scenario, tmp_path):
    for count in (20, 40):  # as a script that starts with its seeds, and is run twice
        np.random.seed(1)  # noqa: NPY002
        random.seed(1)
        topped_up = study(tmp_path / "twice", scenario, N=count, tests=[z_test, coin]).pvalues
    assert topped_up["pvalue"].nunique() == 80
    assert topped_up.equals(study(tmp_path / "once", scenario, tests=[z_test, coin]).pvalues)


def test_workers_give_the_replications_of_one_process(tmp_path):
    def mixed(rng, *, k, n, d, effect):
        return list(FROZEN.rvs((k, n)) + HELD.normal(size=(k, n)) + random.gauss())

    one, two = (
        study(tmp_path / str(count), mixed, tests=[z_test, coin], n_jobs=count).pvalues
        for count in (1, 2)
    )
    assert two["pvalue"].nunique() == 80
    assert one.equals(two)


@pytest.mark.parametrize("scenario", [from_numpy, from_random, from_its_own])
def test_the_callers_generators_go_on_as_if_nothing_had_run(scenario, tmp_path):
    def states():
        legacy = np.random.get_state()  # noqa: NPY002
        return legacy[1].tolist(), legacy[2:], random.getstate(), HELD.bit_generator.state

    before = states()
    study(tmp_path, scenario)
    assert states() == before


def test_a_scenario_that_seeds_itself_is_refused(tmp_path):
    def seeded(rng, *, k, n, d, effect):
        return list(np.random.default_rng(0).normal(size=(k, n)))

    with pytest.raises(kbqd.InputError, match=r"the same samples.*rng"):
        study(tmp_path / "out", seeded)
    assert not (tmp_path / "out").exists()


def with_seeds(rng, *, n, seeds):
    return np.random.default_rng(rng.integers(seeds)).normal(size=(2, n))


def test_a_scenario_with_twenty_seeds_is_refused_before_any_work(tmp_path):
    with pytest.raises(kbqd.InputError, match=r"of 30 are distinct.*from `rng`"):
        study(tmp_path, with_seeds, parameters={"seeds": 20}, effect=None, N=200)
    assert not any(tmp_path.iterdir())


def test_repeats_that_only_the_run_shows_end_it_and_stay_with_its_results(tmp_path, capsys):
    keys = {"parameters": {"seeds": 3000}, "effect": None, "N": 1000}
    with pytest.raises(kbqd.InputError, match="of 1,000 are distinct"):
        study(tmp_path, with_seeds, **keys)
    with pytest.warns(kbqd.KbqdWarning, match="identical samples"):
        kbqd.load_results(tmp_path)
    assert main(["table", str(tmp_path)]) == 0
    assert "identical samples" in capsys.readouterr().err


def test_repeats_that_hardly_change_an_error_are_no_matter(tmp_path):
    results = study(tmp_path, with_seeds, parameters={"seeds": 10**5}, effect=None, N=2000)
    assert 1950 < results.pvalues["pvalue"].nunique() < 2000


def test_samples_without_any_event_may_repeat(tmp_path):
    def costs(rng, *, n):
        return rng.lognormal(size=(2, n)) * (rng.random() < 0.5)

    assert study(tmp_path, costs, effect=None, N=200).pvalues["pvalue"].nunique() < 150


@pytest.mark.parametrize(("n", "chance"), [(3, 0.5), (30, 0.01), (5, 0)])
def test_discrete_samples_may_repeat_by_chance(n, chance, tmp_path):
    def binary(rng, *, k, n, d, effect):
        return list(rng.binomial(1, chance, (k, n)))

    assert study(tmp_path, binary, n=n, N=300).pvalues["pvalue"].nunique() < 20


def test_fresh_entropy_still_runs_and_is_topped_up(tmp_path):
    def unseeded(rng, *, k, n, d, effect):
        return list(np.random.default_rng().normal(size=(k, n)))

    first, second = (study(tmp_path, unseeded, N=count).pvalues for count in (20, 40))
    assert second[:20].equals(first)
    assert second["pvalue"].nunique() == 40


@pytest.fixture
def unseedable(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "tests/study/own")
    return importlib.import_module("unseedable")


@pytest.mark.parametrize("kind", ["spawned", "qmc", "numba"])
@pytest.mark.parametrize("key", ["scenario", "tests"])
def test_a_generator_that_cannot_be_seeded_runs_once_and_in_one_process(
    tmp_path, unseedable, kind, key
):
    function = unseedable.partly_unseedable if key == "scenario" else unseedable.unseedable_coin
    keys = {"parameters": {"kind": kind}, "effect": 0, "problem": "k_sample", key: function}
    study(tmp_path, N=5, **keys)
    with pytest.raises(kbqd.InputError, match=r"kbqd cannot seed.*`rng`.*in one run"):
        study(tmp_path, N=10, **keys)
    with pytest.warns(kbqd.KbqdWarning, match="a generator that kbqd cannot seed"):
        assert study(tmp_path / "two", n_jobs=2, **keys).pvalues["pvalue"].nunique() == 40


def test_seeding_it_from_rng_as_advised_ends_the_warning(tmp_path, unseedable):
    def seeded(rng, *, n):
        unseedable.seed_numba(rng.integers(2**32))
        return unseedable.numbas_normals(n) + stats.qmc.Halton(1, seed=rng).random(n).T

    for count in (5, 10):
        assert (
            study(tmp_path, seeded, effect=None, N=count, problem="k_sample").rates["N"][0] == count
        )


@pytest.mark.parametrize("fresh", [np.random.default_rng, random.Random, random.SystemRandom])
def test_fresh_entropy_is_never_taken_for_changed_code(tmp_path, fresh):
    """Two runs of so few rare decisions mostly agree with each other, and not with those stored."""
    tests = {"coin": {"decision": lambda x, y: fresh().random() < 0.1}}
    for count in range(3, 28):
        rates = study(tmp_path, tests=tests, N=min(count, 6), problem="k_sample").rates
    assert rates["N"].item() == 6


TABLES = {
    "two by two": lambda a, b, n: ([a, n - a], [b, n - b]),
    "margins": lambda a, b, n: ([a, n - a], [n - a, a]),
    "shares": lambda a, b, n: ([a / n, 1 - a / n], [0.3, 0.7]),
    "sorted rows": lambda a, b, n: (np.arange(n) < a, np.arange(n) < b),
}


@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize("n", [20, 300])
def test_tables_of_counts_repeat_by_chance(tmp_path, table, n):
    def counts(rng, *, n):
        return TABLES[table](*rng.binomial(n, 0.3, 2), n)

    assert study(tmp_path, counts, n=n, effect=None, N=1000).pvalues["pvalue"].nunique() < 500


def test_few_seeds_show_in_discrete_samples_too(tmp_path):
    def few_seeds(rng, *, n):
        return np.random.default_rng(rng.integers(10)).binomial(1, 0.5, (2, n))

    with pytest.raises(kbqd.InputError, match="of 30 are distinct"):
        study(tmp_path, few_seeds, n=50, effect=None, N=200)


def test_a_method_may_report_its_own_time(tmp_path):
    def timed(x, y):
        started = time.perf_counter()
        return {"gap": np.median(x) - np.median(y), "seconds": time.perf_counter() - started}

    for count in (10, 20):
        performance = study(tmp_path, tests=None, metrics=timed, N=count, n_jobs=2).performance
    assert performance["N"].tolist() == [20, 20]


def test_engines_that_spawn_from_a_held_generator_repeat_in_no_worker(tmp_path):
    held = np.random.default_rng(3)

    def scrambled(rng, *, n):
        return stats.qmc.Sobol(1, seed=held).random(n).ravel()

    def first_values(name, n_jobs):
        keys = {"tests": None, "metrics": {"first": lambda x: x[0]}, "problem": "data"}
        keys |= {"n": 8, "effect": None, "N": 60, "n_jobs": n_jobs, "block_seconds": 0.005}
        return study(tmp_path / name, scrambled, **keys).estimates["estimate"].tolist()

    alone = first_values("alone", 1)
    assert len(set(alone)) == 60
    assert first_values("shared", 2) == alone
    assert held.spawn(1)[0].random() == np.random.default_rng(3).spawn(1)[0].random()
