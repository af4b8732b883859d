"""From the ways in which a Python call gives groups, to one layout."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from kbqd.data.meanings import distances
from kbqd.data.meanings.identifiers import check_neither_is_labels
from kbqd.data.tables.columns import Coded, Column, coded, holds_numbers, joined, values_of
from kbqd.data.tables.frames import as_table, is_pandas, library_of
from kbqd.data.tables.layout import Layout, Table, matched, stacked
from kbqd.data.text import place_of
from kbqd.errors import InputError
from kbqd.wording import listed


def layout_of(samples: Sequence[Any], groups: Any, ties: dict[str, Any]) -> Layout:
    """`ties` has the blocks and the units, as far as they are given."""
    if groups is not None:
        if len(samples) != 1:
            raise InputError("with groups=..., pass one table of pooled rows, not separate samples")
        return _of_one_table(samples[0], groups, ties)
    if len(samples) == 1 and type(samples[0]).__name__.endswith("GroupBy"):
        return _of_groupby(samples[0], ties)
    if len(samples) == 1 and isinstance(samples[0], Mapping):
        return _of_samples(samples[0], "group", ties)
    samples = _unpacked(samples[0]) if len(samples) == 1 else samples
    return _of_samples(dict(enumerate(samples, 1)), "sample", ties)


def _of_one_table(data: Any, groups: Any, ties: dict[str, Any]) -> Layout:
    table = as_table(data, "the data")
    factors = groups if _are_names(groups, table) else [groups]
    keys = [*(("groups", factor) for factor in factors), *ties.items()]
    labels, used, left_out = [], [], {}
    for key, given in keys:
        column, place = _labels(key, given, data, table)
        labels.append(coded(column))
        name = getattr(given, "name", None)
        if place is None and (place := _copy_of(labels[-1], name, table)) is not None:
            left_out[table.headings[place]] = f"it holds the labels of {key}"
        used.append(place)
    of_ties = dict(zip(ties, labels[len(factors) :]))
    return Layout(_rest(table, used), labels[: len(factors)], of_ties, left_out=left_out)


def _are_names(groups: Any, table: Table) -> bool:
    """Whether a list names columns to cross, and holds no label for each row."""
    is_list = isinstance(groups, list | tuple) and bool(groups) and bool(table.names)
    return is_list and len(groups) != len(table) and any(x in table.headings for x in groups)


def _labels(key: str, given: Any, data: Any, table: Table) -> tuple[Column, int | None]:
    """A label for each row, and the place of their column if they are given by its name."""
    if isinstance(given, str | int):
        if library_of(data) == "xarray" and given in data.coords:
            return data[given].values, None
        if not table.names:
            raise InputError(
                f"{key}={given!r} is not a column of the data: pass a label for each row"
            )
        place = place_of(given, table.names)
        return table.columns[place], place
    has_indexes = is_pandas(given, "Series") and is_pandas(data, "DataFrame", "Series")
    if has_indexes and not given.index.equals(data.index):
        _check_can_be_aligned(key, given.index, data.index)
        given = given.loc[data.index]
    is_foreign = library_of(given) in ("polars", "pyarrow") and not hasattr(given, "columns")
    if is_foreign or holds_numbers(given):
        labels = as_table(given, key).columns[0] if is_foreign else given
    else:
        labels = np.asarray(given, dtype=object)
    if (shape := np.shape(labels) if isinstance(labels, np.ndarray) else (len(labels),)) != (
        len(table),
    ):
        count = int(np.prod(shape))
        is_condensed = len(table) == count * (count - 1) // 2 > 3
        hint = f". The data look like a distance matrix. {distances.WAY_ON}" * is_condensed
        raise InputError(
            f"{key} needs one label for each of {len(table)} rows, but has shape {shape}{hint}"
        )
    return labels, None


def _copy_of(labels: Coded, name: Any, table: Table) -> int | None:
    """The column from which the labels were taken."""
    top = np.arange(min(len(table), 20))
    for place, column in enumerate(table.columns if len(table.columns) > 1 else ()):
        if name is not None and name != table.headings[place]:
            continue
        starts_alike = coded(column.take(top)).tolist() == labels.take(top).tolist()
        if starts_alike and coded(column).tolist() == labels.tolist():
            return place
    return None


def _rest(table: Table, used: Sequence[int | None]) -> Table:
    places = [place for place in used if place is not None]
    return table.without(places) if places else table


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


def _of_groupby(groupby: Any, ties: dict[str, Any]) -> Layout:
    """Its keys are labels like any others, and so is the want of one."""
    parts = {
        key[0] if isinstance(key, tuple) and len(key) == 1 else key: frame
        for key, frame in groupby
        if len(frame)
    }
    if library_of(groupby) == "pandas" and (unlabelled := groupby.ngroup().isna()).any():
        like = next(iter(parts.values()), groupby.obj)
        rows = groupby.obj[unlabelled.to_numpy()]
        parts[None] = rows[like.columns] if like.ndim == 2 else rows
    layout = _of_samples(parts, "group", ties)
    width = max((len(key) for key in parts if isinstance(key, tuple)), default=1)
    keys = [key if isinstance(key, tuple) else (key,) * width for key in parts]
    factors = [layout.groups.renamed(labels) for labels in zip(*keys)]
    names = groupby.size().index.names if library_of(groupby) == "pandas" else [None] * width
    used = [_copy_of(factor, name, layout.table) for factor, name in zip(factors, names)]
    table = _rest(layout.table, used)
    return replace(layout, table=table, factors=factors, is_separate=False, sources=None)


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


def _of_samples(samples: Mapping[Any, Any], noun: str, ties: dict[str, Any]) -> Layout:
    if not samples:
        raise InputError("there is no group: pass two or more samples, or labels in groups=...")
    places = [f"{noun} {name!r}" for name in samples]
    tables = list(map(as_table, _turned_alike(list(samples.values())), places))
    if noun == "sample" and len(samples) == 2:
        check_neither_is_labels(list(samples.values()), tables)
    table, sources = stacked(matched(tables, places), [f"{place}, {{}}" for place in places])
    labels, used = {}, []
    for key, given in ties.items():
        given = _for_all_rows(key, given, samples, tables, noun)
        column, place = _labels(key, given, None, table)
        labels[key] = coded(column)
        used.append(_copy_of(labels[key], None, table) if place is None else place)
    groups = Coded(sources, list(samples))
    return Layout(_rest(table, used), [groups], labels, sources, is_separate=True)


def _turned_alike(samples: list[Any]) -> list[Any]:
    """The dimensions of xarray have names, and no order."""
    arrays = [x for x in samples if library_of(x) == "xarray" and not hasattr(x, "data_vars")]
    turned = {id(array) for array in arrays if array.dims[::-1] == arrays[0].dims}
    return [sample.T if id(sample) in turned else sample for sample in samples]


def _for_all_rows(
    key: str, given: Any, samples: Mapping[Any, Any], tables: list[Table], noun: str
) -> Any:
    """From a column's name, labels for each sample, or labels for all rows, sample after sample."""
    has_index = noun == "group" and is_pandas(given, "Series") and given.index.is_unique
    if isinstance(given, Mapping):
        given = [given.get(name, ()) for name in samples]
    elif has_index and all(is_pandas(sample, "DataFrame", "Series") for sample in samples.values()):
        given = [given.reindex(sample.index) for sample in samples.values()]
    elif isinstance(given, str | int) or len(given) != len(tables):
        return given
    parts = [_labels(key, labels, None, table)[0] for labels, table in zip(given, tables)]
    return np.fromiter(values_of(joined(parts)), object)
