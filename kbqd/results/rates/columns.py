"""The columns of rates.csv, and those that parameters add."""

import json
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from kbqd.results.store.cells import USUAL_PROBLEM, label_of, sizes_text

WHAT = ["scenario", "k", "n", "d", "effect", "test", "resampling", "rule", "h", "B"]
ORIGIN = [
    *("b", "alpha", "seed", "null_effect"),
    *("scenario_id", "scenario_version", "test_id", "test_version"),
]
COUNTS = ["N", "rejections", "rate", "mcse"]
MORE_COUNTS = ["N_even", "rejections_even", "failures"]
RATE_KEYS = [*WHAT, *ORIGIN, "sizes"]
_TAKEN = {
    *RATE_KEYS,
    *COUNTS,
    *MORE_COUNTS,
    *("replication", "pvalue", "against", "power_difference", "seconds_per_call"),
    *("n_needed", "n_needed_low", "n_needed_high", "n_needed_note"),
}
PERFORMANCE_COLUMNS = [
    *(*WHAT[:5], "method", "output", "measure", "value", "mcse", "N", "failures"),
    *(*ORIGIN[1:6], "method_id", "method_version", "sizes"),
]
_OF_ESTIMATES = {
    *("method", "method_id", "method_version", "output", "measure", "value"),
    *("estimate", "se", "low", "high", "truth"),
    *("difference", "message", "count"),
}
AS_IN_THE_RATES = {
    "method": "test",
    "method_id": "test_id",
    "method_version": "test_version",
    "value": "rate",
}
_PREFIX = "parameter_"

Record = dict[Any, Any]
"""One row of the rates, by column."""
Definitions = Mapping[str, dict[str, Any]]
"""What each `scenario_id` and `test_id` stands for."""


def column_of(parameter: str) -> str:
    """A parameter's column: its name, with a prefix if that is taken or starts with no letter."""
    is_free = parameter[:1].isalpha() and parameter not in _TAKEN
    if is_free and parameter.startswith(_PREFIX):
        is_free = column_of(rest := parameter.removeprefix(_PREFIX)) == rest
    return parameter if is_free else _PREFIX + parameter


def beside_estimates(column: str) -> str:
    """A parameter's column in the tables that have a `method`, which have further names taken."""
    return _PREFIX + column if column in _OF_ESTIMATES else column


def parameter_columns(table: pd.DataFrame) -> list[str]:
    return [name for name in table if name not in _TAKEN and not str(name).startswith("_")]


def with_parameters(
    table: pd.DataFrame,
    definitions: Definitions,
    always: Collection[str] = (),
    renamed: Callable[[str], str] = str,
) -> pd.DataFrame:
    """A column for each scalar parameter, and for any other that tells two definitions apart.

    The problem is such a column, once any scenario has another than the usual one. So is the
    `output` of a test that has several.
    """
    values: dict[str, dict[str, Any]] = defaultdict(dict)
    first: dict[tuple[str, ...], Any] = {}
    wanted = set()
    for kind in ("scenario", "test"):
        for name, key in table[[kind, f"{kind}_id"]].drop_duplicates().to_numpy():
            for parameter, value in definitions.get(key, {}).get("parameters", {}).items():
                values[parameter][key] = as_field(label_of(value))
                differs = first.setdefault((kind, name, parameter), value) != value
                if differs or parameter in always or not isinstance(label_of(value), list | dict):
                    wanted.add(parameter)
    if any("problem" in definition for definition in definitions.values()):
        wanted.add("problem")
        for key in table["scenario_id"].unique():
            values["problem"].setdefault(key, definitions[key].get("problem", USUAL_PROBLEM))
    for key in table["test_id"].unique():
        if "output" in definitions.get(key, {}):
            wanted.add("output")
            values["output"].setdefault(key, as_field(definitions[key]["output"]))
    columns = {}
    for parameter in sorted(wanted):
        by_id = pd.Series(values[parameter], dtype=object)  # so that 4 is not written as 4.0
        of_scenario, of_test = (table[key].map(by_id) for key in ("scenario_id", "test_id"))
        columns[renamed(column_of(parameter))] = of_scenario.astype(object).where(
            of_test.isna(), of_test
        )
    return table.assign(**columns)


def as_published(table: pd.DataFrame) -> pd.DataFrame:
    """A table of estimates is handled as one of rates, whose `test` it calls `method`."""
    return table.rename(columns={old: new for new, old in AS_IN_THE_RATES.items()})


def as_rates(table: pd.DataFrame) -> pd.DataFrame:
    """The inverse, with the settings that no estimator has. A `value` goes by the name `rate`."""
    renamed = table.rename(columns=AS_IN_THE_RATES)
    return renamed.assign(resampling="own", rule="own", h=np.nan, B=np.nan, b=np.nan)


def sizes_of_format_1(function: str, k: int, n: int) -> str | None:
    """The sizes of a shipped scenario. Format 1 does not record those of a user's."""
    return sizes_text([n] * k) if function.startswith("kbqd.scenarios.") else None


def as_field(value: Any) -> Any:
    """A value for a CSV file: never empty, and never text that a spreadsheet would run."""
    if isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False)
    if value is None or value != value:
        return str(value)
    return f"'{value}" if isinstance(value, str) and value[:1] in "=+-@\t\r" else value


def sorted_by(table: pd.DataFrame, columns: Iterable[pd.Series]) -> pd.DataFrame:
    """Stable, and with missing values last. `sort_values` takes a millisecond for each key."""
    ranks = [pd.factorize(column, sort=True)[0] % (len(table) + 1) for column in columns]
    return table.take(np.lexsort(ranks[::-1])) if ranks else table


class Ranked(str):
    """A level that knows its place, wherever its row goes."""

    rank: int


def ranked(column: pd.Series, names: Mapping[Any, str]) -> pd.Series:
    """The column with these levels in this order, under these names."""
    codes, levels = pd.factorize(column)
    found = np.array([*levels, np.nan], object)
    places = {level: place for place, level in enumerate(levels)}
    for rank, (level, name) in enumerate(names.items()):
        if level in places:
            found[places[level]] = Ranked(name)
            found[places[level]].rank = rank
    return pd.Series(found[codes], column.index, object)


def in_given_order(table: pd.DataFrame, orders: Mapping[str, Sequence[str]]) -> pd.DataFrame:
    """Numbers stay ascending, and tests are put in order with their series."""
    is_of_estimates = "rejections" not in table
    given = {beside_estimates(key) if is_of_estimates else key: v for key, v in orders.items()}
    texts = (k for k in table if k in given and k != "test" and table[k].dtype.kind == "O")
    return table.assign(**{k: ranked(table[k], dict(zip(given[k], given[k]))) for k in texts})


def natural_ranks(column: pd.Series) -> pd.Series:
    """For sorting: levels as they were given, numbers by value, sizes by their total, then text."""

    def key(value: Any) -> tuple[Any, ...]:
        if isinstance(value, Ranked):
            return -1, value.rank
        try:
            numbers = [float(part) for part in str(value).split(":")]
        except ValueError:
            return 1, str(value)
        return 0, sum(numbers), numbers

    if pd.api.types.is_numeric_dtype(column):
        return column
    levels = sorted(column.dropna().unique(), key=key)
    return column.map({level: rank for rank, level in enumerate(levels)}).astype(float)
