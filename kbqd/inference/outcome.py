"""The attributes that the results of all tests share."""

from dataclasses import dataclass, field
from typing import Any

from kbqd.data.categories import source_columns
from kbqd.data.samples import Pooled


@dataclass(frozen=True, repr=False, eq=False)
class Outcome:
    _pooled: Pooled = field(kw_only=True)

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


def verdict(reject: bool) -> str:
    return "The groups differ" if reject else "No evidence that the groups differ"
