"""Recognises columns of numbers that are not measurements: labels, identifiers, distances."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from kbqd.arrays import Floats
from kbqd.data.tables import Column, DataTable, is_missing, library_of, plain_value
from kbqd.errors import InputError, caution

NO_DISTANCES = (
    "The tests need the measurements behind it, or coordinates from multidimensional scaling"
)
_THINGS = (
    "patient|subject|participant|person|sample|specimen|record|case|user|animal|obs|row|serial"
)
_IDENTIFIER = re.compile(
    rf"(?i:(.*[ _.-])?(id|uid|pid)|id[ _.-].*|({_THINGS})[ _.-]?(id|no|nr|num|number|names?|index)?"
    r"|index|no|nr|number|#|seqn|unnamed: \d+|__index_level_\d+__)\.?|.*[a-z0-9](ID|Id)"
)
_PERHAPS_IDENTIFIER = re.compile(r".*[ _.](index|row|no|nr|number)\.?", re.IGNORECASE)
_LABEL = re.compile(
    r"g|grp|groups?|arm|treat(ment)?|trt|label|class|condition|site|sex", re.IGNORECASE
)
_FEWEST_ROWS = 8


def is_named_like_an_identifier(name: Any) -> bool:
    return bool(_IDENTIFIER.fullmatch(str(name)))


def may_name_an_identifier(name: Any) -> bool:
    return is_named_like_an_identifier(name) or bool(_PERHAPS_IDENTIFIER.fullmatch(str(name)))


def are_distinct(numbers: Column, n_rows: int) -> bool:
    """Whether each row has a number of its own."""
    return len(numbers) == n_rows > 3 and bool(np.diff(np.sort(numbers)).all())


def looks_like_an_identifier(name: Any, numbers: Column, n_rows: int) -> bool:
    """`numbers` are the column's whole numbers."""
    if len(numbers) and may_name_an_identifier(name):
        return True
    if not are_distinct(numbers, n_rows):
        return False
    ascends = n_rows >= _FEWEST_ROWS and (numbers[1:] > numbers[:-1]).all()
    return bool(ascends or int(numbers.max()) - int(numbers.min()) < n_rows)


def is_label(parts: Sequence[Any]) -> bool:
    """Whether a column has one value in each group, and not the same in all."""
    if sum(map(len, parts)) < _FEWEST_ROWS:
        return False
    values = []
    for part in parts:
        present = (cell for cell in part if not is_missing(cell))
        first = next(present, None)
        if first is None or any(cell != first for cell in present):
            return False
        values.append(first)
    return any(value != values[0] for value in values)


def without_labels(tables: dict[Any, DataTable]) -> dict[Any, DataTable]:
    """For tables with the same columns. Only a column with a name is ever left out."""
    first = next(iter(tables.values()))
    kept: list[int] = []
    for place in range(len(first.columns)):
        parts, name = [table.columns[place] for table in tables.values()], first.name(place)
        if is_label(parts):
            is_left_out = isinstance(name, str) and (bool(kept) or place + 1 < len(first.columns))
            fate = "and is left out" if is_left_out else "yet is tested"
            caution(f"column {name!r} has one value in each group, as a label has, {fate}")
            if is_left_out:
                continue
        elif isinstance(name, str) and all(part.dtype.kind in "iuf" for part in parts):
            values = np.concatenate(parts)
            is_whole = np.isfinite(values).all() and not (values % 1).any()
            if is_whole and looks_like_an_identifier(name, values, len(values)):
                caution(f"column {name!r} looks like an identifier, yet is tested")
        kept.append(place)
    if len(kept) == len(first.columns):
        return tables
    return {name: table.keeping(kept) for name, table in tables.items()}


def check_neither_is_labels(samples: Sequence[Any], tables: Sequence[DataTable]) -> None:
    """For a call such as test(frame.outcome, frame.arm)."""
    if len(tables[0]) != len(tables[1]) or len(tables[0]) < _FEWEST_ROWS:
        return
    names = [
        suspect.name
        if library_of(suspect) in ("pandas", "polars") and len(suspect.shape) == 1
        else None
        for suspect in samples
    ]
    for place in (1, 0):
        suspect, other, name = tables[place], tables[1 - place], names[place]
        levels = _levels(suspect.columns[0]) if len(suspect.columns) == 1 else None
        if not levels or not 2 <= len(levels) <= min(len(suspect) / 3, 20):
            continue
        is_named = [bool(_LABEL.fullmatch(str(text))) for text in (name, names[1 - place])]
        others = _levels(other.columns[0])
        if (
            is_named == [True, False]
            or len(other.columns) > 1
            or not others
            or len(others) > 3 * len(levels)
        ):
            message = (
                f"sample {place + 1} looks like the group labels of sample {2 - place}: pass it as "
                "groups=..., or if both are samples, pass them in a dict"
            )
            if (name and name != names[1 - place]) or any(
                isinstance(v, str) and not v.isdecimal() for v in levels
            ):
                raise InputError(message)
            caution(message)
            return


def check_not_distances(*tables: DataTable) -> None:
    """One table of all rows, or one for each group."""
    matrices = list(map(_square, tables))
    if not matrices or any(matrix is None for matrix in matrices):
        return
    squares = [matrix for matrix in matrices if matrix is not None]
    if all(map(_are_distances, squares)):
        what = "a distance matrix" if len(tables) == 1 else "distance matrices"
        raise InputError(f"the data are {what}. {NO_DISTANCES}")
    if all(np.ptp(square) and _is_symmetric(square) for square in squares):
        caution("the data are a symmetric matrix, as of similarities, yet its columns are tested")


def _square(table: DataTable) -> Floats | None:
    """Its numbers, if they are square but for a triangle's empty first or last column."""
    if len(table) < 4 or not -1 <= len(table.columns) - len(table) <= 2:
        return None
    numbers = [column for column in table.columns if column.dtype.kind in "iuf"]
    if len(numbers) == len(table) - 1:
        empty = np.full(len(table), np.nan)
        is_lower = not np.nan_to_num(numbers[-1][:-1]).any()
        numbers = [*numbers, empty] if is_lower else [empty, *numbers]
    return np.column_stack(numbers).astype(float) if len(numbers) == len(table) else None


def _are_distances(square: Floats) -> bool:
    """A whole matrix, or one triangle beside zeros or empty cells."""
    filled = np.nan_to_num(square)
    if filled.min() < 0 or not filled.any() or filled.diagonal().max() > 1e-6 * filled.max():
        return False
    below = np.tri(len(square), k=-1, dtype=bool)
    emptier, fuller = sorted(np.count_nonzero(side[below]) for side in (filled, filled.T))
    return _is_symmetric(filled) or (not emptier and fuller > 0.8 * below.sum())


def _is_symmetric(square: Floats) -> bool:
    return np.allclose(square, square.T, rtol=1e-6, atol=0)


def _levels(column: Column) -> set[Any] | None:
    """The distinct values, if all are text or whole numbers."""
    try:
        levels = {cell for cell in map(plain_value, column.tolist()) if not is_missing(cell)}
        return levels if all(isinstance(v, str) or v % 1 == 0 for v in levels) else None
    except TypeError:
        return None
