"""Parts of the long table as users get them: plain values, under the names that they know."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from kbqd.model.levels import NO_LEVEL, Level
from kbqd.results.measuring.counting import QUANTILES
from kbqd.results.measuring.measures import RATE
from kbqd.results.summary.columns import (
    KEYS,
    OF_PERFORMANCE,
    OF_RATES,
    factor_columns,
    name_for_tests,
    parameter_columns,
    plain_names,
    without_absent_factors,
)

_FORMULA_SIGNS = "=+-@\t\r"


def rates_in(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows and the columns of rates.csv."""
    table = _part(rows[[*OF_RATES, *factor_columns(rows)]], rows["measure"] == RATE)
    if table["B"].dtype == float and len(table) and not table["B"].hasnans:  # other rows have none
        table["B"] = table["B"].astype(int)
    return for_tests(table)


def performance_in(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows and the columns of performance.csv."""
    table = rows.reindex(columns=[*OF_PERFORMANCE, *parameter_columns(rows)])
    table = _part(table, rows["measure"] != RATE)
    return with_plain_names(table.reindex(columns=[*OF_PERFORMANCE, *parameter_columns(table)]))


def critical_values_in(rows: pd.DataFrame) -> pd.DataFrame:
    at = KEYS.index("b")
    table = rows[[*KEYS[:at], "N", *QUANTILES, *KEYS[at:]]]
    return table.rename(columns=lambda column: name_for_tests(column, table))


def for_tests(table: pd.DataFrame) -> pd.DataFrame:
    """A table of rates, whose measure goes without saying, and whose methods are tests."""
    table = table.drop(columns="measure") if "measure" in table else table
    return table.set_axis([name_for_tests(column, table) for column in table], axis="columns")


def with_plain_names(table: pd.DataFrame) -> pd.DataFrame:
    """With a parameter such as b under its own name, unless some row has that setting."""
    if not (names := plain_names(table)):
        return table
    return table.drop(columns=list(names.values()), errors="ignore").rename(columns=names)


def with_whole_counts(table: pd.DataFrame) -> pd.DataFrame:
    """For a file: B as whole numbers, though it has gaps."""
    table = table.copy(deep=False)
    table["B"] = table["B"].astype("Int64")
    return table


def with_plain_values(table: pd.DataFrame) -> pd.DataFrame:
    """For Python: each level as the user gave it."""
    return _converted(table, lambda level: level.value)


def as_csv(table: pd.DataFrame) -> bytes:
    """With each level by its label, and without text that a spreadsheet would run."""
    table = _converted(table, lambda level: level.value if level.is_a_number else level.label)
    for place, kind in enumerate(table.dtypes):
        if kind.kind == "O" and _has_a_formula(column := table.iloc[:, place]):
            table.isetitem(place, column.astype(object).map(_guarded))
    return table.rename(columns=_guarded).to_csv(index=False, lineterminator="\n").encode()


def plain_column(column: pd.Series, convert: Callable[[Level], Any]) -> pd.Series:
    """With the type that its values have in common. Numbers with gaps are floats."""
    codes, distinct = pd.factorize(column)
    values = [_plain(each, convert) for each in distinct]
    values += [np.nan] if (codes < 0).any() else []
    typed = pd.Series(values, dtype=object).infer_objects()
    return typed.take(codes).set_axis(column.index).rename(column.name)


def _part(table: pd.DataFrame, is_kept: "pd.Series[bool]") -> pd.DataFrame:
    rows = table if is_kept.all() else table[is_kept]
    return without_absent_factors(rows).reset_index(drop=True)


def _plain(value: Any, convert: Callable[[Level], Any]) -> Any:
    if value is NO_LEVEL:
        return np.nan
    return convert(value) if isinstance(value, Level) else value


def _converted(table: pd.DataFrame, convert: Callable[[Level], Any]) -> pd.DataFrame:
    table = table.copy(deep=False)
    for place, kind in enumerate(table.dtypes):
        if kind == np.dtype(object) and _has_levels(column := table.iloc[:, place]):
            table.isetitem(place, plain_column(column, convert))
    return table


def _has_levels(column: pd.Series) -> bool:
    return any(isinstance(value, Level) for value in column.unique())


def _has_a_formula(column: pd.Series) -> bool:
    return any(_guarded(value) is not value for value in column.unique())


def _guarded(value: Any) -> Any:
    is_a_formula = isinstance(value, str) and value.startswith(tuple(_FORMULA_SIGNS))
    return f"'{value}" if is_a_formula else value
