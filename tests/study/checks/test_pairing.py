import numpy as np
import pytest
from scipy import signal
from support import no_warnings, study

import kbqd
from kbqd import scenarios

pytestmark = no_warnings
PAIRED = {
    "subjects": lambda rng, n: rng.normal(size=(2, n)) + 0.7 * rng.normal(size=n),
    "opposed": lambda rng, n: rng.normal(size=(2, n)) + np.outer([1, -1], rng.normal(size=n)),
    "spreads": lambda rng, n: rng.normal(size=(2, n)) * rng.lognormal(size=n),
    "binary": lambda rng, n: rng.random((2, n)) < rng.random(n),
    "off the null": lambda rng, n, effect: rng.normal(size=(2, n)) + effect * rng.normal(size=n),
}
INDEPENDENT = {
    "shared numbers": lambda rng, n, effect: rng.normal(size=(2, n)) + effect,
    "trend": lambda rng, n: rng.normal(size=(2, n)) + np.arange(n),
    "sorted": lambda rng, n: np.sort(rng.normal(size=(2, n))),
    "random walks": lambda rng, n: rng.normal(size=(2, n)).cumsum(axis=1),
    "random centre": lambda rng, n: rng.normal(rng.normal(0, 9), rng.lognormal(), (2, n)),
    "rare events": lambda rng, n: rng.random((2, n)) < 0.02,
    "outliers first": lambda rng, n: (
        rng.standard_cauchy((2, n)) * np.where(np.arange(n) < 3, 99, 1)
    ),
    "random sizes": lambda rng, n: [rng.normal(size=rng.integers(5, n)) for _ in range(2)],
    "shipped": lambda rng, n, effect: scenarios.skew_normal(rng, k=2, n=n, d=1, effect=effect),
}


def dry_run(folder, scenario, **keys):
    effect = [0, 1] if "effect" in scenario.__code__.co_varnames else None
    usual = {"tests": {"gap": {"statistic": lambda x, y: abs(x.mean() - y.mean())}}}
    return study(folder, scenario, name="mine", effect=effect, dry_run=True, **usual | keys)


@pytest.mark.parametrize("name", PAIRED)
def test_paired_rows_are_not_permuted_unless_a_problem_is_declared(name, tmp_path):
    with pytest.raises(kbqd.InputError, match=r'problem="paired".*problem="k_sample"'):
        dry_run(tmp_path, PAIRED[name])
    for problem in ("paired", "k_sample"):
        dry_run(tmp_path, PAIRED[name], problem=problem)


def test_a_shipped_test_is_refused_too_and_one_with_its_own_pvalue_runs_in_silence(tmp_path):
    with pytest.raises(kbqd.InputError, match="energy would take them for independent"):
        study(tmp_path, PAIRED["subjects"], name="mine", effect=None, tests="energy")
    assert not any(tmp_path.iterdir())
    assert study(tmp_path, PAIRED["subjects"], name="mine", effect=None).rates["N"].item() == 40


@pytest.mark.parametrize("name", INDEPENDENT)
def test_independent_samples_run_in_silence(name, tmp_path, recwarn):
    dry_run(tmp_path, INDEPENDENT[name])
    assert not recwarn.list


def autoregressive(rng, sizes):
    return [signal.lfilter([1], [1, -0.5], rng.normal(size=size)) for size in sizes]


def test_a_time_series_is_not_thinned_to_unequal_sizes(tmp_path):
    keys = {"name": "mine", "n": None, "sizes": [20, 40], "effect": None}
    with pytest.raises(
        kbqd.InputError, match=r"the one before it.*argument `sizes`.*give the study n"
    ):
        study(tmp_path, lambda rng, n: autoregressive(rng, [n, n]), **keys)
    assert study(tmp_path, autoregressive, **keys).rates["sizes"].item() == "20:40"


@pytest.mark.parametrize("name", sorted(INDEPENDENT.keys() - {"random walks", "random sizes"}))
def test_independent_rows_are_thinned_in_silence(name, tmp_path, recwarn):
    dry_run(tmp_path, INDEPENDENT[name], n=None, sizes=[20, 40])
    assert not recwarn.list
