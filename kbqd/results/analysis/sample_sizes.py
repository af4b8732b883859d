"""The n at which each test reaches a power, from the n that were simulated."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from kbqd import validation as valid
from kbqd.errors import InputError, caution
from kbqd.model.cells import sizes_text
from kbqd.results.analysis.labelling import Labels
from kbqd.results.analysis.power_curves import (
    ADVICE,
    FLAT,
    LIBERAL,
    SATURATED,
    Curve,
    crossing,
    exceeds_alpha,
)
from kbqd.results.analysis.selection import RATES, Where, selected
from kbqd.results.analysis.summaries import keys_of_lines, noted
from kbqd.results.summary.columns import KEYS
from kbqd.results.summary.factors import is_null, is_unequal
from kbqd.results.summary.order import in_order
from kbqd.results.summary.results import Results

_ENDS = ["n_needed", "n_needed_low", "n_needed_high"]


def sample_sizes(
    results: Results, power: float, where: Where, labels: Labels = None
) -> pd.DataFrame:
    """A line for each series and each cell but for its n."""
    target, selection = valid.level("power", power), selected(results, where, labels, RATES)
    shown = selection.at_one_setting(selection.unplaced([]))
    rows = shown.rows[~is_null(shown.rows)]
    if rows.empty:
        raise InputError("a sample size needs an effect other than the null's")
    keys = [key for key in keys_of_lines(selection) if key not in ("n", "sizes")]
    if is_unequal(rows).any():
        rows = rows.assign(sizes=list(map(shares_of, rows["sizes"], rows["n"])))
        keys.append("sizes")

    lines, doubts = [], defaultdict(list)
    for _, curve in in_order(rows, keys).groupby([*keys, "_series"], dropna=False, sort=False):
        series = curve["_series"].iloc[0]
        answer, reasons = _needed(curve[curve["N"] > 0], target, selection.results.table)
        failures = curve["failures"].max()
        lines.append({**curve.iloc[0][keys], "method": series, **answer, "failures": failures})
        for reason in reasons:
            doubts[reason].append(series)
    for reason, tests in doubts.items():
        names = "; ".join(dict.fromkeys(tests))
        caution(f"a sample size for {names} is in doubt, as {reason}: {ADVICE[reason]}")
    table = pd.DataFrame(lines).astype(dict.fromkeys(_ENDS, "Int64"))
    note = (
        f"The n for a power of {target:g}, fitted to the powers near it and never extrapolated. "
        "The 95% interval covers the Monte Carlo error."
    )
    return noted(selection.public(table), [shown.caption, note])


def shares_of(sizes: Any, n: int) -> str:
    """Sizes as multiples of n, so that designs of the same proportions form one curve."""
    parts = str(sizes).split(":")
    if not all(map(str.isdecimal, parts)):
        return "drawn"
    return sizes_text("n" if int(part) == n else f"{int(part) / n:.2g}n" for part in parts)


def _needed(
    powers: pd.DataFrame, target: float, all_rates: pd.DataFrame
) -> tuple[dict[str, Any], list[str]]:
    """The columns of one sample size, and its doubts. `all_rates` has the levels."""
    if powers.empty:
        return dict.fromkeys(_ENDS, np.nan) | {"n_needed_note": "no replication has succeeded"}, []
    powers = powers.sort_values("n")
    sizes, rejections, counts = powers[["n", "rejections", "N"]].to_numpy(float).T
    curve = Curve(np.sqrt(sizes), rejections, counts)
    above, ends, note = curve.first_to_reach(target), np.full(3, np.nan), ""
    if above == 0:
        note = f"{sizes[0]:.0f} or fewer"
    elif above == len(sizes):
        note = FLAT if curve.is_flat(powers["alpha"].iloc[0]) else f"more than {sizes[-1]:.0f}"
    else:
        root, low, high, *_, scatter = crossing(curve, target)
        ends = np.array([np.clip(root, *curve.x[[0, -1]]), low - scatter, high + scatter])
        ends[(ends < curve.x[0]) | (ends > curve.x[-1])] = np.nan
        note = "the interval goes beyond the simulated n" if np.isnan(ends).any() else ""

    around, doubts = slice(max(above - 1, 0), above + 1), []
    if np.isfinite(ends[0]) and np.isin(curve.rising[around], (0, 1)).any():
        doubts.append(SATURATED)
    keys = [key for key in KEYS if key != "effect"]
    levels = all_rates[is_null(all_rates)].merge(all_rates.loc[powers["_row"].iloc[around], keys])
    if exceeds_alpha(*levels[["rejections", "N", "alpha"]].to_numpy(float).T):
        doubts.append(LIBERAL)
    columns = dict(zip(_ENDS, np.ceil(ends**2 - 1e-9)))
    return columns | {"n_needed_note": "; ".join(filter(None, [note, *doubts]))}, doubts
