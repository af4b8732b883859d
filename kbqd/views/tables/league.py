"""A league as a table, with each error beside its figure."""

import pandas as pd

from kbqd.results.summary.results import rows_of
from kbqd.views.tables.numbers import NumberForm, form_of
from kbqd.views.tables.table import Table
from kbqd.wording import shown, span

_FIGURES = ["mean difference", "won", "lost", "cells", "level", "rival's level"]
_OF_THE_WORST = ["worst difference", "worst cell"]
_LEVEL_DECIMALS = 3
_ABOVE_ALPHA = (
    "† The level does not hold, and that test's wins may come from this. A true level gets the "
    "mark by chance at most 1% of the time."
)


def league_table(league: pd.DataFrame, digits: int | None) -> Table:
    keys = list(league.columns[: league.columns.tolist().index("against") + 1])
    has_failures = league["failures"].any()
    of_means = _form(league["power_difference"], league["mcse"], digits)
    of_cells = _form(league["worst_difference"], league["worst_mcse"], digits)
    body = []
    for row in rows_of(league):
        line = [shown(row[key]) for key in keys]
        line.append(of_means.with_error(row["power_difference"], row["mcse"]))
        line += [str(row[key]) for key in ("won", "lost", "cells")]
        line += [_level(row[key], row[f"{key}_holds"]) for key in ("level", "rival_level")]
        line += [of_cells.with_error(row["worst_difference"], row["worst_mcse"])]
        line += [row["worst_cell"]]
        body.append([*line, str(row["failures"])] if has_failures else line)
    headings = [*keys, *_FIGURES, *_OF_THE_WORST, *(["failures"] if has_failures else [])]
    notes = [*league.attrs["notes"], f"Errors are in brackets, with N = {span(league['N'])}."]
    if not league[["level_holds", "rival_level_holds"]].all(axis=None):
        notes.append(_ABOVE_ALPHA)
    return Table([("", heading) for heading in headings], body, [], len(keys), notes, league)


def _form(values: pd.Series, errors: pd.Series, digits: int | None) -> NumberForm:
    """By the median error. That of two tests which nearly agree would add needless digits."""
    return form_of([values.abs().max()], [errors[errors > 0].median()], digits)


def _level(level: float, holds: bool) -> str:
    if pd.isna(level):
        return "–"
    return f"{level:.{_LEVEL_DECIMALS}f}" + ("" if holds else "†")
