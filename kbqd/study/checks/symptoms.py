"""Looks in finished results for signs of a faulty study.

Replications that drew the same samples make a Monte Carlo error too small. A statistic that moves
the wrong way, as a signed one may, has no power: only its large values reject.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from itertools import product

import numpy as np
import scipy

from kbqd.arrays import Floats
from kbqd.model.cells import Cell, Demand, Family, Output, outputs_in
from kbqd.results.store.blocks import Block
from kbqd.results.store.code_versions import Source
from kbqd.results.store.folder import CellResults, Store, merge
from kbqd.study.checks.pilot import Pilot
from kbqd.study.checks.repeats import are_too_alike, repeats_in_words
from kbqd.study.usercode.objects import is_at_hand

_CRITICAL = 4.5  # standard errors


def repeated_samples(store: Store, scenarios: Collection[Source]) -> dict[Source, str]:
    """A message for each of these scenarios whose samples repeat more often than by chance."""
    found: dict[Source, str] = {}
    for family, blocks in store.families() if scenarios else ():
        for cell, checksums in _checksums(blocks).items():
            source = Source.of(cell.scenario)
            if source not in scenarios or source in found:
                continue
            if np.diff(np.sort(checksums)).all():
                continue
            is_current = store.code_versions.is_current(cell.scenario)
            if not is_current or not is_at_hand(cell.scenario.parameters):
                continue
            _, counts = np.unique(checksums, return_counts=True)
            if are_too_alike(counts, Pilot([]), family, cell):
                found[source] = repeats_in_words(counts, family, cell)
    return found


def _checksums(blocks: list[Block]) -> dict[Cell, Floats]:
    """One for each replication. A block of an earlier kbqd has one for its first alone."""
    length = max(block.task.stop for block in blocks)
    found: dict[Cell, Floats] = defaultdict(lambda: np.full(length, np.nan))
    for block in blocks:
        kind = 1 if block.draws is None else 0
        for cell, checksums in zip(block.task.cells, block.draw_checksums()[..., kind]):
            known = found[cell][block.task.start : block.task.stop]
            np.copyto(known, checksums, where=~np.isnan(checksums))
    return {cell: checksums[~np.isnan(checksums)] for cell, checksums in found.items()}


def powers_below_the_level(store: Store, demands: Sequence[Demand]) -> Iterator[str]:
    """A warning for each statistic that some effect moves down, and none up."""
    asked = {o for o in outputs_in(demands) if (o.method.kind, o.value) == ("statistic", "reject")}
    cells: dict[Family, list[Cell]] = defaultdict(list)
    for demand in demands if asked else ():
        cells[demand.family].append(demand.cell)
    moves: dict[str, set[int]] = defaultdict(set)
    for family in cells:
        stored = merge(store.blocks_of(family))
        found = {output for results in stored.values() for output in results.columns}
        named = [output for output in found if output._replace(name="") in asked]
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
    # Ties raise the p-values under the null too, so those are compared with, if there are any.
    null_mean = null.mean() if len(null) else 0.5
    variance = _variance_of_mean(null) + _variance_of_mean(pvalues)
    rise = (null_mean - pvalues.mean()) / np.sqrt(variance)
    chance = scipy.stats.binom.cdf(np.sum(pvalues <= alpha), len(pvalues), alpha)
    is_below = np.mean(pvalues <= alpha) < alpha if len(null) else chance < 0.01
    if rise > _CRITICAL / 2:
        return 1
    return -1 if rise < -_CRITICAL and is_below else 0


def _variance_of_mean(pvalues: Floats) -> float:
    """At least that of uniform p-values."""
    return max(float(pvalues.var()), 1 / 12) / len(pvalues) if len(pvalues) else 0.0
