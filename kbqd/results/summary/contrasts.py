"""Parts and sums of rates: halves of their replications, and weighted sums with their error.

Tests and effects share their random numbers, so rates are far from independent. The stored
decisions give their covariance.
"""

from collections import defaultdict
from math import fsum
from typing import NamedTuple

import numpy as np
import pandas as pd

from kbqd.arrays import Floats
from kbqd.results.measuring.counting import tallies
from kbqd.results.measuring.measures import error_of_share
from kbqd.results.measuring.reading import ABSENT
from kbqd.results.summary.results import Results, rows_of

_OF_A_TERM = ["_cell", "_output", "_family", "_stop", "_succeeded", "_parity", "N", "value"]


class Contrast(NamedTuple):
    value: float
    error: float
    """One standard error."""


def half_of(rates: pd.DataFrame, parity: int) -> pd.DataFrame:
    """The rates of the even (0) or the odd (1) replications alone, if there are any."""
    count, rejections = rates["N_even"], rates["rejections_even"]
    if parity:
        count, rejections = rates["N"] - count, rates["rejections"] - rejections
    rate, tried = rejections / count, (rates["N"] + rates["failures"] + 1 - parity) // 2
    half = rates.assign(
        N=count,
        rejections=rejections,
        value=rate,
        # A size-adjusted power brings its own error.
        mcse=rates.get(f"_mcse_{parity}", error_of_share(rate, count)).round(6),
        failures=(tried - count).clip(0, rates["failures"]),
        _parity=parity,
    )
    return half[half["N"] > 0]


def is_halved(rates: pd.DataFrame) -> "pd.Series[bool]":
    return rates["_parity"].notna() if "_parity" in rates else pd.Series(False, rates.index)


def on_first_replications(
    results: Results, rates: pd.DataFrame, counts: "pd.Series[int]"
) -> pd.DataFrame:
    """Each rate over its first `counts` replications. One without its blocks stays as it is."""
    shortened = []
    for row, count in zip(rows_of(rates), counts):
        if count < row["N"] and (values := results.values_of(row)):
            first = values.where(slice(count))
            codes = np.full((first.replication[-1] + 1, 1), ABSENT, np.int8)
            codes[first.replication, 0] = first["reject"]
            counted = {key: column[0] for key, column in tallies(codes).items()}
            row |= counted | {"failures": row["failures"]}
        shortened.append(row)
    return pd.DataFrame(shortened, columns=rates.columns).astype(rates.dtypes)


def weighted_sum(results: Results, terms: pd.DataFrame) -> Contrast:
    """Σ weight × rate, over rates that carry a `weight`. Each keeps its own replications."""
    influence: dict[int, Floats] = defaultdict(lambda: np.zeros(0))
    finest: dict[int, float] = defaultdict(float)
    unpaired = 0.0
    for row in rows_of(terms[[key for key in (*_OF_A_TERM, "weight") if key in terms]]):
        step, family, rate = row["weight"] / row["N"], row["_family"], row["value"]
        if not (values := results.values_of(row)):
            # Without the blocks, errors that all point one way are the worst case.
            unpaired += abs(step) * np.sqrt(row["N"] * rate * (1 - rate) + 1)
            continue
        if (room := values.stop - len(influence[family])) > 0:
            influence[family] = np.pad(influence[family], (0, room))
        influence[family][values.replication] += step * (values["reject"] - rate)
        finest[family] += abs(step)
    # One imagined replication that went the other way keeps a small N from looking certain.
    variances = [np.square(total).sum() + finest[f] ** 2 for f, total in influence.items()]
    # A mean of rates often lies on a rounding tie, so no order of summation may decide it.
    value = fsum(terms["weight"] * terms["value"])
    return Contrast(value, float(np.sqrt(fsum(variances)) + unpaired))
