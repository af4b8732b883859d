"""The kinds of table that any study can have."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import pandas as pd

from kbqd import validation as valid
from kbqd.errors import InputError
from kbqd.results.analysis.differences import differences
from kbqd.results.analysis.labelling import Labels, formulas_in
from kbqd.results.analysis.league import league
from kbqd.results.analysis.pvalues import size_adjusted
from kbqd.results.analysis.selection import (
    RATES,
    Keys,
    Pooling,
    Where,
    are_rates_meant,
    as_list,
    selected,
)
from kbqd.results.analysis.times import times
from kbqd.results.summary.results import Folder
from kbqd.views.tables.layout import Digits, laid_out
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
    digits: Digits
    power: float
    math: bool
    caption: bool
    gaps: bool
    mcse: bool
    pooling: Pooling


def table_of_kind(kind: str, folder: Folder, options: TableOptions) -> Table:
    digits, labels = _checked(options.digits), {**options.labels} if options.labels else {}
    is_pooled = options.pooling.average or options.pooling.common
    if valid.one_of(KINDS)("kind", kind) not in ("rates", "performance") and is_pooled:
        raise InputError(f"a table of kind {kind} takes neither average nor common")
    if kind in (*_OF_SUMMARIES, "league"):
        if isinstance(digits, Mapping) or not options.mcse:
            raise InputError(f"a table of kind {kind} has one number of digits, and its errors")
        summary = _summary(kind, folder, replace(options, labels=labels))
        if kind == "league":
            table = league_table(summary, digits)
        else:
            table = table_of(summary, digits, {**folder.wording.words, **labels})
    else:
        results, notes = folder.results, list[str]()
        if kind == "size_adjusted":
            results, notes = size_adjusted(results)
        is_of_rates = kind != "performance" and are_rates_meant(results, options.where)
        usual = RATES if is_of_rates else USUAL_MEASURES
        selection = selected(results, options.where, labels, usual, options.pooling)
        selection.notes += notes
        switches = {"gaps": options.gaps and not is_pooled, "mcse": options.mcse}
        table = laid_out(selection, options.rows, options.columns, digits, **switches)
    all_labels = [*folder.wording.labels.values(), *folder.wording.words.values(), *labels.values()]
    return replace(
        table,
        notes=table.notes if options.caption else [],
        formulas=formulas_in(all_labels) if options.math else [],
    )


def _checked(digits: Digits) -> Digits:
    if isinstance(digits, Mapping):
        return {name: valid.whole(0)(f"the digits of {name}", n) for name, n in digits.items()}
    return None if digits is None else valid.whole(1)("digits", digits)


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
