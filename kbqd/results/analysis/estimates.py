"""Selects performance measures, and gives the estimates behind them and their differences."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from kbqd import validation as valid
from kbqd.errors import InputError
from kbqd.results.analysis.selection import Keys, Selection, as_list
from kbqd.results.rates.columns import as_published, cell_keys, parameter_columns
from kbqd.results.rates.measures import MEASURES, Estimates, error_of_mean
from kbqd.results.rates.read import Rates
from kbqd.wording import listed

_HOW_TO_GIVE = {
    "truth": "a truth: give the key `truth`",
    "se": "standard errors: return a kbqd.Estimate with `se`",
    "low": "intervals: return a kbqd.Estimate with `se` or `interval`",
}


def as_keys(keys: Keys) -> list[str]:
    """What the user calls `method` is the `test` of a selection."""
    return ["test" if key == "method" else key for key in as_list(keys)]


def varying_outputs(selection: Selection) -> list[str]:
    """The key `output`, if it has several levels. Those estimate different things."""
    return ["output"] * ("output" in selection.keys and len(selection.levels("output")) > 1)


def kind_for(kind: str, rates: Rates, performance: Rates, where: Mapping[str, Any]) -> str:
    """The usual kind of table or figure is the performance, if there are no rates to be meant."""
    names_a_measure = "measure" in where and "measure" not in rates.frame
    is_meant = kind == "rates" and (rates.frame.empty or names_a_measure)
    return "performance" if is_meant and not performance.frame.empty else kind


def is_estimating(name: str, rates: Rates, performance: Rates) -> bool:
    return not performance.frame.empty and (
        rates.frame.empty or name in set(performance.frame["test"])
    )


def selected(
    performance: Rates,
    where: Mapping[str, Any],
    labels: Mapping[str, str] | None,
    usual: Sequence[str],
) -> tuple[Selection, list[str]]:
    """The rows that `where` keeps, with notes. Unless it names measures, it keeps the `usual`."""
    if performance.frame.empty:
        raise InputError("there are no estimates to show: give the study estimators or metrics")
    where = dict(zip(as_keys(list(where)), where.values()))
    labels = dict(zip(as_keys(list(labels or ())), (labels or {}).values()))
    asked = [
        valid.one_of(MEASURES)("measure", name) for name in as_list(where.pop("measure", None))
    ]
    rows = Selection(performance, where).rates
    there = set(rows["measure"])
    for name in (name for name in asked if name not in there):
        needs = "; and ".join(_HOW_TO_GIVE[key] for key in MEASURES[name].needs)
        raise InputError(f"there is no {name} here. It needs {needs or 'an estimator'}")

    keys = ["scenario_id", "test_id", "_output"]
    measures = rows.groupby(keys, dropna=False)["measure"]
    lacks_truth = ~measures.transform(lambda names: (names == "bias").any()).astype(bool)
    wanted = asked or [name for name in usual if name in there]
    # The mean stands in for the bias of what has no truth.
    wanted = wanted if asked or not (lacks_truth.any() or not wanted) else ["mean", *wanted]
    order = {name: place for place, name in enumerate(dict.fromkeys(wanted))}
    frame = performance.frame[performance.frame["measure"].isin(order)]
    frame = frame.assign(_measure=frame["measure"], _place=frame["measure"].map(order))
    without = rows.loc[lacks_truth & (rows["measure"] == "empirical_se"), "test"].unique()
    note = f"Without a truth, bias, MSE and coverage are left out for {listed(list(without))}."
    labels = {key: text for key, text in labels.items() if key != "measure"}
    selection = Selection(replace(performance, frame=frame.drop(columns="measure")), where, labels)
    if not any("low" in MEASURES[name].needs for name in wanted):
        selection.unused.add("alpha")
    return selection, [note] * bool(len(without))


def estimate_table(performance: Rates) -> pd.DataFrame:
    """A row for each replication of each output."""
    rows = performance.frame.query("measure == 'mean'")
    rows = rows.drop(columns=["measure", "output"], errors="ignore")
    keys = ["scenario", "k", "n", "d", "effect", "sizes", *parameter_columns(rows), "alpha", "seed"]
    found = [performance.decisions.estimates(row) for row in rows.to_dict("records")]
    counts = [len(each.estimate) for each in found]
    table = rows[[*keys, "test", "_output"]].iloc[np.repeat(np.arange(len(rows)), counts)]
    values = {key: np.concatenate(parts) for key, parts in zip(Estimates._fields, zip(*found))}
    table = table.rename(columns={"_output": "output"}).reset_index(drop=True)
    return as_published(table).assign(**dict.fromkeys(Estimates._fields, np.nan) | values)


def paired_differences(
    performance: Rates,
    first: str,
    second: str,
    where: Mapping[str, Any],
    labels: Mapping[str, str] | None = None,
) -> pd.DataFrame:
    """One method's measures less another's, on the replications in which both succeeded."""
    selection, _ = selected(performance, {**where, "test": [first, second]}, labels, list(MEASURES))
    varying = selection.unplaced([])
    shown = selection.at_one_setting([*varying, *{"output"}.intersection(selection.keys)])
    keys = [k for k in cell_keys(shown.rows) if k in ("scenario", "n", "effect", *varying)]
    keys = [key for key in keys if key != "output"]
    found = []
    for _, rows in shown.rows.groupby([*keys, "_place"], dropna=False):
        ours, theirs = (rows[rows["test"] == name].to_dict("records") for name in (first, second))
        shared = {row["_output"] for row in ours} & {row["_output"] for row in theirs}
        by_output = first != second and any(isinstance(name, str) for name in shared)
        for a, b in product(ours, theirs):
            is_a_pair = a["_output"] == b["_output"] if by_output else True
            if is_a_pair and (first != second or a["_row"] < b["_row"]):
                names = {"method": a["_series"], "against": b["_series"], "output": a["_output"]}
                if a.get("output") != b.get("output"):
                    names = {"method": _with_output(a), "against": _with_output(b), "output": None}
                figures = _difference(performance, a, b)
                found.append({key: a[key] for key in keys} | names | figures)
    if not found:
        raise InputError(f"{first} and {second} have no cell and measure in common")
    table = pd.DataFrame(found)
    table = table if table["output"].notna().any() else table.drop(columns="output")
    note = "The Monte Carlo error is paired, and N counts the replications in which both succeeded."
    table.attrs["notes"] = [shown.caption, note]
    return table


def _with_output(row: Mapping[Any, Any]) -> str:
    return str(row["_series"]) + ("" if pd.isna(row["_output"]) else f", {row['_output']}")


def _difference(performance: Rates, *rows: dict[Any, Any]) -> dict[str, Any]:
    measure = MEASURES[rows[0]["_measure"]]
    pair = [performance.decisions.estimates(row) for row in rows]
    pair = [found.where(measure.applies(found)) for found in pair]
    _, *places = np.intersect1d(pair[0].replication, pair[1].replication, return_indices=True)
    (ours, of_ours), (theirs, of_theirs) = (measure.of(f.where(at)) for f, at in zip(pair, places))
    with np.errstate(invalid="ignore"):  # both may have infinite widths
        figures = {"difference": ours - theirs, "mcse": error_of_mean(of_ours - of_theirs)}
    counts = {"N": len(of_ours), "failures": max(row["failures"] for row in rows)}
    return {"measure": rows[0]["_measure"]} | figures | counts
