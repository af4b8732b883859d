"""Hides the results that a selection names, or shows them again, and writes the tables anew."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from kbqd.errors import InputError
from kbqd.results.analysis.selection import Selection, Where
from kbqd.results.exports.writing import Counted, write_exports
from kbqd.results.measuring.dropped import Dropped
from kbqd.results.measuring.reading import Snapshot
from kbqd.results.store.folder import Store
from kbqd.results.store.settings import OWN
from kbqd.results.summary.results import Folder


def drop(path: Path, where: Where, *, undo: bool) -> Counted:
    store = Store(path)
    if not store.paths():
        raise InputError(f"{path} holds no stored blocks")
    if not where and not undo:
        raise InputError("say what to drop, such as sd=9 or method=old")
    snapshot = Snapshot.of(store)
    dropped = snapshot.dropped
    if where:
        nothing = Dropped(path, snapshot.signatures)
        nothing.clear()
        whole = Counted.of(replace(snapshot, dropped=nothing)).folder
        _change(dropped, whole, _named_rows(whole, where), undo=undo)
    else:
        dropped.clear()
    dropped.write()
    return write_exports(Store(path))


def _named_rows(folder: Folder, where: Where) -> pd.DataFrame:
    """Unlike in a view, a row to which a key does not apply is not among them."""
    if empty := [key for key, value in where.items() if value is None]:
        raise InputError(f"give the value of {empty[0]} to drop")
    parts, errors = [], []
    for results in (folder.results.rates, folder.results.performance):
        if results.table.empty:
            continue
        try:
            selection = Selection(results, where)
        except InputError as error:  # the key may be one of the tests alone, or of the estimators
            errors.append(error)
            continue
        if selection.choice_of_tuning:
            raise InputError("drop takes values of h, and no way to choose it")
        keys = selection.rows[selection.columns_named("drop", list(where))]
        parts.append(selection.rows[(keys.notna() & (keys.astype(object) != OWN)).all(axis=1)])
    if not any(map(len, parts)):
        raise errors[0] if errors else InputError("no result has all of these values")
    return pd.concat(parts)


def _change(dropped: Dropped, whole: Folder, rows: pd.DataFrame, *, undo: bool) -> None:
    """`whole` has every result, hidden or not."""
    cells, outputs = whole.summary.cells, [counted.output for counted in whole.summary.outputs]
    for place, own in rows.groupby("_cell")["_output"].unique().items():
        family, cell, *_ = cells[place]
        if undo:
            dropped.show(family, cell, [outputs[at] for at in own])
        else:
            dropped.of(family, cell).update({dropped.key_of(outputs[at]): False for at in own})

    is_anything_left = False
    for place, own in whole.all_rows.groupby("_cell")["_output"].unique().items():
        hidden = dropped.of(*cells[place][:2])
        keys = (dropped.key_of(outputs[at]) for at in own)
        shown = {key.method for key in keys if key not in hidden}
        hidden.update({key: key.method not in shown for key in hidden})
        is_anything_left |= bool(shown)
    if not is_anything_left:
        raise InputError("that would hide every result: delete the folder if you mean that")
