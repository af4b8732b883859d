"""kbqd looks through whatever a user's function holds, and that never raises."""

import ctypes
import itertools
import weakref
from functools import reduce
from unittest.mock import MagicMock

import numba
import numpy as np
import pytest
from support import assert_rate, no_warnings, shifted, study, z_test

pytestmark = no_warnings


class Lookup:
    """A mapping with attributes, as people write it: a missing name is a KeyError."""

    __slots__ = ()

    def __getattr__(self, name):
        raise KeyError(name)


class AnswersAll:
    __slots__ = ()

    def __getattr__(self, name):
        return AnswersAll()


class Unbound:
    """A proxy outside its context, as Flask's are."""

    @property
    def __class__(self):
        raise RuntimeError("nothing is bound")


class Incomparable(type):
    def __eq__(cls, other):
        raise TypeError

    __hash__ = None


class Unsized(list):
    def __len__(self):
        raise NotImplementedError


class OddlyPickled:
    def __reduce_ex__(self, protocol):
        return 7


class CallableLookup(Lookup):
    def __call__(self, x, y):
        return z_test(x, y)


ODD = {
    "lookup": Lookup,
    "answers all": AnswersAll,
    "unbound": Unbound,
    "incomparable class": lambda: Incomparable("Odd", (), {})(),
    "unsized": Unsized,
    "oddly pickled": OddlyPickled,
    "dead reference": lambda: weakref.proxy(OddlyPickled()),
    "deep": lambda: reduce(lambda inner, _: [inner], range(5000), []),
    "huge number": lambda: 10**5000,
    "endless": itertools.count,
    "mock": MagicMock,
    "C library": lambda: ctypes.pythonapi,
}


@pytest.mark.parametrize("name", ODD)
def test_a_function_may_hold_anything(name, tmp_path):
    held = ODD[name]()

    def scenario(rng, *, k, n, d, effect):
        return held is not None and shifted(rng, k=k, n=n, d=d, effect=effect)

    def test(x, y):
        return held is not None and z_test(x, y)

    keys = {"distribution": "one", "problem": "k_sample"}
    for count in (10, 20):
        found = study(tmp_path / "odd", scenario, tests=test, N=count, **keys).pvalues["pvalue"]
    assert found.equals(study(tmp_path / "plain", N=20, **keys).pvalues["pvalue"])


def test_a_test_may_itself_be_such_an_object(tmp_path):
    found = study(tmp_path / "odd", tests={"mine": CallableLookup()}).pvalues["pvalue"]
    assert found.equals(study(tmp_path / "plain").pvalues["pvalue"])


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_a_scenario_and_a_test_may_call_numba(n_jobs, tmp_path):
    doubled = numba.njit(lambda values: 2 * values)
    gap = numba.njit(lambda x, y: np.abs(x.mean() - y.mean()))

    def scenario(rng, *, n):
        return doubled(rng.normal(size=(2, n)))

    tests = {"calls it": {"statistic": lambda x, y: gap(x, y)}, "is it": {"statistic": gap}}
    for count in (100, 300):
        rates = study(tmp_path, scenario, tests=tests, effect=0, B=19, N=count, n_jobs=n_jobs).rates
    assert rates["rejections"].nunique() == 1
    assert_rate(rates["rejections"][0], 300, 0.05)
