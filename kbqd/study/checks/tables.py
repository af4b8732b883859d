"""Checks the exported tables and the cache against the blocks."""

import io
from pathlib import Path

import numpy as np
import pandas as pd

from kbqd.model.levels import text_of
from kbqd.results.exports.frames import as_csv
from kbqd.results.exports.writing import exported_table
from kbqd.results.store.exported import read_export
from kbqd.results.summary.columns import KEYS, TALLIES, factor_columns
from kbqd.results.summary.opening import open_folder
from kbqd.results.summary.results import Folder
from kbqd.results.summary.without_blocks import long_form


def unsupported_rows(path: Path, counted: Folder) -> tuple[int, int]:
    """How many rows of a table the blocks contradict, and how many it lacks or lags behind in."""
    # As text too, so that both have lost the same digits and types.
    fresh = io.BytesIO(as_csv(exported_table(counted, path.name.removesuffix(".gz"))))
    table, stored = (long_form(read_export(source), path) for source in (path, fresh))
    keys = [k for k in (*KEYS, *factor_columns(table), "measure") if k in table and k in stored]
    figures = [key for key in ("N", "value", "mcse", "failures", *TALLIES) if key in table]
    # A column's type may differ between the two, if the blocks have more levels.
    ours, theirs = (t.assign(**{key: _as_text(t[key]) for key in keys}) for t in (table, stored))
    both = ours.merge(theirs, "outer", keys, suffixes=("", "_stored"))

    def tried(suffix: str) -> pd.Series:
        return (both[f"N{suffix}"] + both[f"failures{suffix}"]).astype(float)

    is_behind = both["N"].isna() | (tried("") < tried("_stored"))
    is_behind |= both["N"] < both["N_stored"].astype(float)  # a failure has been put right
    of_blocks = both[[f"{name}_stored" for name in figures]]
    agree = np.isclose(both[figures].astype(float), of_blocks.astype(float), equal_nan=True)
    is_empty = (tried("") == 0) & both["N_stored"].isna()
    is_contradicted = ~is_behind & ~is_empty & ~agree.all(axis=1)
    return int(is_contradicted.sum()), int(is_behind.sum())


def opens_as_counted(counted: Folder) -> bool:
    """Whether opening the folder, which trusts its cache, gives what the blocks do."""
    opened = open_folder(counted.snapshot)
    if opened.summary.cells != counted.summary.cells:
        return False
    pairs = ((opened.summary.measures[key], own) for key, own in counted.summary.measures.items())
    return all(a.shape == b.shape and np.allclose(a, b, equal_nan=True) for a, b in pairs)


def _as_text(column: pd.Series) -> pd.Series:
    return column.map({value: text_of(value) for value in column.dropna().unique()}).astype(object)
