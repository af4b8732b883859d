"""Gives each row the number of its replication. A number that a method lacks is a failure."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from kbqd.arrays import Ints
from kbqd.importing.table import Factor

_LEAST_SHARE = 2 / 3  # of the whole numbers in their range, for the names to count as numbering


class Numbering(NamedTuple):
    numbers: Ints
    first: int | None
    """If the names count upwards, the number at which each cell starts. A hole is then a gap."""

    def tried(self, rows: Ints) -> Ints:
        """The replications of the cell that has these rows."""
        own = np.unique(self.numbers[rows])
        if self.first is None:
            return own
        goes_on_from_another = own[0] - self.first > len(own) / 2
        return np.arange(own[0] if goes_on_from_another else self.first, own[-1] + 1)


def numbering_of(names: Factor, cells: Ints) -> Numbering:
    """Where cells share the names, a name has one number in all, as they may share its seed."""
    in_cells = pd.DataFrame({"cell": cells, "name": names.codes})
    n_cells_of_name = in_cells.drop_duplicates()["name"].value_counts()
    if cells.max() and n_cells_of_name.max() < cells.max() / 2 + 1:  # each cell has its own
        ranks = in_cells.assign(name=_ranks(names)).groupby("cell")["name"].rank(method="dense")
        return Numbering(ranks.to_numpy(int) - 1, None)
    if all(type(name) is int for name in names.levels):
        numbers = np.array(names.levels)
        if len(numbers) > _LEAST_SHARE * (np.ptp(numbers) + 1):
            first = int(numbers.min() == 1)  # so that the user's own numbers hold
            return Numbering((numbers - numbers.min() + first)[names.codes], first)
    return Numbering(_ranks(names), None)


def _ranks(names: Factor) -> Ints:
    """Whatever the order of the rows."""
    return np.argsort(np.argsort(np.array(names.levels)))[names.codes]
