"""A table that has been laid out, and the table of a summary, whose layout is fixed."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from kbqd.views.tables.numbers import form_of
from kbqd.wording import shown

Heading = tuple[str, str]
"""A column's group, which may be empty, and its name."""
_HEADINGS = {
    "power_difference": "difference",
    "mcse": "standard error",
    "n_needed": "n needed",
    "n_needed_low": "lower limit",
    "n_needed_high": "upper limit",
    "n_needed_note": "note",
    "seconds_per_call": "seconds a call",
}


@dataclass(frozen=True)
class Table:
    header: list[Heading]
    body: list[list[str]]
    footer: list[list[str]]
    n_keys: int
    """The first columns say what a row is, and the rest hold figures."""
    notes: list[str]
    plain: pd.DataFrame
    """The same, with each figure as a number in a column of its own."""
    formulas: Sequence[str] = ()
    """The parts of its texts that are TeX, and not text."""


def table_of(frame: pd.DataFrame, digits: int | None, labels: Mapping[str, str]) -> Table:
    """Of a summary. Its CSV keeps the columns' names."""
    if "failures" in frame and not frame["failures"].any():
        frame = frame.drop(columns="failures")
    printed, footnotes = _with_footnotes(frame, "note" if "high" in frame else "n_needed_note")
    writers = _writers(frame, digits)
    columns = []
    for key in printed.columns:
        write = writers.get(key, shown)
        columns.append(["" if pd.isna(value) else write(value) for value in printed[key]])
    names = ("test", "against") if "test" in frame else ("method", "measure")
    n_keys = 1 + max(place for place, key in enumerate(frame) if key in names)
    header = [("", labels.get(key) or _HEADINGS.get(key, key)) for key in printed.columns]
    body = [list(line) for line in zip(*columns)]
    return Table(header, body, [], n_keys, [*frame.attrs["notes"], *footnotes], frame)


def _writers(frame: pd.DataFrame, digits: int | None) -> dict[str, Callable[[Any], str]]:
    """For the columns that are not shown as they are."""
    labels = frame.attrs.get("labels", {})
    writers: dict[str, Callable[[Any], str]] = {
        "test" if "test" in frame else "method": lambda name: shown(labels.get(name, name))
    }
    if "mcse" in frame:
        key = "power_difference" if "test" in frame else "difference"
        form = form_of(frame[key].tolist(), frame["mcse"].tolist(), digits)
        writers |= {key: form.value, "mcse": form.error}
    if "seconds_per_call" in frame:  # two digits of the shortest time
        seconds = frame["seconds_per_call"].tolist()
        is_given = digits is not None
        writers["seconds_per_call"] = (
            f"{{:.{digits}g}}".format if is_given else form_of(seconds, seconds, None).value
        )
    return writers


def _with_footnotes(frame: pd.DataFrame, key: str) -> tuple[pd.DataFrame, list[str]]:
    """A column of sentences would be wider than a page."""
    texts = [text for text in frame[key].dropna().unique() if text] if key in frame else []
    if not texts:
        return frame.drop(columns=key, errors="ignore"), []
    marks = {text: f"({number})" for number, text in enumerate(texts, 1)}
    return frame.assign(**{key: frame[key].map(marks)}), [f"{m} {t}." for t, m in marks.items()]
