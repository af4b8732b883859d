"""The columns of the tables: their names, the order of their levels, and which are factors."""

import json
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from kbqd.model.cells import ANY_DATA, USUAL_PROBLEM, label_of, sizes_text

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
_PREFIX, _AS_PARAMETERS = "parameter_", {"problem", "output"}

Record = dict[Any, Any]
"""One row of the rates, by column."""
Definitions = Mapping[str, dict[str, Any]]
"""What each `scenario_id` and `test_id` stands for."""
SHIPPED_LABELS = {
    "tn": "Tₙ",
    "auto": "Tₙ, automatic h",
    "mmd": "MMD",
    "mmd_fuse": "MMD-FUSE",
    "dcorr": "Dcorr",
    "hsic": "HSIC",
    "fr_ww": "FR-WW",
    "fr_ks": "FR-KS",
    "fr_ks_radial": "radial FR-KS",
    "radial_mean_deviation": "radial mean deviation",
    "crossmatch": "cross-match",
}
SETTINGS = ["rule", "B", "b", "h"]
_SHIPPED_ORDER = [
    *("tn", "trace", "permutation", "bootstrap", "subsampling", "omnibus", "auto", "energy"),
    *list(SHIPPED_LABELS)[2:],
]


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
    wanted = {"problem" for definition in definitions.values() if "problem" in definition}
    usual = {"scenario": dict.fromkeys(wanted, USUAL_PROBLEM), "test": {}}
    for kind in ("scenario", "test"):
        for name, key in dict.fromkeys(zip(table[kind].tolist(), table[f"{kind}_id"].tolist())):
            known = definitions.get(key, {})
            own = usual[kind] | {field: known[field] for field in known.keys() & _AS_PARAMETERS}
            for parameter, value in (own | known.get("parameters", {})).items():
                values[parameter][key] = as_field(label_of(value))
                differs = first.setdefault((kind, name, parameter), value) != value
                if differs or parameter in always or not isinstance(label_of(value), list | dict):
                    wanted.add(parameter)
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


def parameters_of_tests(rates: pd.DataFrame) -> list[str]:
    """The parameters that vary within a scenario. One that all tests share is not among them."""
    by_scenario = rates.groupby("scenario_id")
    return [
        key for key in parameter_columns(rates) if by_scenario[key].nunique(dropna=False).max() > 1
    ]


def parameters_of_scenarios(rates: pd.DataFrame) -> list[str]:
    of_tests = parameters_of_tests(rates)
    return [key for key in parameter_columns(rates) if key not in of_tests]


def cell_keys(rates: pd.DataFrame) -> list[str]:
    parameters = parameters_of_scenarios(rates)
    return ["scenario", "k", "d", *parameters, "n", "sizes", "effect", "alpha", "seed"]


def all_keys(rates: pd.DataFrame) -> list[str]:
    return [*cell_keys(rates), *SETTINGS, "test", "resampling", *parameters_of_tests(rates)]


def design_factors(rates: pd.DataFrame, drawn: Sequence[str] = ()) -> list[str]:
    """The keys that tell the cells apart. Sizes go by k and n unless they were given as such."""
    parameters, keys = parameters_of_scenarios(rates), cell_keys(rates)
    cells = rates[keys].drop_duplicates()
    others = [key for key in keys if key not in ("k", "n", "sizes")]
    are_given = _splits(cells, "sizes", [*others, "k", "n"])
    follow_a_parameter = not are_given and _splits(cells, "sizes", ["scenario", "k", "n"])
    by_sizes = "sizes" in drawn or (
        is_unequal(cells).any()
        and cells["sizes"].notna().all()
        and not follow_a_parameter
        and "n" not in drawn
    )
    given = {key: ["scenario"] for key in parameters}
    if not are_groups(cells).all():  # then k may follow from the problem
        given["k"] = ["scenario", "problem"]
    given |= {"k": ["sizes"], "n": ["sizes"]} if by_sizes else {"sizes": [*others, "k", "n"]}
    return [key for key in keys if _splits(cells, key, given.get(key, []))]


def are_groups(rates: pd.DataFrame) -> "pd.Series[bool]":
    """Whether the samples are independent groups. No other problem has sizes."""
    return rates["sizes"].notna() | ("problem" not in rates)


def size_keys(rates: pd.DataFrame) -> list[str]:
    """The columns that tell how large the samples are. One sample or one pair needs no k."""
    if is_unequal(rates).any():
        return ["sizes"]
    return ["k", "n"] if (are_groups(rates) | (rates["k"] > 2)).any() else ["n"]


def unused_keys(rates: pd.DataFrame) -> list[str]:
    """The keys that mean nothing here, as any data need have no size and no columns."""
    if "problem" not in rates or (rates["problem"] != ANY_DATA).any():
        return []
    return [key for key, usual in {"k": 1, "n": 0, "d": 1}.items() if (rates[key] == usual).all()]


def is_unequal(rates: pd.DataFrame) -> "pd.Series[bool]":
    """Whether the groups have other sizes than n each."""
    cells = rates[["sizes", "k", "n"]]
    odd = {
        (sizes, n)
        for sizes, k, n in cells.dropna().drop_duplicates().to_numpy()
        if sizes != ":".join([str(n)] * k)
    }
    return pd.Series(
        pd.MultiIndex.from_frame(cells[["sizes", "n"]]).isin(odd) if odd else False, rates.index
    )


def in_order(table: pd.DataFrame, keys: Sequence[str], tests: Sequence[str] = ()) -> pd.DataFrame:
    """Numbers ascending. The given `tests` come first, and then the shipped methods."""

    def key(column: pd.Series) -> pd.Series:
        if column.name in ("test", "resampling", "_scheme"):
            names = dict.fromkeys([*(tests if column.name == "test" else ()), *_SHIPPED_ORDER])
            ranks = {name: rank for rank, name in enumerate(names)}
            return column.map(ranks).astype(float).fillna(len(ranks) + natural_ranks(column))
        return natural_ranks(column)

    return sorted_by(table, (key(table[name]) for name in keys))


def levels_of(column: pd.Series) -> list[object]:
    name = str(column.name)
    return list(in_order(column.dropna().drop_duplicates().to_frame(name), [name])[name].tolist())


def _splits(cells: pd.DataFrame, key: str, given: list[str]) -> bool:
    """Whether the key takes several values where the `given` ones are fixed."""
    if not given:
        return cells[key].nunique(dropna=False) > 1
    return bool(cells[[*given, key]].drop_duplicates().duplicated(given).any())
