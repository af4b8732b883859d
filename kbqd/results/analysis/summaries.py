"""What the summaries of a selection have in common: the keys of their lines, and their notes."""

from collections.abc import Sequence

import pandas as pd

from kbqd.results.analysis.selection import Selection
from kbqd.results.summary.factors import is_unequal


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
