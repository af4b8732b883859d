"""One test in one cell, along the key that is solved for: its search, fed from stored results."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from kbqd.arrays import Floats
from kbqd.model.cells import Cell, Demand, Family, Output, labels_of, sizes_text
from kbqd.results.analysis.power_curves import Curve
from kbqd.results.analysis.sample_sizes import shares_of
from kbqd.results.store.blocks import FAILED, ValueArray
from kbqd.results.store.folder import CellResults
from kbqd.results.store.settings import TUNING, columns_of
from kbqd.results.summary.columns import column_in_rates
from kbqd.results.summary.level_columns import with_other_settings
from kbqd.study.plan.precision import Need
from kbqd.study.plan.search import Answer, Goal, Search, SearchBase
from kbqd.study.usercode.binding import takes
from kbqd.study.usercode.loading import locate

Stored = Callable[[Family], dict[Cell, CellResults]]


class Place(NamedTuple):
    """Of a series, among the demands at any value."""

    demand: int
    setting: int
    output: str | None = None
    """None until the results show whether the test has several."""


def settings_of(demand: Demand) -> list[tuple[Output, ...]]:
    """Its decisions and estimates, with those together that differ only in their tuning."""
    alike: dict[Output, list[Output]] = {}
    for output in (output for output in demand.outputs if output.value in ("reject", "estimate")):
        untuned = output._replace(settings=output.settings.without([TUNING]))
        alike.setdefault(untuned, []).append(output)
    return list(map(tuple, alike.values()))


class Series:
    noun = "power"

    def __init__(self, goal: Goal, demands_at: Callable[[float], list[Demand]], at: Place) -> None:
        self._goal, self._demands_at, self.place = goal, demands_at, at
        self._has_a_null = False
        self.search = self._new_search()
        self._steps = self.search.steps()
        self._runs = next(self._steps)
        self.asked: dict[tuple[Family, Cell, Output], Demand] = {}
        self.answer: Answer | None = None

    @property
    def has_no_power(self) -> bool:
        """Whether the search has ended with no power above α, as a one-sided test's does."""
        return self.answer is not None and self.search.is_flat

    def advanced(self, stored: Stored) -> list["Series"]:
        """As far as the stored results go. A test with several outputs becomes one for each."""
        while self.answer is None:
            counts, at_null = self._runs
            demands = [self._demand(value, n, at_null=at_null) for value, n in counts.items()]
            self.asked |= {(d.family, d.cell, d.outputs[0]): d for d in demands}
            found = [_first(stored(demand.family).get(demand.cell), demand) for demand in demands]
            if len(results := [each for each in found if each]) < len(demands):
                break
            names = {o.name: None for each in results for o in each.columns if o.name}
            if names and self.place.output is None:
                places = (self.place._replace(output=name) for name in names)
                parts = (self._at(place) for place in places)
                return [each for part in parts for each in part.advanced(stored)]
            try:
                self._runs = self._steps.send(self._curve(list(counts), demands, results))
            except StopIteration as stop:
                self.answer = self._with_failures(stop.value, stored)
        return [self]

    def needs(self) -> list[Need]:
        """The last of its runs stands for all that may follow."""
        *rest, last = self.asked.values()
        more = 0 if self.answer else self.search.most_replications - self.search.replications
        return [*(Need(d, d.replications) for d in rest), Need(last, last.replications + more)]

    def keys(self) -> dict[str, Any]:
        """As the columns of rates.csv."""
        demand = self._demand(self._goal.between[1], 0)
        family, scenario, output = demand.family, demand.cell.scenario, demand.outputs[0]
        sizes = sizes_text(family.group_sizes)
        if self._goal.key == "n" and family.n:
            sizes = shares_of(sizes, family.n)
        keys = {"scenario": scenario.name, "k": family.k, "n": family.n, "d": family.d}
        keys |= {"sizes": sizes, "effect": demand.cell.effect}
        for item in (scenario, with_other_settings(output)):
            keys |= {column_in_rates(name): v for name, v in labels_of(item.parameters).items()}
        keys |= {"test": output.method.name, "output": self.place.output}
        keys |= {key: value for key, value in columns_of(output).items() if key != TUNING}
        return keys | {"alpha": output.alpha}

    def _new_search(self) -> SearchBase:
        goal, demand = self._goal, self._demand(self._goal.between[1], 0)
        scenario, effect = demand.cell
        is_off_the_null = goal.key == "effect" or effect != scenario.null_effect
        self._has_a_null = is_off_the_null and takes(locate(scenario.function), "effect")
        goal = replace(goal, origin=scenario.null_effect if goal.key == "effect" else 0)
        return Search(goal, demand.outputs[0].alpha, has_a_null=self._has_a_null)

    def _at(self, place: Place) -> "Series":
        return Series(self._goal, self._demands_at, place)

    def _with_failures(self, answer: Answer, stored: Stored) -> Answer:
        """With a note on the replications that its powers leave out."""
        failed = tried = 0
        for demand in self.asked.values():
            (scenario, effect), output = demand.cell, demand.outputs[0]
            is_of_the_level = self._has_a_null and effect == scenario.null_effect
            if not is_of_the_level and (
                first := _first(stored(demand.family).get(demand.cell), demand)
            ):
                named = output._replace(name=self.place.output or "")
                failed += int((first.select([named], 0, demand.replications) == FAILED).sum())
                tried += demand.replications
        if failed in (0, tried):  # the search itself reports that all have failed
            return answer
        share = f"{100 * failed / tried:.2g}" if 200 * failed < 199 * tried else "over 99"
        note = f"{share}% of the replications failed, and the {self.noun} is that of the rest"
        return answer._replace(notes=(*answer.notes, note))

    def _demand(self, value: float, count: int, *, at_null: bool = False) -> Demand:
        family, cell, *_ = demand = self._demands_at(value)[self.place.demand]
        cell = cell._replace(effect=cell.scenario.null_effect) if at_null else cell
        return Demand(family, cell, settings_of(demand)[self.place.setting], count)

    def _curve(
        self, values: Sequence[float], demands: Sequence[Demand], results: Sequence[CellResults]
    ) -> Any:
        """What its search is sent."""
        name, kept, jumps = self.place.output or "", {}, []
        for value, demand, each in zip(values, demands, results):
            outputs = [output._replace(name=name) for output in demand.outputs]
            rejects = _held_out(each.select(outputs, 0, demand.replications))
            if np.isfinite(rejects).any():
                kept[value] = rejects
                jumps.append(_jump(each, outputs[0]))
        decisions = list(kept.values())
        shares_streams = len({demand.family for demand in demands}) == 1
        rejections = [np.sum(each == 1) for each in decisions]
        counts = [np.isfinite(each).sum() for each in decisions]
        return Curve(
            x=np.array(list(kept), float),
            rejections=np.array(rejections, float),
            N=np.array(counts, float),
            correlation=_correlation(decisions) if shares_streams else None,
            jumps=np.array(jumps),
        )


def _first(results: CellResults | None, demand: Demand) -> CellResults | None:
    """The demand's own replications and method, if all of them are stored."""
    if not results or np.isnan(results.select(demand.outputs, 0, demand.replications)).any():
        return None
    method = demand.outputs[0].method
    columns = {output: at for output, at in results.columns.items() if output.method == method}
    return CellResults(columns, results.values[: demand.replications]).by_name()


def _held_out(by_tuning: ValueArray) -> ValueArray:
    """As in a table: the odd replications, at the tuning that is best on the even ones."""
    if by_tuning.shape[1] == 1:
        return by_tuning[:, 0]
    return by_tuning[1::2, int((by_tuning[::2] == 1).sum(axis=0).argmax())]


def _jump(results: CellResults, output: Output) -> float:
    """The share of the largest p-value that rejects, if it is tied. Resamples tie by design."""
    pvalues = results.select([output.as_pvalue()], 0, len(results.values))[:, 0]
    pvalues = pvalues[np.isfinite(pvalues)]
    if output.resamples or not len(rejecting := pvalues[pvalues <= output.alpha]):
        return 0.0
    ties = np.isclose(rejecting, rejecting.max(), rtol=1e-9, atol=0).sum()
    return float(ties / len(pvalues)) if ties > 1 else 0.0


def _correlation(rejects: Sequence[ValueArray]) -> Floats:
    """Of the rates, from the replications that each two have in common."""
    centred = [np.where(np.isfinite(r), r - r[np.isfinite(r)].mean(), 0) for r in rejects]
    units = [each / (np.linalg.norm(each) or 1) for each in centred]
    matrix = np.eye(len(units))
    for (i, first), (j, second) in combinations(enumerate(units), 2):
        matrix[i, j] = matrix[j, i] = first[: len(second)] @ second[: len(first)]
    return matrix
