"""Three proportional hazards models for a trial with a survival outcome.

T. P. Morris, I. R. White and M. J. Crowther (2019), "Using simulation studies to evaluate
statistical methods", Statistics in Medicine 38(11), section 7. The figures in morris2019.csv are
summaries of the estimates that they published with it, and not those of the printed article.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from kbqd.arrays import Floats
from kbqd.estimate import Estimate


def trial(rng: np.random.Generator, *, n: int, gamma: float, theta: float) -> pd.DataFrame:
    """Weibull times with S(t) = exp(-0.1 t^gamma exp(theta x)), followed up until t = 5."""
    treated = rng.integers(0, 2, n)
    time = (rng.exponential(size=n) / (0.1 * np.exp(theta * treated))) ** (1 / gamma)
    return pd.DataFrame({"treated": treated, "time": time.clip(max=5), "died": time < 5})


def exponential(data: pd.DataFrame) -> Estimate:
    """The log ratio of the two arms' deaths per unit of time."""
    arms = data.groupby("treated")[["died", "time"]].sum()
    rate = arms["died"] / arms["time"]
    return Estimate(np.log(rate[1] / rate[0]), se=np.sqrt((1 / arms["died"]).sum()))


def weibull(data: pd.DataFrame) -> Estimate:
    """The cumulative hazard is exp(theta x + log lambda + gamma log t)."""
    died = data["died"].to_numpy()
    design = np.column_stack([data["treated"], np.ones(len(data)), np.log(data["time"])])

    def derivatives(coefficients: Floats) -> tuple[Floats, Floats]:
        hazard, gamma = np.exp(design @ coefficients), coefficients[2]
        score = design.T @ (died - hazard) + [0, 0, died.sum() / gamma]
        return score, design.T * hazard @ design + np.diag([0, 0, died.sum() / gamma**2])

    return _maximised(derivatives, [0, np.log(died.sum() / data["time"].sum()), 1])


def cox(data: pd.DataFrame) -> Estimate:
    """By the partial likelihood. No two deaths are tied."""
    latest_first = data.sort_values("time", ascending=False)
    x, died = latest_first["treated"].to_numpy(), latest_first["died"].to_numpy()

    def derivatives(coefficients: Floats) -> tuple[Floats, Floats]:
        risk = np.exp(coefficients[0] * x)
        expected = (np.cumsum(risk * x) / np.cumsum(risk))[died]  # among those still at risk
        return np.array([np.sum(x[died] - expected)]), np.array([[expected @ (1 - expected)]])

    return _maximised(derivatives, [0])


def _maximised(
    derivatives: Callable[[Floats], tuple[Floats, Floats]], start: list[float]
) -> Estimate:
    """The first coefficient, by Newton's method on the score and the observed information."""
    coefficients = np.array(start, float)
    for _ in range(50):
        score, information = derivatives(coefficients)
        step = np.linalg.solve(information, score)
        coefficients += step
        if np.abs(step).max() < 1e-9:
            return Estimate(coefficients[0], se=np.sqrt(np.linalg.inv(information)[0, 0]))
    raise ArithmeticError("the fit has not converged")
