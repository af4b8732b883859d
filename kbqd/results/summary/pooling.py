"""Rows of the long table on the replications that their methods share, and averaged over cells."""

from collections.abc import Iterator, Sequence
from math import nan
from typing import Any

import numpy as np
import pandas as pd

from kbqd.errors import InputError
from kbqd.model.levels import NO_LEVEL
from kbqd.model.values import on_shared_replications
from kbqd.results.measuring.measures import RATE
from kbqd.results.store.settings import TUNING
from kbqd.results.summary.combining import Part, combined
from kbqd.results.summary.derived import part_of
from kbqd.results.summary.factors import is_null
from kbqd.results.summary.results import Results, rows_of


class Cells:
    """Selected rows, each of one `_series` in one cell, with the replications behind them."""

    def __init__(self, results: Results, rows: pd.DataFrame) -> None:
        self.rows = rows.reset_index(drop=True)
        self.parts = [part_of(results, row) for row in rows_of(self.rows)]

    def keep_common_replications(self, apart: Sequence[str]) -> None:
        """Among the rows of one cell and measure, at one level of the keys `apart`."""
        rows = self.rows
        tried = (rows["N"] + rows["failures"]).to_numpy(copy=True)
        for places in groups_of(rows, ["_cell", "alpha", "measure", *apart]):
            shared = on_shared_replications([self.parts[place].values for place in places])
            tried[places] = tried[places].min()
            for place, values in zip(places, shared):
                self.parts[place] = self.parts[place]._replace(values=values)
        value, mcse = np.transpose([combined([part]) for part in self.parts])
        counts = np.array([len(part.values) for part in self.parts])
        rejections = np.where(rows["measure"] == RATE, np.nan_to_num(value * counts).round(), 0)
        figures = {"value": value, "mcse": mcse, "N": counts, "failures": tried - counts}
        self.rows = rows.assign(**figures, rejections=rejections.astype(int))

    def keep(self, is_kept: Any) -> None:
        self.parts = [part for part, kept in zip(self.parts, is_kept) if kept]
        self.rows = self.rows[np.asarray(is_kept)].reset_index(drop=True)

    def keep_shared_cells(self, drawn: Sequence[str]) -> int:
        """Those that all the series at one level of `drawn` have. Returns how many others had."""
        rows, is_shared = self.rows, np.zeros(len(self.rows), bool)
        for places in groups_of(self._with_kinds(), [*drawn, "measure", "_is_level"]):
            own = rows.iloc[places]
            n_series = own.groupby("_cell")["_series"].transform("nunique")
            is_shared[places] = n_series == own["_series"].nunique()
        if not is_shared.any():
            raise InputError("no cell has all of these methods: keep those that share their cells")
        self.keep(is_shared)
        return int(rows.loc[~is_shared, "_cell"].nunique())

    def groups(self, drawn: Sequence[str]) -> Iterator[list[int]]:
        """The places of the cells behind each average. No level goes together with a power."""
        return groups_of(self._with_kinds(), [*drawn, "_series", "measure", "_is_level"])

    def averages(self, drawn: Sequence[str], keys: Sequence[str]) -> pd.DataFrame:
        """A row for each group, with its least N and its most failures.

        Any of the `keys` that varies within a group has no level there.
        """
        rows, groups = self.rows, list(self.groups(drawn))
        value, mcse = np.transpose([combined(self.weighted(places)) for places in groups])
        table = rows.iloc[[places[0] for places in groups]].assign(
            value=value,
            mcse=mcse,
            N=[rows["N"].iloc[places].min() for places in groups],
            failures=[rows["failures"].iloc[places].max() for places in groups],
            _n_cells=list(map(len, groups)),
        )
        were_null = [is_null(rows.iloc[places]).all() for places in groups]
        for key in (*keys, TUNING):
            codes = pd.factorize(rows[key])[0]
            if any(varies := [np.ptp(codes[places]) > 0 for places in groups]):
                gap: Any = nan if key == TUNING else NO_LEVEL
                table[key] = table[key].astype(object).mask(varies, gap)
        table["null_effect"] = table["effect"].where(were_null)
        table["_is_unequal"] &= table["sizes"].astype(object) != NO_LEVEL
        return table.reset_index(drop=True)

    def weighted(self, places: Sequence[int], total: float = 1) -> list[Part]:
        return [self.parts[place]._replace(weight=total / len(places)) for place in places]

    def _with_kinds(self) -> pd.DataFrame:
        return self.rows.assign(_is_level=is_level(self.rows))


def is_level(rows: pd.DataFrame) -> "pd.Series[bool]":
    return (rows["measure"] == RATE) & is_null(rows)


def groups_of(rows: pd.DataFrame, keys: Sequence[str]) -> Iterator[list[int]]:
    """The places of the rows that agree in these keys, in the order of their first rows."""
    numbers = rows.groupby(list(dict.fromkeys(keys)), dropna=False, sort=False).ngroup().to_numpy()
    order = np.argsort(numbers, kind="stable")
    return (each.tolist() for each in np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1))
