"""The kinds of figure that any study can have: what each selects, and how it is drawn."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from kbqd import validation as valid
from kbqd.errors import InputError
from kbqd.plots import curves, estimates, pvalues
from kbqd.plots.formulas import checked_formulas, typeset
from kbqd.plots.panels import footnoted
from kbqd.plots.style import with_styles
from kbqd.results.analysis.estimates import kind_for, selected, varying_outputs
from kbqd.results.analysis.pvalues import (
    HOW_TO_KEEP,
    kept_pvalues,
    left_out,
    size_adjusted,
    with_their_nulls,
)
from kbqd.results.analysis.selection import Selection, Shown
from kbqd.results.rates.read import Rates

KINDS = ("rates", "size_adjusted", "pvalues", "size_power")
OF_ESTIMATES = ("performance", "estimates", "zipper")
Draw = Callable[[pd.DataFrame], Figure]


@dataclass(frozen=True)
class FigureOptions:
    """The user's choice of values to keep, and of how to show them."""

    where: Mapping[str, Any]
    labels: Mapping[str, str] | None = None
    colours: Mapping[str, Any] | None = None
    math: bool = False
    caption: bool = True
    title: str | None = None
    """Of a page."""


class Subject:
    """The rates or p-values that one kind of figure shows."""

    own_panels: Sequence[str] = ()
    """The keys that get panels unless they are placed, beside the design's factors."""

    def __init__(self, rates: Rates, kind: str, options: FigureOptions) -> None:
        self.kind, self._options = valid.one_of(KINDS + OF_ESTIMATES)("kind", kind), options
        self._notes: list[str] = []
        self.has_x = kind in ("rates", "size_adjusted")
        self._kept: Mapping[Any, Any] = {}
        if kind == "size_adjusted":
            rates, self._notes = size_adjusted(rates)
        elif kind == "pvalues":
            self._kept = dict(kept_pvalues(self._relevant(rates.frame), rates.decisions))
        elif kind == "size_power":
            self._kept = with_their_nulls(rates)
        if not self.has_x and not self._kept:
            effects = "the null effect" + " and another" * (kind == "size_power")
            raise InputError(f"this figure needs p-values at {effects}: {HOW_TO_KEEP}")
        self.selection = Selection(rates, options.where, options.labels)
        self._formulas = checked_formulas(self.selection.labels) if options.math else []
        if not self.has_x:  # h is still chosen by the power at every effect
            self.selection.rates = self._relevant(self.selection.rates)
            self.selection.unused.add("alpha")
            if self.selection.rates.empty:
                raise InputError(f"a figure of kind {kind} has nothing to show at this effect")

    def shown(self, drawn: Sequence[str]) -> Shown:
        shown, notes = self.selection.at_one_setting(drawn), self._notes
        shown = replace(shown, rows=with_styles(shown.rows, self._options.colours))
        if not self.has_x:
            shown = replace(shown, rows=self._relevant(shown.rows))
            is_kept = shown.rows["_row"].isin(self._kept.keys())
            if not is_kept.any():
                raise InputError(f"these tests have no p-values: {HOW_TO_KEEP}")
            notes = notes + left_out(shown.rows[~is_kept])
            shown = self.selection.part_of(shown, is_kept, drawn)
        return replace(shown, notes=[*shown.notes, *notes])

    def has_bars(self, rows: pd.DataFrame, x: str) -> bool:
        """Many bands turn to mud."""
        return bool(rows["_series"].nunique() > 3 and rows[x].nunique() <= 12)

    def drawing(
        self, shown: Shown, x: str | None, rows: Sequence[str], columns: Sequence[str]
    ) -> tuple[pd.DataFrame, Draw]:
        """The table behind a figure, and what draws it."""
        layout: dict[str, Any] = {"rows": rows, "columns": columns, "names": self.selection.labels}
        if self.has_x:
            measure = "size-adjusted power" if self.kind == "size_adjusted" else None
            layout["bars"] = self.has_bars(shown.rows, x or "effect")
            draw = partial(curves.comparison, x=x or "effect", measure=measure, **layout)
            return shown.rows, self.finishing(draw, shown)
        as_curves: Any = pvalues.under_the_null if self.kind == "pvalues" else pvalues.against_size
        draw = partial(pvalues.draw, kind=self.kind, **layout)
        return as_curves(shown.rows, self._kept), self.finishing(draw, shown)

    def finishing(self, draw: Draw, shown: Shown) -> Draw:
        caption = shown.caption if self._options.caption else ""
        return partial(with_footnote, draw, caption, formulas=self._formulas)

    def _relevant(self, rates: pd.DataFrame) -> pd.DataFrame:
        return rates[(rates["effect"] == rates["null_effect"]) == (self.kind == "pvalues")]


class EstimatesSubject(Subject):
    """The performance measures or the estimates that one kind of figure shows."""

    def __init__(self, performance: Rates, kind: str, options: FigureOptions) -> None:
        self.kind, self._options, self._stored = kind, options, performance.decisions
        self.has_x, where = kind == "performance", dict(options.where)
        if not self.has_x:
            where["measure"] = "coverage" if kind == "zipper" else "mean"
        usual = ("bias", "empirical_se", "coverage")
        self.selection, self._notes = selected(performance, where, options.labels, usual)
        self._formulas = checked_formulas(self.selection.labels) if options.math else []
        self.own_panels = varying_outputs(self.selection)

    def has_bars(self, rows: pd.DataFrame, x: str) -> bool:
        return True

    def shown(self, drawn: Sequence[str]) -> Shown:
        shown = self.selection.at_one_setting([key for key in drawn if key != "test"])
        rows = with_styles(shown.rows, self._options.colours)
        return replace(shown, rows=rows, notes=[*shown.notes, *self._notes * self.has_x])

    def drawing(
        self, shown: Shown, x: str | None, rows: Sequence[str], columns: Sequence[str]
    ) -> tuple[pd.DataFrame, Draw]:
        names = {"test": "method", **self.selection.labels}
        layout: dict[str, Any] = {"rows": rows, "columns": columns, "names": names}
        if self.has_x:
            draw = partial(estimates.against_a_factor, x=x or "effect", **layout)
        else:
            records = shown.rows.to_dict("records")
            layout["stored"] = {row["_row"]: self._stored.estimates(row) for row in records}
            draw = partial(
                estimates.zippers if self.kind == "zipper" else estimates.distributions, **layout
            )
        table = shown.rows.rename(columns={"rate": "value"}).assign(measure=shown.rows["_measure"])
        table = table.drop(columns=["resampling", "rule", "h", "B", "b"])
        return table, self.finishing(draw, shown)


def subject_of(rates: Rates, performance: Rates, kind: str, options: FigureOptions) -> Subject:
    kind = kind_for(kind, rates, performance, options.where)
    if kind in OF_ESTIMATES:
        return EstimatesSubject(performance, kind, options)
    return Subject(rates, kind, options)


def with_footnote(
    draw: Draw, text: str, table: pd.DataFrame, formulas: Sequence[str] = ()
) -> Figure:
    figure = draw(table)
    return typeset(footnoted(figure, text) if text else figure, formulas)
