"""Finds a statistic that moves the wrong way, as a signed one may: only its large values reject."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np
from scipy.stats import binom

from kbqd.core.arrays import Floats
from kbqd.results.store.cells import Cell, Demand, Family, Output, output_sets
from kbqd.results.store.folder import CellResults, Store, merge

_CRITICAL = 4.5  # standard errors


def powers_below_the_level(store: Store, demands: Sequence[Demand]) -> Iterator[str]:
    """A warning for each statistic that some effect moves down, and none up."""
    asked = {o for outputs in output_sets(demands) for o in outputs if o.method.kind == "statistic"}
    asked = {output for output in asked if output.value == "reject"}
    cells: dict[Family, list[Cell]] = defaultdict(list)
    for demand in demands if asked else ():
        cells[demand.family].append(demand.cell)
    moves: dict[str, set[int]] = defaultdict(set)
    for family in cells:
        stored = merge(store.blocks_of(family))
        named = {
            o
            for results in stored.values()
            for o in results.columns
            if o._replace(name="") in asked
        }
        for cell, output in product(cells[family], named):
            null = cell._replace(effect=cell.scenario.null_effect)
            if cell != null:
                pvalues = (_pvalues(stored.get(each), output) for each in (cell, null))
                moves[output.method.name].add(_move(*pvalues, alpha=output.alpha))
    for name in (name for name, found in moves.items() if -1 in found and 1 not in found):
        yield (
            f"the power of {name} lies clearly below its level. Only large values of a statistic "
            "reject: if it is signed, return its absolute value, or its negative"
        )


def _pvalues(results: CellResults | None, output: Output) -> Floats:
    found = results.select([output.as_pvalue()], 0, len(results.values)) if results else np.zeros(0)
    return found[np.isfinite(found)].astype(float)


def _move(pvalues: Floats, null: Floats, *, alpha: float) -> int:
    """1 if the effect clearly raises the statistic, and -1 if it lowers it and the power."""
    if not len(pvalues):
        return 0
    # Ties raise the p-values under the null too.
    mean, variance = (null.mean(), max(null.var(), 1 / 12) / len(null)) if len(null) else (0.5, 0)
    rise = (mean - pvalues.mean()) / np.sqrt(variance + max(pvalues.var(), 1 / 12) / len(pvalues))
    chance = binom.cdf(np.sum(pvalues <= alpha), len(pvalues), alpha)
    is_below = np.mean(pvalues <= alpha) < alpha if len(null) else chance < 0.01
    return 1 if rise > _CRITICAL / 2 else -1 if rise < -_CRITICAL and is_below else 0
