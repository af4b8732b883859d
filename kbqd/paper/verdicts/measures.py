"""The quantities that claims are about. Each function yields a label and an interval a case."""

from collections.abc import Iterator, Mapping, Sequence
from math import inf
from typing import Any

import numpy as np
import pandas as pd
import scipy

from kbqd.configuration import declared
from kbqd.paper.rates import select
from kbqd.paper.verdicts.evidence import CELL, Evidence, among, shared_cells
from kbqd.paper.verdicts.rule import CONFIDENCE, Interval, Z
from kbqd.results.measuring.measures import wilson_interval
from kbqd.results.summary.contrasts import Contrast

Where = Mapping[str, Any]
Measured = Iterator[tuple[str, Interval]]

# For roughly normal values: √N × the standard error, in units of the interquartile range.
_ERROR_OF = {"median": 0.929, "spread": 1.166}


def rate(evidence: Evidence, *, where: Where, by: Sequence[str] = ()) -> Measured:
    """Mean level or power."""
    for case, rows in _cases(evidence.rows(where), by):
        yield _label(case), Interval.around(evidence.mean(rows))


def difference(
    evidence: Evidence,
    *,
    where: Where,
    minus: Where,
    by: Sequence[str] = (),
    keep_saturated: bool = False,
) -> Measured:
    """The mean of `where`, less that with the changes in `minus`. `rival` is the latter's test."""
    firsts, seconds = evidence.rows(where), evidence.rows({**where, **minus})
    keys = [key for key in CELL if key not in minus]
    saturated = None if keep_saturated else declared("claims")["saturated"]
    for case, first in _cases(firsts, [key for key in by if key != "rival"]):
        alike = select(seconds, {key: value for key, value in case.items() if key not in minus})
        for rival, second in _cases(alike, ["method"] if "rival" in by else []):
            cells = shared_cells(first, second, keys, saturated=saturated)
            if cells:
                estimate = evidence.difference(
                    *(among(side, cells, keys) for side in (first, second))
                )
                against = {"rival": f"against {rival['method']}"} if rival else {}
                yield _label(case | against), Interval.around(estimate)


def change_of_lead(evidence: Evidence, *, where: Where, rival: str, to: Where) -> Measured:
    """How much of the lead of `where` over a rival is lost by the changes in `to`."""
    before, after = (
        [evidence.rows({**settings, **test}) for test in ({}, {"method": rival})]
        for settings in (where, {**where, **to})
    )
    cells = shared_cells(before[0], before[1], CELL, saturated=declared("claims")["saturated"])
    for first, second in (before, after):
        cells &= shared_cells(first, second, CELL, saturated=None)
    if cells:
        terms = [among(rows, cells) for rows in (*before, *after)]
        yield "", Interval.around(evidence.contrast(terms, (1, -1, -1, 1)))


def time_ratio(
    evidence: Evidence,
    *,
    where: Where,
    over: Where,
    by: Sequence[str] = (),
    per_resample: bool = False,
) -> Measured:
    """The geometric mean of paired ratios of QuadratiK's times, with a t interval over the runs."""
    timings = evidence.contents.analyses.get("time_quadratik")
    if timings is None:
        return
    if per_resample:
        timings = timings.assign(seconds=timings["seconds"] / timings["B"])
    keys = [key for key in timings if key not in (*over, "seconds")]
    pairs = select(timings, where).merge(select(timings, {**where, **over}), on=keys)
    for case, runs in _cases(pairs, by):
        logs = np.log(runs["seconds_x"] / runs["seconds_y"])
        quantile = scipy.stats.t.ppf((1 + CONFIDENCE) / 2, len(logs) - 1)
        yield _label(case), _ratio(Contrast(logs.mean(), logs.sem()), quantile)


def critical_ratio(
    evidence: Evidence, *, of: str, where: Where, over: Where, by: Sequence[str] = ()
) -> Measured:
    """The geometric mean of ratios of the critical values' `median` or interquartile `spread`."""
    table = evidence.contents.critical_values
    if table.empty:
        return
    table = table.assign(spread=table["q75"] - table["q25"])
    table = table[(table[of] > 0) & (table["spread"] > 0)]
    table = table.assign(variance=(_ERROR_OF[of] * table["spread"] / table[of]) ** 2 / table["N"])
    keys = [key for key in (*CELL, "method", "resampling", "h", "B") if key not in over]
    pairs = select(table, where).merge(select(table, {**where, **over}), on=keys)
    for case, rows in _cases(pairs, by):
        logs = np.log(rows[f"{of}_x"] / rows[f"{of}_y"])
        error = np.sqrt((rows["variance_x"] + rows["variance_y"]).sum()) / len(rows)
        yield _label(case), _ratio(Contrast(logs.mean(), error), Z)


def pvalue(evidence: Evidence, *, table: str, where: Where, by: Sequence[str]) -> Measured:
    """A test's p-value on real data. Its Monte Carlo error is that of the B resamples."""
    if table not in evidence.contents.analyses:
        return
    for row in select(evidence.contents.analyses[table], where).to_dict("records"):
        low = high = row["pvalue"]
        if row["B"] > 0:
            low, high = wilson_interval(round(row["pvalue"] * (row["B"] + 1)) - 1, row["B"], Z)
        label = _label({key: row[key] for key in by if pd.notna(row[key])})
        yield label, Interval(row["pvalue"], low, high)


def _cases(table: pd.DataFrame, by: Sequence[str]) -> Iterator[tuple[dict[str, Any], pd.DataFrame]]:
    if by:
        for values, rows in table.groupby(list(by)):
            yield dict(zip(by, values)), rows
    elif len(table):
        yield {}, table


def _label(case: Mapping[str, Any]) -> str:
    return ", ".join(
        value if isinstance(value, str) else f"{key} = {value:g}" for key, value in case.items()
    )


def _ratio(logarithm: Contrast, quantile: float) -> Interval:
    value = float(np.exp(logarithm.value))
    if not np.isfinite(logarithm.error):  # one run says nothing of its error
        return Interval(value, 0, inf)
    factor = float(np.exp(quantile * logarithm.error))
    return Interval(value, value / factor, value * factor)
