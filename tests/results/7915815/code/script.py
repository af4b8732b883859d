"""The user's script behind the results in ../results. Never edit it.

Usage: python script.py N FOLDER
"""

import sys
import warnings

import fits

import kbqd

warnings.filterwarnings("ignore", r"\d+ failures? left out|a far row")
kbqd.run_study(
    fits.line,
    problem="data",
    n=[8, 12],
    effect=[0, 0.5],
    vary={"noise": ["normal", "laplace"]},
    estimators={
        "fit": fits.least_squares,
        "trimmed": {"function": fits.trimmed, "vary": {"cut": [0, 2]}, "label": "Trimmed mean"},
    },
    metrics=fits.spread,
    tests=fits.signs,
    truth={"slope": "effect", "level": 1, "trimmed": 1},
    alpha=[0.05, 0.2],
    N=int(sys.argv[1]),
    n_jobs=1,
    out=sys.argv[2],
)
