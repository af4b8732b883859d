"""The user's script behind the results in ../results. Never edit it.

Usage: python script.py N FOLDER
"""

import sys
import warnings
from functools import partial

import kinds
import numpy as np

import kbqd

warnings.filterwarnings("ignore", r"\d+ failures? left out")
run = partial(kbqd.run_study, effect=[0, 1], B=19, N=int(sys.argv[1]), n_jobs=1, out=sys.argv[2])
run(
    kinds.groups,
    cases=[{"sizes": [8, 12], "sd": [2, 1]}, {"n": 10, "sd": [1, 1, 2.5]}],
    tests={
        "tn": "tn",
        "by_gap": kinds.by_gap,
        "gap": {"statistic": kinds.gap},
        "significant": {"decision": kinds.significant},
        "many": {"function": kinds.many, "batched": True},
        "shy": {"function": kinds.shy, "samples": "vectors", "vary": {"limit": [0.3, 9]}},
        "laplace": {"kernel": kinds.laplace},
    },
    alpha=[0.05, 0.2],
    h=1,
    resampling="permutation",
)
run(kinds.pairs, problem="paired", n=10, tests=[kinds.by_gap, "omnibus"])
tests = {"product": {"statistic": kinds.product}, "dcorr": "dcorr"}
run(kinds.pairs, problem="independence", n=10, tests=tests)
run(kinds.single, problem="one_sample", n=10, tests={"mean": {"statistic": np.mean}})
