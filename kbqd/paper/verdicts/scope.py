"""The part of a folder's results that the paper's figures and claims can speak of."""

from dataclasses import replace

import pandas as pd

from kbqd.results.rates.factors import is_unequal
from kbqd.results.rates.read import Results


def of_the_paper(results: Results) -> Results:
    return replace(
        results, rates=_plain(results.rates), critical_values=_plain(results.critical_values)
    )


def _plain(table: pd.DataFrame) -> pd.DataFrame:
    """Equal groups, and scenarios whose parameters do not vary."""
    is_varied = table.groupby("scenario")["scenario_id"].transform("nunique") > 1
    return table[~is_varied & ~is_unequal(table) & (table["N"] > 0)]
