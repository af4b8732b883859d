"""Plots of single results. They use pyplot, so that `plt.show()` and notebooks display them."""

from collections.abc import Sequence
from itertools import combinations
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from kbqd.arrays import Floats
from kbqd.core.decisions import ENOUGH_POWER
from kbqd.inference.outcome import Outcome, verdict


def plot_test(result: Outcome, matrix: Floats) -> Figure:
    side = max(3.6, 1.6 + 0.15 * len(result.groups))  # inches that give each group's name a line
    figure, (null, blocks) = plt.subplots(
        1, 2, figsize=(5.4 + side, side), width_ratios=[3.6, side], layout="constrained"
    )
    null.hist(result.null_distribution, bins=30, color="0.7", label="under the null")
    null.axvline(result.critical_value, color="black", linestyle="--", label="critical value")
    null.axvline(result.statistic, color="#D55E00", linewidth=2, label="observed")
    null.set(title=f"p = {result.pvalue:.3g}", xlabel="statistic", ylabel="resamples")
    null.legend()

    limit = np.abs(matrix).max() or 1.0
    figure.colorbar(blocks.imshow(matrix, cmap="RdBu_r", vmin=-limit, vmax=limit))
    _name_groups(blocks, result.groups, "xy")
    blocks.set_title("matrix distance")
    return figure


class Row(NamedTuple):
    """One of the omnibus test's findings, as it is drawn."""

    name: str
    effect: str
    pvalue: float
    departures: Floats


def plot_findings(
    result: Outcome, rows: Sequence[Row], effect_size: float, pairs: Floats | None
) -> Figure:
    """`pairs` has the adjusted p-values of the pairs of groups, in the order of `combinations`."""
    groups, letters = result.groups, [len(text) for row in rows for text in row[:2]]
    departures = np.reshape([row.departures for row in rows], (-1, len(groups)))
    widths = [max(2.0, 0.22 * len(groups))] + [max(2.6, 0.45 * len(groups))] * (pairs is not None)
    width = 2.4 + 0.07 * min(max(letters, default=0), 48) + 1.35 * sum(widths)
    size = width, max(3.2, 2 + 0.4 * len(rows))
    figure, axes = plt.subplots(
        1, len(widths), figsize=size, width_ratios=widths, layout="constrained", squeeze=False
    )
    figure.suptitle(f"{verdict(result.reject)} (p = {result.pvalue:.3g})")
    found, limit = axes[0, 0], np.abs(departures).max(initial=4)
    if rows:
        image = found.imshow(departures, cmap="RdBu_r", vmin=-limit, vmax=limit, aspect="auto")
        figure.colorbar(image, label="standard errors from the pool")
    texts = [
        f"{_short(name, 48)}, p = {pvalue:.2g}" + f"\n{_short(effect, 56)}" * bool(effect)
        for name, effect, pvalue, _ in rows
    ]
    found.set_yticks(range(len(rows)), texts, parse_math=False)
    for label, row in zip(found.get_yticklabels(), rows):
        label.set(fontweight="bold") if row.pvalue <= result.alpha else label.set(color="0.45")
    _name_groups(found, groups, "x")
    found.set_title("what differs (adjusted p)")
    found.set_xlabel(f"effect size {effect_size:.2g}")
    if pairs is not None:
        _draw_pairs(axes[0, 1], groups, pairs, result.alpha)
    return figure


def _draw_pairs(axes: Axes, groups: Sequence[object], pvalues: Floats, alpha: float) -> None:
    differs = np.full((len(groups),) * 2, np.nan)
    for (first, second), pvalue in zip(combinations(range(len(groups)), 2), pvalues):
        differs[second, first] = pvalue <= alpha
        axes.text(first, second, f"{pvalue:.2g}", ha="center", va="center", fontsize=8)
    axes.imshow(differs, cmap=ListedColormap(["0.93", "#F0B27A"]), vmin=0, vmax=1)
    _name_groups(axes, groups, "xy")
    axes.set(title="which groups (adjusted p)", frame_on=False)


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
