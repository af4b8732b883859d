"""The kinds of table that any study can have."""

from dataclasses import dataclass, replace

import pandas as pd

from kbqd import validation as valid
from kbqd.errors import InputError
from kbqd.results.analysis.differences import differences
from kbqd.results.analysis.labelling import Labels, formulas_in
from kbqd.results.analysis.league import league
from kbqd.results.analysis.pvalues import size_adjusted
from kbqd.results.analysis.selection import RATES, Keys, Where, are_rates_meant, as_list, selected
from kbqd.results.analysis.times import times
from kbqd.results.summary.results import Folder
from kbqd.views.tables.layout import laid_out
from kbqd.views.tables.league import league_table
from kbqd.views.tables.table import Table, table_of

KINDS = ("rates", "size_adjusted", "difference", "sample_size", "times", "league", "performance")
USUAL_MEASURES = ("bias", "empirical_se", "model_se", "rmse", "coverage")
_OF_SUMMARIES = ("difference", "sample_size", "times")


@dataclass(frozen=True)
class TableOptions:
    where: Where
    rows: Keys
    columns: Keys
    labels: Labels
    digits: int | None
    power: float
    math: bool
    caption: bool
    gaps: bool


def table_of_kind(kind: str, folder: Folder, options: TableOptions) -> Table:
    digits = None if options.digits is None else valid.whole(1)("digits", options.digits)
    labels = options.labels or {}
    if valid.one_of(KINDS)("kind", kind) == "league":
        table = league_table(_summary(kind, folder, options), digits)
    elif kind in _OF_SUMMARIES:
        table = table_of(_summary(kind, folder, options), digits, labels)
    else:
        results, notes = folder.results, list[str]()
        if kind == "size_adjusted":
            results, notes = size_adjusted(results)
        is_of_rates = kind != "performance" and are_rates_meant(results, options.where)
        selection = selected(
            results, options.where, labels, RATES if is_of_rates else USUAL_MEASURES
        )
        selection.notes += notes
        table = laid_out(selection, options.rows, options.columns, digits, gaps=options.gaps)
    all_labels = [*folder.wording.labels.values(), *labels.values()]
    return replace(
        table,
        notes=table.notes if options.caption else [],
        formulas=formulas_in(all_labels) if options.math else [],
    )


def _summary(kind: str, folder: Folder, options: TableOptions) -> pd.DataFrame:
    if options.rows or options.columns:
        raise InputError(f"a table of kind {kind} has its own rows and columns")
    where, labels, results = dict(options.where), options.labels, folder.results
    if kind == "league":
        return league(results, where, labels, folder.wording.contenders)
    if kind == "times":
        return times(folder, where, labels)
    if kind == "sample_size":
        from kbqd.results.analysis.sample_sizes import sample_sizes  # SciPy's fits load slowly

        return sample_sizes(results, options.power, where, labels)
    methods = as_list(where.pop("test" if "test" in where else "method", None))
    if len(methods) != 2:
        raise InputError("a difference needs two tests or methods, as in test=tn,energy")
    return differences(results, methods[0], methods[1], where, labels)
