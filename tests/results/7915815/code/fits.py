"""The user's functions behind the results in ../results. Never edit them."""

import warnings

import numpy as np

import kbqd


def line(rng, *, n, effect, noise, sd=1.0):
    x = rng.normal(size=n)
    errors = rng.normal(size=n) if noise == "normal" else rng.laplace(size=n)
    return {"x": x, "y": 1 + effect * x + sd * errors}


def least_squares(data):
    if data["x"][0] > 1.2:
        raise ArithmeticError("too far out")
    x = data["x"] - data["x"].mean()
    slope = np.sum(x * data["y"]) / np.sum(x * x)
    level = data["y"].mean() - slope * data["x"].mean()
    se = np.sqrt(1 / np.sum(x * x))
    return {"slope": kbqd.Estimate(slope, se=se, df=len(x) - 2), "level": level}


def trimmed(data, cut):
    if data["x"][1] > 1:
        warnings.warn("a far row", RuntimeWarning, stacklevel=1)
    ordered = np.sort(data["y"])
    centre = ordered[cut : len(ordered) - cut].mean()
    return kbqd.Estimate(centre, interval=(centre - 0.6, centre + 0.6))


def spread(data):
    return np.ptp(data["y"])


def signs(data):
    return float(np.mean(data["x"] * (data["y"] - 1) < 0) ** 2)
