"""How a page opens: each method's average and its worst cell, and which method leads."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from kbqd.model.cells import slug
from kbqd.results.analysis.captions import title_of
from kbqd.results.analysis.labelling import Labels, known_in
from kbqd.results.analysis.league import CRITICAL
from kbqd.results.analysis.selection import RATES, Pooling, Selection, selected
from kbqd.results.measuring.measures import RATE, described
from kbqd.results.summary.combining import combined
from kbqd.results.summary.contrasts import Contrast
from kbqd.results.summary.pooling import Cells, is_level
from kbqd.results.summary.results import NotStoredError, Results
from kbqd.views.tables.numbers import form_of
from kbqd.wording import assignments, counted, shown

OF_ESTIMATORS = ("rmse", "bias", "coverage")
_MOST_SERIES = 24
_NOTE = (
    "An average gives its cells equal weights. Monte Carlo standard errors are in brackets. A "
    "worst cell is the farthest from the ideal, and as the worst of many it looks worse by chance."
)


class Standing(NamedTuple):
    """Of one scenario's tests, or of its estimators."""

    name: str
    title: str
    table: pd.DataFrame
    findings: list[str]
    note: str


class _Line(NamedTuple):
    heading: str
    name: str
    places: list[int]
    """Of its cells."""
    mean: Contrast


def standings(results: Results, labels: Labels) -> Iterator[Standing]:
    """Of rates or of performance. A scenario with very many series, or no blocks, has none."""
    for scenario, part in results.by_scenario():
        usual = RATES if (part.table["measure"] == RATE).all() else OF_ESTIMATORS
        selection = selected(part, {}, known_in(part.table, labels), usual, Pooling(average=True))
        series = selection.rows.drop_duplicates(["method", "_scheme", *selection.of_methods])
        if len(series) > _MOST_SERIES:
            continue
        try:
            yield _standing(scenario, selection)
        except NotStoredError:
            continue


def _standing(scenario: str, selection: Selection) -> Standing:
    drawn = selection.estimands()
    factors = selection.averaged(drawn)
    described_rows = selection.of_cells([*drawn, *factors])
    cells = Cells(selection.results, described_rows.rows)
    by_heading: dict[str, list[_Line]] = {}
    for places in sorted(cells.groups(drawn), key=lambda at: _rank(cells.rows.iloc[at[:1]])):
        line = _line(cells, places, selection, drawn)
        by_heading.setdefault(line.heading, []).append(line)
    table = pd.DataFrame(
        [row for lines in by_heading.values() for row in _rows(lines, cells, selection, factors)]
    )
    if (table["cells"] == "1").all():
        table = table.iloc[:, :3].rename(columns={"average": "value"})
    findings = [text for lines in by_heading.values() for text in _leader(lines, cells, by_heading)]
    subject = "tests" if selection.of_tests else "estimates"
    return Standing(
        name=f"{slug(scenario)}_{subject}_on_average",
        title=f"{shown(cells.rows['scenario'].iloc[0])}: the {subject} on average",
        table=table,
        findings=findings,
        note=f"{described_rows.caption} {_NOTE}",
    )


def _rank(first: pd.DataFrame) -> tuple[int, bool, int]:
    return first["_measure_rank"].item(), not is_level(first).item(), first["_series_rank"].item()


def _line(cells: Cells, places: list[int], selection: Selection, drawn: Sequence[str]) -> _Line:
    rows = cells.rows.iloc[places]
    heading = title_of(rows["measure"].iloc[0], rows)
    if selection.of_tests:
        heading = "level" if is_level(rows).all() else "power"
    heading += "".join(f" of {shown(rows[key].iloc[0])}" for key in drawn)
    return _Line(heading, rows["_series"].iloc[0], places, combined(cells.weighted(places)))


def _rows(
    lines: Sequence[_Line], cells: Cells, selection: Selection, factors: Sequence[str]
) -> Iterator[dict[str, str]]:
    values, errors = zip(*(line.mean for line in lines))
    form = form_of(values, errors, None)
    for line in lines:
        row = {"measure": line.heading, selection.name_of("method"): line.name}
        row |= {"average": form.with_error(*line.mean), "cells": f"{len(line.places):,}"}
        row |= {"worst": "", "worst cell": ""}
        if (worst := _worst(cells.rows.iloc[line.places])) is not None:
            row["worst"] = form.with_error(worst["value"], worst["mcse"])
            levels = {selection.headings.get(key, key): worst[key] for key in factors}
            row["worst cell"] = assignments(levels)
        yield row


def _worst(rows: pd.DataFrame) -> "pd.Series[object] | None":
    """A cell in which all failed is the worst. A mean has no better and worse."""
    name, values = rows["measure"].iloc[0], rows["value"]
    if name == RATE:
        badness = values if is_level(rows).all() else -values
    elif ideal := described(name).ideal:
        badness = (values - rows["alpha"].map(ideal)).abs()
    else:
        return None
    return rows.iloc[badness.fillna(np.inf).argmax()]


def _leader(lines: Sequence[_Line], cells: Cells, every: dict[str, list[_Line]]) -> Iterator[str]:
    """By power or by root MSE, among those that have all the cells."""
    first = cells.rows.iloc[lines[0].places[:1]]
    # Each series has a cell at most once, so one with so many has them all.
    n_cells = cells.rows["_cell"].iloc[[at for line in lines for at in line.places]].nunique()
    is_power = first["measure"].item() == RATE and not is_level(first).item()
    if not is_power and first["measure"].item() != "rmse":
        return
    rivals = [
        line for line in lines if len(line.places) == n_cells and np.isfinite(line.mean).all()
    ]
    if len(rivals) < 2:
        return
    best, second, *_ = sorted(rivals, key=lambda line: (-1 if is_power else 1) * line.mean.value)
    lead = combined([*cells.weighted(best.places), *cells.weighted(second.places, -1)])
    form = form_of([lead.value], [lead.error], None)
    size, most = form.with_error(abs(lead.value), lead.error), "most" if is_power else "least"
    text = f"Over {counted(n_cells, 'cell')}, {best.name} has the {most} {best.heading}"
    if abs(lead.value) > CRITICAL * lead.error:
        yield f"{text}. It leads {second.name} by {size}."
    else:
        yield f"{text}, but its lead over {second.name}, {size}, is within the Monte Carlo error."
    for level in (line for line in every.get("level", ()) if line.name == best.name):
        if level.mean.value - first["alpha"].item() > CRITICAL * level.mean.error:
            yield f"The level of {best.name} is above alpha, which also raises its power."
    if cells.rows["failures"].iloc[best.places].any():
        yield f"Some replications of {best.name} failed, and they are left out."
