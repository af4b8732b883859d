"""The part of the results that the paper's figures and claims speak of, and its selection."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from kbqd.results.summary.factors import is_unequal
from kbqd.shipped.keys import TESTS
from kbqd.views.report.contents import Contents


def of_the_paper(contents: Contents) -> Contents:
    rates = contents.results.rates
    results = replace(rates, table=_as_in_the_paper(rates.table))
    return replace(
        contents, results=results, critical_values=_as_in_the_paper(contents.critical_values)
    )


def select(table: pd.DataFrame, where: Mapping[Any, Any]) -> pd.DataFrame:
    """The rows with the given value, or one of the given values, in each column."""
    is_wanted = np.ones(len(table), bool)
    for column, wanted in where.items():
        is_wanted &= table[column].isin(wanted if isinstance(wanted, list) else [wanted]).to_numpy()
    return table[is_wanted]


def at_settings(rates: pd.DataFrame, rule: str, count: int, share: float) -> pd.DataFrame:
    """One rule, B and b. Under rule `paper` a competitor has its own B, or none."""
    has_package_count = rates["B"].isna() | ((rates["rule"] == "paper") & rates["h"].isna())
    return rates[
        (rates["rule"] == rule)
        & (has_package_count | (rates["B"] == count))
        & (rates["b"].isna() | (rates["b"] == share))
    ]


def _as_in_the_paper(table: pd.DataFrame) -> pd.DataFrame:
    """The shipped tests in their usual order, on equal groups, where no parameter varies."""
    is_varied = table.groupby("scenario")["scenario_id"].transform("nunique") > 1
    is_plain = ~is_varied & ~is_unequal(table) & (table["_kind"] == "shipped")
    plain = table[is_plain & (table["N"] > 0)].drop(columns="_scenario_rank")
    return plain.assign(
        _method_rank=plain["method"]
        .map({name: rank for rank, name in enumerate(TESTS)})
        .fillna(np.inf)
    )
