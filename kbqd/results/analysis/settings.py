"""The settings of tests: to which rows each applies, and which value is shown by default."""

from collections import defaultdict
from typing import Any

import pandas as pd

from kbqd.results.summary.order import ranks_in


def with_rules(table: pd.DataFrame) -> pd.DataFrame:
    """With each row's own `_rule`, and whether its test `_has_rule` as a setting.

    Beside tests that ran under the paper's rule, one that knows only the calibrated rule has none.
    """
    has_choice = table["method"].isin(table.loc[table["rule"] == "paper", "method"].unique())
    has_rule = has_choice if has_choice.any() else table["rule"] != "own"
    return table.assign(_rule=table["rule"], _has_rule=has_rule)


def applies(rows: pd.DataFrame, key: str) -> "pd.Series[bool]":
    """The rows to which a key applies. Under rule `paper` a competitor has its package's B."""
    if key == "rule":
        return rows["_has_rule"]
    if key == "resampling":
        return rows["_scheme"] != ""
    if key == "B":
        return rows["B"].notna() & ((rows["_scheme"] != "") | (rows["_rule"] != "paper"))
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
    """Each test at the largest B or b that it has in a scenario, or under the calibrated rule.

    So another value for one test hides no other test.
    """
    has_it = applies(rows, key)
    ranks = pd.Series(ranks_in(rows, key), rows.index).where(has_it)
    by_test = ranks.groupby(
        [rows[name] for name in ("scenario", "method", "method_id")], sort=False
    )
    usual = by_test.transform("min" if key == "rule" else "max")  # calibrated comes before paper
    return rows[~has_it | (ranks == usual)]
