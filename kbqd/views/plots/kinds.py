"""The kinds of figure that any study can have: what each selects, and how it is drawn."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from kbqd import validation as valid
from kbqd.errors import InputError
from kbqd.results.analysis.captions import SelectedRows, replications_in_words, title_of
from kbqd.results.analysis.pvalues import (
    HOW_TO_KEEP,
    NoPvaluesError,
    kept_pvalues,
    left_out,
    size_adjusted,
    with_their_nulls,
)
from kbqd.results.analysis.selection import NO_POOLING, RATES, Pooling, are_rates_meant, selected
from kbqd.results.summary.factors import is_null
from kbqd.results.summary.results import Results, rows_of
from kbqd.views.plots import curves, estimates, overviews, pvalues
from kbqd.views.plots.formulas import checked_formulas, typeset
from kbqd.views.plots.panels import footnoted
from kbqd.views.plots.style import with_styles
from kbqd.wording import in_a_series

Draw = Callable[[pd.DataFrame], Figure]


class Kind(NamedTuple):
    measures: Sequence[str]
    """Those that it shows unless others are asked for."""
    has_x: bool = False
    """Whether it draws measures against a factor. Any other kind draws the values behind one."""
    at_null: bool | None = None
    """If it draws p-values: whether those at the null effect, or those at the others."""
    is_overview: bool = False
    """Whether it draws measures for all the cells in one panel."""


KINDS = {
    "rates": Kind(RATES, has_x=True),
    "size_adjusted": Kind(RATES, has_x=True),
    "pvalues": Kind(RATES, at_null=True),
    "size_power": Kind(RATES, at_null=False),
    "performance": Kind(("bias", "empirical_se", "coverage"), has_x=True),
    "estimates": Kind(("mean",)),
    "zipper": Kind(("coverage",)),
    "nested": Kind(("bias", "rmse", "coverage"), is_overview=True),
    "heatmap": Kind(("bias", "rmse", "coverage"), is_overview=True),
}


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
    pooling: Pooling = NO_POOLING


class Subject:
    """The rows that one kind of figure shows."""

    def __init__(self, results: Results, kind: str, options: FigureOptions) -> None:
        where, notes = dict(options.where), list[str]()
        if valid.one_of(KINDS)("kind", kind) == "rates" and not are_rates_meant(results, where):
            kind = "performance"
        self.kind, self._options = kind, options
        measures, self.has_x, self._at_null, self.is_overview = KINDS[kind]
        shows_measures = self.has_x or self.is_overview
        is_pooled = options.pooling.average or options.pooling.common
        if is_pooled and (kind == "size_adjusted" or not shows_measures):
            raise InputError(f"a figure of kind {kind} takes neither average nor common")
        if self.is_overview and are_rates_meant(results, where):
            measures = RATES
        if kind == "size_adjusted":
            results, notes = size_adjusted(results)
        if not shows_measures and measures != RATES:
            where["measure"] = measures
        self._pvalues = self._kept_pvalues(results.rates)
        self.selection = selected(results, where, options.labels or {}, measures, options.pooling)
        self.selection.notes = [*self.selection.notes, *notes] if shows_measures else []
        self._formulas = checked_formulas(self.selection.all_labels) if options.math else []
        if self._at_null is not None:
            self.selection.keep_effects(at_null=self._at_null)
        if self.selection.rows.empty:
            raise NoPvaluesError(f"a figure of kind {kind} has nothing to show at this effect")

    def shown(self, drawn: Sequence[str]) -> SelectedRows:
        shown = self.selection.at_one_setting([key for key in drawn if key != "method"])
        rows = with_styles(shown.rows, self._options.colours)
        if self._at_null is None:
            return replace(shown, rows=rows)
        has_pvalues = rows["_row"].isin(self._pvalues.keys())
        if not has_pvalues.any():
            raise NoPvaluesError(f"these tests have no p-values: {HOW_TO_KEEP}")
        is_kept = has_pvalues | (rows["N"] == 0)  # which has no curve, but may have failures
        return replace(
            shown, rows=rows[is_kept], notes=left_out(rows[~is_kept]), unstated=["alpha"]
        )

    def has_bars(self, rows: pd.DataFrame, x: str) -> bool:
        """Many bands turn to mud."""
        are_many = rows["_series"].nunique() > 3 and rows[x].nunique() <= 12
        return bool(are_many or not self.selection.of_tests)

    def drawing(
        self, shown: SelectedRows, x: str | None, rows: Sequence[str], columns: Sequence[str]
    ) -> tuple[pd.DataFrame, Draw]:
        """The table behind a figure, and what draws it."""
        table, draw = shown.rows, self._drawing_function(shown.rows, x)
        if self._at_null is not None:
            as_curves: Any = pvalues.under_the_null if self._at_null else pvalues.against_size
            table = as_curves(table[table["N"] > 0], self._pvalues)
        laid_out = partial(draw, rows=rows, columns=columns, names=self.selection.headings)
        return table, self.finishing(laid_out, shown)

    def overview(self, rows: Sequence[str], columns: Sequence[str]) -> tuple[SelectedRows, Draw]:
        """The keys that are given come first, and the other factors follow."""
        selection, given = self.selection, [*rows, *columns]
        if "method" in given:
            raise InputError(f"a figure of kind {self.kind} gives each method a place of its own")
        estimands = [key for key in selection.estimands() if key not in given]
        factors = list(dict.fromkeys([*given, *estimands, *selection.unplaced(given)]))
        shown = self.shown(factors)
        draw = partial(overviews.nested_loops, factors=factors, names=selection.headings)
        if self.kind == "heatmap":
            counts = {key: shown.rows[key].nunique() for key in factors}
            down, across = overviews.split_evenly(counts, rows, columns)
            draw = partial(overviews.heat_maps, rows=down, columns=across, names=selection.headings)
        errors = shown.rows.groupby("measure", sort=False)["mcse"].max().dropna()
        parts = [f"{error:.2g} for {title_of(str(n), shown.rows)}" for n, error in errors.items()]
        notes = [f"N = {replications_in_words(_cells_of(shown))}."]
        if parts:
            notes.append(f"A Monte Carlo error is at most {in_a_series(parts)}.")
        shown = replace(shown, notes=[*shown.notes, *notes])
        return shown, self.finishing(draw, shown)

    def finishing(self, draw: Draw, shown: SelectedRows) -> Draw:
        caption = shown.caption if self.is_overview else caption_of(shown)
        caption = caption if self._options.caption else ""
        return partial(with_footnote, draw, caption, formulas=self._formulas)

    def _drawing_function(self, rows: pd.DataFrame, x: str | None) -> Callable[..., Figure]:
        if self._at_null is not None:
            return partial(pvalues.draw, kind=self.kind)
        if x is None:
            results = self.selection.results
            stored = {row["_row"]: results.stored_values(row) for row in rows_of(rows)}
            draw = estimates.zippers if self.kind == "zipper" else estimates.distributions
            return partial(draw, stored=stored)
        if not self.selection.of_tests:
            return partial(estimates.against_a_factor, x=x)
        measure = "size-adjusted power" if self.kind == "size_adjusted" else None
        return partial(curves.comparison, x=x, measure=measure, bars=self.has_bars(rows, x))

    def _kept_pvalues(self, rates: Results) -> Mapping[Any, Any]:
        """By the label of each row that it can draw."""
        if self._at_null is None:
            return {}
        found: Mapping[Any, Any]
        if self._at_null:
            found = dict(kept_pvalues(rates, rates.table[is_null(rates.table)]))
        else:
            found = with_their_nulls(rates)
        if not found:
            effects = "the null effect" if self._at_null else "the null effect and another"
            raise NoPvaluesError(f"this figure needs p-values at {effects}: {HOW_TO_KEEP}")
        return found


def caption_of(shown: SelectedRows) -> str:
    """A figure states N in its legend or its titles, which cannot tell the methods apart."""
    rows = _cells_of(shown)
    by_method = (rows["N"] + rows["failures"]).groupby(rows["method"]).agg(["min", "max"])
    if len(by_method.drop_duplicates()) < 2:
        return shown.caption
    return f"{shown.caption} N = {replications_in_words(rows)}.".strip()


def _cells_of(shown: SelectedRows) -> pd.DataFrame:
    return shown.rows if shown.cells is None else shown.cells


def with_footnote(
    draw: Draw, text: str, table: pd.DataFrame, formulas: Sequence[str] = ()
) -> Figure:
    figure = draw(table)
    return typeset(footnoted(figure, text) if text else figure, formulas)
