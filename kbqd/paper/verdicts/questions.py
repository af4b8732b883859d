"""Questions that the paper could not ask, as rows of differences in power."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from kbqd.configuration import declared
from kbqd.paper.verdicts.evidence import CELL, CellKey, Evidence, among, cells_of, shared_cells
from kbqd.paper.verdicts.rule import Z
from kbqd.results.summary.contrasts import Contrast


def remaining_advantage(evidence: Evidence) -> Iterator[dict[str, Any]]:
    """T_n by permutation less each competitor, as the comparison is made fair step by step."""
    spec = declared("findings")["questions"]
    for scenario in spec["scenarios"]:
        ours = {
            step: evidence.rows(where | {"scenario": scenario, "resampling": "permutation"})
            for step, where in spec["steps"].items()
        }
        for rival in spec["rivals"]:
            sides = {
                step: (ours[step], evidence.rows(where | {"scenario": scenario, "method": rival}))
                for step, where in spec["steps"].items()
            }
            if row := _by_step(evidence, sides):
                yield {"scenario": scenario, "against": rival} | row


def lead_near_the_null(evidence: Evidence) -> Iterator[dict[str, Any]]:
    """T_n by permutation less energy, close to the null, and what that lead is made of."""
    spec = declared("findings")["questions"]
    for scenario in spec["scenarios"]:
        near = {"scenario": scenario, "resampling": "permutation", "effect": "near"}
        sides = {
            step: (evidence.rows(near | where), evidence.rows(near | where | {"method": "energy"}))
            for step, where in spec["steps_near_the_null"].items()
        }
        if row := _by_step(evidence, sides):
            yield {"scenario": scenario} | row


def _by_step(
    evidence: Evidence, sides: dict[str, tuple[pd.DataFrame, pd.DataFrame]]
) -> dict[str, Any]:
    cells = _cells_of_all(list(sides.values()))
    if not cells:
        return {}
    return {"cells": len(cells)} | {
        step: _signed(evidence.difference(among(first, cells), among(second, cells)))
        for step, (first, second) in sides.items()
    }


def automatic_against_the_rest(evidence: Evidence) -> Iterator[dict[str, Any]]:
    """The power of `auto`, and by how much it exceeds each other test's."""
    spec = declared("findings")["questions"]
    for scenario in spec["scenarios"]:
        common = {"scenario": scenario, "rule": "calibrated", "resampling": "permutation"}
        automatic = evidence.rows(common | {"method": "auto"})
        others = {
            "best h in hindsight": evidence.rows(common | {"h": "best"}),
            "best h, held out": evidence.rows(common | {"h": "best_held_out"}),
        } | {rival: evidence.rows(common | {"method": rival}) for rival in spec["rivals"]}
        cells = _cells_of_all([(automatic, others["best h in hindsight"])])
        if not cells:
            continue
        row = {"scenario": scenario, "cells": len(cells)}
        row["power of auto"] = f"{evidence.mean(among(automatic, cells)).value:.3f}"
        row["worst loss"] = _worst_loss(automatic, others["best h in hindsight"])
        for name, other in others.items():
            if both := cells.intersection(cells_of(other)):
                row[name] = _signed(evidence.difference(among(automatic, both), among(other, both)))
        yield row


def _cells_of_all(comparisons: list[tuple[pd.DataFrame, pd.DataFrame]]) -> set[CellKey]:
    """The same cells for every comparison: those that the first does not find saturated."""
    cells = shared_cells(*comparisons[0], CELL, saturated=declared("claims")["saturated"])
    for sides in comparisons[1:]:
        cells &= shared_cells(*sides, CELL, saturated=None)
    return cells


def _worst_loss(automatic: pd.DataFrame, best: pd.DataFrame) -> str:
    both = best.merge(automatic, on=CELL)
    return f"{(both['value_x'] - both['value_y']).max():z.3f}"


def _signed(estimate: Contrast) -> str:
    return f"{estimate.value:+z.3f} ± {Z * estimate.error:.3f}".replace("-", "−")
