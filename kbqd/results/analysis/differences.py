"""Compares methods, on the replications that they share: by their differences, and their gaps."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from kbqd.errors import InputError
from kbqd.model.levels import NO_LEVEL
from kbqd.model.values import on_shared_replications
from kbqd.results.analysis.captions import SelectedRows
from kbqd.results.analysis.labelling import Labels
from kbqd.results.analysis.selection import RATES, Where, selected
from kbqd.results.analysis.summaries import keys_of_lines, noted
from kbqd.results.measuring.measures import MEASURES, RATE, Influence
from kbqd.results.store.settings import TUNING
from kbqd.results.summary.combining import combined
from kbqd.results.summary.contrasts import half_of, is_halved
from kbqd.results.summary.derived import part_of
from kbqd.results.summary.factors import is_null
from kbqd.results.summary.order import in_order
from kbqd.results.summary.pooling import groups_of
from kbqd.results.summary.results import NotStoredError, Results, Row, rows_of

MOST_FAILURES = 0.01
"""The share of failures beyond which a test has no gap. They may be the samples that it misses."""
_PAIRED = "The Monte Carlo error is paired, and N counts the replications in which both succeeded."
_UNPAIRED = "Without the blocks, the errors of the two are added, which is the most that it can be."


def differences(
    results: Results, first: str, second: str, where: Where, labels: Labels = None
) -> pd.DataFrame:
    """Each series of one method less each of another, for each cell and measure that both have."""
    are_outputs = _are_outputs(results.table, first, second)
    key = "output" if are_outputs else "method"
    names = results.rates.table.get(key, pd.Series()).map(str)
    is_a_test = first in set(names) or results.performance.table.empty
    usual = RATES if is_a_test else [name for name in MEASURES if name != RATE]
    kept = {**where, "output" if are_outputs else "test": [first, second]}
    selection = selected(results, kept, labels, usual)
    keys = keys_of_lines(selection)
    has_outputs = "output" in selection.of_methods and (are_outputs or not selection.of_tests)
    by_output = ["output"] if has_outputs else []
    shown = selection.at_one_setting([*selection.unplaced([]), *by_output])
    pairs_in = partial(_pairs, first=first, second=second, by_output=has_outputs)
    if are_outputs:
        pairs_in = partial(_pairs_of_outputs, table=selection.results.table, first=first)

    lines = []
    in_cells = in_order(shown.rows, [*keys, "measure"])
    rows = list(rows_of(in_cells))
    for places in groups_of(in_cells, [*keys, "measure"]):
        for ours, theirs in pairs_in([rows[at] for at in places]):
            line = {key: ours[key] for key in keys} | _names(ours, theirs, has_outputs)
            lines.append(line | _difference(selection.results, ours, theirs))
    if not lines:
        raise InputError(f"{first} and {second} have no cell and measure in common")
    table = pd.DataFrame(lines)
    how = _PAIRED if table.pop("_is_paired").all() else _UNPAIRED
    if "output" in table and (table["output"] == NO_LEVEL).all():
        table = table.drop(columns="output")
    return noted(selection.public(table), [shown.caption, how])


def with_gaps(results: Results, shown: SelectedRows, contest: Sequence[str]) -> pd.DataFrame:
    """The rows with each power's `_gap` to the best in its cell, on `_shared` replications.

    The rivals are the series at one level of the keys in `contest`. A cell counts if all of them
    have it, and `_is_unshared` marks the others. `_fails_often` marks a series that is no rival.
    """
    rows = shown.rows
    is_power = (rows["measure"] == RATE) & ~is_null(rows)
    contests = _numbered(rows, contest)
    failed_share = (rows["failures"] / (rows["N"] + rows["failures"])).where(is_power)
    fails_often = failed_share.groupby([contests, rows["_series"]]).transform("max") > MOST_FAILURES
    is_entered = is_power & (rows["N"] > 0) & ~fails_often
    n_rivals = rows["_series"].where(is_entered).groupby(contests).transform("nunique")
    n_series = rows["_series"].where(is_power).groupby(contests).transform("nunique")

    cells = _numbered(rows, [*shown.drawn, *contest])
    is_contested = is_entered & (n_rivals > 1)
    is_shared = is_entered.groupby(cells).transform("sum") == n_rivals
    scores = _on_shared(results, rows[is_contested & is_shared], cells)
    best = scores["value"].groupby(cells).transform("max")
    return rows.assign(
        _gap=best - scores["value"],
        _shared=scores["N"],
        _is_unshared=is_contested & ~is_shared,
        _fails_often=fails_often & (n_series > 1),
    )


def _numbered(rows: pd.DataFrame, keys: Sequence[str]) -> "pd.Series[int]":
    """The same number for the rows that agree in these keys."""
    if not keys:
        return pd.Series(0, rows.index)
    return rows.groupby(list(dict.fromkeys(keys)), dropna=False, sort=False).ngroup()


def _on_shared(results: Results, rates: pd.DataFrame, cells: "pd.Series[int]") -> pd.DataFrame:
    """Each rate's `value` on the `N` replications that all rates of its cell have."""
    cells = cells[rates.index]
    is_whole = (rates["_succeeded"] == rates["_stop"]).groupby(cells).transform("all")
    are_alike = is_whole & (rates["_stop"].groupby(cells).transform("nunique") == 1)
    scores = rates[["value", "N"]].copy()
    # If all have the same replications, their tallies will do, and no block is read.
    needs_half = are_alike & ~is_halved(rates) & is_halved(rates).groupby(cells).transform("any")
    if needs_half.any():
        halves = half_of(rates[needs_half], 1)
        scores.loc[halves.index] = halves[["value", "N"]]
    for _, rivals in rates[~are_alike].groupby(cells):
        if found := _influences(results, list(rows_of(rivals))):
            scores.loc[rivals.index, "value"] = [each.value for each in found]
            scores.loc[rivals.index, "N"] = len(found[0].by_replication)
    return scores


def _influences(results: Results, rows: Sequence[Row]) -> list[Influence] | None:
    """Of rows of one measure, on the replications that all have. None without their blocks."""
    measure = MEASURES[rows[0]["measure"]]
    stored = [results.values_of(row) for row in rows]
    if not all(row["N"] for row in rows):
        return [Influence(np.nan, np.zeros(0))] * len(rows)
    usable = [measure.usable(values) for values in stored if values is not None]
    if len(usable) < len(rows):
        return None
    return [measure.of(values) for values in on_shared_replications(usable)]


def _difference(results: Results, ours: Row, theirs: Row) -> dict[str, Any]:
    paired = _paired(results, ours, theirs)
    if paired:
        difference, error, count = paired
    else:
        difference = ours["value"] - theirs["value"]
        error, count = ours["mcse"] + theirs["mcse"], min(ours["N"], theirs["N"])
    if ours["measure"] == RATE:  # to the digits of the rates
        difference, error = round(difference, 8), round(error, 6)
    return {
        "measure": ours["measure"],
        "difference": difference,
        "mcse": error,
        "N": count,
        "failures": max(ours["failures"], theirs["failures"]),
        "_is_paired": bool(paired),
    }


def _paired(results: Results, ours: Row, theirs: Row) -> tuple[float, float, int] | None:
    """The difference, its error, and the number of replications. None without their blocks."""
    if not (ours["N"] and theirs["N"]):
        return np.nan, np.nan, 0
    try:
        parts = [part_of(results, row) for row in (ours, theirs)]
    except NotStoredError:
        return None
    shared = on_shared_replications([part.values for part in parts])
    signed = [p._replace(values=v, weight=sign) for p, v, sign in zip(parts, shared, (1, -1))]
    return *combined(signed), len(shared[0])


def _pairs(
    rows: Sequence[Row], first: str, second: str, by_output: bool
) -> Iterator[Sequence[Row]]:
    """Among the rows of one cell and measure. Estimates of the same name go together, if any do."""
    ours, theirs = ([row for row in rows if row["method"] == name] for name in (first, second))
    if first == second:
        yield from ((a, b) for place, a in enumerate(ours) for b in ours[place + 1 :])
        return
    pairs = list(product(ours, theirs))
    alike = [(a, b) for a, b in pairs if by_output and a["output"] is b["output"]]
    yield from alike if any(a["output"] is not NO_LEVEL for a, _ in alike) else pairs


def _are_outputs(table: pd.DataFrame, first: str, second: str) -> bool:
    """Whether the two names are no methods, but outputs."""
    if "output" not in table or table["method"].isin([first, second]).any():
        return False
    return first != second and {first, second} <= set(map(str, table["output"].unique()))


def _pairs_of_outputs(
    rows: Sequence[Row], table: pd.DataFrame, first: str
) -> Iterator[Sequence[Row]]:
    """Of each series that has both. `table` has their names as they were before any label."""
    ours = [row for row in rows if str(table.at[row["_row"], "output"]) == first]
    for a, b in product(ours, rows):
        if a["_series"] == b["_series"] and a["output"] is not b["output"]:
            yield a, b


def _names(ours: Row, theirs: Row, by_output: bool) -> dict[str, Any]:
    """The output has a column where both sides have the same, and else is part of their names."""
    is_shared = by_output and ours["output"] is theirs["output"]

    def name_of(row: Row) -> str:
        parts = [row["_series"]]
        if pd.notna(row[TUNING]) and row[TUNING] is not NO_LEVEL:
            parts.append(f"{TUNING} = {row[TUNING]:g}")
        if by_output and not is_shared and row["output"] is not NO_LEVEL:
            parts.append(str(row["output"]))
        return ", ".join(parts)

    names: dict[str, Any] = {"method": name_of(ours), "against": name_of(theirs)}
    if by_output:
        names["output"] = ours["output"] if is_shared else NO_LEVEL
    return names
