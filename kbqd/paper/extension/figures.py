"""The paper's figures of level and power, with the new tests drawn in."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import cycle
from typing import Any

import pandas as pd

from kbqd.configuration import declared
from kbqd.model.settings import RESAMPLING
from kbqd.paper.extension.design import COMPARING
from kbqd.paper.page import DRAWINGS
from kbqd.paper.rates import select
from kbqd.results.analysis.captions import SelectedRows, failure_notes
from kbqd.results.analysis.labelling import known_in
from kbqd.results.analysis.selection import Selection, as_list
from kbqd.results.store.settings import TUNING
from kbqd.results.summary.columns import CELL
from kbqd.results.summary.contrasts import on_first_replications
from kbqd.results.summary.results import Results
from kbqd.views.plots.defaults import Recipe, about_intervals
from kbqd.views.plots.formulas import checked_formulas
from kbqd.views.plots.kinds import FigureOptions, with_footnote
from kbqd.views.plots.style import with_styles
from kbqd.wording import in_a_series

_COLOURS = ["#000000", "#CC0022", "#332288", "#117733", "#999933"]
_OF_RIVALS = {"auto": "#888888"}  # which is otherwise black
_MARKERS = "X8p<>d"
_OF_A_PANEL = [key for key in CELL if key != "effect"]
Spec = Mapping[str, Any]
Looks = Mapping[str, tuple[str, str]]
"""The colour and the marker of each new series."""


def recipes(rates: Results, new: Collection[str], options: FigureOptions) -> Iterator[Recipe]:
    """Of those figures in which a new test has run."""
    own = rates.where(rates.table["method"].isin(new))
    is_tuned = own.table[TUNING].nunique() > 1
    series = _shown(own, {}, list(CELL), options).rows["_series"].unique()
    looks = dict(zip(series, zip(cycle(_COLOURS), cycle(_MARKERS))))
    for name, spec in declared("figures")["figures"].items():
        # The others against h are about the statistic of the paper alone.
        is_by_h = spec["draw"] == "against_tuning" and "method" not in spec["where"]
        if spec["draw"] in COMPARING or (is_by_h and is_tuned):
            yield from _recipe(name, spec, rates, new, looks, options)


def _recipe(
    name: str,
    spec: Spec,
    rates: Results,
    new: Collection[str],
    looks: Looks,
    options: FigureOptions,
) -> Iterator[Recipe]:
    of_cells = {key: value for key, value in spec["where"].items() if key in CELL}
    if select(rates.table[rates.table["N"] > 0], of_cells | {"method": list(new)}).empty:
        return
    shown = _of_a_figure(spec, rates, new, options)
    rows = select(shown.rows, {key: of_cells[key] for key in of_cells if key != "scenario"})
    rows = _on_the_same_replications(rates, rows)
    rows = _styled(rows, new, looks, options.colours or {})

    names = in_a_series(rows.loc[rows["_stands_out"], "_series"].unique().tolist())
    caption = spec["caption"] + about_intervals(are_bars=spec["draw"] == "levels")
    caption += f" Drawn in: {names}. {replace(shown, rows=rows).caption}"
    formulas = checked_formulas(rows["_series"].unique().tolist()) if options.math else []
    draw = partial(DRAWINGS[spec["draw"]], **spec["layout"])
    footnote = " ".join(failure_notes(rows))
    draw = partial(with_footnote, draw, footnote, formulas=formulas)
    yield Recipe(name, spec["title"], caption, rows, draw)


def _of_a_figure(
    spec: Spec, rates: Results, new: Collection[str], options: FigureOptions
) -> SelectedRows:
    """In all cells of its scenarios, as each has a say in the choice of h."""
    settings, where = declared("figures")["settings"], spec["where"]
    is_by_h = spec["draw"] not in COMPARING
    rivals = ["tn"] if is_by_h else as_list(where.get("method", settings["tests"]))
    table = select(rates.table, {"scenario": where["scenario"], "method": [*rivals, *new]})
    kept = {"rule": spec.get("rule", settings["rule"]), RESAMPLING: where.get(RESAMPLING)}
    drawn = [*CELL, TUNING] if is_by_h else list(CELL)
    return _shown(replace(rates, table=table), kept, drawn, options)


def _shown(rates: Results, where: Spec, drawn: list[str], options: FigureOptions) -> SelectedRows:
    labels = known_in(rates.table, options.labels)
    return Selection(rates, {**where, TUNING: "algorithm2"}, labels).at_one_setting(drawn)


def _on_the_same_replications(rates: Results, rows: pd.DataFrame) -> pd.DataFrame:
    """In each panel. An earlier run may have given some curves more."""
    rows = rows[rows["_stop"] > 0]
    tried = rows.groupby(_OF_A_PANEL, sort=False)["_stop"].transform("min")
    return on_first_replications(rates, rows, tried)


def _styled(
    rows: pd.DataFrame, new: Collection[str], looks: Looks, chosen: Mapping[str, Any]
) -> pd.DataFrame:
    rows = rows.assign(_stands_out=rows["method"].isin(new))
    own = rows.loc[rows["_stands_out"], ["_series", "method"]].drop_duplicates().to_numpy()
    usual = {series: looks[series][0] for series, test in own if test not in chosen}
    rows = with_styles(rows, usual | known_in(rows, {**_OF_RIVALS, **chosen}))
    markers = rows["_series"].map({series: marker for series, (_, marker) in looks.items()})
    return rows.assign(_marker=markers.where(markers.notna(), rows["_marker"]))
