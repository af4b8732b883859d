"""Studies of estimators, each beside the plain loop that a user would write without kbqd."""

import resource
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
import statsmodels.formula.api as smf

import kbqd
from benchmarks.clock import output_of
from benchmarks.users_tests import Contest
from kbqd.results.measuring.cache import CACHE


def trial(rng: np.random.Generator, *, n: int) -> pd.DataFrame:
    age, arm = rng.normal(size=n), rng.integers(2, size=n)
    return pd.DataFrame({"age": age, "arm": arm, "y": 0.5 * arm + age + rng.normal(size=n)})


def adjusted(data: pd.DataFrame) -> kbqd.Estimate:
    fit = smf.ols("y ~ arm + age", data).fit()
    return kbqd.Estimate(fit.params["arm"], se=fit.bse["arm"], df=fit.df_resid)


def normal(rng: np.random.Generator, *, n: int) -> np.ndarray:
    return rng.normal(size=n)


def with_its_error(x: np.ndarray, axis: int = 0) -> kbqd.Estimate:
    n = x.shape[axis]
    return kbqd.Estimate(x.mean(axis), se=x.std(axis, ddof=1) / np.sqrt(n), df=n - 1)


def contests() -> Iterator[Contest]:
    for work, scenario, estimators, n, count in [
        ("a statsmodels fit on a data frame, n = 100, N = 1,000", trial, [adjusted], 100, 1000),
        ("the mean and median of 30 values, N = 100,000", normal, [np.mean, np.median], 30, 10**5),
    ]:
        design = scenario, estimators, n, count
        yield Contest(work, partial(_anew, *design), "a plain loop", partial(_by_a_loop, *design))


def summary_of_a_million() -> tuple[float, float]:
    """Its seconds and the peak GB, in a process of its own."""
    with TemporaryDirectory() as out:
        _study(normal, [with_its_error], 5, 10**6, out)
        seconds, gigabytes = map(float, output_of("benchmarks.estimators", out).split())
    return seconds, gigabytes


def _study(
    scenario: Callable[..., Any], estimators: list[Any], n: int, count: int, out: str
) -> None:
    keys = {"problem": "data", "truth": 0, "n_jobs": 1, "progress": False}
    kbqd.run_study(scenario, estimators=estimators, n=n, N=count, out=out, **keys)


def _anew(*design: Any) -> None:
    with TemporaryDirectory() as out:
        _study(*design, out)


def _by_a_loop(
    scenario: Callable[..., Any], estimators: list[Any], n: int, count: int
) -> list[Any]:
    rng = np.random.default_rng(0)
    draws = (scenario(rng, n=n) for _ in range(count))
    return [[estimator(data) for estimator in estimators] for data in draws]


if __name__ == "__main__":
    Path(sys.argv[1], CACHE).unlink()  # so that the blocks are summarised afresh
    started = time.perf_counter()
    results = kbqd.load_results(sys.argv[1])
    assert set(results.performance["N"]) == {len(results.estimates)} == {10**6}
    print(time.perf_counter() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6)
