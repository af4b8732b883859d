"""`compare`: reads the other side, and chooses between an exact and a statistical comparison."""

import os
from collections import Counter, defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from kbqd.errors import InputError, caution
from kbqd.printed import read_printed
from kbqd.printed.cells import Cells, cells_of
from kbqd.printed.headings import Vocabulary
from kbqd.results.analysis.selection import Where
from kbqd.results.exports.frames import performance_in, rates_in, with_plain_values
from kbqd.results.measuring.measures import RATE
from kbqd.results.measuring.reading import Snapshot
from kbqd.results.published.exact import compared_exactly
from kbqd.results.published.matching import Matcher
from kbqd.results.published.verdict import compared
from kbqd.results.store.folder import Store
from kbqd.results.summary.columns import OF_RATES, TALLIES, name_for_tests
from kbqd.results.summary.opening import open_folder, require_results
from kbqd.results.summary.results import Folder, Results
from kbqd.results.summary.without_blocks import performance_in_long_form, rates_in_long_form

_IDS = ["scenario_id", "method_id", "test_id"]
_VERSIONS = ["scenario_version", "method_version"]
_OF_A_RUN = ["seed", *_IDS, *_VERSIONS, "test_version"]
_FIGURES = ["N", "value", "mcse", "failures", *TALLIES]


def comparison(
    ours: Folder, other: Any, where: Where, *, sheet: str | None, encoding: str | None
) -> pd.DataFrame:
    """`other` is an opened folder, the name of one or of a file, or a DataFrame."""
    if isinstance(other, str | os.PathLike):
        path = Path(other).expanduser()
        _check_is_another(path, ours.snapshot.store.folder)
        other = _opened(path) if path.is_dir() else path
    if isinstance(other, Folder):
        earlier = replace(other.results, table=other.results.table.rename(index=_line_of))
        cells = None
    else:
        cells = cells_of(other, sheet=sheet, encoding=encoding)
        if not _is_an_export(cells):
            return _statistically(ours.results, cells, where)
        cells = _with_our_headings(cells, ours.results)
        earlier = _of_an_export(cells)

    if earlier.table["seed"].isin(ours.results.table["seed"]).any():
        return compared_exactly(ours.results, earlier, where)
    cells = cells or cells_of(_as_a_table(earlier), sheet=None, encoding=None)
    return _statistically(ours.results, _without_its_run(cells), where)


def _line_of(row: int) -> int:
    """In rates.csv, under its header."""
    return row + 2


def _opened(folder: Path) -> Folder:
    store = Store(folder)
    require_results(store)
    opened = open_folder(Snapshot.of(store))
    caution(*store.warnings())
    return opened


def _check_is_another(path: Path, folder: Path) -> None:
    own = [folder, *(folder / name for name in ("rates.csv", "rates.csv.gz", "performance.csv"))]
    if path.resolve() in [each.resolve() for each in own]:
        raise InputError(
            f"{path} holds these very results, as each run writes it anew: keep a copy of the "
            "earlier ones, or run into another folder"
        )


def _is_an_export(cells: Cells) -> bool:
    """Whether it is a rates.csv or a performance.csv, or enough of one."""
    headings = {heading.lower() for heading, _ in cells.columns}
    has_figures = "rate" in headings or "rejections" in headings or "value" in headings
    is_ours = "rejections" in headings or not headings.isdisjoint(_IDS)
    return {"seed", "n"} <= headings and has_figures and is_ours


def _with_our_headings(cells: Cells, ours: Results) -> Cells:
    """Whatever their case. If that has made n and N alike, they go by their order."""
    spellings = defaultdict(list)
    for name in dict.fromkeys([*rates_in(ours.table), *performance_in(ours.table)]):
        spellings[name.lower()].append(name)
    counts = Counter(heading.lower() for heading, _ in cells.columns)
    is_exact = "seed" in dict(cells.columns) and len(dict(cells.columns)) == len(cells.columns)
    columns = []
    for heading, texts in cells.columns:
        known = spellings[heading.lower()]
        if not is_exact and len(known) == counts[heading.lower()]:
            counts[heading.lower()] -= 1
            heading = known.pop(0)
        columns.append((heading, texts))
    if "N" not in dict(columns):
        raise InputError("the table needs a column N, for the replications")
    return Cells(columns, cells.lines)


def _of_an_export(cells: Cells) -> Results:
    """With its keys as text, and with no values behind its rows."""
    table = cells.with_decimal_points()
    is_of_estimates = {"measure", "value"} <= set(table) and "rejections" not in table
    table = performance_in_long_form(table) if is_of_estimates else rates_in_long_form(table)
    for key in (key for key in (*_FIGURES, *_VERSIONS, "seed") if key in table):
        table[key] = _numbers(table[key], may_be_empty=key in ("value", "mcse"))
    if "value" not in table:
        table["value"] = table["rejections"] / table["N"]
    table["_stop"] = (table["N"] + table.get("failures", 0)).astype(int)
    for name in (name for name in ("scenario", "method") if f"{name}_version" in table):
        versions = table[f"{name}_version"]
        table = table[versions == versions.groupby(table.get(name, versions * 0)).transform("max")]
    return Results(table, lambda row: None)


def _numbers(column: pd.Series, *, may_be_empty: bool) -> pd.Series:
    numbers = pd.to_numeric(column, errors="coerce")
    is_wrong = ~np.isfinite(numbers)
    if may_be_empty:
        is_wrong = numbers.isna() & ~column.str.lower().isin(["", "na", "nan"])
    if is_wrong.any():
        line = is_wrong.idxmax()
        raise InputError(f"line {line}: {column[line]!r} is not a number, as {column.name} must be")
    return numbers


def _as_a_table(results: Results) -> pd.DataFrame:
    """As a paper might print it."""
    rates, performance = rates_in(results.table), performance_in(results.table)
    if performance.empty or rates.empty:
        return with_plain_values(rates if performance.empty else performance)
    rates = rates.rename(columns={"test": "method", "rate": "value"}).assign(measure=RATE)
    return with_plain_values(pd.concat([rates, performance], ignore_index=True))


def _without_its_run(cells: Cells) -> Cells:
    """Its seed and its code are not ours. And its N is beyond doubt that of the replications."""
    kept = [(heading, texts) for heading, texts in cells.columns if heading not in _OF_A_RUN]
    columns = [("replications" if heading == "N" else heading, texts) for heading, texts in kept]
    return Cells(columns, cells.lines)


def _statistically(results: Results, cells: Cells, where: Where) -> pd.DataFrame:
    texts = {text for heading, column in cells.columns for text in (heading, *set(column))}
    matcher = Matcher(results, where, (text for text in texts if text[:1].isalpha()))
    passed_over = [name_for_tests(column, results.table) for column in OF_RATES]
    words = Vocabulary(matcher.keys, [*passed_over, *_OF_A_RUN], matcher.meanings)
    printed = read_printed(cells, words)
    if printed.ignored:
        caution(f"the columns {printed.ignored} are no keys of these results, and are ignored")
    return compared(matcher, printed.figures, printed.heading_of_N)
