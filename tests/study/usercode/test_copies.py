"""Each call gets its own copy of a parameter, and the caller's object is never touched."""

import functools
import threading

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats
from sklearn.base import clone
from sklearn.linear_model import SGDRegressor
from support import no_warnings, study

import kbqd

pytestmark = no_warnings
OF_ANY_DATA = {"problem": "data", "tests": None, "effect": None}


def one(rng, *, n):
    return rng.normal(size=n)


def values(results, measure):
    return results.performance.query("measure == @measure")["value"].tolist()


@pytest.mark.filterwarnings("ignore:Maximum number of iteration")
def test_a_model_is_fitted_afresh_in_each_call(tmp_path):
    def line(rng, *, n):
        x = rng.normal(size=(n, 1))
        return x, x[:, 0] + rng.normal(size=n)

    estimators = {
        "as_given": lambda data, model: model.fit(*data).coef_[0],
        "cloned": lambda data, model: clone(model).fit(*data).coef_[0],
    }
    model = SGDRegressor(warm_start=True, max_iter=3, tol=None, random_state=0)
    keys = {"estimators": estimators, "truth": 1, "parameters": {"model": model}, "N": 10}
    as_given, cloned = values(study(tmp_path, line, **keys, **OF_ANY_DATA), "bias")
    assert as_given == cloned
    assert not hasattr(model, "coef_")


def test_an_object_that_caches_what_is_read_stays_the_same_level(tmp_path):
    def again(rng, *, n, pilot):
        return rng.normal(0, pilot.bse[0], n)

    fit = sm.OLS(np.cos(np.arange(20.0)), np.sqrt(np.arange(40.0).reshape(20, 2))).fit()
    for _ in range(2):
        results = study(tmp_path, again, metrics=np.mean, parameters={"pilot": fit}, **OF_ANY_DATA)
    assert len(values(results, "mean")) == 1


def test_a_frozen_distribution_keeps_its_generator(tmp_path):
    def from_a_law(rng, *, n, law):
        law.random_state = rng
        law.kwds["loc"] += 1
        return law.rvs(n)

    law = stats.norm(loc=0)
    before = law.random_state
    results = study(tmp_path, from_a_law, metrics=np.mean, parameters={"law": law}, **OF_ANY_DATA)
    assert values(results, "mean") == [pytest.approx(1, abs=4 / np.sqrt(20 * 40))]
    assert law.random_state is before
    assert law.kwds == {"loc": 0}


def test_a_generator_in_a_parameter_gives_each_null_draw_new_numbers(tmp_path):
    class Noise:
        def __init__(self):
            self.rng = np.random.default_rng(1)

    def noisy(rng, *, n, effect, noise):
        return noise.rng.normal(effect, size=n)

    keys = {"problem": "one_sample", "parameters": {"noise": Noise()}, "effect": 0, "B": 19}
    results = study(tmp_path, noisy, tests={"mean": {"statistic": np.mean}}, **keys)
    assert results.pvalues["pvalue"].nunique() > 10


def test_what_cannot_be_copied_is_refused(tmp_path):
    keys = {"metrics": lambda x, lock: x.mean(), "parameters": {"lock": threading.Lock()}}
    with pytest.raises(kbqd.InputError, match=r"own copy of a lock.*let the function hold it"):
        study(tmp_path, one, **keys, **OF_ANY_DATA)


class Trimming:
    def __init__(self, function, proportiontocut):
        self.share = proportiontocut

    def __call__(self, x):
        return stats.trim_mean(x, self.share)


@pytest.mark.parametrize("wrapper", [functools.partial, Trimming])
def test_wrappers_of_one_function_are_levels_of_their_own(tmp_path, wrapper):
    levels = [wrapper(stats.trim_mean, proportiontocut=share) for share in (0, 0.4)]
    vary = {"how": [functools.update_wrapper(level, stats.trim_mean) for level in levels]}
    results = study(tmp_path, one, estimators=lambda x, how: how(x), vary=vary, **OF_ANY_DATA)
    assert len(set(values(results, "empirical_se"))) == 2


@pytest.mark.filterwarnings("ignore:Maximum number of iteration")
@pytest.mark.parametrize("warm_start", [True, False])
def test_a_model_that_a_method_holds_is_refused_if_it_learns_across_calls(tmp_path, warm_start):
    model = SGDRegressor(warm_start=warm_start, max_iter=3, tol=None, random_state=0)

    def slope(x):
        return model.fit(x[:, None], x).coef_[0]

    run = functools.partial(study, tmp_path, one, estimators=slope, N=5, **OF_ANY_DATA)
    if warm_start:
        with pytest.raises(kbqd.InputError, match=r"object that it holds.*`parameters`.*anew"):
            run()
    else:
        assert run().failures.empty
