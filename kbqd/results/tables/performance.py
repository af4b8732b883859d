"""The table of performance measures: methods and factors down, and measures across."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from kbqd.results.analysis.estimates import as_keys
from kbqd.results.analysis.selection import Keys, Selection
from kbqd.results.rates.columns import in_order
from kbqd.results.rates.measures import MEASURES
from kbqd.results.rates.text import span
from kbqd.results.tables.layout import Table
from kbqd.wording import assignments, shown

USUAL_MEASURES = ("bias", "empirical_se", "model_se", "rmse", "coverage")
_NUMBERS = {"": "rate", " mcse": "mcse", " N": "N", " failures": "failures"}
_COLUMNS = {"test": "_rank", "measure": "_place"}
"""By which two keys are sorted, and told apart."""


def performance_table(
    selection: Selection, rows: Keys, columns: Keys, digits: int, notes: Sequence[str]
) -> Table:
    down, across = _places(selection, as_keys(rows), as_keys(columns))
    found = selection.at_one_setting([key for key in (*down, *across) if key not in _COLUMNS])
    table = found.rows.assign(_rank=pd.factorize(found.rows["_series"])[0])
    labels = {"test": "method", **selection.labels}
    lines, headings = (_levels(table, keys) for keys in (down, across))
    entries = {(_key(row, down), _key(row, across)): row for row in table.to_dict("records")}

    header = [("", labels.get(key, key)) for key in down]
    plain: dict[str, list[Any]] = {
        "method" if key == "test" else key: [_level(key, row) for row in lines] for key in down
    }
    texts = [[_text(key, row, labels) for row in lines] for key in down]
    for heading in headings:
        cells = [entries.get((_key(line, down), _key(heading, across))) for line in lines]
        parts = [_heading(key, heading, labels) for key in across] or ["value"]
        header.append((", ".join(parts[:-1]), parts[-1]))
        texts.append([_entry(row, digits) if row else "" for row in cells])
        title = ", ".join(_heading(key, heading, labels, plainly=True) for key in across) or "value"
        for suffix, key in _NUMBERS.items():
            plain[title + suffix] = [row[key] if row else np.nan for row in cells]

    # Where they differ between the lines, the counts get columns.
    by_line = table.assign(_line=[_key(row, down) for row in table.to_dict("records")]).groupby(
        "_line"
    )
    for key in ("N", "failures"):
        if table[key].nunique() > 1 or (key == "failures" and table[key].any()):
            counts = by_line[key].agg(span).to_dict()
            header.append(("", key))
            texts.append([counts[_key(line, down)] for line in lines])
    failed = "" if table["failures"].any() else " No replication failed."
    errors = f"Monte Carlo standard errors are in brackets, with N = {span(table['N'])}.{failed}"
    body = [list(line) for line in zip(*texts)]
    return Table(header, body, [], len(down), [found.caption, errors, *notes], pd.DataFrame(plain))


def _places(
    selection: Selection, down: list[str], across: list[str]
) -> tuple[list[str], list[str]]:
    for name, keys in (("rows", down), ("columns", across)):
        selection.checked(name, [key for key in keys if key != "measure"])
    given = [*down, *across]
    of_methods = [
        "test",
        *["output"] * ("output" in selection.keys and len(selection.levels("output")) > 1),
    ]
    factors = selection.unplaced([key for key in given if key != "measure"])
    first = sorted(
        (key for key in factors if key not in of_methods), key=lambda key: key != "scenario"
    )
    down = [*first, *down, *(key for key in of_methods if key not in given)]
    return down, [*across, *["measure"] * ("measure" not in given)]


def _levels(table: pd.DataFrame, keys: list[str]) -> list[dict[Any, Any]]:
    """A row for each combination."""
    columns = [_COLUMNS.get(key, key) for key in keys] or ["_place"]
    distinct = in_order(table, columns).drop_duplicates(columns)
    return list(distinct.to_dict("records"))[: None if keys else 1]


def _key(row: Mapping[Any, Any], keys: list[str]) -> str:
    return repr([row[_COLUMNS.get(key, key)] for key in keys])


def _level(key: str, row: Mapping[Any, Any]) -> Any:
    return row[{"test": "_series", "measure": "_measure"}.get(key, key)]


def _text(key: str, row: Mapping[Any, Any], labels: Mapping[str, str]) -> str:
    if key == "measure":
        return MEASURES[row["_measure"]].title
    return shown(labels.get(row[key], row[key]) if key == "scenario" else _level(key, row))


def _heading(
    key: str, row: Mapping[Any, Any], labels: Mapping[str, str], *, plainly: bool = False
) -> str:
    if key == "measure" and plainly:
        return str(row["_measure"])
    is_a_name = key in ("test", "scenario", "measure")
    return _text(key, row, labels) if is_a_name else assignments({labels.get(key, key): row[key]})


def _entry(row: Mapping[Any, Any], digits: int) -> str:
    """A figure too small or too large for the decimal places has an exponent."""
    if np.isnan(row["rate"]):
        return "–"
    size = max(abs(row["rate"]), np.nan_to_num(row["mcse"]))
    is_odd = 0 < size < 10.0**-digits / 2 or size >= 1e7
    form = f".{max(digits - 1, 1)}e" if is_odd else f"z.{digits}f"
    value = "∞" if row["rate"] == np.inf else format(row["rate"], form)
    return value + ("" if np.isnan(row["mcse"]) else f" ({row['mcse']:{form}})")
