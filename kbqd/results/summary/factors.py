"""Which columns of the long table tell its cells and its series apart."""

from collections.abc import Sequence

import pandas as pd

from kbqd.model.cells import ANY_DATA, USUAL_PROBLEM
from kbqd.results.summary.columns import SETTINGS, factor_columns, parameter_columns


def parameters_of(table: pd.DataFrame, owner: str) -> list[str]:
    """The columns of the parameters that any of these rows has, `_of_scenario` or `_of_method`."""
    own = {key for keys in table[owner].unique() for key in keys.splitlines()}
    return [key for key in parameter_columns(table) if key in own]


def factors_of_methods(table: pd.DataFrame) -> list[str]:
    """The parameters that vary within a scenario. One that all methods share is not among them."""
    of_methods = {"output", *parameters_of(table, "_of_method")}
    if not (keys := [key for key in factor_columns(table) if key in of_methods]):
        return []
    distinct = table[["scenario_id", *keys]].drop_duplicates()
    return [key for key in keys if _splits(distinct, key, ["scenario_id"])]


def cell_keys(table: pd.DataFrame, of_methods: Sequence[str] | None = None) -> list[str]:
    """`of_methods` are the `factors_of_methods`, if they are known."""
    of_methods = factors_of_methods(table) if of_methods is None else of_methods
    parameters = [key for key in factor_columns(table) if key not in of_methods]
    sizes = ["n", "sizes"]
    return ["scenario", "k", "d", *parameters, *sizes, "effect", "null_effect", "alpha", "seed"]


def series_keys(of_methods: Sequence[str]) -> list[str]:
    return [*SETTINGS, "method", "resampling", *of_methods]


def design_factors(
    table: pd.DataFrame, keys: Sequence[str], drawn: Sequence[str] = ()
) -> list[str]:
    """Those of the `cell_keys` that vary. Sizes go by k and n unless they were given as such."""
    cells = table[[*keys, "_cell", "_problem", "_is_unequal"]].drop_duplicates(["_cell", "alpha"])
    others = [key for key in keys if key not in ("k", "n", "sizes")]
    are_given = _splits(cells, "sizes", [*others, "k", "n"])
    follow_a_parameter = not are_given and _splits(cells, "sizes", ["scenario", "k", "n"])
    are_telling = is_unequal(cells).any() and cells["sizes"].notna().all()
    by_sizes = "sizes" in drawn or (are_telling and not follow_a_parameter and "n" not in drawn)

    # A key that follows from others needs no place of its own.
    follows_from = {key: ["scenario"] for key in (*factor_columns(table), "null_effect")}
    if not are_groups(cells).all():
        follows_from["k"] = ["scenario", "_problem"]
    if by_sizes:
        follows_from |= {"k": ["sizes"], "n": ["sizes"]}
    else:
        follows_from["sizes"] = [*others, "k", "n"]
    return [key for key in keys if _splits(cells, key, follows_from.get(key, []))]


def are_groups(table: pd.DataFrame) -> "pd.Series[bool]":
    """Whether the samples are independent groups. No other problem has sizes."""
    return table["_problem"] == USUAL_PROBLEM


def is_unequal(table: pd.DataFrame) -> "pd.Series[bool]":
    """Whether the groups have other sizes than n each."""
    return table["_is_unequal"]


def is_null(table: pd.DataFrame) -> "pd.Series[bool]":
    return table["effect"] == table["null_effect"]


def size_keys(table: pd.DataFrame) -> list[str]:
    """The columns that tell how large the samples are. One sample or one pair needs no k."""
    if is_unequal(table).any():
        return ["sizes"]
    return ["k", "n"] if (are_groups(table) | (table["k"] > 2)).any() else ["n"]


def lacking_keys(table: pd.DataFrame) -> set[str]:
    """The grid keys that none of these scenarios takes."""
    of_each = [set(text.split()) for text in table["_lacks"].unique()]
    return set.intersection(*of_each) if of_each else set()


def meaningless_keys(table: pd.DataFrame) -> set[str]:
    """Those of them that say nothing of the data either. Samples do have a size and columns."""
    lacking = lacking_keys(table)
    return lacking if (table["_problem"] == ANY_DATA).all() else lacking & {"effect"}


def _splits(cells: pd.DataFrame, key: str, given: list[str]) -> bool:
    """Whether the key takes several values where the `given` ones are fixed."""
    if cells[key].nunique(dropna=False) < 2:
        return False
    return not given or cells.duplicated([*given, key]).sum() < cells.duplicated(given).sum()
