"""A folder's results: the long table, and the values behind each of its rows."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from kbqd.errors import InputError
from kbqd.model.cells import Cell, Family
from kbqd.model.values import Values
from kbqd.results.measuring.counting import Columns, Summary
from kbqd.results.measuring.measures import RATE
from kbqd.results.measuring.reading import CellValues, Snapshot
from kbqd.results.store.folder import CellResults
from kbqd.results.store.labels import Wording
from kbqd.results.summary.columns import without_absent_factors
from kbqd.results.summary.order import levels_in
from kbqd.results.summary.table import TableKeys
from kbqd.results.summary.versions import newest_told_apart

Row = Mapping[Any, Any]
"""Of the long table, by column."""
_NOT_STORED = CellValues(CellResults({}, np.zeros((0, 0))))


class NotStoredError(InputError):
    """The folder has its tables, but not the blocks behind them."""


@dataclass(frozen=True)
class Results:
    """What every table, figure and comparison is made from."""

    table: pd.DataFrame
    """A row for each cell, method, output and measure. See `columns`."""
    values_of: Callable[[Row], Values | None]
    """The replications that a row counts, or None if the folder lacks their blocks."""
    functions: Mapping[str, Callable[[pd.DataFrame], Any]] = field(default_factory=dict)
    """The user's own measures among the rows."""
    words: Mapping[str, str] = field(default_factory=dict)
    """The labels that the runs have given."""

    def stored_values(self, row: Row) -> Values:
        if (values := self.values_of(row)) is None:
            raise NotStoredError(
                f"the results folder no longer holds the replications of {row['method']}"
            )
        return values

    def where(self, is_kept: Any) -> "Results":
        rows = self.table if is_kept.all() else self.table[is_kept]
        return replace(self, table=without_absent_factors(rows))

    @cached_property
    def rates(self) -> "Results":
        return self.where(self.table["measure"] == RATE)

    @cached_property
    def performance(self) -> "Results":
        """All other measures."""
        return self.where(self.table["measure"] != RATE)

    def by_scenario(self) -> Iterator[tuple[str, "Results"]]:
        for name in levels_in(self.table, "scenario"):
            yield name, self.where(self.table["scenario"] == name)


class Folder:
    """All that a results folder held when it was read."""

    def __init__(self, snapshot: Snapshot, summary: Summary) -> None:
        self.snapshot, self.wording = snapshot, Wording.of(snapshot.store.folder)
        self._keys = TableKeys(summary, self.wording, snapshot.signatures)
        self.summary = summary if summary.is_in_order else self._in_order(summary)

    @cached_property
    def all_rows(self) -> pd.DataFrame:
        """The long table with every version, and with each name as it is stored."""
        return self._keys.table(self.summary.measures)

    @cached_property
    def all_critical_values(self) -> pd.DataFrame:
        return self._keys.table(self.summary.critical_values, with_levels=False)

    @cached_property
    def results(self) -> Results:
        table = newest_told_apart(self.all_rows, self.summary)
        return Results(table, _StoredValues(self.snapshot, self.summary), words=self.wording.words)

    @cached_property
    def critical_values(self) -> pd.DataFrame:
        table = newest_told_apart(self.all_critical_values, self.summary)
        return table[table["N"] > 0]

    def _in_order(self, summary: Summary) -> Summary:
        def ordered(rows: Columns) -> Columns:
            order = self._keys.order_of(rows) if len(rows["_cell"]) else slice(None)
            return {key: column[order] for key, column in rows.items()}

        measures, critical_values = ordered(summary.measures), ordered(summary.critical_values)
        return replace(
            summary, measures=measures, critical_values=critical_values, is_in_order=True
        )


class _StoredValues:
    """Reads blocks when they are needed. What the folder has gained since is left out."""

    def __init__(self, snapshot: Snapshot, summary: Summary) -> None:
        self._snapshot, self._summary = snapshot, summary
        self._families: dict[Family, dict[Cell, CellValues]] = {}

    def __call__(self, row: Row) -> Values | None:
        family, cell, *_ = self._summary.cells[row["_cell"]]
        output = self._summary.outputs[row["_output"]].output
        values = self._cells(family).get(cell, _NOT_STORED).of(output)
        if values.stop > row["_stop"]:
            values = values.before(row["_stop"])
        if len(values) > row["_succeeded"]:
            raise InputError(
                f"{self._snapshot.store.folder} has changed since these results were read, and no "
                "longer tells which replications they count: load them again"
            )
        if len(values) < row["_succeeded"]:
            return None
        parity = row.get("_parity")
        return values.of_parity(int(parity)) if parity in (0, 1) else values

    def _cells(self, family: Family) -> dict[Cell, CellValues]:
        if family not in self._families:
            store = self._snapshot.store
            merged = store.current(store.blocks_of(family))
            self._families[family] = dict(self._snapshot.cells(family, merged))
        return self._families[family]


def rows_of(table: pd.DataFrame) -> Iterator[dict[str, Any]]:
    """As `to_dict("records")`, which takes five times as long."""
    columns = table.columns.tolist()
    return (dict(zip(columns, row)) for row in table.to_numpy(object).tolist())
