"""Whether one column arrives as a vector is settled once, and a failure is a failure."""

from functools import partial

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from support import no_warnings, study, z_test

import kbqd

pytestmark = no_warnings


def vectors(rng, *, n, effect):
    return rng.normal(effect, size=n), rng.normal(size=n)


def matrices(rng, *, n, effect):
    return [sample[:, None] for sample in vectors(rng, n=n, effect=effect)]


def trimmed(x, y, rng=None):
    return z_test(np.sort(x)[3:-3], np.sort(y)[3:-3])


def by_distances(x, y):
    return 1 / (1 + cdist(x, y).mean())


def test_a_failure_is_not_tried_again_on_a_matrix(tmp_path):
    def midrange(x):
        ordered = np.sort(x)
        if ordered[-1] - ordered[0] > 4.5:
            raise ValueError("an outlier")
        return (ordered[0] + ordered[-1]) / 2

    estimators = {"plain": midrange, "declared": {"function": midrange, "samples": "vectors"}}
    keys = {"problem": "one_sample", "tests": None, "effect": None, "n": 50, "N": 200}
    with pytest.warns(kbqd.KbqdWarning, match="failures"):
        results = study(tmp_path, lambda rng, n: rng.normal(size=n), estimators=estimators, **keys)
    failed = results.failures.groupby("method")["replication"].agg(list)
    assert failed["plain"] == failed["declared"]
    assert len(failed["plain"]) > 50


def test_a_scenarios_vectors_stay_vectors(tmp_path):
    tests = {"plain": trimmed, "declared": {"function": trimmed, "samples": "vectors"}}
    pvalues = study(tmp_path, vectors, tests=tests).pvalues.groupby("test")["pvalue"].agg(list)
    assert pvalues["plain"] == pvalues["declared"]

    with pytest.raises(kbqd.InputError, match=r"scenario's vectors.*`samples: matrices`"):
        study(tmp_path, vectors, tests=by_distances)
    tests = {"by_distances": {"function": by_distances, "samples": "matrices"}}
    assert study(tmp_path, vectors, tests=tests).failures.empty


def test_each_sample_keeps_its_own_form(tmp_path):
    def regression(rng, *, n):
        return rng.normal(size=(n, 1)), rng.normal(size=n)

    def axes(x, y):
        return (x.shape[1] + x.ndim) / 10 + y.ndim / 100

    results = study(tmp_path, regression, problem="independence", tests=axes, effect=None)
    assert results.pvalues["pvalue"].tolist() == pytest.approx([0.31] * 40)


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_a_function_that_needs_matrices_gets_the_scenarios(tmp_path, n_jobs):
    run = partial(study, tmp_path, matrices, tests=[by_distances, z_test], n_jobs=n_jobs)
    for count in (10, 20):
        assert run(N=count).rates["N"].tolist() == [count, count]


@pytest.mark.parametrize("key", ["tests", "estimators"])
def test_a_function_with_an_answer_for_each_form_must_say_which_it_means(tmp_path, key):
    with pytest.raises(kbqd.InputError, match=r"`samples: vectors` or `samples: matrices`"):
        study(tmp_path, matrices, **{"tests": None, key: trimmed})
    assert not any(tmp_path.iterdir())
    declared = {"mine": {"function": trimmed, "samples": "vectors"}}
    assert study(tmp_path, matrices, **{"tests": None, key: declared}).failures.empty
