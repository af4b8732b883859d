"""One table of all rows, and the labels that say which group each is in."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from kbqd.arrays import Ints
from kbqd.data.tables.columns import Coded, Column, joined
from kbqd.data.text import folded, place_of
from kbqd.errors import InputError
from kbqd.spelling import by_interface


@dataclass(frozen=True, eq=False)
class Table:
    columns: list[Column]
    names: list[Any] | None
    """None for an array."""
    where: Callable[[int], str] = "row {}".format
    """A row, as a message names it."""
    is_typed: bool = True
    """Otherwise it has no value for a gap, and a word such as NA stands for one."""
    has_decimal_points: bool = True
    """Unless its cells show otherwise."""
    index: tuple[Any, ...] = ()
    """The columns that only name the rows, and are not tested unless they are asked for."""
    taken_out: tuple[Any, ...] = ()
    """The columns that have become labels."""

    def __len__(self) -> int:
        return len(self.columns[0])

    @cached_property
    def headings(self) -> list[Any]:
        return self.names or list(range(len(self.columns)))

    def take(self, rows: Ints) -> "Table":
        columns = [column.take(rows) for column in self.columns]
        return replace(self, columns=columns, where=lambda row: self.where(int(rows[row])))

    def keeping(self, places: Sequence[int]) -> "Table":
        names = [self.headings[place] for place in places]
        return replace(self, columns=[self.columns[place] for place in places], names=names)

    def without(self, places: Sequence[int]) -> "Table":
        if len(set(places)) == len(self.columns):
            raise InputError(f"there is no column to test beside the labels in {self.headings}")
        rest = self.keeping([at for at in range(len(self.columns)) if at not in places])
        return replace(rest, taken_out=(*self.taken_out, *(self.headings[at] for at in places)))


@dataclass(frozen=True, eq=False)
class Layout:
    table: Table
    """Without the columns of labels."""
    factors: list[Coded]
    """The labels whose combinations are the groups."""
    ties: dict[str, Coded] = field(default_factory=dict)
    """Each row's label under "blocks" and "units", as far as they are given."""
    sources: Ints | None = None
    """Which file or sample each row is from, if there are several."""
    is_separate: bool = False
    """The groups were given one by one, and keep their order and their names."""
    left_out: dict[Any, str] = field(default_factory=dict)
    is_command: bool = False
    wanted: list[str] | None = None
    """The command's choice of groups."""
    decimal: str | None = None

    @property
    def groups(self) -> Coded:
        """Once the factors have been crossed."""
        (groups,) = self.factors
        return groups

    def take(self, rows: Ints) -> "Layout":
        return replace(
            self,
            table=self.table.take(rows),
            factors=[factor.take(rows) for factor in self.factors],
            ties={key: labels.take(rows) for key, labels in self.ties.items()},
            sources=None if self.sources is None else self.sources[rows],
        )


def matched(tables: list[Table], places: list[str], *, is_chosen: bool = False) -> list[Table]:
    """With the same columns in one order: by their names, where they have any.

    Once the user has chosen among the columns, those that some table lacks do not count.
    """
    first = next((table.names for table in tables if table.names), tables[0].headings)
    names = first
    if is_chosen:
        of_each = [set(map(folded, table.headings)) for table in tables]
        names = [name for name in first if all(folded(name) in own for own in of_each)] or first

    def in_order(table: Table, place: str) -> Table:
        if table.names == names:
            return table
        if not table.names and not len(table):
            return replace(table, columns=table.columns[:1] * len(names))
        has_as_many = len(table.columns) == len(names)
        if not table.names and has_as_many:
            return table
        has_all = set(map(folded, names)) <= set(map(folded, table.names or ()))
        if has_all and (has_as_many or is_chosen):
            return table.keeping([place_of(name, table.headings) for name in names])
        found, wanted = (
            (table.names[:30], first[:30]) if table.names else (len(table.columns), len(first))
        )
        hint = by_interface(
            python="", command=": rename them, or choose those of both with --columns"
        )
        raise InputError(f"mismatched columns: {place} has {found}, but another has {wanted}{hint}")

    return list(map(in_order, tables, places))


def stacked(tables: Sequence[Table], places: Sequence[str]) -> tuple[Table, Ints]:
    """Of tables with the same columns, and each row's table. A place says `{}` for the row."""
    sizes = list(map(len, tables))
    sources = np.repeat(np.arange(len(tables)), sizes)

    def where(row: int) -> str:
        source = sources[row]
        return places[source].replace("{}", tables[source].where(row - sum(sizes[:source])), 1)

    columns = zip(*(table.columns for table in tables))
    names = next((table.names for table in tables if table.names), None)
    is_typed = all(table.is_typed for table in tables)
    has_points = all(table.has_decimal_points for table in tables)
    whole = Table(list(map(joined, columns)), names, where, is_typed, has_points, tables[0].index)
    return whole, sources
