"""Which columns of the rates are factors, and which of those vary."""

from collections.abc import Sequence

import pandas as pd

from kbqd.results.rates.columns import natural_ranks, parameter_columns, sorted_by
from kbqd.results.store.cells import ANY_DATA
from kbqd.results.store.labels import SHIPPED_LABELS

SETTINGS = ["rule", "B", "b", "h"]
_SHIPPED_ORDER = [
    *("tn", "trace", "permutation", "bootstrap", "subsampling", "omnibus", "auto", "energy"),
    *list(SHIPPED_LABELS)[2:],
]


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
