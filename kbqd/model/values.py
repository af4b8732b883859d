"""What one output of a method gave in one cell, replication by replication."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from kbqd.arrays import Floats, Ints


@dataclass(frozen=True)
class Values:
    """A replication has succeeded, has failed, or is absent: not run, or without this output."""

    replication: Ints
    """Those that succeeded, ascending."""
    columns: Mapping[str, Floats]
    """For each of those, what it gave, or NaN. A column that none gave is left out.

    A test has `reject` and perhaps `pvalue`. An estimator has `estimate`, and perhaps `se`, `low`,
    `high` and `truth`. An interval comes with the `null_value` that it may exclude.
    """
    failed: Ints

    def __len__(self) -> int:
        return len(self.replication)

    def __getitem__(self, name: str) -> Floats:
        return self.columns[name]

    @property
    def stop(self) -> int:
        """One past the last replication that has succeeded or failed."""
        last = [int(each[-1]) for each in (self.replication, self.failed) if len(each)]
        return max(last, default=-1) + 1

    def where(self, kept: Any) -> "Values":
        """With only some of the replications that succeeded: by a mask, their places or a slice."""
        columns = {name: column[kept] for name, column in self.columns.items()}
        return Values(self.replication[kept], columns, self.failed)

    def before(self, stop: int) -> "Values":
        first = self.where(slice(np.searchsorted(self.replication, stop)))
        return Values(first.replication, first.columns, self.failed[self.failed < stop])

    def of_parity(self, parity: int) -> "Values":
        """Of the even (0) or the odd (1) replications."""
        half = self.where(self.replication % 2 == parity)
        return Values(half.replication, half.columns, self.failed[self.failed % 2 == parity])

    def by_replication(self, name: str) -> Floats:
        """A column with a place for every replication, and NaN where it has no value."""
        column = np.full(self.stop, np.nan)
        column[self.replication] = self[name]
        return column


def on_shared_replications(several: Sequence[Values]) -> list[Values]:
    """Each of them, on the replications in which all have succeeded."""
    if all(len(each) == each.stop for each in several):  # as most are, with no gap to search
        return [each.where(slice(min(map(len, several)))) for each in several]
    shared = reduce(np.intersect1d, [each.replication for each in several])
    return [each.where(np.searchsorted(each.replication, shared)) for each in several]
