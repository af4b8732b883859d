"""The kept p-values, and the power that they give at an exact level."""

from collections.abc import Iterator, Mapping
from functools import partial
from math import sqrt
from typing import Any

import numpy as np
import pandas as pd

from kbqd.arrays import Floats
from kbqd.errors import InputError, caution
from kbqd.model.values import Values
from kbqd.results.analysis.captions import failure_notes
from kbqd.results.analysis.selection import RATES, Where, selected
from kbqd.results.analysis.summaries import noted
from kbqd.results.exports.frames import for_tests, rates_in, with_plain_values
from kbqd.results.store.settings import TUNING
from kbqd.results.summary.columns import KEYS, TALLIES, factor_columns
from kbqd.results.summary.factors import is_null
from kbqd.results.summary.order import levels_in
from kbqd.results.summary.results import Results, Row, rows_of
from kbqd.wording import listed

HOW_TO_KEEP = "run the study again with keep_pvalues=true"
WithNulls = Mapping[Any, tuple[Floats, Floats]]
"""By the label of a power's row: its p-values, and those of the same test under the null."""


class NoPvaluesError(InputError):
    """A table or a figure needs p-values that the results lack."""


def pvalue_table(rates: Results) -> pd.DataFrame:
    """A row for each kept p-value. It has no column `alpha`, on which none depends."""
    keys = [key for key in (*KEYS, *factor_columns(rates.table)) if key != "alpha"]
    longest = rates.table.sort_values("N", ascending=False, kind="stable").drop_duplicates(keys)
    kept = dict(kept_pvalues(rates, longest.sort_index()))
    of_users = longest[(longest["_kind"] == "function") & (longest["N"] > 0)]
    if not kept.keys() >= set(of_users.index):
        caution(f"some rates of your own tests were stored without p-values: {HOW_TO_KEEP}")
    indices = [np.flatnonzero(~np.isnan(pvalues)) for pvalues in kept.values()]
    places = np.repeat(np.arange(len(kept)), list(map(len, indices)))
    table = with_plain_values(for_tests(longest.loc[list(kept), keys])).take(places)
    pvalues = [each[at] for each, at in zip(kept.values(), indices)]
    return table.reset_index(drop=True).assign(
        replication=np.concatenate([np.zeros(0, int), *indices]),
        pvalue=np.concatenate([np.zeros(0), *pvalues]),
    )


def kept_pvalues(results: Results, rates: pd.DataFrame) -> Iterator[tuple[Any, Floats]]:
    """The label of each rate that has them, and its p-values by replication, NaN if it failed."""
    for label, row in zip(rates.index, rows_of(rates)):
        if (values := results.values_of(row)) and "pvalue" in values.columns:
            yield label, values.by_replication("pvalue")


def with_their_nulls(rates: Results) -> WithNulls:
    table = rates.table
    kept = dict(kept_pvalues(rates, table))
    # A scenario's sizes may follow the effect.
    are_given = table.duplicated([key for key in KEYS if key != "sizes"]).any()
    keys = [key for key in KEYS if key != "effect" and (key != "sizes" or are_given)]
    curves, is_level = table.groupby(keys, dropna=False, sort=False).ngroup(), is_null(table)
    nulls = {curves[label]: pvalues for label, pvalues in kept.items() if is_level[label]}
    return {
        label: (pvalues, nulls[curves[label]])
        for label, pvalues in kept.items()
        if not is_level[label] and curves[label] in nulls
    }


def size_adjusted(results: Results) -> tuple[Results, list[str]]:
    """The powers, each at the threshold that gives its test a level of α on the null's cell."""
    table, pairs = results.rates.table, with_their_nulls(results.rates)
    if not pairs:
        raise NoPvaluesError(
            f"size-adjusted power needs p-values at the null effect and another: {HOW_TO_KEEP}"
        )
    rows = table.loc[list(pairs)]
    found = [adjusted_power(*pairs[at], alpha) for at, alpha in rows["alpha"].items()]
    power, error = np.transpose(found)
    failed = [np.isnan(null).sum() for _, null in pairs.values()]
    rows = rows.assign(value=power.round(8), mcse=error.round(6), _failed_under_the_null=failed)
    if rows[TUNING].nunique() > 1:
        rows = _with_halves(rows, pairs)

    others = table[~is_null(table)].drop(list(pairs))
    unsuccessful = others[others["N"] == 0]  # which keep their rows, to show their failures
    rows = pd.concat([rows, unsuccessful]).sort_index() if len(unsuccessful) else rows
    note = "Each test's threshold is set where it rejects a share alpha of its null replications."
    adjusted = Results(rows.assign(_is_adjusted=True), partial(_adjusted_values, pairs))
    return adjusted, [note, *left_out(others[others["N"] > 0])]


def adjusted_powers(results: Results, where: Where) -> pd.DataFrame:
    """As rows of rates.csv, without the counts of rejections."""
    adjusted, notes = size_adjusted(results)
    selection = selected(adjusted, where, None, RATES)
    rows = selection.at_one_tuning() if selection.choice_of_tuning else selection.rows
    return noted(rates_in(rows).drop(columns=TALLIES), [*notes, *failure_notes(rows)])


def of_parity(pvalues: Floats, parity: float | None) -> Floats:
    """Those of the even (0) or the odd (1) replications, or else all."""
    return pvalues[int(parity) :: 2] if parity in (0, 1) else pvalues


def _adjusted_values(pairs: WithNulls, row: Row) -> Values | None:
    if row["_row"] not in pairs:
        return None
    alternative, null = pairs[row["_row"]]
    parity = row.get("_parity")
    rejects = rejected_at(row["alpha"], alternative, of_parity(null, parity))
    (done,) = np.nonzero(~np.isnan(rejects))
    values = Values(done, {"reject": rejects[done]}, failed=done[:0])
    return values.of_parity(int(parity)) if parity in (0, 1) else values


def _with_halves(rows: pd.DataFrame, pairs: WithNulls) -> pd.DataFrame:
    """What `half_of` needs. Each half has a threshold of its own, so that they stay independent."""

    def of_half(at: Any, parity: int) -> tuple[float, float]:
        alternative, null = (of_parity(pvalues, parity) for pvalues in pairs[at])
        if np.isnan(alternative).all() or np.isnan(null).all():
            return np.nan, np.nan
        power, error = adjusted_power(alternative, null, rows.at[at, "alpha"])
        return power * np.sum(~np.isnan(alternative)), error

    even, odd = (np.transpose([of_half(at, parity) for at in rows.index]) for parity in (0, 1))
    return rows.assign(
        rejections_even=even[0], rejections=even[0] + odd[0], _mcse_0=even[1], _mcse_1=odd[1]
    )


def left_out(rates: pd.DataFrame) -> list[str]:
    tests = listed(levels_in(rates, "method"), 12)
    return [f"Left out for want of p-values: rates of {tests}."] if len(rates) else []


def rejected_at(level: float, pvalues: Floats, null: Floats) -> Floats:
    """Rejections at the threshold that gives `null` exactly this level. Ties count in part."""
    ordered = np.sort(null[~np.isnan(null)])
    threshold = ordered[min(int(level * len(ordered)), len(ordered) - 1)]
    below, tied = np.sum(ordered < threshold), np.sum(ordered == threshold)
    share = (level * len(ordered) - below) / tied
    return np.where(
        np.isnan(pvalues), np.nan, (pvalues < threshold) + share * (pvalues == threshold)
    )


def adjusted_power(alternative: Floats, null: Floats, alpha: float) -> tuple[float, float]:
    """The size-adjusted power, and its error, which has the threshold's by the delta method."""

    def influence(values: Floats) -> Floats:
        centred = np.nan_to_num(values - np.nanmean(values)) / np.sum(~np.isnan(values))
        return np.pad(centred, (0, max(len(alternative), len(null)) - len(values)))

    count = int(np.sum(~np.isnan(null)))
    reach = 1.5 * sqrt(alpha * (1 - alpha) / count)
    low, high = max(alpha - reach, alpha / 4), min(alpha + reach, 1)
    rise = np.nanmean(rejected_at(high, alternative, null) - rejected_at(low, alternative, null))
    slope = rise / (high - low)
    powers, levels = (rejected_at(alpha, pvalues, null) for pvalues in (alternative, null))
    total = influence(powers) - slope * influence(levels)
    # One imagined replication that went the other way keeps a small N from looking certain.
    return float(np.nanmean(powers)), sqrt(total @ total + np.sum(~np.isnan(powers)) ** -2.0)
