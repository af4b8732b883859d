"""Times another package on two samples. It runs in the peers' own environment.

Usage: python peers.py SAMPLES.npz JOB SETTINGS_AS_JSON
"""

import json
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np


def quadratik(x: np.ndarray, y: np.ndarray, B: int, h: float, schemes: list[str]) -> float:
    from QuadratiK.kernel_test import KernelTest

    tests = [
        KernelTest(h=h, method=scheme, num_iter=B, b=0.8, random_state=0, n_jobs=1).test(x, y)
        for scheme in schemes
    ]
    return tests[0].dn_test_statistic_


def quadratik_select_h(x: np.ndarray, y: np.ndarray, B: int, h: list[float], N: int) -> float:
    from QuadratiK.kernel_test import select_h

    _, table = select_h(x, y, num_iter=B, h_values=np.array(h), n_rep=N, n_jobs=1, random_state=0)
    return len(table)


def hyppo(x: np.ndarray, y: np.ndarray, B: int) -> float:
    from hyppo.ksample import KSample

    return KSample("Dcorr").test(x, y, reps=B, workers=1, auto=False, random_state=0).stat


def dcor(x: np.ndarray, y: np.ndarray, B: int) -> float:
    from dcor.homogeneity import energy_test

    return energy_test(x, y, num_resamples=B, random_state=0).statistic


def measure(job: Callable[..., float], samples: list[np.ndarray], settings: dict[str, Any]) -> None:
    few = {key: 2 for key in ("B", "N") if key in settings}
    job(*(sample[:30] for sample in samples), **settings | few)  # imports and compiles
    seconds: list[float] = []
    while len(seconds) < 3 and sum(seconds) < 4:
        started = time.perf_counter()
        value = job(*samples, **settings)
        seconds.append(time.perf_counter() - started)
    print(json.dumps({"seconds": min(seconds), "value": float(value)}))


if __name__ == "__main__":
    path, name, as_json = sys.argv[1:]
    measure(globals()[name], list(np.load(path).values()), json.loads(as_json))
