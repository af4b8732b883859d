"""The power of the omnibus test's two paths, on the same samples: make linear"""

import sys
import tempfile

import numpy as np

import kbqd
from kbqd.scenarios import perturbed_uniform

CASES = [
    {"change": "shift", "d": 10, "effect": 0.035, "n": 2010},
    {"change": "scale", "d": 10, "effect": 0.024, "n": 2010},
    {"change": "correlation", "d": 2, "effect": 0.115, "n": 2010},
    {"change": "cluster", "d": 3, "effect": 0.011, "n": 2010},
    {"change": "ripples", "d": 2, "effect": 0.75, "n": 8000},
]


def changed(
    rng: np.random.Generator, *, n: int, d: int, effect: float, change: str
) -> list[np.ndarray]:
    if change == "ripples":
        return perturbed_uniform(rng, k=2, n=n, d=d, effect=effect, bumps=12)
    x, y = rng.normal(size=(2, n, d))
    if change == "correlation":
        x[:, 1] = effect * x[:, 0] + np.sqrt(1 - effect**2) * x[:, 1]
    elif change == "cluster":
        x = np.where(rng.random((n, 1)) < effect, 1 + 0.1 * x, x)
    else:
        x = x + effect if change == "shift" else x * (1 + effect)
    return [x, y]


def pvalue(x: np.ndarray, y: np.ndarray, rng: np.random.Generator, *, linear: bool) -> float:
    return kbqd.omnibus_test(x, y, linear=linear, n_resamples=199, rng=rng).pvalue


if __name__ == "__main__":
    tests = {
        name: {"function": pvalue, "parameters": {"linear": name == "linear"}}
        for name in ("full", "linear")
    }
    with tempfile.TemporaryDirectory() as folder:
        for case in CASES:
            count = int(sys.argv[1] if sys.argv[1:] else 250) * 2010 // case["n"]
            results = kbqd.run_study(changed, cases=[case], tests=tests, N=count, out=folder)
        print(results.rates[["change", "test", "N", "rate"]])
        print(results.difference("linear", "full").to_string())
