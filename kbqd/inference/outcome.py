"""What the results of all tests share: their attributes, their summary, and a test on each pair."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import combinations
from math import ceil, comb
from typing import TYPE_CHECKING, Any

import numpy as np

from kbqd.arrays import Floats
from kbqd.data.meanings.categories import source_columns
from kbqd.data.pooled import Pooled
from kbqd.inference.progress import progress_bar

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False, eq=False)
class Outcome:
    statistic: float
    pvalue: float
    critical_value: float
    reject: bool
    alpha: float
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

    @property
    def left_out(self) -> dict[Any, str]:
        return self._pooled.left_out

    def _left_out_in_words(self) -> str:
        return "; ".join(f"{name} ({cause})" for name, cause in self.left_out.items())

    def _groups_in_words(self) -> str:
        return ", ".join(f"{group} ({size} rows)" for group, size in zip(self.groups, self.sizes))

    def _summary(self, title: str, facts: dict[str, str]) -> str:
        facts = {"groups": self._groups_in_words(), "left out": self._left_out_in_words(), **facts}
        lines = [f"  {label:<15} {text}" for label, text in facts.items() if text]
        finding = f"{verdict(self.reject)} at the {100 * self.alpha:g}% level."
        return "\n".join([f"{title} of {len(self.groups)} samples", *lines, finding])

    def _enough_resamples(self) -> int:
        """For a pair to be rejected after the adjustment."""
        return max(len(self.null_distribution), ceil(2 * comb(len(self.groups), 2) / self.alpha))

    def _pairwise(self, pvalue_of: Callable[[int, int], float], progress: bool) -> "pd.DataFrame":
        import pandas as pd

        table = pd.DataFrame(combinations(self.groups, 2), columns=["first", "second"])
        pvalues = np.empty(len(table))
        with progress_bar(progress, len(table)) as advance:
            for place, pair in enumerate(combinations(range(len(self.groups)), 2)):
                pvalues[place] = pvalue_of(*pair)
                if advance:
                    advance(1)
        adjusted = holm(pvalues)
        return table.assign(pvalue=pvalues, adjusted_pvalue=adjusted, reject=adjusted <= self.alpha)


def verdict(reject: bool) -> str:
    return "The groups differ" if reject else "No evidence that the groups differ"


def holm(pvalues: Floats) -> Floats:
    order = np.argsort(pvalues)
    steps = np.maximum.accumulate(pvalues[order] * np.arange(len(pvalues), 0, -1))
    return np.minimum(steps, 1)[np.argsort(order)]
