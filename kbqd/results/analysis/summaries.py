"""A selection's measures as a frame, and what all summaries share: their keys and their notes."""

from collections.abc import Sequence

import pandas as pd

from kbqd.model.levels import NO_LEVEL
from kbqd.results.analysis.selection import (
    RATES,
    Pooling,
    Selection,
    Where,
    are_rates_meant,
    asked_measures,
    selected,
)
from kbqd.results.exports.frames import with_plain_names
from kbqd.results.measuring.measures import MEASURES, RATE
from kbqd.results.store.settings import IN_COLUMNS, OWN
from kbqd.results.summary.columns import OF_PERFORMANCE, parameter_columns
from kbqd.results.summary.factors import is_unequal
from kbqd.results.summary.order import in_order
from kbqd.results.summary.results import Results


def summary(results: Results, where: Where, pooling: Pooling) -> pd.DataFrame:
    """With the columns of performance.csv, less the factors that it is averaged over."""
    usual = RATES if are_rates_meant(results, where) else [n for n in MEASURES if n != RATE]
    selection = selected(results, where, None, usual, pooling)
    keys = [*selection.unplaced([]), *selection.estimands()]
    shown = selection.at_one_setting(keys)
    rows = in_order(shown.rows, [*keys, "_series", "measure"])
    rows = rows.rename(columns={"_n_cells": "cells"} if "cells" not in rows else {})
    settings = [key for key in IN_COLUMNS if (rows[key].notna() & (rows[key] != OWN)).any()]
    wanted = [*OF_PERFORMANCE, *settings, *parameter_columns(rows)]
    gone = selection.averaged(keys)
    if shown.cells is not None:
        gone += ["null_effect", "scenario_id", "scenario_version"]
        gone += [key for key in selection.cell_keys if set(rows[key]) == {NO_LEVEL}]
    table = rows.reindex(columns=[key for key in wanted if key not in gone])
    if not selection.of_tests or "parameter_measure" not in rows:
        _, titles = asked_measures(where.get("measure"))
        table["measure"] = table["measure"].astype(object).replace(titles).astype(str)
    return noted(with_plain_names(table), [shown.caption])


def keys_of_lines(selection: Selection) -> list[str]:
    """The columns that say which cell a line is of."""
    varying = selection.unplaced([])
    keys = [key for key in selection.cell_keys if key in ("scenario", "n", "effect", *varying)]
    if is_unequal(selection.rows).any():
        keys.append("sizes")
    return list(dict.fromkeys([*keys, *varying]))


def noted(table: pd.DataFrame, notes: Sequence[str]) -> pd.DataFrame:
    table = table.reset_index(drop=True)
    table.attrs["notes"] = list(notes)
    return table
