"""Plots of single results. They use pyplot, so that `plt.show()` and notebooks display them."""

from typing import TYPE_CHECKING

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

from kbqd.core.decisions import ENOUGH_POWER

if TYPE_CHECKING:
    from kbqd.inference.result import KSampleResult
    from kbqd.inference.selection import BandwidthSelection


def plot_test(result: "KSampleResult") -> Figure:
    figure, (null, matrix) = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
    null.hist(result.null_distribution, bins=30, color="0.7", label="under the null")
    null.axvline(result.critical_value, color="black", linestyle="--", label="critical value")
    null.axvline(result.statistic, color="#D55E00", linewidth=2, label="observed")
    null.set(title=f"p = {result.pvalue:.3g}", xlabel="statistic", ylabel="resamples")
    null.legend()

    limit = np.abs(result.matrix).max() or 1.0
    figure.colorbar(matrix.imshow(result.matrix, cmap="RdBu_r", vmin=-limit, vmax=limit))
    places, names = range(len(result.groups)), [str(group) for group in result.groups]
    matrix.set_xticks(places, names, rotation=30, ha="right", parse_math=False)
    matrix.set_yticks(places, names, parse_math=False)
    matrix.set_title("matrix distance")
    return figure


def plot_selection(selection: "BandwidthSelection") -> Figure:
    figure, axes = plt.subplots(figsize=(5.5, 3.6), layout="constrained")
    for delta, rows in selection.power.groupby("delta"):
        axes.errorbar(rows["h"], rows["power"], rows["mcse"], marker="o", label=f"δ = {delta}")
    axes.axhline(ENOUGH_POWER, color="black", linestyle="--", linewidth=0.8)
    axes.axvline(selection.h, color="0.5", linestyle=":", label=f"chosen h = {selection.h:g}")
    axes.set(xlabel="bandwidth h", ylabel="power ± standard error", ylim=(0, 1.02))
    axes.set_title(f"{selection.alternative} alternatives")
    axes.legend()
    return figure
