"""An array or a table of any library, as a `Table`."""

import sys
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from kbqd.data.tables.columns import Coded, Column, categories, coded, is_missing, of_arrow
from kbqd.data.tables.layout import Table
from kbqd.errors import InputError

_MOST_DENSE_VALUES = 50_000_000


def as_table(data: Any, place: str) -> Table:
    table = _as_given(data, place)
    if not table.columns:
        raise InputError(f"{place} must be a table of rows, but has no columns")
    if not any(map(_holds_vectors, table.columns)):
        return table
    names: list[Any] = []
    columns: list[Column] = []
    for name, column in zip(table.headings, table.columns):
        parts = _expanded(name, column) if _holds_vectors(column) else {name: column}
        names += parts.keys()
        columns += parts.values()
    is_lone = table.names is None and len(table.columns) == 1
    return replace(table, columns=columns, names=None if is_lone else names)


def library_of(value: Any) -> str:
    return type(value).__module__.partition(".")[0]


def is_pandas(value: Any, *kinds: str) -> bool:
    pandas = sys.modules.get("pandas")  # slow to import, and loaded already if this is its type
    return pandas is not None and isinstance(value, tuple(getattr(pandas, kind) for kind in kinds))


def _as_given(data: Any, place: str) -> Table:
    library = library_of(data)
    if is_pandas(data, "DataFrame", "Series"):
        return _of_pandas(data)
    if library == "pyarrow":
        return _of_arrow(data)
    if library == "xarray":
        return _of_xarray(data, place)
    if library == "scipy" and hasattr(data, "toarray"):
        if (size := np.prod(data.shape, dtype=float)) > _MOST_DENSE_VALUES:
            raise InputError(
                f"{place} is a sparse matrix of {size:,.0f} values, too many to make dense: "
                "reduce its columns first, as with a truncated SVD"
            )
        return _of_array(data.toarray(), place)
    if isinstance(data, Mapping):
        parts = [_as_given(column, f"column {name!r}") for name, column in data.items()]
        if len({len(part) for part in parts}) != 1 or any(len(p.columns) != 1 for p in parts):
            raise InputError(f"{place} is a mapping, but not of columns that are equally long")
        return Table([part.columns[0] for part in parts], list(data))
    if library not in ("builtins", "numpy", "pandas"):
        import narwhals.stable.v1 as narwhals

        frame: Any = narwhals.from_native(data, allow_series=True, pass_through=True)
        frame = frame.collect() if isinstance(frame, narwhals.LazyFrame) else frame
        if isinstance(frame, narwhals.DataFrame | narwhals.Series):
            return _of_arrow(frame.to_arrow())
    return _of_array(data, place)


def _of_arrow(data: Any) -> Table:
    import pyarrow

    if isinstance(data, pyarrow.Array | pyarrow.ChunkedArray):
        return Table([of_arrow(pyarrow.table({"": data})[0])], None)
    table = pyarrow.table(data)
    return Table(list(map(of_arrow, table.columns)), table.column_names)


def _of_pandas(data: Any) -> Table:
    def where(row: int) -> str:
        return f"row {data.index[row : row + 1].tolist()[0]!r}"

    if data.ndim == 1:
        return Table([_of_series(data)], None, where)
    return Table([_of_series(series) for _, series in data.items()], list(data.columns), where)


def _of_series(series: Any) -> Column:
    if isinstance(series.dtype, np.dtype):
        return _real(series.to_numpy(), f"column {series.name!r}")
    if series.dtype == "category":
        declared = Coded(series.cat.codes.to_numpy(int), series.cat.categories.tolist())
        return categories(declared, is_ordered=series.cat.ordered)
    if is_pandas(series.dtype, "PeriodDtype", "IntervalDtype", "SparseDtype"):
        return series.to_numpy(object)
    import pyarrow

    return _of_arrow(pyarrow.array(series)).columns[0]


def _of_array(data: Any, place: str) -> Table:
    if is_pandas(data, "Categorical"):
        return Table([coded(list(data))], None)
    try:
        array = np.asarray(data)
    except ValueError:
        raise InputError(f"{place} has rows of different lengths") from None
    array = _real(array, place)
    if array.dtype.names and array.ndim == 1:
        return as_table({name: data[name] for name in array.dtype.names}, place)
    if array.ndim not in (1, 2) or (array.ndim == 2 and not array.shape[1]):
        raise InputError(
            f"{place} must be a list of values or a table of rows, but has shape {array.shape}"
        )
    if np.ma.isMaskedArray(data) and array.dtype.kind not in "mM":
        array = np.where(np.ma.getmaskarray(data), np.nan, array.astype(object))
    names = list(data.columns) if hasattr(data, "columns") else None
    return Table([array] if array.ndim == 1 else list(array.T), names)


def _real(array: Column, place: str) -> Column:
    if array.dtype.kind == "c":
        raise InputError(f"{place} holds {array.dtype} values, not real numbers")
    return array


def _of_xarray(data: Any, place: str) -> Table:
    if hasattr(data, "data_vars"):
        dimensions = {variable.dims for variable in data.values()}
        if list(map(len, dimensions)) != [1]:
            raise InputError(
                f"{place} is an xarray Dataset whose variables do not lie along one dimension: "
                "pass its .to_dataframe(), with a row for each observation"
            )
        return as_table({name: variable.values for name, variable in data.items()}, place)
    table = _of_array(data.values, place)
    has_names = data.ndim == 2 and data.dims[1] in data.coords
    return replace(table, names=data[data.dims[1]].values.tolist()) if has_names else table


def _holds_vectors(column: Column) -> bool:
    is_of_objects = isinstance(column, np.ndarray) and column.dtype == object
    return is_of_objects and any(map(_is_vector, column))


def _is_vector(cell: Any) -> bool:
    return type(cell) in (list, tuple) or (isinstance(cell, np.ndarray) and cell.ndim > 0)


def _expanded(name: Any, vectors: Column) -> dict[Any, Column]:
    """A column for each entry of the vectors, called name[0], name[1] and so on."""
    rows = [row for row, cell in enumerate(vectors) if _is_vector(cell) or not is_missing(cell)]
    shapes = {np.shape(cell) for cell in vectors[rows]}
    shape = shapes.pop()
    if shapes or len(shape) != 1 or 0 in shape:
        raise InputError(f"column {name!r} holds lists, but not vectors of one length")
    entries = np.full((len(vectors), *shape), None)
    entries[rows] = vectors[rows].tolist()
    with suppress(TypeError, ValueError):
        entries = entries.astype(float)
    return {f"{name}[{at}]": column for at, column in enumerate(entries.T)}
