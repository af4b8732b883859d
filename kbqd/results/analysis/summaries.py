"""Summaries of the rates: size-adjusted powers, differences, sample sizes and times."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from kbqd import validation as valid
from kbqd.errors import InputError, caution
from kbqd.model.cells import labels_of, sizes_text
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
from kbqd.results.analysis.pvalues import size_adjusted
from kbqd.results.analysis.selection import Selection
from kbqd.results.rates.columns import (
    RATE_KEYS,
    as_field,
    cell_keys,
    column_of,
    in_order,
    is_unequal,
)
from kbqd.results.rates.contrasts import half_of, is_halved
from kbqd.results.rates.read import Rates
from kbqd.results.store.folder import Store
from kbqd.wording import assignments
from kbqd.wording import shown as as_text


def adjusted_powers(rates: Rates, where: Mapping[str, Any]) -> pd.DataFrame:
    adjusted, notes = size_adjusted(rates)
    selection = Selection(adjusted, where)
    rows = selection.at_one_h() if selection.choice_of_h else selection.rates
    hidden = [
        "rejections",
        "N_even",
        "rejections_even",
        *(key for key in rows if key.startswith("_")),
    ]
    return _noted(rows.drop(columns=hidden), notes)


def differences(
    rates: Rates, first: str, second: str, where: Mapping[str, Any], labels: Labels = None
) -> pd.DataFrame:
    """Each series of one test less each of another, in every cell that both have."""
    selection = Selection(rates, {**where, "test": [first, second]}, labels)
    keys = [*selection.unplaced([]), *cell_keys(selection.rates)]
    shown = selection.at_one_setting(selection.unplaced([]))
    rows = shown.rows[shown.rows["N"] > 0].assign(_order=lambda frame: range(len(frame)))
    rows["_cell"] = rows.groupby(list(dict.fromkeys(keys)), dropna=False, sort=False).ngroup()
    sides = (rows.loc[rows["test"] == test, ["_cell", "_order"]] for test in (first, second))
    pairs = next(sides).merge(next(sides), on="_cell")
    pairs = pairs[(first != second) | (pairs["_order_x"] < pairs["_order_y"])]
    if pairs.empty:
        raise InputError(f"{first} and {second} have no cell in common")
    ours, theirs = (rows.iloc[pairs[f"_order_{side}"]] for side in "xy")
    # Where one test's h was chosen on the even replications, both are scored on the odd ones.
    halved = is_halved(ours).to_numpy() | is_halved(theirs).to_numpy()
    terms = [
        _on_odd_half(rates.frame.loc[both]) if is_half else rates.frame.loc[both]
        for *both, is_half in zip(ours["_row"], theirs["_row"], halved)
    ]
    estimates = [rates.decisions.estimate(both.assign(weight=[1, -1])) for both in terms]
    table = ours[_columns(selection, ours)].assign(
        test=_named(ours),
        against=_named(theirs),
        power_difference=[round(estimate.value, 8) for estimate in estimates],
        mcse=[round(estimate.error, 6) for estimate in estimates],
        N=[both["N"].min() for both in terms],
        failures=[both["failures"].max() for both in terms],
    )
    note = "The Monte Carlo error is paired: both tests saw the same samples."
    return _noted(in_order(table, _columns(selection, ours)), [shown.caption, note])


def sample_sizes(
    rates: Rates, power: float, where: Mapping[str, Any], labels: Labels = None
) -> pd.DataFrame:
    """The n at which each series reaches a power, between two n that were simulated."""
    target, selection = valid.level("power", power), Selection(rates, where, labels)
    shown = selection.at_one_setting(selection.unplaced([]))
    rows = shown.rows[(shown.rows["effect"] != shown.rows["null_effect"]) & (shown.rows["N"] > 0)]
    if rows.empty:
        raise InputError("a sample size needs an effect other than the null's")
    keys = [key for key in _columns(selection, rows) if key not in ("n", "sizes")]
    if is_unequal(rows).any():
        rows, keys = (
            rows.assign(sizes=list(map(shares_of, rows["sizes"], rows["n"]))),
            [*keys, "sizes"],
        )
    found, doubts = [], defaultdict(list)
    for _, curve in in_order(rows, keys).groupby([*keys, "_series"], dropna=False, sort=False):
        series, (answer, reasons) = curve["_series"].iloc[0], _needed(curve, target, rates.frame)
        found.append(
            {**curve.iloc[0][keys], "test": series, **answer, "failures": curve["failures"].max()}
        )
        for reason in reasons:
            doubts[reason].append(series)
    for reason, tests in doubts.items():
        names = "; ".join(dict.fromkeys(tests))
        caution(f"a sample size for {names} is in doubt, as {reason}: {ADVICE[reason]}")
    table = pd.DataFrame(found).astype(
        dict.fromkeys(["n_needed", "n_needed_low", "n_needed_high"], "Int64")
    )
    note = (
        f"The n for a power of {target:g}, fitted to the powers near it and never extrapolated. "
        "The 95% interval covers the Monte Carlo error."
    )
    return _noted(table, [shown.caption, note])


def _needed(
    powers: pd.DataFrame, target: float, all_rates: pd.DataFrame
) -> tuple[dict[str, Any], list[str]]:
    """The columns of one sample size, and its doubts. `all_rates` has the levels."""
    powers = powers.sort_values("n")
    sizes, rejections, counts = powers[["n", "rejections", "N"]].to_numpy(float).T
    curve = Curve(np.sqrt(sizes), rejections, counts)
    above, ends, note = curve.first_to_reach(target), np.full(3, np.nan), ""
    around = slice(max(above - 1, 0), above + 1)
    if above == 0:
        note = f"{sizes[0]:.0f} or fewer"
    elif above == len(sizes):
        note = FLAT if curve.is_flat(powers["alpha"].iloc[0]) else f"more than {sizes[-1]:.0f}"
    else:
        root, low, high, *_, scatter = crossing(curve, target)
        ends = np.array([np.clip(root, *curve.x[[0, -1]]), low - scatter, high + scatter])
        ends[(ends < curve.x[0]) | (ends > curve.x[-1])] = np.nan
        note = "the interval goes beyond the simulated n" if np.isnan(ends).any() else ""

    keys = [key for key in RATE_KEYS if key != "effect"]
    nulls = all_rates[all_rates["effect"] == all_rates["null_effect"]]
    levels = nulls.merge(all_rates.loc[powers["_row"].iloc[around], keys])
    doubts = [SATURATED] * bool(
        np.isfinite(ends[0]) and np.isin(curve.rising[around], (0, 1)).any()
    )
    doubts += [LIBERAL] * exceeds_alpha(*levels[["rejections", "N", "alpha"]].to_numpy(float).T)
    columns = dict(zip(["n_needed", "n_needed_low", "n_needed_high"], np.ceil(ends**2 - 1e-9)))
    return columns | {"n_needed_note": "; ".join(filter(None, [note, *doubts]))}, doubts


def times(
    store: Store, rates: Rates, where: Mapping[str, Any], labels: Labels = None
) -> pd.DataFrame:
    """The median over the blocks of a test's time on one set of samples, as if it ran alone."""
    selection = Selection(rates, where, labels)
    kept = selection.rates
    counted = set(kept[["k", "n", "d", "test"]].itertuples(index=False, name=None))
    scenarios = set(kept[["scenario", "effect", "seed"]].itertuples(index=False, name=None))
    rows = [
        dict.fromkeys(["problem", "k", "n", "sizes"])
        | family.facts
        | ({} if "problem" in family.facts else {"sizes": sizes_text(drawn[1])})
        | {"d": family.d, "test": output.method.name}
        | {"resampling": output.resampling, "b": output.b}
        | {"B": max(o.B or 0 for o in block.task.outputs if o.step == output.step) or None}
        | {column_of(key): as_field(v) for key, v in labels_of(output.method.parameters).items()}
        | {"seconds_per_call": seconds}
        for family, blocks in store.families()
        for block in blocks
        for drawn in list(filter(None, block.sizes or ()))[:1]
        for place, seconds in block.timings.items()
        if store.code_versions.is_current((output := block.task.outputs[place]).method)
        and (family.k, family.n, family.d, output.method.name) in counted
        and any((c.scenario.name, c.effect, family.seed) in scenarios for c in block.task.cells)
    ]
    if not rows:
        raise InputError(f"{store.folder} holds no times: results in format 1 have none")
    table = pd.DataFrame(rows).dropna(axis="columns", how="all")
    for key in (key for key in where if key in table and key not in ("k", "n", "d", "test")):
        levels = set(map(as_text, kept[key].dropna().astype(object)))
        table = table[table[key].isna() | table[key].astype(object).map(as_text).isin(levels)]
    if table.empty:
        raise InputError(f"no test was timed with {assignments(where)}: only the largest B is")
    keys = list(table.columns.drop("seconds_per_call"))
    medians = table.groupby(keys, dropna=False, sort=False, as_index=False).median()
    note = "Median seconds for one set of samples on one core, and for all h together."
    return _noted(
        in_order(medians.astype({"B": "Int64"} if "B" in keys else {}), keys, selection.order),
        [note],
    )


def shares_of(sizes: Any, n: int) -> str:
    """Sizes as multiples of n, so that designs of the same proportions form one curve."""
    parts = str(sizes).split(":")
    if not all(map(str.isdecimal, parts)):
        return "drawn"
    return sizes_text("n" if int(part) == n else f"{int(part) / n:.2g}n" for part in parts)


def _on_odd_half(rates: pd.DataFrame) -> pd.DataFrame:
    half = half_of(rates, 1)
    return half if len(half) == len(rates) else rates


def _columns(selection: Selection, rows: pd.DataFrame) -> list[str]:
    varying = selection.unplaced([])
    keys = [
        key for key in cell_keys(selection.rates) if key in ("scenario", "n", "effect", *varying)
    ]
    if is_unequal(rows).any():
        keys += ["sizes"] if "sizes" not in keys else []
    return [*keys, *(key for key in varying if key not in keys)]


def _named(rows: pd.DataFrame) -> list[str]:
    return [name if h != h else f"{name}, h = {h:g}" for name, h in zip(rows["_series"], rows["h"])]


def _noted(table: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    table = table.reset_index(drop=True)
    table.attrs["notes"] = notes
    return table
