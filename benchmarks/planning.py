"""How often `solve_power` covers the true n: python -m benchmarks.planning [SEEDS]"""

import sys
import tempfile
import warnings
from collections.abc import Callable
from math import ceil
from typing import Any

import joblib
import numpy as np
import pandas as pd
from scipy import special
from scipy.stats import binom, ttest_ind
from statsmodels.stats.power import TTestIndPower

import kbqd


def normal(rng: np.random.Generator, *, n: int, effect: float) -> list[np.ndarray]:
    return [rng.normal(0, 1, n), rng.normal(effect, 1, n)]


def tosses(rng: np.random.Generator, *, n: int, effect: float) -> int:
    return rng.binomial(n, 0.5 + effect)


def binomial_test(heads: int, *, n: int) -> float:
    return special.bdtrc(heads - 1, n, 0.5)


def doses(rng: np.random.Generator, *, n: int, effect: float) -> list[np.ndarray]:
    dose = rng.normal(size=n)
    return [dose, 1.0 * (rng.random(n) < special.expit(-0.5 + effect * dose))]


def logistic_wald(dose: np.ndarray, event: np.ndarray, axis: int = -1) -> np.ndarray:
    """Of the slope, by Newton's method, for many data sets at once."""
    intercept = slope = np.zeros((*dose.shape[:-1], 1))
    for _ in range(5):
        risk = special.expit(intercept + slope * dose)
        weight = (risk * (1 - risk)).clip(1e-9)
        w, wx, wxx, r, rx = (
            terms.sum(axis, keepdims=True)
            for terms in (
                weight,
                weight * dose,
                weight * dose**2,
                event - risk,
                (event - risk) * dose,
            )
        )
        determinant = w * wxx - wx**2
        intercept = intercept + (wxx * r - wx * rx) / determinant
        slope = slope + (w * rx - wx * r) / determinant
    return 2 * special.ndtr(-np.abs(slope) * np.sqrt(determinant / w))[..., 0]


def true_n_of_the_t_test() -> list[int]:
    return [ceil(TTestIndPower().solve_power(0.5, power=0.8, alpha=0.05))]


def true_n_of_the_binomial_test() -> list[int]:
    """The first n with that power, and the first from which it never falls below it."""
    n = np.arange(5, 2000)
    is_enough = binom.sf(binom.isf(0.05, n, 0.5), n, 0.65) >= 0.8
    return [n[is_enough].min(), n[~is_enough].max() + 1]


def true_n_of_the_regression() -> list[int]:
    """From 400,000 data sets at each of two n around it, drawn without kbqd."""
    rng, sizes, powers = np.random.default_rng(0), [61, 69], []
    for n in sizes:
        draws = (rng.normal(size=(10_000, n)) for _ in range(40))
        sets = ((x, 1.0 * (rng.random(x.shape) < special.expit(-0.5 + 0.8 * x))) for x in draws)
        powers.append(np.mean([logistic_wald(*data) <= 0.05 for data in sets]))
    root = np.interp(special.ndtri(0.8), special.ndtri(powers), np.sqrt(sizes), np.nan, np.nan)
    return [ceil(root**2)]


QUESTIONS: dict[str, tuple[Callable[[], list[int]], dict[str, Any]]] = {
    "t test": (true_n_of_the_t_test, {"scenario": normal, "tests": ttest_ind, "effect": 0.5}),
    "binomial test": (
        true_n_of_the_binomial_test,
        {"scenario": tosses, "problem": "data", "tests": binomial_test, "effect": 0.15},
    ),
    "logistic regression": (
        true_n_of_the_regression,
        {"scenario": doses, "problem": "independence", "effect": 0.8}
        | {"tests": {"wald": {"function": logistic_wald, "samples": "vectors"}}},
    ),
}


def solved(name: str, seed: int) -> pd.DataFrame:
    keys = {"between": (10, 2000), "seed": seed, "n_jobs": 1, "progress": False}
    with tempfile.TemporaryDirectory() as out, warnings.catch_warnings(action="ignore"):
        return kbqd.solve_power(out=out, **QUESTIONS[name][1], **keys)


if __name__ == "__main__":
    seeds = range(int(sys.argv[1]) if sys.argv[1:] else 200)
    print("| | true n | covered | median answer | median replications |\n|---|---|---|---|---|")
    for name, (true_n, _) in QUESTIONS.items():
        truth = true_n()
        found = pd.concat(joblib.Parallel(-1)(joblib.delayed(solved)(name, s) for s in seeds))
        covered = ((found["low"] <= min(truth)) & (max(truth) <= found["high"])).mean()
        value, low, high, count = found[["value", "low", "high", "replications"]].median()
        answer = f"{value:g} ({low:g} to {high:g})"
        true = " to ".join(map(str, truth))
        print(
            f"| {name} | {true} | {covered:.1%} | {answer} | {count:,.0f} |",
            flush=True,
        )
