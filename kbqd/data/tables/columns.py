"""A column as it was given: a NumPy array, an Arrow array, or declared categories.

Arrow is imported only for a column that is not of numbers.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, time, timedelta
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from kbqd.arrays import Ints
from kbqd.data.text import tidy

Column = Any
_TYPED = (str, date, time, timedelta)


@dataclass(frozen=True, eq=False)
class Coded:
    """Categories or labels. A row without one has the code -1."""

    codes: Ints
    levels: list[Any]

    def __len__(self) -> int:
        return len(self.codes)

    def take(self, rows: Ints) -> "Coded":
        return Coded(self.codes[rows], self.levels)

    def tolist(self) -> list[Any]:
        levels = [*self.levels, None]
        return [levels[code] for code in self.codes.tolist()]

    def counts(self) -> Ints:
        return np.bincount(self.codes + 1, minlength=len(self.levels) + 1)[1:]

    def renamed(self, names: Sequence[Any]) -> "Coded":
        """Levels of one name merge, and the name None is missing."""
        merged = coded(list(names))
        return Coded(np.append(merged.codes, -1)[self.codes], merged.levels)

    def keeping(self, places: Sequence[int]) -> "Coded":
        """Those levels, in that order."""
        codes = np.full(len(self.levels) + 1, -1)
        codes[list(places)] = np.arange(len(places))
        return Coded(codes[self.codes], [self.levels[place] for place in places])

    def used(self) -> "Coded":
        return self.keeping(np.flatnonzero(self.counts()).tolist())


def is_missing(value: Any) -> bool:
    try:
        return value is None or bool(value != value)
    except TypeError:  # pandas.NA has no truth value
        return True


def holds_numbers(column: Column) -> bool:
    return isinstance(column, np.ndarray) and column.dtype.kind in "biuf"


def holds_text(column: Column) -> bool:
    return str(getattr(column, "type", "")).endswith("string")


def values_of(column: Column) -> list[Any]:
    if isinstance(column, np.ndarray) and column.dtype.kind in "mM":  # or they would be counts
        column = as_arrow(column)
    return list(column.to_pylist() if hasattr(column, "to_pylist") else column.tolist())


def coded(column: Column | list[Any]) -> Coded:
    """Its distinct values, as they are."""
    if isinstance(column, Coded):
        return column
    if isinstance(column, np.ndarray) and column.dtype.kind in "biufU":
        distinct, codes = np.unique(column, return_inverse=True)
        return Coded(codes, distinct.tolist()).renamed(distinct.tolist())
    if hasattr(column, "dictionary_encode"):
        encoded = column.dictionary_encode().combine_chunks()
        codes = encoded.indices.fill_null(-1).to_numpy()
        return Coded(codes, encoded.dictionary.to_pylist())
    values = column if isinstance(column, list) else values_of(column)
    values = [value if value.__hash__ else tidy(value) for value in values]
    levels = [value for value in dict.fromkeys(values) if not is_missing(value)]
    code_of = {level: code for code, level in enumerate(levels)}
    codes = np.array([code_of.get(value, -1) for value in values], int)
    return Coded(codes, [x.item() if isinstance(x, np.number | np.str_) else x for x in levels])


def joined(parts: Sequence[Column]) -> Column:
    parts = [part for part in parts if len(part)] or parts[:1]
    if len(parts) == 1:
        return parts[0]
    if all(map(holds_numbers, parts)):
        return np.concatenate(parts)
    if all(hasattr(part, "chunks") and part.type == parts[0].type for part in parts):
        import pyarrow

        return pyarrow.chunked_array([chunk for part in parts for chunk in part.chunks])
    values = [value for part in parts for value in values_of(part)]
    if any(isinstance(part, Coded) for part in parts):
        return coded(values)
    return np.fromiter(values, object, len(values))


def typed(column: Column) -> Column:
    """Python's objects and NumPy's text and times, as numbers or as an Arrow array."""
    is_raw = isinstance(column, np.ndarray) and not holds_numbers(column)
    return of_arrow(as_arrow(column)) if is_raw else column


def as_arrow(cells: Sequence[Any] | Column) -> Any:
    """Cells of several types become text, as they would be in a CSV file."""
    import pyarrow

    if isinstance(cells, np.ndarray) and cells.dtype.kind in "mM":
        return pyarrow.chunked_array([cells.astype(f"{cells.dtype.kind}8[us]")])
    cells = [None if is_missing(cell) else cell for cell in cells]
    kinds = set(map(type, cells)) - {type(None)}
    if any(all(issubclass(each, kind) for each in kinds) for kind in _TYPED):
        return pyarrow.chunked_array([cells], None if kinds else pyarrow.string())
    if all(cell is None or _fits_a_float(cell) for cell in cells):
        return pyarrow.chunked_array([np.array(cells, float)])
    return pyarrow.chunked_array([list(map(_among_text, cells))], pyarrow.string())


def of_arrow(array: Any) -> Column:
    import pyarrow
    from pyarrow import types

    kind = array.type
    if types.is_dictionary(kind):
        parts = [
            Coded(chunk.indices.cast("int64").fill_null(-1).to_numpy(), values_of(chunk.dictionary))
            for chunk in array.unify_dictionaries().chunks
        ]
        codes = np.concatenate([np.zeros(0, int), *(part.codes for part in parts)])
        levels = parts[0].levels if parts else []
        return categories(Coded(codes, levels), is_ordered=kind.ordered)
    if types.is_integer(kind) or types.is_floating(kind):
        return array.to_numpy()
    if types.is_string(kind) or types.is_large_string(kind) or types.is_temporal(kind):
        return array
    if types.is_string_view(kind):
        return array.cast(pyarrow.large_string())
    if types.is_boolean(kind) and not array.null_count:
        return array.to_numpy()
    return np.fromiter(array.to_pylist(), object, len(array))


def categories(declared: Coded, *, is_ordered: bool) -> Column:
    """Ordered categories that are numbers stay numbers."""
    if is_ordered and all(isinstance(level, Real) for level in declared.levels):
        return np.array(declared.tolist(), float if declared.codes.min(initial=0) < 0 else None)
    return declared


def _fits_a_float(cell: Any) -> bool:
    """A longer whole number is an identifier, whose digits all count."""
    is_long = isinstance(cell, int) and abs(cell) >= 10**15
    return isinstance(cell, Real | Decimal | np.bool_) and not is_long


def _among_text(cell: Any) -> str | None:
    if isinstance(cell, timedelta):
        cell = cell.total_seconds()
    if isinstance(cell, float) and np.isfinite(cell) and not cell.is_integer():
        # With no decimal mark, it has the same value whichever mark the text around it has.
        exponent = int(Decimal(str(cell)).as_tuple().exponent)
        return f"{Decimal(str(cell)).scaleb(-exponent)}e{exponent}"
    return None if cell is None else tidy(cell)
