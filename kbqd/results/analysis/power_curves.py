"""The n at which a curve of powers reaches a target, and the reasons to doubt it."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import isotonic_regression
from scipy.special import ndtri
from scipy.stats import binom

from kbqd.core.arrays import Floats
from kbqd.results.rates.columns import RATE_KEYS
from kbqd.results.rates.measures import RATE

_SATURATED, _LIBERAL = "a power next to it is 0 or 1", "the level is not held"
ADVICE = {
    _SATURATED: "simulate sizes between those two",
    _LIBERAL: "the test rejects more true nulls than alpha allows, which also raises its power",
}
_FALSE_ALARMS = 0.001  # for each level that is judged


def needed(
    curve: pd.DataFrame, target: float, all_rates: pd.DataFrame
) -> tuple[dict[str, Any], list[str]]:
    """The columns of one sample size, and its doubts. `all_rates` has the levels."""
    curve = curve.sort_values("n")
    sizes, counts = curve["n"].to_numpy(float), curve["N"].to_numpy(float)
    low, high = RATE.interval(curve[["rejections", "N"]].astype(float))
    fits = [
        isotonic_regression(powers, weights=counts).x
        for powers in (curve["rate"].to_numpy(float), high, low)
    ]
    best, soonest, latest = (_crossing(sizes, fit, counts, target) for fit in fits)
    note = {-np.inf: f"{sizes[0]:.0f} or fewer", np.inf: f"more than {sizes[-1]:.0f}"}.get(best, "")
    if not note and np.isinf([soonest, latest]).any():
        note = "the interval goes beyond the simulated n"

    above = int(np.searchsorted(fits[0], target))
    around = slice(max(above - 1, 0), above + 1)
    doubts = []
    if np.isfinite(best) and np.isin(fits[0][around], (0, 1)).any():
        doubts.append(_SATURATED)
    if _exceeds_alpha(curve.iloc[around], all_rates):
        doubts.append(_LIBERAL)
    ends = (int(np.ceil(n - 1e-9)) if np.isfinite(n) else None for n in (best, soonest, latest))
    columns: dict[str, Any] = dict(zip(["n_needed", "n_needed_low", "n_needed_high"], ends))
    return columns | {"n_needed_note": "; ".join(filter(None, [note, *doubts]))}, doubts


def _exceeds_alpha(powers: pd.DataFrame, all_rates: pd.DataFrame) -> bool:
    """Whether the test rejects too often under the null, at the sizes and settings of a power."""
    keys = [key for key in RATE_KEYS if key != "effect"]
    nulls = all_rates[all_rates["effect"] == all_rates["null_effect"]]
    levels = nulls.merge(all_rates.loc[powers["_row"], keys])
    counts, trials, alpha = (levels[key].to_numpy(float) for key in ("rejections", "N", "alpha"))
    return bool((binom.sf(counts - 1, trials, alpha) < _FALSE_ALARMS).any())


def _crossing(sizes: Floats, powers: Floats, counts: Floats, target: float) -> float:
    """The n at which the power reaches `target`, or ±∞ outside the simulated sizes.

    The probit of a power is about linear in √n.
    """
    above = int(np.searchsorted(powers, target))
    if above in (0, len(sizes)):
        return np.inf if above else -np.inf
    around = slice(above - 1, above + 1)
    probits = ndtri(powers.clip(0.5 / counts, 1 - 0.5 / counts))[around]
    return float(np.interp(ndtri(target), probits, np.sqrt(sizes[around])) ** 2)
