"""One look for every figure, and one colour and marker for each series throughout."""

import io
from collections.abc import Iterator, Mapping
from itertools import cycle
from typing import Any

import matplotlib
import pandas as pd
from matplotlib.colors import is_color_like, to_hex
from matplotlib.figure import Figure

from kbqd import validation as valid
from kbqd.errors import InputError
from kbqd.results.analysis.presenter import presenters
from kbqd.results.summary.order import in_order

PAGE_WIDTH = 7.2  # inches

RC: Any = {
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.titlepad": 4,
    "axes.titley": 1.0,  # a fixed place spares a slow search for one
    "figure.labelsize": 9,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "0.92",
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.1,
    "lines.markersize": 3,
    "savefig.dpi": 170,
    "pdf.fonttype": 42,
    "text.parse_math": False,  # a $ in a user's name is a $
}
NOMINAL: dict[str, Any] = {"color": "0.15", "linestyle": (0, (4, 3)), "linewidth": 0.8}


class StyledFigure(Figure):
    """It keeps its look when saved later, and a notebook shows it without pyplot or a backend."""

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        with matplotlib.rc_context(RC):
            super().savefig(*args, **kwargs)

    def _repr_png_(self) -> bytes:
        png = io.BytesIO()
        self.savefig(png, format="png", dpi=120)
        return png.getvalue()


SPARE_COLOURS = ["#AA4499", "#332288", "#117733", "#CC6677", "#999933", "#44AA99", "#777777"]
SPARE_COLOURS += ["#EE7733", "#66BBEE", "#882255", "#AA7744"]
SPARE_MARKERS = "Xp<>dh"  # so that 66 series differ


def usual_looks() -> dict[str, tuple[str, str]]:
    """The colour and the marker of each test or scheme for which a plug-in has some."""
    return {name: look for presenter in presenters() for name, look in presenter.looks.items()}


def with_styles(rates: pd.DataFrame, colours: Mapping[str, Any] | None = None) -> pd.DataFrame:
    """With the `_rank`, `_colour` and `_marker` of each `_series`, to hold in every panel.

    A shipped test that is tuned takes the look of its scheme, and any other has its own.
    `colours` may name a series, a method or a scheme.
    """
    if "_rank" in rates:
        return rates
    if "_series" not in rates:
        rates = in_order(rates, ["method", "_scheme"])
        schemes = (", " + rates["_scheme"]).where(rates["_scheme"] != "", "")
        rates["_series"] = rates["_label"] + schemes
    series = rates[["_series", "method", "_scheme", "_kind"]].drop_duplicates("_series").to_numpy()
    chosen = _checked(colours or {}, [name for names in series[:, :3] for name in names if name])
    usual = [_usual_look(name, scheme, kind) for _, name, scheme, kind in series]
    taken = {look[0] for look in usual if look}
    free = [colour for colour in SPARE_COLOURS if colour not in taken] or SPARE_COLOURS
    spare = zip(cycle(free), cycle(SPARE_MARKERS))
    looks = {}
    for rank, (names, look) in enumerate(zip(series[:, :3], usual)):
        colour, marker = look or next(spare)
        colour = next((chosen[name] for name in names if name in chosen), colour)
        looks[names[0]] = rank, colour, marker
    table = pd.DataFrame.from_dict(looks, "index", columns=["_rank", "_colour", "_marker"])
    return rates.join(table, on="_series")


def each_series(part: pd.DataFrame) -> Iterator[tuple[str, dict[str, Any], pd.DataFrame]]:
    for _, series in with_styles(part).groupby("_rank"):
        first = series.iloc[0]
        style = {"color": first["_colour"], "marker": first["_marker"]}
        style["zorder"] = 3 if first["_scheme"] else 2
        for presenter in presenters() if first["_kind"] == "shipped" else ():
            style |= presenter.lines.get(first["method"], {})
        if first.get("_stands_out", False):
            style |= {"linewidth": 2.0, "markersize": 4, "zorder": 3.5}
        yield first["_series"], style, series


def _usual_look(method: str, scheme: str, kind: str) -> tuple[str, str] | None:
    return usual_looks().get(scheme or method) if kind == "shipped" else None


def _checked(colours: Mapping[str, Any], known: list[str]) -> dict[str, str]:
    for name, colour in valid.mapping("colours", dict(colours), known).items():
        if not is_color_like(colour):
            raise InputError(
                f"the colour of {name} must be one that matplotlib knows, not {colour!r}"
            )
    return {name: to_hex(colour) for name, colour in colours.items()}
