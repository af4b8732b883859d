"""Sets each test against each rival, over all the cells of a scenario. See docs/methods.md."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from math import nan
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import bdtrc

from kbqd.errors import InputError
from kbqd.model.values import Values, on_shared_replications
from kbqd.results.analysis.labelling import Labels
from kbqd.results.analysis.presenter import choice_in_a_league
from kbqd.results.analysis.selection import RATES, Selection, Where, as_list, matching, selected
from kbqd.results.analysis.summaries import noted
from kbqd.results.measuring.measures import error_of_mean
from kbqd.results.store.settings import TUNING
from kbqd.results.summary.averages import Term, average
from kbqd.results.summary.columns import SETTINGS
from kbqd.results.summary.order import in_order, levels_in
from kbqd.results.summary.results import Results, Row, rows_of
from kbqd.wording import assignments, listed

CRITICAL, _ONE_SIDED = 2.58, 0.005  # standard errors, and the chance of so many or more
_NOTES = [
    "A difference is the test's power less the rival's, on the replications that both have, and "
    "averaged over the scenario's cells. Its Monte Carlo error is paired.",
    f"A cell is won or lost if its own difference is beyond {CRITICAL} standard errors.",
    "A level is the mean over the null cells. It holds unless that mean, or one cell, lies above "
    "alpha beyond chance.",
]
CellKey = tuple[Any, ...]
"""The levels of the factors that vary."""


@dataclass
class _Entrant:
    """One series in one scenario."""

    name: str
    method: str
    powers: dict[CellKey, tuple[Row, Values]] = field(default_factory=dict)
    levels: list[tuple[Row, Values]] = field(default_factory=list)

    @property
    def most_failures(self) -> int:
        return int(max(row["failures"] for row, _ in (*self.powers.values(), *self.levels)))


def league(
    results: Results, where: Where, labels: Labels = None, contenders: Collection[str] = ()
) -> pd.DataFrame:
    """`where` may name the `test` and those that it is set `against`.

    By default the `contenders`, or else the user's own tests, or else all, meet all others.
    """
    where = {TUNING: choice_in_a_league(), **where}
    table = results.rates.table
    own = contenders or table.loc[table["_kind"] != "shipped", "method"].unique().tolist()
    tests = _named(where.pop("test", where.pop("method", None)), table) or own
    rivals = _named(where.pop("against", None), table)
    selection = selected(results, where, labels, RATES)
    factors = selection.unplaced([])
    shown = selection.at_one_setting(factors)
    apart = ["scenario", *(key for key in factors if key in ("alpha", *SETTINGS))]
    of_cells = [key for key in factors if key not in apart]

    lines = []
    for levels, rows in in_order(shown.rows, apart).groupby(apart, sort=False):
        entrants = _entrants(selection.results, in_order(rows, of_cells), of_cells)
        headings = _headings_of_cells(rows, of_cells, selection)
        of_levels = {entrant.name: _level(entrant) for entrant in entrants}
        for ours, theirs in _pairs(entrants, tests, rivals):
            if not (differences := _differences(ours, theirs)):
                continue
            line = dict(zip(apart, levels)) | {"method": ours.name, "against": theirs.name}
            line |= _contest(differences, headings)
            line |= dict(zip(["level", "level_holds"], of_levels[ours.name]))
            line |= dict(zip(["rival_level", "rival_level_holds"], of_levels[theirs.name]))
            lines.append(line | {"failures": max(ours.most_failures, theirs.most_failures)})
    if not lines:
        raise InputError("a league needs the powers of two tests in the same cells")
    found = pd.DataFrame(lines).astype({"level_holds": "boolean", "rival_level_holds": "boolean"})
    return noted(selection.public(found), [shown.caption, *_NOTES])


def _named(given: Any, table: pd.DataFrame) -> list[str]:
    there = levels_in(table, "method")
    names = [matching(name, there) for name in as_list(given)]
    if absent := [name for name in names if name not in there]:
        raise InputError(f"no rate has test = {absent[0]!r}; there are {listed(there, 12)}")
    return names


def _entrants(results: Results, rows: pd.DataFrame, of_cells: Sequence[str]) -> list[_Entrant]:
    entrants: dict[str, _Entrant] = {}
    for row in rows_of(in_order(rows[rows["N"] > 0], ["_series"])):
        if (values := results.values_of(row)) is None:
            raise InputError("a league pairs replications, and this folder lacks their blocks")
        entrant = entrants.setdefault(row["_series"], _Entrant(row["_series"], row["method"]))
        if row["effect"] == row["null_effect"]:
            entrant.levels.append((row, values))
        else:
            entrant.powers[tuple(row[key] for key in of_cells)] = row, values
    return list(entrants.values())


def _pairs(
    entrants: Sequence[_Entrant], tests: Collection[str], rivals: Collection[str]
) -> Iterator[tuple[_Entrant, _Entrant]]:
    """Where none are named, all count."""
    for ours in (each for each in entrants if each.method in tests or not tests):
        for theirs in (each for each in entrants if each.method in rivals or not rivals):
            if theirs is not ours:
                yield ours, theirs


def _differences(ours: _Entrant, theirs: _Entrant) -> dict[CellKey, Term]:
    terms = {}
    for cell in (cell for cell in ours.powers if cell in theirs.powers):
        (row, first), (_, second) = ours.powers[cell], theirs.powers[cell]
        first, second = on_shared_replications([first, second])
        if len(first):
            gains = first["reject"] - second["reject"]
            terms[cell] = Term(float(gains.mean()), row["_family"], first.replication, gains)
    return terms


def _contest(terms: Mapping[CellKey, Term], headings: Mapping[int, str]) -> dict[str, Any]:
    values = np.array([term.value for term in terms.values()])
    errors = np.array([error_of_mean(term.influence) for term in terms.values()])
    mean, worst = average(list(terms.values())), int(values.argmin())
    levels = list(terms)[worst]
    return {
        "difference": round(mean.value, 8),
        "mcse": round(mean.error, 6),
        "cells": len(terms),
        "won": int((values > CRITICAL * errors).sum()),
        "lost": int((values < -CRITICAL * errors).sum()),
        "worst_cell": assignments({heading: levels[at] for at, heading in headings.items()}),
        "worst_difference": round(values[worst], 8),
        "worst_mcse": round(errors[worst], 6),
        "N": min(len(term.replication) for term in terms.values()),
    }


def _headings_of_cells(
    rows: pd.DataFrame, of_cells: Sequence[str], selection: Selection
) -> dict[int, str]:
    """By its place among the keys of a cell, each factor that varies in this scenario."""
    return {
        place: selection.headings.get(key, key)
        for place, key in enumerate(of_cells)
        if rows[key].nunique() > 1
    }


def _level(entrant: _Entrant) -> tuple[float, bool | None]:
    """Its mean, and whether it holds. A test with true levels is marked at most 1% of the time."""
    if not entrant.levels:
        return nan, None
    rows = [row for row, _ in entrant.levels]
    terms = [
        Term(row["value"], row["_family"], values.replication, values["reject"])
        for row, values in entrant.levels
    ]
    mean, alpha = average(terms), rows[0]["alpha"]
    chances = [bdtrc(int(row["rejections"]) - 1, int(row["N"]), alpha) for row in rows]
    is_one_high = min(chances) < _ONE_SIDED / len(rows)
    is_mean_high = len(rows) > 1 and mean.value - alpha > CRITICAL * mean.error
    return round(mean.value, 8), not (is_one_high or is_mean_high)
