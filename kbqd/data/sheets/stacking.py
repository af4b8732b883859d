"""Several files, or a column for each group, as one sheet with a column of labels."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from kbqd.data import numerals
from kbqd.data.cells import Line, Row, folded, tidy
from kbqd.data.sheets.measurements import chosen_columns, columns_named
from kbqd.data.sheets.sheet import Sheet
from kbqd.errors import InputError

LABELS = "(group)"


def of_files(sheets: Mapping[Path, Sheet], wanted: list[str] | None, *, labelled: bool) -> Sheet:
    """Columns are matched by name. Unless the rows are `labelled`, each file is a group."""
    (first_path, first), *_ = sheets.items()
    names = [
        first.header[at] for name in wanted or () for at in columns_named(first, name)
    ] or first.header
    rows = []
    for label, (path, sheet) in zip(_group_names(list(sheets)), sheets.items()):
        if not wanted and sorted(map(folded, sheet.header)) != sorted(map(folded, names)):
            raise InputError(
                f"{path} has the columns {sheet.header[:30]}, but {first_path} has {names[:30]}: "
                "rename them, or choose those of both with --columns"
            )
        places = (
            list(range(len(names))) if sheet.header == names else list(map(sheet.column, names))
        )
        for row in sheet.rows:
            line = Line(row.line)
            line.file = str(path)
            rows.append(
                Row(line, [*(row.cells[place] for place in places), *[label] * (not labelled)])
            )
    sources = {sheet.source for sheet in sheets.values()}
    header = [*names, *[LABELS] * (not labelled)]
    return Sheet(header, rows, sources.pop() if len(sources) == 1 else "", first.is_text)


def of_columns(sheet: Sheet, wanted: list[str] | None) -> Sheet:
    """A shorter group's column ends in empty cells."""
    found = [
        [numerals.readings(row.cells[at]) for row in sheet.rows] for at in range(len(sheet.header))
    ]
    places = chosen_columns(sheet, dict(enumerate(found)), [sheet.rows], wanted)
    if len({folded(sheet.header[place]) for place in places} - {""}) < len(places):
        raise InputError("with --wide, each column needs a name of its own")
    rows = []
    for place in places:
        filled = [at for at, row in enumerate(sheet.rows) if tidy(row.cells[place])]
        kept_rows = sheet.rows[: filled[-1] + 1] if filled else []
        rows += [Row(row.line, [row.cells[place], sheet.header[place]]) for row in kept_rows]
    return replace(sheet, header=["value", LABELS], rows=rows)


def _group_names(paths: list[Path]) -> list[str]:
    plain = [
        path.with_suffix("") if path.suffix in (".gz", ".bz2", ".xz", ".zip") else path
        for path in paths
    ]
    stems = [path.stem for path in plain]
    return stems if len(set(map(folded, stems))) == len(stems) else list(map(str, paths))
