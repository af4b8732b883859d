"""The user's functions behind the results in ../results. Never edit them.

They use no SciPy, whose version would be part of their fingerprints.
"""

import numpy as np

HELD = np.random.default_rng(0)


def groups(rng, *, n, effect, sd):
    return [rng.normal(0, sd[0], n), *(rng.normal(effect, s, n) for s in sd[1:])]


def pairs(rng, *, n, effect):
    x = HELD.normal(size=n)
    return x, effect * x + np.random.normal(size=n)  # noqa: NPY002


def single(rng, *, n, effect):
    return rng.normal(effect, size=n)


def gap(*samples, axis):
    return np.ptp([sample.mean(axis) for sample in samples], axis=0)


def by_gap(*samples, axis=0):
    return np.exp(-2 * gap(*samples, axis=axis) ** 2)


def significant(*samples, alpha, axis=0):
    return by_gap(*samples, axis=axis) <= alpha


def many(*samples):
    return by_gap(*samples, axis=1)


def shy(*samples, rng, limit):
    return rng.random() if samples[0].mean() < limit else 1 / 0


def product(x, y):
    return x @ y


def laplace(r, h):
    return np.exp(-r / h)
