"""The attributes that the results of all tests share."""

from dataclasses import dataclass, field
from typing import Any

from kbqd.core.arrays import Floats
from kbqd.data.categories import source_columns
from kbqd.data.samples import Pooled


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
