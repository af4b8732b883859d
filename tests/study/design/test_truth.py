"""Truths that a function finds, and keys that contradict each other."""

import numpy as np
import pytest
from support import no_warnings

import kbqd

pytestmark = no_warnings


def skewed(rng, *, n, sd):
    return rng.lognormal(0, sd, n)


def truths(folder, truth, **keys):
    usual = {"estimators": np.mean, "n": [20, 40], "vary": {"sd": [0.5, 1]}, "N": 3}
    results = kbqd.run_study(
        skewed, problem="data", truth=truth, out=folder, n_jobs=1, progress=False, **usual | keys
    )
    return results.estimates["truth"].unique().tolist()


@pytest.mark.parametrize("takes_rng", [True, False])
def test_a_truth_by_simulation_is_found_once_and_is_the_same_in_every_run(takes_rng, tmp_path):
    calls = []

    def from_rng(sd, rng):
        calls.append(sd)
        return rng.lognormal(0, sd, 100_000).mean()

    truth = from_rng if takes_rng else lambda sd: from_rng(sd, np.random)
    found = truths(tmp_path / "a", truth)
    assert calls == [0.5, 1]
    # At sd = 1 the mean has a relative error of √((e - 1) / 100,000) = 0.004.
    assert found == pytest.approx(np.exp([0.125, 0.5]), rel=0.016)
    np.random.random()  # noqa: NPY002
    assert truths(tmp_path / "b", truth, seed=2) == found


def test_a_truth_that_cannot_be_seeded_is_refused(tmp_path):
    with pytest.raises(kbqd.InputError, match="another value at each call"):
        truths(tmp_path, lambda sd: np.random.default_rng().lognormal(0, sd, 99).mean())


def test_an_estimator_and_an_output_cannot_both_claim_a_value(tmp_path):
    methods = dict.fromkeys("ab", lambda x: {"m": x.mean(), "v": x.var()})
    with pytest.raises(kbqd.InputError, match="the estimator b and another for the output v"):
        truths(tmp_path, {"m": 0, "v": 1, "b": 0}, estimators=methods)
    explicit = {"m": 0, "v": 1, "b": {"m": 0, "v": 2}}
    assert sorted(truths(tmp_path, explicit, estimators=methods)) == [0, 1, 2]
