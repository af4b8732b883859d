"""The kinds of table that any study can have."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from kbqd import validation as valid
from kbqd.errors import InputError
from kbqd.results.analysis import summaries
from kbqd.results.analysis.estimates import is_estimating, kind_for, paired_differences, selected
from kbqd.results.analysis.labelling import formulas_in
from kbqd.results.analysis.pvalues import size_adjusted
from kbqd.results.analysis.selection import Keys, Selection, as_list
from kbqd.results.rates.read import Rates
from kbqd.results.store.folder import Store
from kbqd.results.tables.layout import Table, rate_table, table_of
from kbqd.results.tables.performance import USUAL_MEASURES, performance_table

KINDS = ("rates", "size_adjusted", "difference", "sample_size", "times", "performance")


@dataclass(frozen=True)
class TableOptions:
    where: Mapping[str, Any]
    rows: Keys
    columns: Keys
    labels: Mapping[str, str] | None
    digits: int
    power: float
    math: bool
    caption: bool
    gaps: bool


def table_of_kind(
    kind: str, store: Store, rates: Rates, performance: Rates, options: TableOptions
) -> Table:
    digits, labels = valid.whole(1)("digits", options.digits), options.labels
    all_labels = {**rates.labels, **(labels or {})}
    kind = kind_for(valid.one_of(KINDS)("kind", kind), rates, performance, options.where)
    if kind == "performance":
        selection, notes = selected(performance, options.where, labels, USUAL_MEASURES)
        table = performance_table(selection, options.rows, options.columns, digits, notes)
    elif kind in KINDS[:2]:
        rates, notes = (rates, []) if kind == "rates" else size_adjusted(rates)
        selection = Selection(rates, options.where, labels)
        table = rate_table(
            selection, options.rows, options.columns, digits, notes, gaps=options.gaps
        )
    else:
        table = table_of(_summary(kind, store, rates, performance, options), digits, all_labels)
    return replace(
        table,
        notes=table.notes if options.caption else [],
        formulas=formulas_in(all_labels.values()) if options.math else [],
    )


def _summary(
    kind: str, store: Store, rates: Rates, performance: Rates, options: TableOptions
) -> Any:
    if options.rows or options.columns:
        raise InputError(f"a table of kind {kind} has its own rows and columns")
    where, labels = dict(options.where), options.labels
    if kind == "times":
        return summaries.times(store, rates, where, labels)
    if kind == "sample_size":
        return summaries.sample_sizes(rates, options.power, where, labels)
    methods = where.pop("method", None) if "method" not in rates.frame else None
    if len(tests := as_list(where.pop("test", methods))) != 2:
        raise InputError("a difference needs two tests or methods, as in test=tn,energy")
    if is_estimating(tests[0], rates, performance):
        return paired_differences(performance, tests[0], tests[1], where, labels)
    return summaries.differences(rates, tests[0], tests[1], where, labels)
