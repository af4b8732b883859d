"""The columns of the long table, and the names that they have for users.

Beside those listed here it has one for each parameter, which holds `Level`s. Names that start with
an underscore are for kbqd alone.
"""

import pandas as pd

from kbqd.results.store.settings import IN_COLUMNS, OWN

CELL = ["scenario", "k", "n", "d", "effect"]
SETTINGS = ["rule", "B", "b", "h"]
"""In the order in which a view picks their values."""
UNTUNED = ["B", "b", "rule"]
"""In the order in which a view shows them."""
_OF_THE_RUN = ["alpha", "seed", "null_effect", "scenario_id", "scenario_version"]
OF_A_TEST = ["method", "resampling", "rule", "h", "B"]
_IDS = ["method_id", "method_version"]
ORIGIN = ["b", *_OF_THE_RUN, *_IDS]
KEYS = [*CELL, *OF_A_TEST, *ORIGIN, "sizes"]
"""With the output and the measure, they identify a row."""
TALLIES = ["rejections", "N_even", "rejections_even"]
OF_RATES = [
    *(*CELL, *OF_A_TEST, "N", "rejections", "value", "mcse", *ORIGIN),
    *("N_even", "rejections_even", "failures", "sizes"),
]
"""Those of rates.csv, in its order."""
OF_PERFORMANCE = [
    *(*CELL, "method", "output", "measure", "value", "mcse", "N", "failures"),
    *(*_OF_THE_RUN, *_IDS, "sizes"),
]

_FOR_TESTS = {
    "method": "test",
    "method_id": "test_id",
    "method_version": "test_version",
    "value": "rate",
    "difference": "power_difference",
}
_TAKEN_AMONG_RATES = {
    *(_FOR_TESTS.get(column, column) for column in (*OF_RATES, "difference")),
    *("replication", "pvalue", "against", "seconds_per_call"),
    *("n_needed", "n_needed_low", "n_needed_high", "n_needed_note"),
}
_TAKEN_TOO = {
    *_FOR_TESTS,
    *("output", "measure", "estimate", "se", "low", "high", "truth", "message", "count"),
}
_PREFIX = "parameter_"


def column_in_rates(parameter: str) -> str:
    """A parameter's name, with a prefix if rates.csv has taken it or it starts with no letter."""
    is_free = parameter[:1].isalpha() and parameter not in _TAKEN_AMONG_RATES
    if is_free and parameter.startswith(_PREFIX):
        rest = parameter.removeprefix(_PREFIX)
        is_free = column_in_rates(rest) == rest
    return parameter if is_free else _PREFIX + parameter


def column_of(parameter: str) -> str:
    """A parameter's column in the long table, which takes further names."""
    return _PREFIX + parameter if parameter in _TAKEN_TOO else column_in_rates(parameter)


def name_for_tests(column: str, table: pd.DataFrame) -> str:
    """What a column is called where all rows are rates. A `method` is then a `test`."""
    parameter = column.removeprefix(_PREFIX)
    is_free = parameter in _TAKEN_TOO and (parameter != "output" or "output" not in table)
    return parameter if column != parameter and is_free else _FOR_TESTS.get(column, column)


def plain_names(table: pd.DataFrame) -> dict[str, str]:
    """By its column, each parameter that has the name of a setting that none of these rows has."""
    names = {}
    for name in IN_COLUMNS:
        if _PREFIX + name not in table:
            continue
        if name not in table or (table[name].isna() | (table[name] == OWN)).all():
            names[_PREFIX + name] = name
    return names


def parameter_columns(table: pd.DataFrame) -> list[str]:
    """The problem is among them, once any scenario has another than the usual one."""
    taken = _TAKEN_AMONG_RATES | _TAKEN_TOO
    return [name for name in table.columns if name not in taken and not name.startswith("_")]


def factor_columns(table: pd.DataFrame) -> list[str]:
    """Those that hold levels: the parameters, and the names of the outputs."""
    outputs = ["output"] if "output" in table else []
    return sorted([*parameter_columns(table), *outputs], key=lambda key: key.removeprefix(_PREFIX))


def without_absent_factors(table: pd.DataFrame) -> pd.DataFrame:
    """Without the columns of the parameters that none of these rows has."""
    absent = [key for key in factor_columns(table) if table[key].isna().all()]
    return table.drop(columns=absent) if absent else table
