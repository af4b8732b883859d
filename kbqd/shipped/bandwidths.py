"""Which h a comparison shows: the most powerful, or that of the paper's Algorithm 2."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from kbqd.core.decisions import ENOUGH_POWER
from kbqd.results.summary.contrasts import half_of
from kbqd.results.summary.factors import is_null

PANEL = ["scenario", "k", "n", "d", "method", "resampling"]


def chosen_bandwidths(rates: pd.DataFrame, panel: Sequence[str] = PANEL) -> pd.DataFrame:
    """One h for each panel and scheme, from rates at one rule, B and b.

    Go through the effects from the nearest to the null outwards, and take the smallest h whose
    power is enough. If none is, take the h of the highest power.
    """
    return _enough(rates[~is_null(rates)], panel)


def cell_bandwidths(rates: pd.DataFrame) -> pd.DataFrame:
    """The same rule for each effect alone. Under the null it ends at the highest level."""
    return _enough(rates, [*PANEL, "effect"])


def best_bandwidths(rates: pd.DataFrame) -> pd.DataFrame:
    """The h of each cell's highest rate."""
    ranked = rates[rates["h"].notna()].sort_values(["value", "h"], ascending=[False, True])
    return ranked.drop_duplicates([*PANEL, "effect"])[[*PANEL, "effect", "h"]]


def at_bandwidths(rates: pd.DataFrame, panel: Sequence[str] = PANEL) -> pd.DataFrame:
    """The rows at each panel's chosen h, and those of tests that have no h.

    A size at which no power was simulated borrows the h of the nearest size below it, or else
    takes the middle of its grid.
    """
    with_h, panel = rates[rates["h"].notna()], list(panel)
    marked = with_h.assign(
        _panel=with_h.groupby([k for k in panel if k != "n"], dropna=False, sort=False).ngroup()
    )
    middle = marked.groupby(["_panel", "n"], as_index=False)["h"].quantile(0.5, "lower")
    chosen = chosen_bandwidths(marked, ["_panel", "n"]).sort_values("n")
    borrowed = pd.merge_asof(middle[["_panel", "n"]].sort_values("n"), chosen, on="n", by="_panel")
    on_the_grid = borrowed.merge(marked[["_panel", "n", "h"]].drop_duplicates())
    used = pd.concat([on_the_grid, middle]).drop_duplicates(["_panel", "n"])
    shown = marked.merge(used).drop(columns="_panel")
    return pd.concat([shown, rates[rates["h"].isna()]], ignore_index=True)


def at_best_bandwidths(rates: pd.DataFrame, panel: Sequence[str] = PANEL) -> pd.DataFrame:
    """Each power at the h that leads on the even replications, scored on the odd ones.

    Choosing and scoring on the same replications would pick the luckiest estimate. Ties and levels
    go to the h that leads on average over the panel's effects. A panel with nothing to choose by,
    or to choose from, takes the middle of its grid, on all replications.
    """
    has_h = rates["h"].notna()
    with_h = rates[has_h].reset_index(drop=True)
    n_even = with_h["N_even"]
    choices = with_h[["effect", "h"]].assign(
        panel=with_h.groupby(list(panel), dropna=False, sort=False).ngroup(),
        power=(with_h["rejections_even"] / n_even).where(~is_null(with_h) & (n_even > 0)),
    )
    choices["cell"] = choices.groupby(["panel", "effect"], sort=False).ngroup()
    has_a_choice = choices.groupby("panel")["h"].transform("nunique") > 1
    scorable = choices[(with_h["N"] > n_even) & has_a_choice]
    scorable = scorable.assign(mean=scorable.groupby(["panel", "h"])["power"].transform("mean"))
    ranked = scorable.dropna(subset="mean").sort_values(
        ["power", "mean", "h"], ascending=[False, False, True]
    )
    best = ranked.drop_duplicates("cell").index.sort_values()
    rest = choices[~choices["cell"].isin(ranked["cell"])]
    middle = rest.index[rest["h"] == rest.groupby("cell")["h"].transform("quantile", 0.5, "lower")]
    unchosen = with_h.assign(_has_one_h=~has_a_choice).loc[middle]
    parts = [half_of(with_h.loc[best], 1), unchosen, rates[~has_h]]
    return pd.concat([part for part in parts if len(part)], ignore_index=True)


def _enough(rates: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    rows = rates[rates["h"].notna()]
    ranked = rows.assign(
        _shortfall=np.maximum(ENOUGH_POWER - rows["value"], 0),
        _distance=(rows["effect"] - rows["null_effect"]).abs().round(10),
    ).sort_values(["_shortfall", "_distance", "effect", "h"])
    return ranked.drop_duplicates(list(keys))[[*keys, "h"]]
