"""From the ways in which the command's files hold groups, to one layout."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from kbqd.data.choices import Choices, ask
from kbqd.data.files import read_file
from kbqd.data.files.sheet import Reading
from kbqd.data.meanings.judge import judged
from kbqd.data.tables.columns import Coded, Column, coded, is_missing, values_of
from kbqd.data.tables.frames import as_table
from kbqd.data.tables.layout import Layout, Table, matched, stacked
from kbqd.data.text import folded, place_of, tidy
from kbqd.errors import InputError


@dataclass(frozen=True)
class Request:
    group: Sequence[str] = ()
    """The columns of labels. Without one, each file is a group, or with `wide` each column."""
    blocks: str | None = None
    units: str | None = None
    columns: list[str] | None = None
    exclude: list[str] | None = None
    groups: list[str] | None = None
    wide: bool = False
    has_header: bool = True
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None

    @property
    def ties(self) -> dict[str, str]:
        return {key: name for key in ("blocks", "units") if (name := getattr(self, key))}

    @property
    def keys(self) -> list[str]:
        return [*self.group, *self.ties.values()]


def read_layout(paths: Sequence[Path], request: Request, most_rows: int) -> Layout:
    _check(paths, request)
    tables = [_table(path, request, most_rows) for path in paths]
    layout = _of_columns(tables[0], request) if request.wide else _of_rows(paths, tables, request)
    wanted = None if request.wide else request.groups
    return replace(layout, is_command=True, wanted=wanted, decimal=request.decimal)


def _check(paths: Sequence[Path], request: Request) -> None:
    if request.wide and (request.keys or len(paths) > 1):
        raise InputError(
            "--wide reads one file, whose columns are the groups: give no --group, --blocks or "
            "--units"
        )
    if not (request.group or request.wide or len(paths) > 1):
        raise InputError(
            "name the column of labels with --group; or give a file for each group; "
            "or --wide, if each column is a group"
        )
    if len({path.resolve() for path in paths}) < len(paths):
        raise InputError("a file is given twice")


def _table(path: Path, request: Request, most_rows: int) -> Table:
    keys = set(map(folded, request.keys))
    reading = Reading(
        most_rows,
        heading=request.group[0] if request.group else None,
        is_label=lambda name: folded(name) in keys,
        has_header=request.has_header,
        is_ragged=request.wide,
        encoding=request.encoding,
        sheet=request.sheet,
    )
    sheet = read_file(path, reading)
    return replace(
        as_table(sheet.table, str(path)),
        where=lambda row: f"line {sheet.lines[row]}",
        is_typed=sheet.is_typed,
        has_decimal_points=sheet.has_decimal_points,
        index=sheet.index_names,
    )


def _of_rows(paths: Sequence[Path], tables: list[Table], request: Request) -> Layout:
    table, sources = tables[0], None
    if len(paths) > 1:
        is_chosen = bool(request.columns or request.exclude)
        tables = matched(tables, list(map(str, paths)), is_chosen=is_chosen)
        table, sources = stacked(tables, [f"{{}} of {path}" for path in paths])
    places = [place_of(name, table.headings) for name in request.keys]
    if set(places[: len(request.group)]) & set(places[len(request.group) :]):
        raise InputError("--blocks and --units must name other columns than --group")
    labels = [coded(table.columns[place]) for place in places]
    factors = labels[: len(request.group)]
    ties = dict(zip(request.ties, labels[len(factors) :]))
    if not factors and sources is not None:
        factors = [Coded(sources, _group_names(paths))]
    return Layout(table.without(places), factors, ties, sources)


def _group_names(paths: Sequence[Path]) -> list[str]:
    packed = (".gz", ".bz2", ".xz", ".zip")
    stems = [(path.with_suffix("") if path.suffix in packed else path).stem for path in paths]
    return stems if len(set(map(folded, stems))) == len(stems) else list(map(str, paths))


def _of_columns(table: Table, request: Request) -> Layout:
    """Each column of numbers is a group. The first column may name a row of totals."""
    one_group = Coded(np.zeros(len(table), int), [""])
    choices = Choices(request.groups or request.columns, request.exclude, missing=[])
    whole = Layout(table, [one_group], decimal=request.decimal)
    verdicts = judged(whole, choices)
    # What is open about a group's numbers is asked once they are one column.
    ask([v.question for v in verdicts if v.question and v.numbers is None])
    places = [verdict.place for verdict in verdicts if verdict.numbers is not None]
    names = [table.headings[place] for place in places]
    if not places:
        raise InputError(f"none of the columns {table.headings[:30]} holds measurements")
    if len(set(map(folded, names)) - {""}) < len(places):
        raise InputError("with --wide, each column needs a name of its own")
    parts = [
        replace(table.keeping([place, 0]), names=["value", ""], index=("",)).take(
            np.arange(_length(table.columns[place]))
        )
        for place in places
    ]
    values, sources = stacked(parts, [f"{{}} under {name!r}" for name in names])
    left_out = {v.name: v.cause or "it holds no numbers" for v in verdicts if v.place not in places}
    return Layout(values, [Coded(sources, names)], sources=sources, left_out=left_out)


def _length(column: Column) -> int:
    """A shorter group's column ends in empty cells."""
    filled = [not is_missing(cell) and bool(tidy(cell)) for cell in values_of(column)]
    return int(np.flatnonzero(filled).max(initial=-1)) + 1
