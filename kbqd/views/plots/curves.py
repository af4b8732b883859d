"""Rejection rates as curves with Monte Carlo bands: the layouts of most figures."""

from collections.abc import Mapping, Sequence
from math import ceil
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import ScaledTranslation

from kbqd.results.analysis.presenter import words_for_settings
from kbqd.results.exports.frames import plain_column
from kbqd.results.measuring.measures import MEASURES, RATE
from kbqd.results.store.settings import TUNING
from kbqd.results.summary.factors import (
    are_groups,
    is_null,
    is_unequal,
)
from kbqd.results.summary.order import in_order, levels_in, ranks_in
from kbqd.views.plots.panels import Panels, logarithmic_x, wrapped
from kbqd.views.plots.style import NOMINAL, each_series, with_styles
from kbqd.wording import listed, shown

_TICKS_IN_A_PANEL, _TICKS_IN_A_ROW = 20, 48  # of text. Of more levels, only some are named.
_LETTERS_OF_A_TICK = 24
_MARKERS = "os^vDP"
_RATE = MEASURES[RATE]
_AXIS_LABELS = {
    "n": "rows in each group, n",
    "sizes": "rows in the groups",
    "d": "columns, d",
    "k": "groups, k",
}


def axis_labels() -> dict[str, str]:
    of_settings = {key: words.axis for key, words in words_for_settings().items() if words.axis}
    return _AXIS_LABELS | of_settings


def against_tuning(
    rates: pd.DataFrame,
    *,
    rows: Sequence[str],
    columns: Sequence[str],
    symbol: str = "effect",
    shades: str | None = None,
    names: Mapping[str, str] | None = None,
) -> Figure:
    """Level or power against the tuning. With `shades`, a series has a line for each such value."""
    is_power = ~is_null(rates)
    mixed = is_power.any() and not is_power.all()
    table = in_order(with_styles(rates).assign(_is_power=is_power), ["_is_power", *rows, *columns])
    height = 1.25 if len(table[list(rows)].drop_duplicates()) > 3 else 1.7
    panels = Panels(
        table,
        rows,
        columns,
        names={"effect": symbol, **(names or {})},
        height=height,
        share_y="row" if mixed else "all",
    )
    for axes, part in panels:
        for label, style, series in each_series(part):
            style["marker"] = "" if series[TUNING].nunique() > 5 else style["marker"]
            if shades is None:
                _draw(axes, series, TUNING, style)
                panels.explain(label, **style)
                continue
            values = sorted(rates[shades].unique())
            for value, shade in series.groupby(shades):
                rank = values.index(value)
                colour = colormaps["plasma"](0.85 * (1 - rank / max(len(values) - 1, 1)))
                shade_style = {
                    "color": colour,
                    "marker": _MARKERS[rank % len(_MARKERS)],
                    "markersize": 2.2,
                }
                # One band shows the size of the error. More would only blur the lines.
                opacity = 0.1 if value == series[shades].max() else 0
                _draw(axes, shade, TUNING, shade_style | {"linewidth": 0.8}, opacity)
                panels.explain(f"{shades} = {value:g}", **shade_style)
        _scale(axes, rates[rates["effect"].isin(part["effect"])], part["alpha"])
    panels.explain("nominal level", **NOMINAL)
    return panels.finish(
        axis_labels()[TUNING], "level (top row) and power" if mixed else _measure(rates)
    )


def comparison(
    rates: pd.DataFrame,
    *,
    x: str,
    rows: Sequence[str],
    columns: Sequence[str],
    symbol: str = "effect",
    names: Mapping[str, str] | None = None,
    measure: str | None = None,
    bars: bool = False,
) -> Figure:
    """Each test against `x`, given rates at one tuning for each scheme, which is printed.

    With `bars`, or where x is no number, the intervals are bars that stand side by side.
    """
    is_group_size = are_groups(rates).all() and not is_unequal(rates).any()
    names = {"effect": symbol, **({} if is_group_size else {"n": "n"}), **(names or {})}
    rates, ticks = placed(with_styles(rates), x)
    ranks = sorted(rates["_rank"].unique())
    levels = _of_level_panels(rates, [*rows, *columns])
    is_mixed = levels.any() and not levels.all()
    panels = Panels(
        in_order(rates, [*rows, *columns]), rows, columns, names=names, x=x, share_y=not is_mixed
    )
    for axes, part in panels:
        for label, style, series in each_series(part):
            if bars or ticks:
                place = ranks.index(series["_rank"].iloc[0]) - (len(ranks) - 1) / 2
                series = series.sort_values("_x")
                points = place * min(1.6, 14 / len(ranks))
                draw_with_bars(axes, series, _RATE.interval(series), style, points)
            else:
                _draw(axes, series, "_x", style, 0.06 if x == "n" else 0.12)
            panels.explain(label, **style)
        is_level = _measure(part) == "level"
        _scale(axes, rates[levels == is_level], part["alpha"], headroom=1.4)
        if is_mixed:
            axes.set_ylabel(_measure(part) if is_level else measure or "power")
        if TUNING not in (x, *rows, *columns) and "_n_cells" not in rates:
            spot = _free_spot(part) if x == "effect" else (0.0, 1.0)
            print_tunings(axes, part.sort_values("_x", kind="stable"), *spot)
        mark_x(axes, rates["_x"].rename(x), ticks, len(panels.columns))
    panels.explain("nominal level", **NOMINAL)
    return panels.finish(
        (axis_labels() | names).get(x, x), "" if is_mixed else measure or _measure(rates)
    )


def _of_level_panels(rates: pd.DataFrame, keys: list[str]) -> "pd.Series[bool]":
    """Those rates are far too small for an axis of powers."""
    panels = [rates[key] for key in keys] or [pd.Series(0, rates.index)]
    return is_null(rates).groupby(panels, dropna=False, sort=False).transform("all")


def print_tunings(axes: Axes, rates: pd.DataFrame, place: float, height: float) -> None:
    align = "left" if place < 0.25 else "right" if place > 0.75 else "center"
    for line, (_, style, series) in enumerate(each_series(rates[rates["_scheme"] != ""])):
        used = series[TUNING].tolist()
        text = listed(used) if len(used) <= 6 else f"{shown(min(used))} to {shown(max(used))}"
        axes.annotate(
            f"{TUNING} = {shown(used[0]) if len(set(used)) == 1 else text}", (place, height),
            (4 - 8 * place, -2 - 8 * line), "axes fraction", "offset points",
            ha=align, va="top", fontsize=7, color=style["color"],
            bbox={"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 0.5},
        )  # fmt: skip


def has_bands(rates: pd.DataFrame, x: str) -> bool:
    return _numbers(rates[x]) is not None and rates[x].nunique() > 1


def _numbers(levels: pd.Series) -> pd.Series | None:
    """Their values, if all are finite numbers."""
    values = plain_column(levels, lambda level: level.value)
    return values if values.dtype.kind in "iuf" and np.isfinite(values).all() else None


def placed(rates: pd.DataFrame, x: str) -> tuple[pd.DataFrame, list[str]]:
    """Levels that are no finite numbers stand at equal distances, and have ticks of their own."""
    if (numbers := _numbers(rates[x])) is not None:
        return rates.assign(_x=numbers), []
    key = "_series" if x == "method" else x
    ticks = list(map(shown, levels_in(rates, key)))
    return rates.assign(_x=ranks_in(rates, key).astype(float)), ticks


def mark_x(axes: Axes, values: pd.Series, ticks: list[str], n_columns: int) -> None:
    if ticks:
        is_tight = sum(len(tick) + 2 for tick in ticks) * n_columns > 90
        ticks = [wrapped(tick, _LETTERS_OF_A_TICK) for tick in ticks]
        slant: dict[str, Any] = {"rotation": 35, "ha": "right"} if is_tight else {}
        if is_tight and any("\n" in tick for tick in ticks):  # slanted lines would overlap
            slant = {"rotation": 90, "fontsize": 7}
        step = ceil(len(ticks) / max(_TICKS_IN_A_PANEL, _TICKS_IN_A_ROW // n_columns))
        axes.set_xticks(range(0, len(ticks), step), ticks[::step], **slant)
        axes.set_xlim(-0.5, len(ticks) - 0.5)
    elif values.name in ("n", "B") or (
        values.name not in ("effect", TUNING) and 0 < 20 * values.min() <= values.max()
    ):
        logarithmic_x(axes, values)
    elif values.dtype.kind in "iu":
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))


def _draw(
    axes: Axes, series: pd.DataFrame, x: str, style: dict[str, Any], opacity: float = 0.12
) -> None:
    series = series.sort_values(x)
    low, high = _RATE.interval(series)
    if len(series) > 1:
        axes.fill_between(series[x], low, high, color=style["color"], alpha=opacity, linewidth=0)
    else:
        axes.vlines(series[x], low, high, color=style["color"], linewidth=0.7)
    axes.plot(series[x], series["value"], **style)


def draw_with_bars(
    axes: Axes, series: pd.DataFrame, interval: Any, style: dict[str, Any], points: float
) -> None:
    """A curve where it belongs. Its bars stand aside by some points, so that none hides another."""
    moved = axes.transData + ScaledTranslation(points / 72, 0, axes.figure.dpi_scale_trans)
    bars = [[(x, low), (x, high)] for x, low, high in zip(series["_x"], *interval)]
    axes.add_collection(
        LineCollection(bars, colors=style["color"], linewidths=0.6, transform=moved), autolim=False
    )
    axes.plot(series["_x"], series["value"], **style)
    axes.margins(x=0.08)


def _scale(axes: Axes, rates: pd.DataFrame, alphas: pd.Series, headroom: float = 1.08) -> None:
    """Make room for all `rates` that share this vertical axis."""
    for alpha in alphas.unique():
        axes.axhline(alpha, zorder=4, **NOMINAL)
    highest = np.fmax(1.3 * rates["alpha"].max(), _RATE.interval(rates)[1].max())
    top = min(headroom * highest, 1.03)
    axes.set_ylim(-0.02 * top, top)


def _free_spot(rates: pd.DataFrame) -> tuple[float, float]:
    """Where no curve runs: below them if they rise early, and else above the null."""
    ends = [rates["effect"].min(), rates["effect"].max()]
    if rates.loc[rates["effect"] >= np.mean(ends), "value"].min() > 0.45:
        return 1.0, 0.35
    return float(np.interp(rates["null_effect"].iloc[0], ends, [0, 1])), 1.0


def _measure(rates: pd.DataFrame) -> str:
    return "level" if is_null(rates).all() else "power"
