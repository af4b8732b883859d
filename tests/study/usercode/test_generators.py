"""Scenarios and tests that draw from other generators than `rng`."""

import random

import numpy as np
import pytest
from scipy import stats
from support import no_warnings, study, z_test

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


def test_repeats_are_reported_wherever_the_results_are_read(tmp_path, capsys):
    def few_seeds(rng, *, k, n, d, effect):
        return list(np.random.default_rng(rng.integers(10)).normal(size=(k, n)))

    with pytest.warns(kbqd.KbqdWarning, match="10 of 200 are distinct"):
        study(tmp_path, few_seeds, N=200)
    with pytest.warns(kbqd.KbqdWarning, match="identical samples"):
        kbqd.load_results(tmp_path)
    assert main(["table", str(tmp_path)]) == 0
    assert "identical samples" in capsys.readouterr().err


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
