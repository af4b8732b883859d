"""A user's study of estimators, on data frames."""

import warnings

import numpy as np
import pandas as pd

import kbqd


def line(rng, *, n, effect, sd=1):
    x = rng.normal(size=n)
    return pd.DataFrame({"x": x, "y": 1 + effect * x + rng.normal(0, sd, n)})


def fit(data):
    if data["x"][0] > 1.5:
        raise ArithmeticError("too far out")
    if data["x"][1] > 1:
        warnings.warn("nearly too far out", stacklevel=1)
    (slope, level), covariance = np.polyfit(data["x"], data["y"], 1, cov=True)
    errors = np.sqrt(np.diag(covariance))
    found = {"slope": kbqd.Estimate(slope, se=errors[0], df=len(data) - 2)}
    return found | ({"level": level} if data["x"][2] > 0 else {})


def spread(data):
    return data["y"].std()


def of_level():
    return 1.0
