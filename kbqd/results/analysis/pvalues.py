"""The kept p-values, and the power that they give at an exact level."""

from collections.abc import Iterator
from dataclasses import replace
from math import sqrt
from typing import Any

import numpy as np
import pandas as pd

from kbqd.errors import InputError
from kbqd.results.rates.columns import RATE_KEYS, levels_of, parameter_columns
from kbqd.results.rates.contrasts import StoredValues
from kbqd.results.rates.read import Rates
from kbqd.results.store.blocks import ValueArray
from kbqd.wording import listed

HOW_TO_KEEP = "run the study again with keep_pvalues=true"


def pvalue_table(rates: pd.DataFrame, decisions: StoredValues) -> pd.DataFrame:
    """A row for each kept p-value. It has no column `alpha`, on which none depends."""
    keys = [key for key in (*RATE_KEYS, *parameter_columns(rates)) if key != "alpha"]
    distinct = (
        rates.sort_values("N", ascending=False, kind="stable").drop_duplicates(keys).sort_index()
    )
    kept = dict(kept_pvalues(distinct, decisions))
    indices = [np.flatnonzero(~np.isnan(pvalues)) for pvalues in kept.values()]
    table = (
        distinct.loc[np.repeat(list(kept), list(map(len, indices))), keys]
        if kept
        else distinct.iloc[:0][keys]
    )
    return table.reset_index(drop=True).assign(
        replication=np.concatenate([np.zeros(0, int), *indices]),
        pvalue=np.concatenate([np.zeros(0), *(p[at] for p, at in zip(kept.values(), indices))]),
    )


def kept_pvalues(rates: pd.DataFrame, decisions: StoredValues) -> Iterator[tuple[Any, ValueArray]]:
    """The label and the p-values of each rate that has them."""
    for label, row in zip(rates.index, rates.to_dict("records")):
        if row["N"] and (pvalues := decisions.pvalues(row)) is not None:
            yield label, pvalues


def with_their_nulls(rates: Rates) -> dict[Any, tuple[ValueArray, ValueArray]]:
    """For each power, its p-values and those of the same test under the null."""
    table = rates.frame
    kept = dict(kept_pvalues(table, rates.decisions))
    # A scenario's sizes may follow the effect.
    are_given = table.duplicated([key for key in RATE_KEYS if key != "sizes"]).any()
    keys = [key for key in RATE_KEYS if key != "effect" and (key != "sizes" or are_given)]
    curves = table.groupby(keys, dropna=False, sort=False).ngroup()
    is_null = table["effect"] == table["null_effect"]
    nulls = {curves[label]: pvalues for label, pvalues in kept.items() if is_null[label]}
    return {
        label: (pvalues, nulls[curves[label]])
        for label, pvalues in kept.items()
        if not is_null[label] and curves[label] in nulls
    }


def size_adjusted(rates: Rates) -> tuple[Rates, list[str]]:
    """The powers, each at the threshold that gives its test a level of α on the null's cell."""
    pairs, table = with_their_nulls(rates), rates.frame
    if not pairs:
        raise InputError(
            f"size-adjusted power needs p-values at the null effect and another: {HOW_TO_KEEP}"
        )
    rows = table.loc[list(pairs)]
    power, error = np.transpose(
        [adjusted_power(*pairs[at], alpha) for at, alpha in rows["alpha"].items()]
    )
    is_null = table["effect"] == table["null_effect"]
    rows = rows.assign(rate=power.round(8), mcse=error.round(6), _is_adjusted=True)
    if rows["h"].nunique() > 1:
        rows = _with_halves(rows, pairs)
    note = "Each test's threshold is set where it rejects a share alpha of its null replications."
    failed = ["Failed replications are left out under the null."] * bool(
        table.loc[is_null, "failures"].any()
    )
    return replace(rates, frame=rows), [note, *failed, *left_out(table[~is_null].drop(list(pairs)))]


def of_parity(pvalues: ValueArray, parity: float | None) -> ValueArray:
    """Those of the even (0) or the odd (1) replications, or else all."""
    return pvalues[int(parity) :: 2] if parity in (0, 1) else pvalues


def _with_halves(
    rows: pd.DataFrame, pairs: dict[Any, tuple[ValueArray, ValueArray]]
) -> pd.DataFrame:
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
    tests = listed(levels_of(rates["test"]), 12)
    return [f"Left out for want of p-values: rates of {tests}."] if len(rates) else []


def rejected_at(level: float, pvalues: ValueArray, null: ValueArray) -> ValueArray:
    """Rejections at the threshold that gives `null` exactly this level. Ties count in part."""
    ordered = np.sort(null[~np.isnan(null)])
    threshold = ordered[min(int(level * len(ordered)), len(ordered) - 1)]
    below, tied = np.sum(ordered < threshold), np.sum(ordered == threshold)
    share = (level * len(ordered) - below) / tied
    return np.where(
        np.isnan(pvalues), np.nan, (pvalues < threshold) + share * (pvalues == threshold)
    )


def adjusted_power(alternative: ValueArray, null: ValueArray, alpha: float) -> tuple[float, float]:
    """The size-adjusted power, and its error, which has the threshold's by the delta method."""

    def influence(values: ValueArray) -> ValueArray:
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
