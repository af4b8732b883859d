"""Finds the n at which a measure that falls with n, such as a root MSE, reaches its target.

Near that n, the logarithm of such a measure is close to linear in that of n. Each n has its own
random numbers, so a weighted line and Fieller's interval give the crossing.
"""

from collections.abc import Callable, Generator, Sequence
from math import ceil, exp, inf, log, nan
from typing import Any, NamedTuple

import numpy as np
from scipy.special import chdtri

from kbqd.arrays import Floats
from kbqd.errors import InputError
from kbqd.model.cells import Demand
from kbqd.model.truths import Declaration
from kbqd.results.analysis.power_curves import FALSE_ALARMS, fieller
from kbqd.results.measuring.measures import KNOWN_MEASURES
from kbqd.results.measuring.reading import CellValues
from kbqd.results.store.folder import CellResults
from kbqd.study.plan.search import Answer, Goal, Runs, SearchBase
from kbqd.study.plan.series import Place, Series

_SHORT, _OF_AN_END = 200, 3200
_GROWTH_OF_N, _MOST_GROWTH = 3, 3
_SPREAD, _NEAR = 0.15, 0.25  # of log n: wide enough for a slope, and too narrow for a bend


class Points(NamedTuple):
    """The measure at each n where it is positive, in the order of n."""

    n: Floats
    value: Floats
    error: Floats
    N: Floats


class _Crossing(NamedTuple):
    """In log n."""

    root: float
    low: float = -inf
    high: float = inf


class PrecisionSearch(SearchBase):
    def steps(self) -> Generator[Runs, Points, Answer]:
        lowest, highest = self._goal.between
        points = yield from self._run({lowest: _SHORT})
        while not (points.value <= self._goal.target).any() and max(self._counts) < highest:
            points = yield from self._run({self._whole(_GROWTH_OF_N * max(self._counts)): _SHORT})
        if not len(points.n):
            return Answer(notes=(f"every replication failed, or {self._title} is not positive",))
        root, count = self._rough_root(points), _SHORT
        while True:
            around = self._around(root)
            points = yield from self._run({n: self._counts.get(n, 0) + count for n in around})
            if answer := self._out_of_range(points):
                return answer
            found = self._fitted(points, root)
            is_near = abs(found.root - root) < _SPREAD
            reach = max(found.high - found.root, found.root - found.low) if is_near else inf
            is_precise = reach <= log(1 + self._goal.tolerance)
            if is_precise or self.replications >= self._goal.cap:
                return self._answer(found, is_precise=is_precise)
            root = float(np.clip(found.root, log(lowest), log(highest)))
            # Short of what seems needed, as the slope is still rough.
            growth = np.clip(0.9 * (reach / log(1 + self._goal.tolerance)) ** 2, 1.2, _MOST_GROWTH)
            so_far = points.N[self._near(points, root)].sum()
            more = min((growth - 1) * so_far, self._goal.cap - self.replications)
            count = max(ceil(more / len(around)), _SHORT // 2)

    @property
    def _title(self) -> str:
        return f"the {KNOWN_MEASURES[str(self._goal.measure)].title}"

    def _run(self, counts: dict[float, int]) -> Generator[Runs, Points, Points]:
        self._counts |= counts
        return (yield Runs(dict(sorted(self._counts.items()))))

    def _whole(self, n: float) -> float:
        step, (lowest, highest) = self._goal.step, self._goal.between
        return min(max(step * round(n / step), lowest), highest)

    def _around(self, root: float) -> set[float]:
        """The n nearest to it, and one on either side."""
        n, step = self._whole(exp(root)), self._goal.step
        sides = [min(n * exp(-_SPREAD), n - step), max(n * exp(_SPREAD), n + step)]
        return {n, *map(self._whole, sides)}

    def _near(self, points: Points, root: float) -> Any:
        return (np.abs(np.log(points.n) - root) < _NEAR) | np.isin(points.n, [*self._around(root)])

    def _rough_root(self, points: Points) -> float:
        falling = np.minimum.accumulate(np.log(points.value))
        return float(np.interp(-log(self._goal.target), -falling, np.log(points.n)))

    def _fitted(self, points: Points, root: float) -> _Crossing:
        near = self._near(points, root)
        if near.sum() < 2:
            return _Crossing(self._rough_root(points))
        counts, heights = points.N[near], np.log(points.value[near] / self._goal.target)
        design = np.column_stack([np.ones(len(counts)), np.log(points.n[near]) - root])
        # Each point's own error would give those that are low by chance more weight.
        variance = np.average((points.error / points.value)[near] ** 2 * counts, weights=counts)
        unscaled = np.linalg.inv(design.T @ (counts[:, None] * design))
        line = unscaled @ design.T @ (counts * heights)
        misfit, df = counts @ (heights - design @ line) ** 2, len(counts) - 2
        if df and misfit > variance * chdtri(df, FALSE_ALARMS):  # the line does not hold
            variance = misfit / df
        if line[1] >= 0:
            return _Crossing(root + 2 * _SPREAD * np.sign(line[0]))
        shift = float(np.clip(-line[0] / line[1], -1, 1))
        return _Crossing(root + shift, *(root + np.array(fieller(line, variance * unscaled))))

    def _out_of_range(self, points: Points) -> Answer | None:
        """If the measure at an end is on the wrong side: clearly, or after many replications."""
        for at, end, sign, word in [(0, 0, -1, "already"), (-1, 1, 1, "still")]:
            n, value, error, count = (column[at] for column in points)
            gap = sign * (value - self._goal.target)
            is_clear = gap > 4 * error or (gap > 0 and count >= _OF_AN_END)
            if n == self._goal.between[end] and is_clear:
                note = f"out of range: {self._title} is {word} {value:.3g} at n = {n:g}"
                return Answer(notes=(note,))
        return None

    def _answer(self, found: _Crossing, *, is_precise: bool) -> Answer:
        step, (lowest, highest) = self._goal.step, self._goal.between
        value, low, high = step * np.ceil(np.exp(np.clip(found, -700, 700)) / step - 1e-9)
        notes = [] if is_precise else [f"N = {self._goal.cap:,} is too few for the tolerance"]
        ends = [end if lowest <= end <= highest else nan for end in (low, high)]
        if np.isnan(ends).any():
            notes.append("the interval goes beyond the range")
        return Answer(float(np.clip(value, lowest, highest)), ends[0], ends[1], tuple(notes))


class PrecisionSeries(Series):
    """One output of an estimator or a metric, along n."""

    noun = "measure"

    def __init__(
        self,
        goal: Goal,
        demands_at: Callable[[float], list[Demand]],
        at: Place,
        declared: Callable[[Demand], list[Declaration]],
    ) -> None:
        self._declared = declared
        super().__init__(goal, demands_at, at)

    def keys(self) -> dict[str, Any]:
        return {"method" if key == "test" else key: v for key, v in super().keys().items()}

    def _new_search(self) -> SearchBase:
        return PrecisionSearch(self._goal)

    def _at(self, place: Place) -> Series:
        return PrecisionSeries(self._goal, self._demands_at, place, self._declared)

    def _curve(
        self, values: Sequence[float], demands: Sequence[Demand], results: Sequence[CellResults]
    ) -> Points:
        measure, points = KNOWN_MEASURES[str(self._goal.measure)], []
        for n, demand, each in zip(values, demands, results):
            declared = self._declared(demand)
            output = demand.outputs[0]._replace(name=self.place.output or "")
            output = output._replace(alpha=output.alpha or declared[-1].alphas[0])
            estimates = CellValues(each, declared).of(output)
            if len(estimates) and not measure.applies_to(estimates):
                lacking = " and ".join(key for key in measure.needs if key not in estimates.columns)
                raise InputError(
                    f"{output.method.name} has no {measure.title}, which needs "
                    f"{lacking.replace('low', 'an interval')}"
                )
            found = measure.of(usable := measure.usable(estimates))
            if len(usable) > 1 and 0 < found.value < inf:
                points.append((n, found.value, measure.error(found), len(usable)))
        return Points(*np.array(points, float).reshape(-1, 4).T)
