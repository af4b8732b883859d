"""What the results of all tests share: their attributes, their summary, and a test on each pair."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from math import ceil, comb
from typing import TYPE_CHECKING, Any

import numpy as np

from kbqd.core.arrays import Floats
from kbqd.data.categories import source_columns
from kbqd.data.samples import Pooled
from kbqd.inference.progress import progress_bar

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False, eq=False)
class Outcome:
    statistic: float
    pvalue: float
    critical_value: float
    reject: bool
    null_distribution: Floats
    _pooled: Pooled = field(kw_only=True)
    _seed: int = field(kw_only=True)

    @property
    def groups(self) -> tuple[Any, ...]:
        return self._pooled.groups

    @property
    def sizes(self) -> tuple[int, ...]:
        return self._pooled.sizes

    @property
    def columns(self) -> tuple[Any, ...]:
        return source_columns(self._pooled.columns)

    @property
    def n_dropped(self) -> int:
        return self._pooled.n_dropped

    def _groups_in_words(self) -> str:
        return ", ".join(f"{group} ({size} rows)" for group, size in zip(self.groups, self.sizes))

    def _summary(self, title: str, facts: dict[str, str], alpha: float) -> str:
        facts = {"groups": self._groups_in_words(), **facts}
        lines = [f"  {label:<15} {text}" for label, text in facts.items()]
        finding = f"{verdict(self.reject)} at the {100 * alpha:g}% level."
        return "\n".join([f"{title} of {len(self.groups)} samples", *lines, finding])


def verdict(reject: bool) -> str:
    return "The groups differ" if reject else "No evidence that the groups differ"


def enough_resamples(count: int, k: int, alpha: float) -> int:
    """For a pair to be rejected after the adjustment."""
    return max(count, ceil(2 * comb(k, 2) / alpha))


def pairwise_table(
    groups: Sequence[Any], pvalue_of: Callable[[int, int], float], alpha: float, progress: bool
) -> "pd.DataFrame":
    import pandas as pd

    pairs = list(combinations(range(len(groups)), 2))
    pvalues = np.empty(len(pairs))
    with progress_bar(progress, len(pairs)) as advance:
        for place, pair in enumerate(pairs):
            pvalues[place] = pvalue_of(*pair)
            if advance:
                advance(1)
    adjusted = holm(pvalues)
    return pd.DataFrame(
        {
            "first": [groups[a] for a, _ in pairs],
            "second": [groups[b] for _, b in pairs],
            "pvalue": pvalues,
            "adjusted_pvalue": adjusted,
            "reject": adjusted <= alpha,
        }
    )


def holm(pvalues: Floats) -> Floats:
    order = np.argsort(pvalues)
    steps = np.maximum.accumulate(pvalues[order] * np.arange(len(pvalues), 0, -1))
    return np.minimum(steps, 1)[np.argsort(order)]
