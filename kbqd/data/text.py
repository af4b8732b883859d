"""Cells and names as text, however they were typed."""

import unicodedata
from collections.abc import Sequence
from datetime import time, timedelta
from typing import Any

from kbqd.errors import InputError
from kbqd.validation import suggestion

# "None" is not among them: it is a common treatment.
GAPS = frozenset(["", "na", "n/a", "#n/a", "<na>", "nan", "null"])
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a\0"))


def tidy(cell: Any) -> str:
    """Without stray or invisible spaces, and with accents in one form."""
    text = cell if isinstance(cell, str) else _written(cell)
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", text).translate(_INVISIBLE)
    return " ".join(text.split())


def folded(cell: Any) -> str:
    return tidy(cell).casefold()


def place_of(name: Any, names: Sequence[Any]) -> int:
    """Letter case counts only where it tells two columns apart."""
    places = [at for at, other in enumerate(names) if other == name]
    places = places or [at for at, other in enumerate(names) if folded(other) == folded(name)]
    if len(places) > 1:
        raise InputError(f"{len(places)} columns are called {name!r}: rename one")
    if not places:
        raise no_such_column(name, names)
    return places[0]


def no_such_column(name: Any, names: Sequence[Any]) -> InputError:
    named = [other for other in names if other != ""]
    hint = suggestion(str(name), list(map(str, named)))
    return InputError(f"there is no column {name!r} among {named[:30]}{hint}")


def _written(cell: Any) -> str:
    if isinstance(cell, float):
        return f"{cell:.15g}"
    if isinstance(cell, bytes):
        return cell.decode(errors="replace")
    if isinstance(cell, time):
        cell = timedelta(hours=cell.hour, minutes=cell.minute, seconds=cell.second)
    if isinstance(cell, timedelta):  # a spreadsheet takes a label such as 20:10 for one
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}" + f":{seconds:02}" * bool(seconds)
    return "" if cell is None else str(cell)
