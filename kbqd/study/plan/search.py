"""Where to spend replications, to find the value at which a power reaches its target.

Short runs bracket it, and each further round goes to where the fitted line then crosses. A search
sees only the replications that it has asked for, so it takes the same steps whatever is stored.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Generator
from dataclasses import dataclass, replace
from math import ceil, exp, floor, inf, log, log10, nan, sqrt
from typing import Any, NamedTuple

import numpy as np
import scipy
from scipy.special import ndtri

from kbqd.results.analysis.power_curves import (
    FLAT,
    LIBERAL,
    Crossing,
    Curve,
    crossing,
    exceeds_alpha,
)

SAW = "the power is jagged here, as a discrete test's is, and the interval spans that"
_SHORT, _OF_AN_END, _MOST_OF_AN_END = 100, 400, 6400
_OF_THE_LEVEL, _MOST_OF_THE_LEVEL = 1000, 4000
_WIDEST_BRACKET, _WIDEST_SPREAD = 1.5, 0.3  # probits
_MOST_GROWTH = 3
# Sizes have streams of their own, so many serve as well as one, and uneven steps show a saw.
_OF_SIZES = dict.fromkeys([-1, -0.7, -0.47, -0.2, 0, 0.26, 0.5, 0.78, 1], 1 / 9)
# Other values share their streams, so all but one serve only to give the slope.
_OF_OTHERS = {-1: 0.2, 0: 1.0, 1: 0.2}


@dataclass(frozen=True)
class Goal:
    key: str
    between: tuple[float, float]
    power: float
    tolerance: float
    cap: int
    """On the replications of one search."""
    step: int = 0
    """Each value is a multiple of it, unless it is 0."""
    origin: float = 0.0
    """From which the tolerance is measured."""
    measure: str | None = None
    """If it is to reach `target`, in place of a power."""
    target: float = 0.0

    @property
    def scale(self) -> tuple[Callable[[float], float], Callable[[float], float]]:
        """On which the probit of the power is closest to a line, and the way back."""
        if self.step and self.between[0] >= 0:
            return sqrt, lambda x: max(x, 0) ** 2
        # A parameter may act by its inverse, as a standard deviation does.
        is_a_factor = self.key != "effect" and self.between[0] > 0
        return (log, lambda x: exp(min(x, 700))) if is_a_factor else (float, float)


class Runs(NamedTuple):
    """The replications that a search asks for, at each value."""

    counts: dict[float, int]
    at_null: bool = False


class Answer(NamedTuple):
    value: float = nan
    low: float = nan
    high: float = nan
    notes: tuple[str, ...] = ()


class SearchBase(ABC):
    """`steps` yields runs, and is sent what they give, less the values at which all failed."""

    def __init__(self, goal: Goal) -> None:
        self._goal, self._at_null, self.is_flat = goal, 0, False
        self._counts: dict[float, int] = {}

    @property
    def replications(self) -> int:
        return sum(self._counts.values()) + self._at_null

    @property
    def most_replications(self) -> int:
        """About twice what the n of a t test takes."""
        return max(self.replications, min(self._goal.cap, ceil(12 / self._goal.tolerance**2)))

    @abstractmethod
    def steps(self) -> Generator[Runs, Any, Answer]: ...


class Search(SearchBase):
    """For a power. The x of its curves are the values."""

    def __init__(self, goal: Goal, alpha: float, *, has_a_null: bool) -> None:
        super().__init__(goal)
        self._alpha, self._has_a_null, self._sign = alpha, has_a_null, 1
        self._notes: list[str] = []

    def steps(self) -> Generator[Runs, Curve, Answer]:
        curve = yield from self._bracket()
        above = curve.first_to_reach(self._goal.power) if len(curve.x) else 0
        if above in (0, len(curve.x)):
            return (yield from self._out_of_range(curve, above))
        is_hopeless = yield from self._check_level(self._rounded(self._value(curve.x[above])))
        while 0 < (above := curve.first_to_reach(self._goal.power)) < len(curve.x):
            found = crossing(curve, self._goal.power)
            if is_hopeless or self._is_precise(found):
                return self._answer(found)
            if self.replications >= self._goal.cap:
                self._notes.append(f"N = {self._goal.cap:,} is too few for the tolerance")
                return self._answer(found)
            curve = yield from self._run(self._next_round(curve, above, found))
            if curve.first_to_reach(self._goal.power) in (0, len(curve.x)):
                curve = yield from self._bracket()
        return (yield from self._out_of_range(curve, above))

    def _bracket(self) -> Generator[Runs, Curve, Curve]:
        """Until two close values lie on either side of the target, or clearly none do."""
        goal, (lowest, highest) = self._goal, self._goal.between
        # A large n is slow, so it is reached by doubling.
        first = [lowest] if goal.key == "n" else [lowest, highest]
        curve = yield from self._run(dict.fromkeys(first, _SHORT))
        while self.replications < goal.cap:
            above = curve.first_to_reach(goal.power) if len(curve.x) else 0
            if above == len(curve.x) and max(self._counts) < highest:
                more = {min(2 * max(self._counts), highest): _SHORT}
            elif above in (0, len(curve.x)):
                more = self._at_the_ends(curve, above)
            else:
                more = self._between(curve, above)
            if all(count <= self._counts.get(value, 0) for value, count in more.items()):
                break
            curve = yield from self._run(more)
        return curve

    def _at_the_ends(self, curve: Curve, above: int) -> dict[float, int]:
        if not len(curve.x):
            return {}
        end = -1 if above else 0
        value = self._rounded(self._value(curve.x[end]))
        is_clear = abs(curve.power[end] - self._goal.power) > 3 * curve.errors[end]
        count = _OF_AN_END if is_clear else min(4 * self._counts[value], _MOST_OF_AN_END)
        return {self._rounded(self._value(curve.x[0])): _OF_AN_END, value: count}

    def _between(self, curve: Curve, above: int) -> dict[float, int]:
        low, high = sorted(map(self._value, curve.x[above - 1 : above + 1]))
        gap = np.diff(ndtri(curve.rising[above - 1 : above + 1].clip(0.005, 0.995))).item()
        middle = sqrt(low * high) if 0 < 4 * low < high else (low + high) / 2
        is_narrow = high - low <= max(self._allowed(middle) / 2, 1e-9 * np.ptp(self._goal.between))
        if gap < _WIDEST_BRACKET or is_narrow:
            return {}
        return {self._rounded(middle, (high - low) / 4): _SHORT}

    def _check_level(self, value: float) -> Generator[Runs, Curve, bool]:
        """Whether it is so far above α that a precise answer would be of no use."""
        for count in (_OF_THE_LEVEL, _MOST_OF_THE_LEVEL) if self._has_a_null else ():
            self._at_null = max(self._at_null, count)
            level = yield Runs({value: count}, at_null=True)
            if exceeds_alpha(level.rejections, level.N, self._alpha):
                self._notes.append(f"{LIBERAL}: it is {level.rejections[0] / level.N[0]:.3f}")
                return exceeds_alpha(level.rejections, level.N, 1.5 * self._alpha)
            if not exceeds_alpha(level.rejections, level.N, self._alpha, chance=0.1):
                break
        return False

    def _out_of_range(self, curve: Curve, above: int) -> Generator[Runs, Curve, Answer]:
        if not len(curve.x):
            return Answer(notes=("every replication failed",))
        end = -1 if above else 0
        value, power = self._rounded(self._value(curve.x[end])), curve.rejections / curve.N
        there = f"{power[end]:.2f} at {self._goal.key} = {value:g}"
        if not above and not self._at_null:
            yield from self._check_level(value)
        self.is_flat = bool(above and curve.is_flat(self._alpha))
        if self.is_flat:
            return Answer(notes=(f"{FLAT}: it is {there}", *self._notes))
        note = f"out of range: the power is {'only' if above else 'already'} {there}"
        return Answer(notes=(note, *self._notes))

    def _next_round(self, curve: Curve, above: int, found: Crossing) -> dict[float, int]:
        goal, counts = self._goal, dict(self._counts)
        places, errors = (_OF_SIZES, 14) if goal.key == "n" else (_OF_OTHERS, 7)
        of_one = sqrt(goal.power * (1 - goal.power)) / scipy.stats.norm.pdf(ndtri(goal.power))
        if np.isfinite(found.high):
            value, worth = self._value(found.value), (of_one / found.error) ** 2
            allowed = abs(self._x(value + self._allowed(value)) - found.value) or inf
            # Short of what seems needed, as the slope is still rough.
            growth = np.clip(0.8 * ((found.high - found.low) / 2 / allowed) ** 2, 1.2, _MOST_GROWTH)
            # Wide enough to show the slope, and too narrow for the curve to bend.
            probits = min(_WIDEST_SPREAD, errors * found.error / sqrt(growth))
            centre, spread = found.value, probits / found.slope
        else:
            ends = curve.x[above - 1 : above + 1]
            centre, spread = ends.mean(), max(np.ptp(ends), _WIDEST_SPREAD / (found.slope or inf))
            worth, growth = float(curve.N.max()), _MOST_GROWTH
        total = min(worth * growth, worth + max(goal.cap - self.replications, 0) / 1.5)
        for place, share in places.items():
            value = self._reusing(centre + place * spread, spread / (len(places) - 1))
            if goal.key == "n":
                counts[value] = counts.get(value, 0) + ceil(share * (total - worth))
            else:
                counts[value] = max(ceil(share * total), ceil(1.1 * counts.get(value, 0)))
        return counts if counts != self._counts else {v: n + _SHORT for v, n in counts.items()}

    def _reusing(self, x: float, leeway: float) -> float:
        """The value for an x, or one close to it that has been run."""
        first, last = sorted(map(self._x, self._goal.between))
        x = min(max(x, first), last)
        close = [value for value in self._counts if abs(self._x(value) - x) < leeway]
        fresh = self._rounded(self._value(x), abs(self._value(x + leeway) - self._value(x)))
        return max(close, key=self._counts.__getitem__, default=fresh)

    def _run(self, counts: dict[float, int]) -> Generator[Runs, Curve, Curve]:
        """Returns all powers so far, on the scale on which their probit rises in a line."""
        self._counts |= {value: max(n, self._counts.get(value, 0)) for value, n in counts.items()}
        curve = yield Runs(dict(sorted(self._counts.items())))
        if self._goal.key != "n" and len(curve.x):
            self._sign = -1 if curve.power[-1] < curve.power[0] else 1
        order = slice(None, None, self._sign)
        return replace(
            curve,
            x=np.array(list(map(self._x, curve.x)))[order],
            rejections=curve.rejections[order],
            N=curve.N[order],
            correlation=None if curve.correlation is None else curve.correlation[order, order],
            jumps=None if curve.jumps is None else curve.jumps[order],
        )

    def _is_precise(self, found: Crossing) -> bool:
        if not np.isfinite(found.high):
            return False
        value, *ends = map(self._value, found[:3])
        is_narrow = max(abs(end - value) for end in ends) <= self._allowed(value)
        if not self._goal.step:
            return is_narrow
        value, *ends = map(self._enough, found[:3])
        reach = max(abs(end - value) for end in ends)
        return not reach or (is_narrow and reach <= max(self._goal.step, self._allowed(value)))

    def _answer(self, found: Crossing) -> Answer:
        root, low, high = found.value, found.low, found.high
        scatter = found.scatter if self._goal.step else 0  # only whole numbers make a saw
        first, last = sorted(map(self._x, self._goal.between))
        ends = [x if first <= x <= last else nan for x in (low - scatter, high + scatter)]
        value, *ends = map(self._enough, [np.clip(root, first, last), *ends])
        if not self._goal.step and (allowed := self._allowed(value)):
            value, *ends = (round(end, 2 - floor(log10(allowed))) for end in (value, *ends))
        notes = list(self._notes)
        if scatter > (high - low) / 4:
            notes.append(SAW)
        if np.isnan(ends).any():
            notes.append("the interval goes beyond the range")
        low, high = ends[:: self._sign]
        return Answer(value, low, high, tuple(notes))

    def _x(self, value: float) -> float:
        return self._sign * float(self._goal.scale[0](value))

    def _value(self, x: float) -> float:
        return float(self._goal.scale[1](self._sign * x))

    def _allowed(self, value: float) -> float:
        return self._goal.tolerance * abs(value - self._goal.origin)

    def _enough(self, x: float) -> float:
        """The value for an x, rounded to the side of more power."""
        value, step = self._sign * self._value(x), self._goal.step
        return float(self._sign * (step * np.ceil(value / step - 1e-9) if step else value))

    def _rounded(self, value: float, leeway: float = 0) -> float:
        """To a multiple of the step, or else to the digits that matter."""
        if step := self._goal.step:
            value = step * round(value / step)
        elif leeway:
            value = round(value, 1 - floor(log10(leeway)))
        return min(max(value, self._goal.between[0]), self._goal.between[1])
