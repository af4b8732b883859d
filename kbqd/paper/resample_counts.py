"""Figures 1 and 2: time and critical values against the number of resamples."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter

from kbqd.plots.panels import Panels, logarithmic_x
from kbqd.plots.style import LOOKS
from kbqd.results.rates.columns import in_order

_METHODS = {"plain": ("kernel rebuilt for each resample", "-"), "exact": ("kbqd's exact path", ":")}


def times(timings: pd.DataFrame) -> Figure:
    panels = Panels(timings.sort_values(["d", "n"]), ["d"], ["n"])
    for axes, part in panels:
        for _, runs in in_order(part, ["resampling"]).groupby(["resampling", "method"], sort=False):
            label = runs["resampling"].iloc[0]
            colour, marker = LOOKS[label]
            dashes = _METHODS[runs["method"].iloc[0]][1]
            seconds = runs.groupby("B")["seconds"].agg(["mean", "min", "max"])
            axes.plot(seconds["mean"], color=colour, marker=marker, linestyle=dashes)
            axes.fill_between(
                seconds.index, seconds["min"], seconds["max"], color=colour, alpha=0.15, linewidth=0
            )
            panels.explain(label, color=colour, marker=marker)
        logarithmic_x(axes, part["B"])
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter(FormatStrFormatter("%g"))
        axes.tick_params(which="minor", labelleft=False)
    for label, dashes in _METHODS.values():
        panels.explain(label, color="0.2", linestyle=dashes)
    return panels.finish("resamples, B", "seconds for one test")


def critical_values(quantiles: pd.DataFrame) -> Figure:
    table = in_order(quantiles, ["test", "d", "n", "resampling"])
    counts, schemes = sorted(table["B"].unique()), list(table["resampling"].unique())
    width = 0.8 / len(schemes)
    panels = Panels(table, ["test", "d"], ["n", "h"], height=1.5, share_y="row")
    for axes, part in panels:
        for row in part.to_dict("records"):
            label, colour = row["resampling"], LOOKS[row["resampling"]].colour
            place = counts.index(row["B"]) + width * (schemes.index(row["resampling"]) + 0.5) - 0.4
            axes.vlines(place, row["q05"], row["q95"], color=colour, linewidth=0.7)
            axes.bar(
                place, row["q75"] - row["q25"], 0.85 * width, row["q25"], color=colour, zorder=2
            )
            axes.hlines(
                row["median"],
                place - width / 2,
                place + width / 2,
                color="white",
                linewidth=0.9,
                zorder=3,
            )
            panels.explain(label, color=colour, linewidth=5)
        axes.set_xticks(range(len(counts)), [f"{count:g}" for count in counts])
        axes.use_sticky_edges = False
        axes.grid(False, axis="x")
    return panels.finish("resamples, B", "standardised critical value")
