"""From the ways in which users give groups, to one table for each."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from kbqd.data import suspects
from kbqd.data.tables import DataTable, as_table, is_missing, is_pandas, library_of, plain_value
from kbqd.errors import InputError, caution
from kbqd.wording import listed


@dataclass
class Grouped:
    tables: dict[Any, DataTable]
    noun: str = "group"
    n_unlabelled: int = 0
    labels: dict[str, dict[Any, list[Any]]] = field(default_factory=dict)
    """Under "blocks" or "units", and for each group, the label of each row."""


def grouped(
    samples: Sequence[Any], groups: Any, more: dict[str, Any], drop_missing: bool
) -> Grouped:
    """`more` has the blocks and the units, as far as they are given."""
    if groups is not None:
        if len(samples) != 1:
            raise InputError("with groups=..., pass one table of pooled rows, not separate samples")
        return _split(samples[0], groups, more, drop_missing)
    if len(samples) == 1 and type(samples[0]).__name__.endswith("GroupBy"):
        found = _of_groupby(samples[0], drop_missing)
    elif len(samples) == 1 and isinstance(samples[0], Mapping):
        found = Grouped(_tables(samples[0], "group"))
    else:
        samples = _unpacked(samples[0]) if len(samples) == 1 else samples
        found = Grouped(_tables(dict(enumerate(samples, 1)), "sample"), "sample")
        if len(samples) == 2:
            suspects.check_neither_is_labels(samples, list(found.tables.values()))
    for key, given in more.items():
        _add_labels(found, key, given)
    suspects.check_not_distances(*found.tables.values())
    return found


def _split(data: Any, groups: Any, more: dict[str, Any], drop_missing: bool) -> Grouped:
    table = as_table(data, "the data")
    labels, table = _labels("groups", groups, data, table)
    of_rows = {}
    for key, given in more.items():
        of_rows[key], table = _labels(key, given, data, table)
    suspects.check_not_distances(table)
    members: dict[Any, list[int]] = {}
    for row, label in enumerate(labels):
        if not is_missing(label):
            members.setdefault(label, []).append(row)
        elif not drop_missing:
            raise InputError(
                f"row {table.row_names[row]!r} has a missing group label; drop_missing=True "
                "drops such rows"
            )
    names = _ordered(members)
    return Grouped(
        {name: table.rows(members[name]) for name in names},
        n_unlabelled=len(labels) - sum(map(len, members.values())),
        labels={
            key: {name: [found[row] for row in members[name]] for name in names}
            for key, found in of_rows.items()
        },
    )


def _labels(key: str, given: Any, data: Any, table: DataTable) -> tuple[list[Any], DataTable]:
    """A label for each row, and the table without the column that holds them."""
    names = table.names or []
    if isinstance(given, str | int):
        if given in names:
            return _plain(table.columns[names.index(given)]), _without(table, given)
        if library_of(data) != "xarray" or given not in data.coords:
            raise InputError(
                f"{key}={given!r} is not a column of the data: pass a label for each row"
            )
        given = data[given].values
    is_foreign = library_of(given) in ("polars", "pyarrow")
    labels = np.asarray(
        _plain(as_table(given, key).columns[0])
        if is_foreign and not hasattr(given, "columns")
        else given,
        dtype=object,
    )
    has_indexes = is_pandas(given, "Series") and is_pandas(data, "DataFrame", "Series")
    if has_indexes and not given.index.equals(data.index):
        _check_can_be_aligned(key, given.index, data.index)
        labels = np.asarray(given.loc[data.index], dtype=object)
    if labels.shape != (len(table),):
        is_condensed = len(table) == labels.size * (labels.size - 1) // 2 > 3
        raise InputError(
            f"{key} needs one label for each of {len(table)} rows, but has shape {labels.shape}"
            + (
                f". The data look like a distance matrix. {suspects.NO_DISTANCES}"
                if is_condensed
                else ""
            )
        )
    found = _plain(labels)
    for place, column in enumerate(table.columns if len(table.columns) > 1 else ()):
        if _are_equal(column, found):
            if not table.names or table.names[place] != getattr(given, "name", None):
                caution(f"column {table.name(place)!r} holds the labels of {key}, and is left out")
            return found, table.keeping([at for at in range(len(table.columns)) if at != place])
    return found, table


def _check_can_be_aligned(key: str, of_labels: Any, of_data: Any) -> None:
    lacking, extra = of_data[~of_data.isin(of_labels)], of_labels[~of_labels.isin(of_data)]
    if len(lacking) == len(of_data) == len(of_labels):
        raise InputError(
            f"the data and {key} have different indexes, with no label in common. Only if their "
            f"rows are in the same order, pass {key}.to_numpy()"
        )
    if len(lacking):
        more = f", and the data lack {listed(extra.tolist())}" * bool(len(extra))
        raise InputError(
            f"the data and {key} have different indexes: {key} lacks {listed(lacking.tolist())}"
            f'{more}. Align them first: data, {key} = data.align({key}, join="inner", axis=0)'
        )
    if not of_labels.is_unique:
        repeated = listed(of_labels[of_labels.duplicated()].unique().tolist())
        raise InputError(
            f"the data and {key} have different indexes, and that of {key} repeats {repeated}: "
            f"make {key} a column of the data"
        )


def _of_groupby(groupby: Any, drop_missing: bool) -> Grouped:
    parts = {
        key[0] if isinstance(key, tuple) and len(key) == 1 else key: frame for key, frame in groupby
    }
    keys = [key for key in parts if not is_missing(key) and len(parts[key])]
    tables = _tables({key: parts[key] for key in _ordered(keys)}, "group")
    whole = len(groupby.obj) if library_of(groupby) == "pandas" else sum(map(len, parts.values()))
    n_unlabelled = 0 if library_of(groupby) == "xarray" else whole - sum(map(len, tables.values()))
    if n_unlabelled and not drop_missing:
        raise InputError(
            f"{n_unlabelled} rows have a missing group label; drop_missing=True drops such rows"
        )
    for name in next(iter(tables.values())).names or () if tables else ():
        if all(_holds_key(table, name, key) for key, table in tables.items()):
            tables = {key: _without(table, name) for key, table in tables.items()}
    return Grouped(tables, n_unlabelled=n_unlabelled)


def _holds_key(table: DataTable, name: Any, key: Any) -> bool:
    column = table.columns[(table.names or []).index(name)]
    return any(
        _are_equal(column, [part] * len(column))
        for part in (key if isinstance(key, tuple) else [key])
    )


def _unpacked(sample: Any) -> Sequence[Any]:
    """A list of samples. A list of many short rows is more likely a table that lacks its labels."""
    if not isinstance(sample, list | tuple) or not all(hasattr(s, "__len__") for s in sample):
        return [sample]
    lengths = {len(part) for part in sample}
    is_flat = all(
        library_of(part) in ("builtins", "numpy") and np.ndim(part[:1]) == 1 for part in sample
    )
    if is_flat and len(lengths) == 1 and len(sample) > min(lengths):
        raise InputError(
            f"this is a single group of {len(sample)} rows, or else {len(sample)} samples: give "
            "labels in groups=..., or unpack the samples with *"
        )
    return sample


def _tables(samples: Mapping[Any, Any], noun: str) -> dict[Any, DataTable]:
    dims = next((sample.dims for sample in samples.values() if library_of(sample) == "xarray"), ())
    tables = {}
    for name, sample in samples.items():
        is_turned = (
            library_of(sample) == "xarray"
            and not hasattr(sample, "data_vars")
            and sample.dims[::-1] == dims
        )
        tables[name] = as_table(sample.T if is_turned else sample, f"{noun} {name!r}")
    return tables


def _add_labels(found: Grouped, key: str, given: Any) -> None:
    """A column's name, labels for each sample, or labels for all rows, sample after sample."""
    sizes = [len(table) for table in found.tables.values()]
    if isinstance(given, str | int):
        given = [given] * len(sizes)
    elif isinstance(given, Mapping):
        given = [given.get(name, ()) for name in found.tables]
    elif found.noun == "group" and is_pandas(given, "Series") and given.index.is_unique:
        given = [given.reindex(table.row_names) for table in found.tables.values()]
    elif len(given) != len(sizes):
        if len(given) != sum(sizes):
            raise InputError(
                f"{key} needs one label for each of {sum(sizes)} rows, but has {len(given)}"
            )
        given = np.split(np.asarray(given, dtype=object), np.cumsum(sizes)[:-1])
    of_rows = found.labels[key] = {}
    for (name, table), labels in zip(list(found.tables.items()), given):
        of_rows[name], found.tables[name] = _labels(key, labels, None, table)


def _without(table: DataTable, name: Any) -> DataTable:
    rest = [place for place, other in enumerate(table.names or ()) if other != name]
    if not rest:
        raise InputError(f"there is no column to test beside the labels in {name!r}")
    return table.keeping(rest)


def _plain(labels: Iterable[Any]) -> list[Any]:
    return [
        label.item() if isinstance(label, np.generic) and label.dtype.kind not in "mM" else label
        for label in map(plain_value, labels)
    ]


def _are_equal(column: Iterable[Any], labels: list[Any]) -> bool:
    return all(
        is_missing(a) == is_missing(b) and (is_missing(a) or a == b)
        for a, b in zip(map(plain_value, column), labels)
    )


def _ordered(names: Iterable[Any]) -> list[Any]:
    """Sorted, so that the order of the rows does not decide the order of the groups."""
    try:
        return sorted(names)
    except TypeError:
        return sorted(names, key=str)
