"""A user's functions that draw from generators which kbqd cannot seed."""

import numba
import numpy as np
from scipy import stats


@numba.njit
def numbas_normals(n):
    return np.random.standard_normal((2, n))  # noqa: NPY002


@numba.njit
def seed_numba(seed):
    np.random.seed(seed)  # noqa: NPY002


PARENT, HALTON = np.random.SeedSequence(1), stats.qmc.Halton(1, seed=1)
UNSEEDABLE = {
    "spawned": lambda n: np.random.default_rng(PARENT.spawn(1)[0]).normal(size=(2, n)),
    "qmc": lambda n: HALTON.random(2 * n).reshape(2, n),
    "numba": lambda n: numbas_normals(n),
}


def partly_unseedable(rng, *, n, kind):
    return UNSEEDABLE[kind](n) + rng.normal(size=(2, n))


def unseedable_coin(x, y, kind):
    return UNSEEDABLE[kind](2)[0, 0] % 1
