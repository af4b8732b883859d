"""Several files, or a column for each group, as one body with a column of labels."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from kbqd.data.cells import folded, tidy
from kbqd.data.sheets.body import Body, Lines
from kbqd.data.sheets.columns import Cells
from kbqd.data.sheets.measurements import chosen_columns, columns_named
from kbqd.errors import InputError

LABELS = "(group)"


def of_files(bodies: Mapping[Path, Body], wanted: list[str] | None, *, labelled: bool) -> Body:
    """Columns are matched by name. Unless the rows are `labelled`, each file is a group."""
    (first_path, first), *_ = bodies.items()
    names = [first.header[at] for name in wanted or () for at in columns_named(first, name)]
    for path, body in bodies.items():
        if not wanted and sorted(map(folded, body.header)) != sorted(map(folded, first.header)):
            raise InputError(
                f"{path} has the columns {body.header[:30]}, but {first_path} has "
                f"{first.header[:30]}: rename them, or choose those of both with --columns"
            )
    header, parts = names or first.header, list(bodies.values())
    matched = [
        body.columns if body.header == header else [body.columns[body.place(n)] for n in header]
        for body in parts
    ]
    columns = list(map(Cells.joined, zip(*matched)))
    if wanted:  # it may tell a row of totals by its name
        header, columns = [*header, ""], [*columns, Cells.joined([b.columns[0] for b in parts])]
    if not labelled:
        labels = _repeated(_group_names(list(bodies)), [len(body.lines) for body in parts])
        header, columns = [*header, LABELS], [*columns, labels]
    lines = Lines.joined([body.lines for body in parts], list(map(str, bodies)))
    return Body(header, columns, lines, first.source * all(b.source == first.source for b in parts))


def of_columns(body: Body, wanted: list[str] | None) -> Body:
    """A shorter group's column ends in empty cells."""
    places = chosen_columns(body, body, range(len(body.header)), [slice(None)], wanted)
    if not places:
        raise InputError(f"none of the columns {body.header[:30]} holds measurements")
    names = [body.header[place] for place in places]
    if len(set(map(folded, names)) - {""}) < len(places):
        raise InputError("with --wide, each column needs a name of its own")
    filled = (np.flatnonzero(body.columns[place].each(lambda c: bool(tidy(c)))) for place in places)
    rows = [np.arange(each.max(initial=-1) + 1) for each in filled]
    values = Cells.joined([body.columns[place].take(own) for place, own in zip(places, rows)])
    every = np.concatenate(rows)
    columns = [values, _repeated(names, list(map(len, rows))), body.columns[0].take(every)]
    return Body(["value", LABELS, ""], columns, body.lines.take(every), body.source)


def _repeated(labels: Sequence[str], counts: Sequence[int]) -> Cells:
    return Cells(np.repeat(np.arange(len(labels)), counts), labels.__getitem__)


def _group_names(paths: list[Path]) -> list[str]:
    plain = [
        path.with_suffix("") if path.suffix in (".gz", ".bz2", ".xz", ".zip") else path
        for path in paths
    ]
    stems = [path.stem for path in plain]
    return stems if len(set(map(folded, stems))) == len(stems) else list(map(str, paths))
