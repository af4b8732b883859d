"""The user's script behind the results in ../script. Never edit it.

Usage: python script.py N FOLDER
"""

import sys
from functools import partial

import kbqd
from kbqd import ksample_test, omnibus_test
from kbqd.competitors import energy, fr_ks
from kbqd.scenarios import elliptical_t

SHIFTED_SHARE = 0.5


def heavy(rng, *, k, n, d, effect):
    return elliptical_t(rng, k=k, n=n, d=d, effect=effect, df=2, shifted_share=SHIFTED_SHARE)


def least(x, y, rng):
    tests = ksample_test, omnibus_test, fr_ks
    return min(test(x, y, n_resamples=19, rng=rng).pvalue for test in tests)


kbqd.run_study(
    heavy, tests={"least": least, "few": partial(energy, n_resamples=19)}, n=10, d=2,
    effect=[0, 2], N=int(sys.argv[1]), n_jobs=1, out=sys.argv[2],
)  # fmt: skip
