"""The series of a panel, and the look of each."""

from collections.abc import Iterator, Mapping
from itertools import cycle
from typing import Any

import pandas as pd
from matplotlib.colors import is_color_like, to_hex

from kbqd import validation as valid
from kbqd.errors import InputError
from kbqd.plots.style import LOOKS, SPARE_COLOURS, SPARE_MARKERS
from kbqd.results.analysis.selection import with_schemes
from kbqd.results.rates.columns import SHIPPED_LABELS, in_order


def with_styles(rates: pd.DataFrame, colours: Mapping[str, Any] | None = None) -> pd.DataFrame:
    """With the `_rank`, `_colour` and `_marker` of each `_series`, to hold in every panel.

    A test with an h takes the look of its scheme, and any other has its own. `colours` may name a
    series, a test or a scheme.
    """
    if "_rank" in rates:
        return rates
    if "_series" not in rates:
        rates = in_order(with_schemes(rates), ["test", "_scheme"])
        names = rates["test"].replace(SHIPPED_LABELS)
        rates["_series"] = names + (", " + rates["_scheme"]).where(rates["_scheme"] != "", "")
    series = rates[["_series", "test", "_scheme"]].drop_duplicates("_series").to_numpy()
    chosen = _checked(colours or {}, [name for described in series for name in described if name])
    taken = {
        LOOKS[scheme or test].colour for _, test, scheme in series if (scheme or test) in LOOKS
    }
    free = [colour for colour in SPARE_COLOURS if colour not in taken] or SPARE_COLOURS
    spare = zip(cycle(free), cycle(SPARE_MARKERS))
    looks = {}
    for rank, (name, test, scheme) in enumerate(series):
        colour, marker = LOOKS.get(scheme or test) or next(spare)
        colour = next((chosen[key] for key in (name, test, scheme) if key in chosen), colour)
        looks[name] = rank, colour, marker
    table = pd.DataFrame.from_dict(looks, "index", columns=["_rank", "_colour", "_marker"])
    return rates.join(table, on="_series")


def each_series(part: pd.DataFrame) -> Iterator[tuple[str, dict[str, Any], pd.DataFrame]]:
    for _, series in with_styles(part).groupby("_rank"):
        first = series.iloc[0]
        style = {"color": first["_colour"], "marker": first["_marker"]}
        style["zorder"] = 3 if first["_scheme"] else 2
        if first["test"] == "trace":
            style |= {"linestyle": (0, (1, 1.5)), "linewidth": 2.2}
        yield first["_series"], style, series


def _checked(colours: Mapping[str, Any], known: list[str]) -> dict[str, str]:
    for name, colour in valid.mapping("colours", dict(colours), known).items():
        if not is_color_like(colour):
            raise InputError(
                f"the colour of {name} must be one that matplotlib knows, not {colour!r}"
            )
    return {name: to_hex(colour) for name, colour in colours.items()}
