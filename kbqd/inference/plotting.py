"""Plots of single results. They use pyplot, so that `plt.show()` and notebooks display them."""

from collections.abc import Sequence
from itertools import combinations
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from kbqd.core.arrays import Floats
from kbqd.core.decisions import ENOUGH_POWER


def plot_test(
    *,
    statistic: float,
    critical_value: float,
    pvalue: float,
    null_distribution: Floats,
    matrix: Floats,
    groups: Sequence[object],
) -> Figure:
    side = _side(groups)
    figure, (null, blocks) = plt.subplots(
        1, 2, figsize=(5.4 + side, side), width_ratios=[3.6, side], layout="constrained"
    )
    null.hist(null_distribution, bins=30, color="0.7", label="under the null")
    null.axvline(critical_value, color="black", linestyle="--", label="critical value")
    null.axvline(statistic, color="#D55E00", linewidth=2, label="observed")
    null.set(title=f"p = {pvalue:.3g}", xlabel="statistic", ylabel="resamples")
    null.legend()

    limit = np.abs(matrix).max() or 1.0
    figure.colorbar(blocks.imshow(matrix, cmap="RdBu_r", vmin=-limit, vmax=limit))
    _name_groups(blocks, groups, "xy")
    blocks.set_title("matrix distance")
    return figure


def plot_findings(
    *,
    title: str,
    names: Sequence[str],
    effects: Sequence[str],
    effect_size: float,
    pvalues: Sequence[float],
    departures: Floats,
    groups: Sequence[object],
    alpha: float,
    pairs: Floats | None,
) -> Figure:
    """`pairs` has the adjusted p-values of the pairs of groups, in the order of `combinations`."""
    widths = [
        max(2.0, 0.22 * len(groups)),
        *([] if pairs is None else [max(2.6, 0.45 * len(groups))]),
    ]
    size = (
        2.4 + 0.07 * min(max(map(len, [*names, *effects]), default=0), 48) + 1.35 * sum(widths),
        max(3.2, 2 + 0.4 * len(names)),
    )
    figure, axes = plt.subplots(
        1, len(widths), figsize=size, width_ratios=widths, layout="constrained", squeeze=False
    )
    figure.suptitle(title)
    found, limit = axes[0, 0], np.abs(departures).max(initial=4)
    if len(names):
        image = found.imshow(departures, cmap="RdBu_r", vmin=-limit, vmax=limit, aspect="auto")
        figure.colorbar(image, label="standard errors from the pool")
    texts = [
        f"{_short(name, 48)}, p = {pvalue:.2g}" + f"\n{_short(effect, 56)}" * bool(effect)
        for name, pvalue, effect in zip(names, pvalues, effects)
    ]
    found.set_yticks(range(len(names)), texts, parse_math=False)
    for label, pvalue in zip(found.get_yticklabels(), pvalues):
        label.set(fontweight="bold") if pvalue <= alpha else label.set(color="0.45")
    _name_groups(found, groups, "x")
    found.set_title("what differs (adjusted p)")
    found.set_xlabel(f"effect size {effect_size:.2g}")
    if pairs is not None:
        _draw_pairs(axes[0, 1], groups, pairs, alpha)
    return figure


def _draw_pairs(axes: Axes, groups: Sequence[object], pvalues: Floats, alpha: float) -> None:
    differs = np.full((len(groups),) * 2, np.nan)
    for (first, second), pvalue in zip(combinations(range(len(groups)), 2), pvalues):
        differs[second, first] = pvalue <= alpha
        axes.text(first, second, f"{pvalue:.2g}", ha="center", va="center", fontsize=8)
    axes.imshow(differs, cmap=ListedColormap(["0.93", "#F0B27A"]), vmin=0, vmax=1)
    _name_groups(axes, groups, "xy")
    axes.set(title="which groups (adjusted p)", frame_on=False)


def _side(groups: Sequence[object]) -> float:
    """Inches that give each group's name a line."""
    return max(3.6, 1.6 + 0.15 * len(groups))


def _name_groups(axes: Axes, groups: Sequence[object], sides: str) -> None:
    places, names = range(len(groups)), [_short(str(group), 24) for group in groups]
    style: dict[str, Any] = {"parse_math": False} | ({"fontsize": 8} if len(groups) > 8 else {})
    slant: dict[str, Any] = {"rotation": 90} if len(groups) > 6 else {"rotation": 30, "ha": "right"}
    axes.set_xticks(places, names, **style, **slant)
    if "y" in sides:
        axes.set_yticks(places, names, **style)


def _short(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most // 2]}…{text[1 - most // 2 :]}"


def plot_selection(power: pd.DataFrame, h: float, alternative: str) -> Figure:
    figure, axes = plt.subplots(figsize=(5.5, 3.6), layout="constrained")
    for delta, rows in power.groupby("delta"):
        axes.errorbar(rows["h"], rows["power"], rows["mcse"], marker="o", label=f"δ = {delta}")
    axes.axhline(ENOUGH_POWER, color="black", linestyle="--", linewidth=0.8)
    axes.axvline(h, color="0.5", linestyle=":", label=f"chosen h = {h:g}")
    axes.set(xlabel="bandwidth h", ylabel="power ± standard error", ylim=(0, 1.02))
    axes.set_title(f"{alternative} alternatives")
    axes.legend()
    return figure
