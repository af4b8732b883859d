"""The settings of tests: to which rows each applies, and which value is shown by default."""

from collections import defaultdict
from math import inf
from typing import Any

import pandas as pd

from kbqd.results.analysis.presenter import presenters, usual_values
from kbqd.results.summary.order import ranks_in


def with_marks(table: pd.DataFrame) -> pd.DataFrame:
    """With what `applies` needs to know of the whole table."""
    for presenter in presenters():
        table = presenter.marked(table)
    return table


def applies(rows: pd.DataFrame, key: str) -> "pd.Series[bool]":
    """The rows to which a key applies."""
    for presenter in presenters():
        if (found := presenter.applies(rows, key)) is not None:
            return found
    return rows[key].notna()


def values_by_method(rows: pd.DataFrame, key: str) -> dict[str, set[Any]]:
    """Of one setting, for the methods that have it."""
    found = defaultdict(set)
    if (has_it := applies(rows, key)).any():
        distinct = rows.loc[has_it, ["method", key]].drop_duplicates()
        for method, value in zip(distinct["method"].tolist(), distinct[key].tolist()):
            found[method].add(value)
    return found


def at_usual_value(rows: pd.DataFrame, key: str) -> pd.DataFrame:
    """Each test at the setting's usual value if it has that in a scenario, or else at its largest.

    So another value for one test hides no other test.
    """
    has_it = applies(rows, key)
    ranks = pd.Series(ranks_in(rows, key), rows.index, float).where(has_it)
    if (usual := usual_values().get(key)) is not None:
        ranks = ranks.mask(has_it & (rows[key] == usual), inf)
    tests = [rows[name] for name in ("scenario", "method", "method_id")]
    return rows[~has_it | (ranks == ranks.groupby(tests, sort=False).transform("max"))]
