"""The estimates behind the performance measures."""

import numpy as np
import pandas as pd

from kbqd.results.exports.frames import with_plain_names, with_plain_values
from kbqd.results.summary.columns import CELL, parameter_columns
from kbqd.results.summary.derived import OF_AN_ESTIMATE
from kbqd.results.summary.results import Results, rows_of


def estimate_table(results: Results) -> pd.DataFrame:
    """A row for each replication of each output."""
    means = results.where(results.table["measure"] == "mean").table
    keys = [*CELL, "sizes", *parameter_columns(means), "alpha", "seed", "method", "output"]
    found = [results.stored_values(row) for row in rows_of(means)]
    places = np.repeat(np.arange(len(means)), list(map(len, found)))
    table = with_plain_values(means.reindex(columns=keys)).take(places).reset_index(drop=True)
    table["replication"] = np.concatenate([np.zeros(0, int), *(each.replication for each in found)])
    for name in OF_AN_ESTIMATE:
        parts = (each.columns.get(name, np.full(len(each), np.nan)) for each in found)
        table[name] = np.concatenate([np.zeros(0), *parts])
    return with_plain_names(table)
