"""The table of performance measures: methods and factors down, and measures across."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from kbqd.results.analysis.estimates import as_keys, varying_outputs
from kbqd.results.analysis.selection import Keys, Selection
from kbqd.results.rates.text import span
from kbqd.results.tables.layout import Layout, Table

USUAL_MEASURES = ("bias", "empirical_se", "model_se", "rmse", "coverage")
_OWN = {"measure": "_measure"}
_NUMBERS = {"": "rate", " mcse": "mcse", " N": "N", " failures": "failures"}


def performance_table(
    selection: Selection, rows: Keys, columns: Keys, digits: int, notes: Sequence[str]
) -> Table:
    down, across = _places(selection, as_keys(rows), as_keys(columns))
    found = selection.at_one_setting([k for k in (*down, *across) if k not in ("test", "_measure")])
    table, names = found.rows, {"test": "method", "_measure": "measure"}
    layout = Layout(table, down, across, names | selection.labels)
    plain = {names.get(key, key): levels for key, levels in layout.plain.items()}
    for column in layout.columns:
        cells = [layout.entries.get((row, column)) for row in layout.rows]
        texts = (_entry(cell, digits) if cell else "" for cell in cells)
        layout.add(layout.heading(column, "value"), texts)
        title = ", ".join(filter(None, layout.heading(column, "value", plainly=True)))
        for suffix, key in _NUMBERS.items():
            plain[title + suffix] = [cell[key] if cell else np.nan for cell in cells]

    # Where they differ between the lines, the counts get columns.
    lines = [[layout.entries.get((r, c)) for c in layout.columns] for r in layout.rows]
    for key in ("N", "failures"):
        if table[key].nunique() > 1 or (key == "failures" and table[key].any()):
            layout.add(("", key), (span(pd.Series([c[key] for c in row if c])) for row in lines))
    failed = "" if table["failures"].any() else " No replication failed."
    errors = f"Monte Carlo standard errors are in brackets, with N = {span(table['N'])}.{failed}"
    return layout.table([], [found.caption, errors, *notes], pd.DataFrame(plain))


def _places(
    selection: Selection, down: list[str], across: list[str]
) -> tuple[list[str], list[str]]:
    for name, keys in (("rows", down), ("columns", across)):
        selection.checked(name, [key for key in keys if key != "measure"])
    given = [*down, *across]
    of_methods = ["test", *varying_outputs(selection)]
    factors = selection.unplaced([key for key in given if key != "measure"])
    first = [key for key in factors if key not in of_methods]
    first.sort(key=lambda key: key != "scenario")
    down = [*first, *down, *(key for key in of_methods if key not in given)]
    across = [*across, *["measure"] * ("measure" not in given)]
    return [_OWN.get(key, key) for key in down], [_OWN.get(key, key) for key in across]


def _entry(row: Mapping[Any, Any], digits: int) -> str:
    """A figure too small or too large for the decimal places has an exponent."""
    if np.isnan(row["rate"]):
        return "–"
    size = max(abs(row["rate"]), np.nan_to_num(row["mcse"]))
    is_odd = 0 < size < 10.0**-digits / 2 or size >= 1e7
    form = f".{max(digits - 1, 1)}e" if is_odd else f"z.{digits}f"
    value = "∞" if row["rate"] == np.inf else format(row["rate"], form)
    return value + ("" if np.isnan(row["mcse"]) else f" ({row['mcse']:{form}})")
