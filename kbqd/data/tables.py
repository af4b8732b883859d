"""An array or a table of any library, as columns that are not yet numbers."""

import re
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kbqd.arrays import Floats
from kbqd.errors import InputError

Column = NDArray[Any]
_MOST_DENSE_VALUES = 50_000_000
_PLAIN_NUMBER = re.compile(r"\s*[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|nan|inf(inity)?)\s*", re.I)


class Level(NamedTuple):
    """A value of a categorical column, which is no measurement even if it is a number."""

    value: Any


@dataclass(frozen=True)
class DataTable:
    columns: list[Column]
    names: list[Any] | None
    row_names: Sequence[Any]
    is_from_a_file: bool = False
    """Then its columns have been chosen already, and its rows are named by their lines."""

    def __len__(self) -> int:
        return len(self.row_names)

    def name(self, place: int) -> Any:
        return self.names[place] if self.names else place

    def rows(self, places: Sequence[int]) -> "DataTable":
        index = np.array(places, dtype=int)
        columns, names = [column[index] for column in self.columns], self.row_names
        return replace(self, columns=columns, row_names=[names[place] for place in places])

    def keeping(self, places: Sequence[int]) -> "DataTable":
        names = [self.name(place) for place in places]
        return replace(self, columns=[self.columns[place] for place in places], names=names)

    def numbers(self, place: str) -> Floats:
        values = np.empty((len(self), len(self.columns)))
        for at, column in enumerate(self.columns):
            if column.dtype.kind in "cmM":
                raise InputError(
                    f"{place}, column {self.name(at)!r} holds {column.dtype} values, "
                    "not real numbers"
                )
            if column.dtype.kind in "biuf":
                values[:, at] = column
                continue
            for row, cell in enumerate(column):
                try:
                    values[row, at] = _number(cell)
                except (TypeError, ValueError):
                    kind = "" if isinstance(cell, str) else f" but a {type(cell).__name__}"
                    raise InputError(
                        f"{place}, row {self.row_names[row]!r}, column {self.name(at)!r}: "
                        f"{str(cell)!r} is not a number{kind}"
                    ) from None
        return values


def as_table(data: Any, place: str) -> DataTable:
    table = _as_given(data, place)
    if not any(map(holds_vectors, table.columns)):
        return table
    names: list[Any] = []
    columns: list[Column] = []
    for at, column in enumerate(table.columns):
        parts = (
            expanded(table.name(at), column) if holds_vectors(column) else {table.name(at): column}
        )
        names, columns = [*names, *parts], [*columns, *parts.values()]
    is_lone = table.names is None and len(table.columns) == 1
    return replace(table, columns=columns, names=None if is_lone else names)


def holds_vectors(column: Column | Sequence[Any]) -> bool:
    is_plain = isinstance(column, np.ndarray) and column.dtype != object
    return not is_plain and any(map(_is_vector, column))


def expanded(name: Any, vectors: Column | Sequence[Any]) -> dict[str, Column]:
    """A column for each entry of the vectors, called name[0], name[1] and so on."""
    shapes = {np.shape(cell) if _is_vector(cell) else () for cell in vectors if not _is_gap(cell)}
    shape = shapes.pop()
    if shapes or len(shape) != 1 or 0 in shape:
        raise InputError(f"column {name!r} holds lists, but not vectors of one length")
    entries = np.full((len(vectors), *shape), None)
    for row, cell in enumerate(vectors):
        entries[row] = None if _is_gap(cell) else cell
    with suppress(TypeError, ValueError):
        entries = entries.astype(float)
    return {f"{name}[{at}]": column for at, column in enumerate(entries.T)}


def _is_vector(cell: Any) -> bool:
    return type(cell) in (list, tuple) or (isinstance(cell, np.ndarray) and cell.ndim > 0)


def _is_gap(cell: Any) -> bool:
    return not _is_vector(cell) and is_missing(cell)


def _as_given(data: Any, place: str) -> DataTable:
    library = library_of(data)
    if isinstance(data, DataTable):
        return data
    if is_pandas(data, "DataFrame"):
        columns = [_of_pandas(data.iloc[:, at]) for at in range(data.shape[1])]
        return _checked(DataTable(columns, list(data.columns), data.index.tolist()), place)
    if is_pandas(data, "Series"):
        return DataTable([_of_pandas(data)], None, data.index.tolist())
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
        return DataTable([part.columns[0] for part in parts], list(data), range(len(parts[0])))
    is_foreign = library not in ("builtins", "numpy", "pandas")
    return (is_foreign and _of_other_library(data, place)) or _of_array(data, place)


def library_of(value: Any) -> str:
    return type(value).__module__.partition(".")[0]


def is_pandas(value: Any, *kinds: str) -> bool:
    pandas = sys.modules.get("pandas")  # slow to import, and loaded already if this is its type
    return pandas is not None and isinstance(value, tuple(getattr(pandas, kind) for kind in kinds))


def is_missing(value: Any) -> bool:
    try:
        return value is None or bool(value != value)
    except TypeError:  # pandas.NA has no truth value
        return True


def is_plain_number(text: str) -> bool:
    return bool(_PLAIN_NUMBER.fullmatch(text))


def plain_value(cell: Any) -> Any:
    return cell.value if isinstance(cell, Level) else cell


def _number(cell: Any) -> float:
    """Python would read 2_17 as 217, and NumPy a duration as a count of any unit."""
    if is_missing(cell):
        return np.nan
    text = cell.decode() if isinstance(cell, bytes) else cell
    is_odd_text = isinstance(text, str) and not is_plain_number(text)
    if is_odd_text or isinstance(cell, np.timedelta64 | np.datetime64 | np.complexfloating):
        raise ValueError(cell)
    return float(cell)


def _of_pandas(series: Any) -> Column:
    if series.dtype == "category" and not (series.cat.ordered and _has_numbers(series.cat)):
        # A missing value has the code -1.
        levels = [*map(Level, series.cat.categories.tolist()), None]
        return np.fromiter(levels, object, len(levels))[series.cat.codes.to_numpy()]
    is_plain = isinstance(series.dtype, np.dtype)
    return np.asarray(series if is_plain else series.astype(object))


def _has_numbers(categorical: Any) -> bool:
    return bool(categorical.categories.dtype.kind in "biuf")


def _of_array(data: Any, place: str) -> DataTable:
    try:
        array = np.asarray(data)
    except ValueError:
        raise InputError(f"{place} has rows of different lengths") from None
    if array.dtype.names and array.ndim == 1:
        return as_table({name: data[name] for name in array.dtype.names}, place)
    if array.ndim not in (1, 2) or (array.ndim == 2 and not array.shape[1]):
        raise InputError(
            f"{place} must be a list of values or a table of rows, but has shape {array.shape}"
        )
    if np.ma.isMaskedArray(data) and array.dtype.kind not in "cmM":
        array = np.where(np.ma.getmaskarray(data), np.nan, array.astype(object))
    names = list(data.columns) if hasattr(data, "columns") else None
    return DataTable([array] if array.ndim == 1 else list(array.T), names, range(len(array)))


def _of_other_library(data: Any, place: str) -> DataTable | None:
    """Polars, Arrow and the like. Their own way to an array turns dates into numbers."""
    import narwhals.stable.v1 as narwhals

    def column(series: Any) -> Column:
        if series.dtype in (narwhals.Categorical, narwhals.Enum):
            levels = (None if value is None else Level(value) for value in series.to_list())
            return np.fromiter(levels, object, len(series))
        is_plain = series.dtype.is_numeric() and not series.null_count()
        return series.to_numpy() if is_plain else np.fromiter(series.to_list(), object, len(series))

    if library_of(data) == "pyarrow" and hasattr(data, "to_struct_array"):  # a batch, too
        data = sys.modules["pyarrow"].table(data)
    frame: Any = narwhals.from_native(data, allow_series=True, pass_through=True)
    if isinstance(frame, narwhals.LazyFrame):
        frame = frame.collect()
    if isinstance(frame, narwhals.Series):
        return DataTable([column(frame)], None, range(len(frame)))
    if isinstance(frame, narwhals.DataFrame):
        columns = [column(frame.get_column(name)) for name in frame.columns]
        return _checked(DataTable(columns, list(frame.columns), range(len(frame))), place)
    return None


def _of_xarray(data: Any, place: str) -> DataTable:
    if hasattr(data, "data_vars"):
        if len({variable.dims for variable in data.values()}) != 1 or any(
            v.ndim != 1 for v in data.values()
        ):
            raise InputError(
                f"{place} is an xarray Dataset whose variables do not lie along one dimension: "
                "pass its .to_dataframe(), with a row for each observation"
            )
        return as_table({name: variable.values for name, variable in data.items()}, place)
    table = _of_array(data.values, place)
    has_names = data.ndim == 2 and data.dims[1] in data.coords
    return replace(table, names=data[data.dims[1]].values.tolist()) if has_names else table


def _checked(table: DataTable, place: str) -> DataTable:
    if not table.columns:
        raise InputError(f"{place} must be a table of rows, but has shape {(len(table), 0)}")
    return table
