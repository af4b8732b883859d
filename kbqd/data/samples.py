"""Users' samples, in whatever form, as one checked float64 array. The one place that does this."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np

from kbqd.core.arrays import Bools, Floats, Ints, Sizes
from kbqd.data import suspects
from kbqd.data.grouping import grouped
from kbqd.data.tables import DataTable, is_missing
from kbqd.errors import InputError

MAX_ROWS = 100_000
MAX_GROUPS = 100


@dataclass(frozen=True, eq=False)
class Pooled:
    """The rows of all groups, group after group."""

    rows: Floats
    sizes: Sizes
    groups: tuple[Any, ...]
    columns: tuple[Any, ...]
    n_dropped: int = 0
    blocks: Ints | None = None
    """Each row's subject or stratum, numbered from 0."""

    def samples(self) -> list[Floats]:
        return np.split(self.rows, np.cumsum(self.sizes)[:-1])

    def standardized(self) -> "Pooled":
        # Less the first row, a constant column is exactly zero, and not rounding error to blow up.
        offsets = self.rows - self.rows[0]
        spread = offsets.std(axis=0, ddof=1)
        return replace(self, rows=offsets / np.where(spread > 0, spread, 1))


def pool(
    samples: Sequence[Any], groups: Any = None, *, blocks: Any = None, drop_missing: bool = False
) -> Pooled:
    """Separate samples, or one table with a label for each row or the name of a label column."""
    found = grouped(samples, groups, blocks, drop_missing)
    given = sum(map(len, found.tables.values()))
    check_counts(len(found.tables), given)
    tables = _with_matching_columns(found.tables)
    first = next(iter(tables.values()))
    tables = tables if first.is_vetted else suspects.without_labels(tables)

    parts = []
    of_rows: list[Any] = []
    for name, table in tables.items():
        blocks_of_rows = found.blocks.get(name)
        values, is_complete = _complete_rows(
            table, blocks_of_rows, f"{found.noun} {name!r}", drop_missing
        )
        parts.append(values[is_complete])
        of_rows += compress(blocks_of_rows or (), is_complete)
    rows = np.concatenate(parts)
    with np.errstate(over="ignore"):
        width = np.ptp(rows, axis=0).max()
    if width > 1e70 or 0 < width < 1e-70:
        raise InputError(
            f"the values span {width:.3g}, beyond what squared distances can hold: rescale them"
        )
    numbers = {label: number for number, label in enumerate(dict.fromkeys(of_rows))}
    return Pooled(
        rows,
        tuple(map(len, parts)),
        tuple(tables),
        tuple(map(table.name, range(rows.shape[1]))),
        found.n_unlabelled + given - len(rows),
        np.array([numbers[label] for label in of_rows]) if of_rows else None,
    )


def check_counts(n_groups: int, n_rows: int) -> None:
    if n_groups < 2:
        found = "a single group" if n_groups else "no group"
        raise InputError(f"there is {found}: pass two or more samples, or labels in groups=...")
    if n_groups > MAX_GROUPS:
        raise InputError(
            f"{n_groups:,} groups are over the limit of {MAX_GROUPS}: are these the labels?"
        )
    if n_rows > MAX_ROWS:
        raise too_many_rows(f"{n_rows:,}")


def too_many_rows(count: str) -> InputError:
    return InputError(
        f"{count} rows are over the limit of {MAX_ROWS:,}, as time grows with their square: "
        "test a random subset"
    )


def _with_matching_columns(tables: dict[Any, DataTable]) -> dict[Any, DataTable]:
    """Named columns in one order, and their names for the tables that have none."""
    first, *_ = tables.values()
    named = next((table.names for table in tables.values() if table.names), None)
    names, matched = named or list(range(len(first.columns))), {}
    for key, table in tables.items():
        if table.names and table.names != names:
            if not len(set(names)) == len(names) == len(table.names) or set(table.names) != set(
                names
            ):
                raise InputError(
                    f"mismatched columns: sample {key} has {table.names}, but another has {names}"
                )
            table = table.keeping([table.names.index(name) for name in names])
        elif len(table.columns) != len(names):
            if len(table):
                raise InputError(
                    f"mismatched columns: sample {key} has {len(table.columns)}, but another "
                    f"has {len(names)}"
                )
            table = replace(table, columns=table.columns[:1] * len(names))
        matched[key] = replace(table, names=names)
    return matched


def _complete_rows(
    table: DataTable, blocks: list[Any] | None, place: str, drop_missing: bool
) -> tuple[Floats, Bools]:
    values = table.numbers(place)
    finite = np.isfinite(values)
    if not (drop_missing or finite.all()):
        row, column = np.argwhere(~finite)[0]
        kind = "a missing" if np.isnan(values[row, column]) else "an infinite"
        raise InputError(
            f"{place} has {kind} value in row {table.row_names[row]!r}, column "
            f"{table.name(column)!r}; drop_missing=True drops such rows"
        )
    is_complete = np.asarray(finite.all(axis=1))
    for row in (row for row, label in enumerate(blocks or ()) if is_missing(label)):
        if not drop_missing:
            raise InputError(
                f"row {table.row_names[row]!r} has a missing block; "
                "drop_missing=True drops such rows"
            )
        is_complete[row] = False
    if is_complete.sum() < 2:
        count = "only one row" if is_complete.any() else "no rows"
        without = "" if is_complete.all() else " without missing values"
        raise InputError(f"{place} has {count}{without}, and a group needs at least two")
    return values, is_complete
