"""The stored rates that a claim speaks of, and means and differences of them."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, field
from functools import cached_property
from statistics import fmean
from typing import Any

import pandas as pd

from kbqd.configuration import declared
from kbqd.paper.rates import at_settings, select
from kbqd.results.summary.contrasts import Contrast, half_of, weighted_sum
from kbqd.results.summary.factors import (
    is_null,
)
from kbqd.shipped.bandwidths import (
    at_bandwidths,
    best_bandwidths,
    cell_bandwidths,
    chosen_bandwidths,
)
from kbqd.views.report.contents import Contents

CELL = ["scenario", "k", "n", "d", "effect"]
CellKey = tuple[Any, ...]
_CHOOSERS = {"panel": chosen_bandwidths, "cell": cell_bandwidths, "best": best_bandwidths}


@dataclass(frozen=True)
class Evidence:
    contents: Contents
    _known: dict[str, pd.DataFrame] = field(default_factory=dict, init=False)

    def rows(self, where: Mapping[str, Any]) -> pd.DataFrame:
        """Rates by the selection language that configs/claims.yaml explains."""
        wanted = declared("claims")["defaults"] | dict(where)
        effect = wanted.pop("effect")
        # h is chosen among all effects, and one size may borrow another's: narrow down after that.
        rates = self._at_one_h(*(wanted.pop(key) for key in ("method", "rule", "B", "b", "h")))
        rates = select(rates, wanted)
        if not isinstance(effect, str):
            return select(rates, {"effect": effect})
        rates = rates[is_null(rates) == (effect == "none")]
        return among(rates, self._cells_by_distance[effect]) if effect in ("near", "far") else rates

    def mean(self, rows: pd.DataFrame) -> Contrast:
        """Each cell counts alike, however many rows it has."""
        return self.contrast([rows], [1])

    def difference(self, first: pd.DataFrame, second: pd.DataFrame) -> Contrast:
        return self.contrast([first, second], [1, -1])

    def contrast(self, terms: Sequence[pd.DataFrame], signs: Sequence[int]) -> Contrast:
        return weighted_sum(self.contents.results, pd.concat(list(map(_weighted, terms, signs))))

    def _at_one_h(self, test: Any, rule: str, count: int, share: float, h: Any) -> pd.DataFrame:
        key = repr((test, rule, count, share, h))
        if key not in self._known:
            if h == "all":
                rates = select(self.contents.results.table, {"method": test})
                rates = select(rates, {"alpha": declared("claims")["defaults"]["alpha"]})
                self._known[key] = at_settings(rates, rule, count, share)
            else:
                self._known[key] = _at_h(self._at_one_h(test, rule, count, share, "all"), h)
        return self._known[key]

    @cached_property
    def _cells_by_distance(self) -> dict[str, set[CellKey]]:
        spec = declared("claims")["near_null"]
        rates = self.rows({"method": spec["method"]})
        is_near = rates["value"] < spec["power"]
        return {"near": set(cells_of(rates[is_near])), "far": set(cells_of(rates[~is_near]))}


def cells_of(rows: pd.DataFrame, keys: Sequence[str] = CELL) -> list[CellKey]:
    """Each row's. Thousands of small comparisons are far quicker on these than by merging."""
    return list(zip(*(rows[key].tolist() for key in keys)))


def among(rows: pd.DataFrame, cells: Set[CellKey], keys: Sequence[str] = CELL) -> pd.DataFrame:
    return rows.loc[[cell in cells for cell in cells_of(rows, keys)]]


def shared_cells(
    first: pd.DataFrame, second: pd.DataFrame, keys: list[str], *, saturated: float | None
) -> set[CellKey]:
    """The cells that both sides have, less those where both powers reach `saturated`."""
    ours, theirs = _mean_rates(first, keys), _mean_rates(second, keys)
    both = ours.keys() & theirs.keys()
    return {cell for cell in both if saturated is None or min(ours[cell], theirs[cell]) < saturated}


def _mean_rates(rows: pd.DataFrame, keys: list[str]) -> dict[CellKey, float]:
    rates = defaultdict(list)
    for cell, rate in zip(cells_of(rows, keys), rows["value"].tolist()):
        rates[cell].append(rate)
    return {cell: fmean(in_cell) for cell, in_cell in rates.items()}


def _at_h(rates: pd.DataFrame, h: Any) -> pd.DataFrame:
    with_h, without_h = rates[rates["h"].notna()], rates[rates["h"].isna()]
    if with_h.empty:
        return rates
    if h == "panel":
        return at_bandwidths(rates)
    if isinstance(h, dict):
        found = [with_h[with_h["h"].between(h.get("from", 0), h.get("to", float("inf")))]]
    elif not isinstance(h, str):
        found = [select(with_h, {"h": h})]
    elif h in _CHOOSERS:
        found = [with_h.merge(_CHOOSERS[h](with_h))]
    else:
        choose = _CHOOSERS[h.removesuffix("_held_out")]
        found = [half_of(with_h, 1 - side).merge(choose(half_of(with_h, side))) for side in (0, 1)]
    return pd.concat([*found, without_h], ignore_index=True)


def _weighted(rows: pd.DataFrame, sign: int) -> pd.DataFrame:
    cells = cells_of(rows)
    n_rows = Counter(cells)
    return rows.assign(weight=[sign / (len(n_rows) * n_rows[cell]) for cell in cells])
