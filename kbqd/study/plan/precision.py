"""Running to a precision: how many replications each cell needs, by those that are stored.

A cell stops at the first checkpoint at which its figures are precise enough. That depends on its
first replications alone, and so not on workers, shards or interruptions.
"""

from collections.abc import Iterator, Sequence
from functools import cache, partial
from math import ceil, inf, isfinite, sqrt
from typing import NamedTuple

import numpy as np

from kbqd.model.cells import Demand, Task
from kbqd.results.measuring.measures import MEASURES, error_of_mean, error_of_share, measures_for
from kbqd.results.measuring.reading import CellValues
from kbqd.results.store.folder import CellResults, Store
from kbqd.results.store.truths import Truths
from kbqd.study.plan.blocks import stored_cells
from kbqd.wording import counted, listed

_FIRST, _GROWTH = 100, 1.25
_FIRST_OF_A_MEAN = 1000  # A rare large value leaves no trace in the error until it has occurred.


class PrecisionTarget(NamedTuple):
    """A rate or a measure that has a target."""

    method: str
    measure: str
    error: float
    target: float
    N: int
    """The replications that gave it."""


class Need(NamedTuple):
    """Of one demand."""

    now: Demand
    """With the replications that it needs in any case."""
    most: int
    """About the most that it may come to."""
    figures: Sequence[PrecisionTarget] = ()
    """Where it has stopped, if it has."""

    @property
    def may_grow(self) -> bool:
        return self.most > self.now.replications

    def remaining_task(self) -> Task:
        """The most that may follow."""
        now = self.now
        return Task(now.family, (now.cell,), now.outputs, start=now.replications, stop=self.most)


def needs_of(demands: Sequence[Demand], store: Store, truths: Truths) -> list[Need]:
    stored = cache(partial(stored_cells, store))
    return [
        _need(d, stored(d.family).get(d.cell), truths) if d.mcse else Need(d, d.replications)
        for d in demands
    ]


def shortfalls(needs: Sequence[Need]) -> Iterator[str]:
    """A warning of the cells that stopped at their cap, and of targets that fit no figure."""
    stopped = [need for need in needs if need.figures]
    worst = [(max(need.figures, key=lambda f: f.error / f.target), need.now) for need in stopped]
    if capped := [(figure, demand) for figure, demand in worst if figure.error > figure.target]:
        figure, demand = max(capped, key=lambda pair: pair[0].error / pair[0].target)
        enough = demand.replications * (figure.error / figure.target) ** 2
        yield (
            f"{counted(len(capped), 'cell')} stopped at the cap N = {demand.replications:,}, short "
            f"of the mcse. The {figure.measure} of {figure.method} has an error of "
            f"{figure.error:.2g} on {demand.family}, effect {demand.cell.effect:g}"
            + (f": about N = {float(f'{enough:.2g}'):,.0f} would do" if isfinite(enough) else "")
        )
    asked = {name for need in needs for name, _ in need.now.mcse if name}
    if absent := asked - {figure.measure for need in stopped for figure in need.figures}:
        yield (
            f"mcse has a target for {listed(sorted(absent))}, which no cell has. A measure may "
            "need a truth, a standard error or an interval"
        )


def _need(demand: Demand, results: CellResults | None, truths: Truths) -> Need:
    cap, targets = demand.replications, dict(demand.mcse)
    has_only_rates = all(output.value != "estimate" for output in demand.outputs)
    of_rates = targets.get("rate", targets.get("", inf))
    ceiling = _checkpoint((0.5 / of_rates) ** 2, cap) if has_only_rates else cap
    are_shares = has_only_rates or all(name and MEASURES[name].is_a_share for name in targets)
    count = min(_FIRST if are_shares else _FIRST_OF_A_MEAN, cap)
    most = ceiling
    while results and not np.isnan(results.select(demand.outputs, 0, count)).any():
        figures = list(_figures(demand, results, count, truths))
        short = [figure for figure in figures if figure.error > figure.target]
        if count == cap or not short:
            return Need(demand._replace(replications=count), count, figures)
        most = min(_checkpoint(count * max(map(_most_growth, short)), cap), ceiling)
        count = _checkpoint(count + max(1, *map(_fewest_more, short)), cap)
    return Need(demand._replace(replications=count), max(most, count))


def _most_growth(figure: PrecisionTarget) -> float:
    """The factor by which N may have to grow. An error is itself an estimate, and poor at first."""
    margin = 1 + 10 / sqrt(figure.N)
    return (figure.error / figure.target * margin) ** 2


def _fewest_more(figure: PrecisionTarget) -> float:
    """The replications that it needs in any case, as an error falls as 1/N at the fastest."""
    return figure.N * (figure.error / figure.target - 1) if figure.error < inf else 1


def _checkpoint(least: float, cap: int) -> int:
    count = _FIRST
    while count < min(least, cap):
        count = ceil(count * _GROWTH)
    return min(count, cap)


def _figures(
    demand: Demand, results: CellResults, count: int, truths: Truths
) -> Iterator[PrecisionTarget]:
    """Of the first replications, and the methods that the demand names."""
    targets, asked = dict(demand.mcse), set(demand.outputs)
    methods = {output.method for output in asked}
    estimating = {o.method.name for o in results.columns if o.value == "estimate"}
    declarations = truths.of(demand.family, [demand.cell], estimating)
    first = CellValues(CellResults(results.columns, results.values[:count]), declarations)
    outputs = [output for output in first.decided if output._replace(name="") in asked]
    outputs += [output for output in first.estimated() if output.method in methods]
    for output in outputs:
        values = first.of(output)
        for name, measure in measures_for(output.method.kind, values.columns).items():
            if not (target := targets.get(name, targets.get(""))):
                continue
            terms = measure.of(measure.usable(values)).by_replication
            if len(terms) and np.isfinite(terms).all():
                yield PrecisionTarget(output.method.name, name, _error(terms), target, len(terms))


def _error(values: np.ndarray) -> float:
    """Two more of each outcome keep a share from looking exact before its first event."""
    if np.isin(values, (0, 1)).all():
        return float(error_of_share((values.sum(dtype=float) + 2) / (len(values) + 4), len(values)))
    return error_of_mean(values) if len(values) > 1 else inf
