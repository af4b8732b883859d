"""Where a curve of powers reaches a target, with a 95% interval, and the reasons to doubt it.

The probit of a power is close to linear in √n, or in an effect. So a line is fitted to the powers
near the target, by maximum likelihood, and Fieller's interval says where it may cross.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy
from scipy.special import chdtri, ndtr, ndtri

from kbqd.arrays import Bools, Floats
from kbqd.results.measuring.measures import Z_95

FLAT, LIBERAL = "the power does not rise", "the level is not held"
SATURATED = "a power next to it is 0 or 1"
ADVICE = {
    SATURATED: "simulate sizes between those two",
    LIBERAL: "the test rejects more true nulls than alpha allows, which also raises its power",
}
FALSE_ALARMS = 0.001
_NEAR = 0.6  # probits, within which the line holds
_LEAST_OF_A_SIDE = 0.05  # of the largest N
_NO_RISE = 0.15


@dataclass(frozen=True)
class Curve:
    """Powers that should rise with x, in the order of x."""

    x: Floats
    rejections: Floats
    N: Floats
    correlation: Floats | None = None
    """Of the powers, if they share random numbers."""
    jumps: Floats | None = None
    """How much of each power a discrete test owes to its last p-value that rejects."""

    @cached_property
    def power(self) -> Floats:
        """Never quite 0 or 1, so that it has a probit."""
        return (self.rejections + 0.5) / (self.N + 1)

    @cached_property
    def errors(self) -> Floats:
        return np.sqrt(self.power * (1 - self.power) / self.N)

    @cached_property
    def rising(self) -> Floats:
        fit = scipy.optimize.isotonic_regression(self.rejections / self.N, weights=self.N)
        return np.asarray(fit.x)

    def first_to_reach(self, target: float) -> int:
        """0 or the number of points, if the target is out of range."""
        return int(np.searchsorted(self.rising, target))

    def is_flat(self, alpha: float) -> bool:
        """Whether the last power lies no higher than the first or than α, and that is clear."""
        power, errors = self.power, self.errors
        rises = [(power[-1] - alpha, errors[-1])]
        if len(power) > 1:
            rises.append((power[-1] - power[0], np.hypot(errors[-1], errors[0])))
        return any(rise < 3 * error and rise + 2 * error < _NO_RISE for rise, error in rises)


class Crossing(NamedTuple):
    """Of a fitted line with the target. An end that the line cannot bound is infinite."""

    value: float
    low: float
    high: float
    slope: float
    """In probits."""
    error: float
    """Of the line's probit there."""
    scatter: float
    """How far to either side the powers themselves may cross, as those of a discrete test do."""


def crossing(curve: Curve, target: float) -> Crossing:
    """Of a curve that has powers on both sides of the target."""
    above, goal = curve.first_to_reach(target), ndtri(target)
    between = curve.x[above - 1 : above + 1]
    probits = ndtri(curve.rising.clip(0.5 / curve.N, 1 - 0.5 / curve.N)) - goal
    for _ in range(2):  # the second time, chance has less say in which powers are near
        near = _near(curve, probits, above)
        design = np.column_stack([np.ones_like(curve.x), curve.x - between.mean()])
        (height, slope), weights = _probit_fit(design[near], curve.power[near], curve.N[near])
        probits = design @ [height, slope] - goal
        if slope <= 0:
            return Crossing(between.mean(), -np.inf, np.inf, 0, np.inf, 0)

    weighted = design[near] * np.sqrt(weights)[:, None]
    spread = np.linalg.pinv(weighted)
    shared = np.eye(len(curve.x)) if curve.correlation is None else curve.correlation
    covariance = spread @ shared[np.ix_(near, near)] @ spread.T
    root = (goal - height) / slope
    error = np.sqrt([1, root] @ covariance @ [1, root])
    low, high = fieller(np.array([height - goal, slope]), covariance)

    fitted = probits[near] + goal
    density = scipy.stats.norm.pdf(fitted)
    misfit = (weights * ((curve.power[near] - ndtr(fitted)) / density) ** 2).sum()
    scatter, df = 0.0, near.sum() - 2
    if df and misfit > chdtri(df, FALSE_ALARMS):  # as if spread evenly about the line
        scatter = np.sqrt(3 * (misfit - df) / df / weights.mean())
    if curve.jumps is not None:
        jump = np.average(curve.jumps[near] / density, weights=weights)
        scatter = max(scatter, jump / 2)
    root, low, high = between.mean() + np.array([root, low, high])
    if curve.rising[above - 1] == 0 and curve.rising[above] == 1:  # it may be anywhere between
        low, high = between[0] + 1e-6 * np.ptp(between), between[1]
    return Crossing(root, low, high, slope, error, scatter / slope)


def exceeds_alpha(rejections: Any, count: Any, alpha: Any, chance: float = FALSE_ALARMS) -> bool:
    return bool(np.any(scipy.stats.binom.sf(rejections - 1, count, alpha) < chance))


def _near(curve: Curve, probits: Floats, above: int) -> Bools:
    """Those close to the target, and on each side the nearest, until they have some weight."""
    near = np.abs(probits) < _NEAR
    for side in (np.arange(above)[::-1], np.arange(above, len(near))):
        before = np.cumsum(curve.N[side]) - curve.N[side]
        near[side[before < _LEAST_OF_A_SIDE * curve.N.max()]] = True
    return near


def _probit_fit(design: Floats, power: Floats, counts: Floats) -> tuple[Floats, Floats]:
    """The coefficients and each point's weight, by Fisher scoring."""
    probits = ndtri(power)
    for _ in range(25):
        fitted, density = ndtr(probits), scipy.stats.norm.pdf(probits)
        weights = counts * density**2 / (fitted * (1 - fitted))
        working, scale = probits + (power - fitted) / density, np.sqrt(weights)
        line = np.linalg.lstsq(design * scale[:, None], working * scale, rcond=None)[0]
        before, probits = probits, (design @ line).clip(-5, 5)
        if np.abs(probits - before).max() < 1e-8:
            break
    return line, weights


def fieller(line: Floats, covariance: Floats) -> tuple[float, float]:
    """The x at which a line does not differ from 0 at the 5% level."""
    (c, b), (_, a) = np.outer(line, line) - Z_95**2 * covariance
    if a <= 0:
        return -np.inf, np.inf
    reach = np.sqrt(max(b**2 - a * c, 0))
    return (-b - reach) / a, (-b + reach) / a
