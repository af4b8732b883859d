"""Users' samples, in whatever form, as one checked float64 array. Files come this way too."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np

from kbqd.arrays import Bools, Floats, Ints, Sizes, group_labels
from kbqd.core.relabelling import Exchange
from kbqd.data import suspects
from kbqd.data.categories import source_columns, with_indicators
from kbqd.data.grouping import grouped
from kbqd.data.missing import check_losses, check_no_codes, without_codes
from kbqd.data.tables import DataTable, is_missing
from kbqd.errors import InputError

MAX_ROWS, MAX_LINEAR_ROWS = 100_000, 5_000_000
MAX_GROUPS = 100
_HOW_TO_DROP = "drop_missing=True drops such rows"
_HOW_TO_KEEP = "omnibus_test with keep_missing=True tests them with what they have"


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
    units: Ints | None = None
    """Each row's tank, cage or patient, numbered from 0 through all groups."""
    missing: Bools | None = None
    """Which of the values are filled in, if any are."""

    def gaps(self) -> dict[Any, Bools]:
        """For each column that lacks some values but not all, the rows that lack one."""
        columns = () if self.missing is None else zip(self.columns, self.missing.T)
        return {
            source_columns([name])[0]: gap for name, gap in columns if gap.any() and not gap.all()
        }

    def present(self, column: int) -> tuple[Floats, Ints]:
        """The values of a column that were not filled in, and their groups."""
        is_there = slice(None) if self.missing is None else ~self.missing[:, column]
        return self.rows[is_there, column], group_labels(self.sizes)[is_there]

    def strata(self) -> Ints | None:
        """The blocks, unless each lies in one group."""
        return None if Exchange.of(self.sizes, self.blocks).whole else self.blocks

    def samples(self) -> list[Floats]:
        return np.split(self.rows, np.cumsum(self.sizes)[:-1])

    def standardized(self) -> "Pooled":
        # Less the first row, a constant column is exactly zero, and not rounding error to blow up.
        offsets = self.rows - self.rows[0]
        spread = offsets.std(axis=0, ddof=1)
        return replace(self, rows=offsets / np.where(spread > 0, spread, 1))


def pool(
    samples: Sequence[Any],
    groups: Any = None,
    *,
    blocks: Any = None,
    units: Any = None,
    drop_missing: bool = False,
    keep_missing: bool = False,
    codes: Any = None,
    most_rows: int = MAX_ROWS,
) -> Pooled:
    """Separate samples, or one table with a label for each row or the name of a label column."""
    more = {
        key: given for key, given in [("blocks", blocks), ("units", units)] if given is not None
    }
    found = grouped(samples, groups, more, drop_missing)
    given = {name: len(table) for name, table in found.tables.items()}
    check_counts(len(given), 0 if drop_missing else sum(given.values()), most_rows)
    tables = _with_matching_columns(found.tables)
    if codes is not None:
        tables = {name: without_codes(table, codes) for name, table in tables.items()}
    if not next(iter(tables.values())).is_from_a_file:
        tables = with_indicators(suspects.without_labels(tables))

    parts = {}
    of_rows: dict[str, list[Any]] = {key: [] for key in more}
    for name, table in tables.items():
        labels = {key: found.labels[key][name] for key in more}
        values = table.numbers(place := f"{found.noun} {name!r}")
        is_kept = _kept_rows(table, values, labels, place, drop_missing, keep_missing)
        parts[name] = values if is_kept.all() else values[is_kept]
        for key, each in labels.items():
            of_rows[key] += [(name, x) if key == "units" else x for x in compress(each, is_kept)]
    rows = np.concatenate(list(parts.values()))
    names = tuple(map(table.name, range(rows.shape[1])))
    check_counts(len(given), len(rows), most_rows)
    check_losses(given, {name: len(part) for name, part in parts.items()})
    for name, column in zip(names, rows.T):
        check_no_codes(name, column)
    missing = ~np.isfinite(rows)
    _fill_in(rows, missing)
    _check_span(rows)
    if len(of_rows) == 2:
        _check_nested(of_rows["units"], of_rows["blocks"])
    return Pooled(
        rows,
        tuple(map(len, parts.values())),
        tuple(tables),
        names,
        found.n_unlabelled + sum(given.values()) - len(rows),
        _numbered(of_rows["blocks"]) if "blocks" in more else None,
        _numbered(of_rows["units"]) if "units" in more else None,
        missing if missing.any() else None,
    )


def check_counts(n_groups: int, n_rows: int, most_rows: int) -> None:
    if n_groups < 2:
        found = "a single group" if n_groups else "no group"
        raise InputError(f"there is {found}: pass two or more samples, or labels in groups=...")
    if n_groups > MAX_GROUPS:
        raise InputError(
            f"{n_groups:,} groups are over the limit of {MAX_GROUPS}: are these the labels?"
        )
    if n_rows > most_rows:
        raise too_many_rows(f"{n_rows:,}", most_rows)


def too_many_rows(count: str, most_rows: int) -> InputError:
    if most_rows >= MAX_LINEAR_ROWS:
        return InputError(
            f"{count} rows are over the limit of {MAX_LINEAR_ROWS:,}: test a random subset"
        )
    return InputError(
        f"{count} rows are over the limit of {MAX_ROWS:,}, as time grows with their square: "
        "use omnibus_test on its linear path, which takes millions, or test a random subset"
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


def _kept_rows(
    table: DataTable,
    values: Floats,
    labels: dict[str, list[Any]],
    place: str,
    drop_missing: bool,
    keep_missing: bool,
) -> Bools:
    finite = np.isfinite(values) | keep_missing
    if not (drop_missing or finite.all()):
        row, column = np.argwhere(~finite)[0]
        kind = "a missing" if np.isnan(values[row, column]) else "an infinite"
        (name,) = source_columns([table.name(column)])
        at = table.row_names[row]
        fault = f"{place} has {kind} value in row {at!r}, column {name!r}"
        fault = f"line {at}, column {name!r} has {kind} value" if table.is_from_a_file else fault
        raise InputError(f"{fault}; {_HOW_TO_DROP}, and {_HOW_TO_KEEP}")
    is_kept = np.asarray(finite.all(axis=1))
    for key, each in labels.items():
        for row in (row for row, label in enumerate(each) if is_missing(label)):
            if not drop_missing:
                at = table.row_names[row]
                where = f"line {at}" if table.is_from_a_file else f"row {at!r}"
                raise InputError(f"{where} has a missing {key[:-1]}; {_HOW_TO_DROP}")
            is_kept[row] = False
    if is_kept.sum() < 2:
        count = "only one row" if is_kept.any() else "no rows"
        without = "" if is_kept.all() else " without missing values"
        hint = "" if finite.all() else f"; {_HOW_TO_KEEP}"
        raise InputError(f"{place} has {count}{without}, and a group needs at least two{hint}")
    return is_kept


def _fill_in(rows: Floats, missing: Bools) -> None:
    """With the median of all groups. As the labels have no say, a permutation test stays exact."""
    for at in np.flatnonzero(missing.any(axis=0)):
        present = rows[~missing[:, at], at]
        rows[missing[:, at], at] = np.median(present) if len(present) else 0


def _check_span(rows: Floats) -> None:
    with np.errstate(over="ignore"):
        width = np.ptp(rows, axis=0).max()
    if width > 1e70 or 0 < width < 1e-70:
        raise InputError(
            f"the values span {width:.3g}, beyond what squared distances can hold: rescale them"
        )


def _check_nested(units: list[tuple[Any, Any]], blocks: list[Any]) -> None:
    first: dict[tuple[Any, Any], Any] = {}
    for (group, unit), block in zip(units, blocks):
        if first.setdefault((group, unit), block) != block:
            raise InputError(
                f"unit {unit!r} of group {group!r} lies in several blocks, and a unit is permuted "
                "as a whole: give different units different labels, or leave out the blocks"
            )


def _numbered(labels: list[Any]) -> Ints:
    numbers = {label: number for number, label in enumerate(dict.fromkeys(labels))}
    return np.array([numbers[label] for label in labels])
