"""Running to a precision: how many replications each cell needs, by those that are stored.

A cell stops at the first checkpoint at which its figures are precise enough. That depends on its
first replications alone, and so not on workers, shards or interruptions.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache, partial
from math import ceil, inf, isfinite, sqrt
from typing import NamedTuple

import numpy as np

from kbqd.model.cells import Demand
from kbqd.results.rates.measures import error_of_mean, error_of_share, estimates_in, influences_of
from kbqd.results.store.folder import CellResults, Store
from kbqd.results.store.records import Estimand, estimand_in
from kbqd.study.plan.blocks import stored_cells
from kbqd.wording import counted, listed

_FIRST, _GROWTH = 100, 1.25


class Figure(NamedTuple):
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
    figures: Sequence[Figure] = ()
    """Where it has stopped, if it has."""


def needs_of(
    demands: Sequence[Demand], store: Store, estimands: Mapping[str, Estimand]
) -> list[Need]:
    stored = cache(partial(stored_cells, store))
    return [
        _need(d, stored(d.family).get(d.cell), partial(estimand_in, estimands, d.family, d.cell))
        if d.mcse
        else Need(d, d.replications)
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


def _need(
    demand: Demand, results: CellResults | None, estimand_of: Callable[[str], Estimand]
) -> Need:
    cap, targets = demand.replications, dict(demand.mcse)
    has_only_rates = all(output.value != "estimate" for output in demand.outputs)
    of_rates = targets.get("rate", targets.get("", inf))
    ceiling = _checkpoint((0.5 / of_rates) ** 2, cap) if has_only_rates else cap
    count, most = min(_FIRST, cap), ceiling
    while results and not np.isnan(results.select(demand.outputs, 0, count)).any():
        figures = list(_figures(demand, results, count, estimand_of))
        if count == cap or not (short := [f for f in figures if f.error > f.target]):
            return Need(demand._replace(replications=count), count, figures)
        # An error is itself an estimate, and a poor one at first.
        ratio = max(f.error / f.target * (1 + 10 / sqrt(f.N)) for f in short)
        most = min(_checkpoint(count * ratio**2, cap), ceiling)
        # It falls as 1/N at the fastest, so the checkpoints before that need no look.
        more = max(f.N * (f.error / f.target - 1) if f.error < inf else 1 for f in short)
        count = _checkpoint(count + max(more, 1), cap)
    return Need(demand._replace(replications=count), max(most, count))


def _checkpoint(least: float, cap: int) -> int:
    count = _FIRST
    while count < min(least, cap):
        count = ceil(count * _GROWTH)
    return min(count, cap)


def _figures(
    demand: Demand, results: CellResults, count: int, estimand_of: Callable[[str], Estimand]
) -> Iterator[Figure]:
    """Of the first replications, and the methods that the demand names."""
    targets, asked = dict(demand.mcse), set(demand.outputs)
    estimating = {output.method for output in asked if output.value == "estimate"}
    columns = {
        output: place
        for output, place in results.columns.items()
        if output._replace(name="") in asked or output.method in estimating
    }
    first = CellResults(columns, results.values[:count]).by_name()
    found = [
        (output, "rate", values[np.isfinite(values)])
        for output, values in zip(first.columns, first.values.T[list(first.columns.values())])
        if output.value == "reject"
    ]
    for output, estimates, _ in estimates_in(first, estimand_of):
        found += ((output, name, each) for name, _, each in influences_of(output, estimates))
    for output, measure, values in found:
        target = targets.get(measure, targets.get(""))
        if target and len(values) and np.isfinite(values).all():
            yield Figure(output.method.name, measure, _error(values), target, len(values))


def _error(values: np.ndarray) -> float:
    """Two more of each outcome keep a share from looking exact before its first event."""
    if np.isin(values, (0, 1)).all():
        return float(error_of_share((values.sum(dtype=float) + 2) / (len(values) + 4), len(values)))
    return error_of_mean(values) if len(values) > 1 else inf
