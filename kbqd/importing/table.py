"""Reads the columns of a table with a row for each replication, and checks each cell."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import compress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow

from kbqd import validation as valid
from kbqd.arrays import Floats, Ints
from kbqd.data import numerals
from kbqd.data.files import read_file
from kbqd.data.files.sheet import Reading, Sheet
from kbqd.data.limits import MAX_LINEAR_ROWS, TooManyRowsError
from kbqd.data.text import GAPS, folded, place_of, tidy
from kbqd.errors import InputError
from kbqd.spelling import option_name

FIGURES = ("estimate", "se", "df", "low", "high", "pvalue")
MOST_ROWS = MAX_LINEAR_ROWS
_TOO_LONG = f"the table is over the limit of {MOST_ROWS:,} rows: import its scenarios one by one"
_LEADING_ZERO = re.compile(r"0\d")


@dataclass(frozen=True)
class Request:
    """The names of the user's columns."""

    figures: Mapping[str, str]
    """By what they hold, among `FIGURES`."""
    replication: str
    method: str | None
    by: Sequence[str]
    truth: float | str | None
    sheet: str | None = None
    encoding: str | None = None

    @property
    def keys(self) -> list[str]:
        return [*self.by, *filter(None, [self.method]), self.replication]

    def check(self) -> None:
        given = self.figures.keys()
        if not given & {"estimate", "pvalue"}:
            raise InputError(f"name a column {option_name('estimate')}, or {option_name('pvalue')}")
        needs = {"se": "estimate", "df": "se", "low": "high", "high": "low"}
        for name in (name for name in given & needs.keys() if needs[name] not in given):
            raise InputError(f"{option_name(name)} needs {option_name(needs[name])} too")
        if "low" in given and "estimate" not in given:
            raise InputError(f"an interval needs {option_name('estimate')} too")
        if len(set(names := [*self.keys, *self.figures.values()])) < len(names):
            raise InputError(f"the column {max(names, key=names.count)!r} is named twice")


class Factor(NamedTuple):
    codes: Ints
    levels: list[Any]
    """In the order in which they first occur."""


class Table:
    def __init__(self, source: Any, request: Request) -> None:
        request.check()
        self._is_a_file = isinstance(source, str) or hasattr(source, "__fspath__")
        self._sheet = _of_file(source, request) if self._is_a_file else _of_frame(source, request)
        if not len(self._sheet.table):
            raise InputError("the table has no rows")
        self.figures = {role: self.numbers(name) for role, name in request.figures.items()}
        self._check_figures(request.figures)

    def where(self, row: int) -> str:
        return f"line {self._sheet.lines[row]}" if self._is_a_file else f"row {row}, counted from 0"

    def has(self, name: str) -> bool:
        return folded(name) in map(folded, self._sheet.table.column_names)

    def numbers(self, name: str) -> Floats:
        """With NaN for a gap."""
        column = self._column(name)
        if pyarrow.types.is_floating(column.type) or pyarrow.types.is_integer(column.type):
            return np.asarray(column.to_numpy(), float)
        texts = self._texts(name)
        numbers, unread = numerals.numbers_in(texts, self._mark_of(texts))
        if unread is not None:
            raise InputError(
                f"{self.where(unread)}: {name} is {texts[unread].as_py()!r}, no number"
            )
        return numbers

    def factor(self, name: str) -> Factor:
        """Its levels are numbers if all of them are, and else text."""
        encoded = self._texts(name).fill_null("").combine_chunks().dictionary_encode()
        texts = list(map(tidy, encoded.dictionary.to_pylist()))
        codes = encoded.indices.to_numpy()
        self.refuse(np.array([text.lower() in GAPS for text in texts])[codes], f"{name} is missing")
        levels: Any = texts
        if not any(map(_LEADING_ZERO.match, texts)) and max(map(len, texts)) < 40:
            distinct = pyarrow.chunked_array([texts])
            numbers, unread = numerals.numbers_in(distinct, self._mark_of(distinct))
            if unread is None and (np.abs(numbers) < 2**53).all():
                levels = [int(each) if each.is_integer() else each for each in numbers.tolist()]
        merged, kept = pd.factorize(np.array(levels, object))
        factor = Factor(merged[codes], kept.tolist())
        if levels is texts:
            self._check_spellings(name, factor)
        return factor

    def refuse(self, is_wrong: Any, fault: str) -> None:
        if is_wrong.any():
            raise InputError(f"{self.where(int(is_wrong.argmax()))}: {fault}")

    def _check_spellings(self, name: str, factor: Factor) -> None:
        """A slip in a few rows would split a cell. A level that is meant has its share of rows."""
        counts = np.bincount(factor.codes)
        is_rare = counts < np.median(counts[factor.codes]) / 2
        usual = list(compress(factor.levels, ~is_rare)) if is_rare.any() else []
        by_letters = {_letters(level): level for level in usual}
        are_numbers = all(map(numerals.is_number, usual))
        for place in np.flatnonzero(is_rare):
            level, is_it = factor.levels[place], factor.codes == place
            if alike := by_letters.get(_letters(level)):
                fault = f"{name} is {level!r}, and elsewhere {alike!r}"
                self.refuse(is_it, f"{fault}: spell them alike, or give it a name of its own")
            if are_numbers and not numerals.is_number(level):
                self.refuse(is_it, f"{name} is {level!r}, no number")

    def _check_figures(self, names: Mapping[str, str]) -> None:
        found = self.figures
        if "se" in found:
            self.refuse(found["se"] < 0, f"the standard error {names['se']} is negative")
        if "df" in found:
            self.refuse(found["df"] <= 0, f"the degrees of freedom {names['df']} are not positive")
        if "low" in found:
            self.refuse(found["low"] > found["high"], f"{names['low']} is above {names['high']}")
        if "pvalue" in found:
            self.refuse(np.abs(found["pvalue"] - 0.5) > 0.5, f"{names['pvalue']} is no p-value")

    def _column(self, name: str) -> Any:
        return self._sheet.table.column(place_of(name, self._sheet.table.column_names))

    def _texts(self, name: str) -> Any:
        try:
            return self._column(name).cast(pyarrow.string())
        except pyarrow.ArrowException as error:
            raise InputError(f"the column {name} holds neither numbers nor text") from error

    def _mark_of(self, texts: Any) -> str | None:
        if mark := numerals.proven_mark(texts):
            return mark
        in_doubt = "," if self._sheet.has_decimal_points else ".,"
        return None if numerals.has_marks(texts, in_doubt) else "."


def _letters(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold().rstrip(".,;")


def truth_of(table: Table, truth: float | str | None) -> Floats | float | None:
    """A number, or a column's value in each row."""
    if not isinstance(truth, str):
        return None if truth is None else valid.real()("truth", truth)
    if not table.has(truth):
        with suppress(ValueError):  # on the command line, a number is text
            return float(valid.real()("truth", float(truth)))
    values = table.numbers(truth)
    if "estimate" in table.figures:
        is_wanted = np.isfinite(table.figures["estimate"])
        table.refuse(is_wanted & ~np.isfinite(values), f"the truth {truth} is missing")
    return values


def _of_file(path: Any, request: Request) -> Sheet:
    labels = set(map(folded, request.keys))
    reading = Reading(
        MOST_ROWS,
        request.replication,
        is_label=lambda name: folded(name) in labels,
        encoding=request.encoding,
        sheet=request.sheet,
    )
    try:
        return read_file(Path(path).expanduser(), reading)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    except InputError as error:
        if isinstance(error.__cause__, TooManyRowsError):
            raise InputError(_TOO_LONG) from error
        raise


def _of_frame(frame: Any, request: Request) -> Sheet:
    if not hasattr(frame, "columns") and not isinstance(frame, dict | list):
        raise InputError(f"give a DataFrame or the name of a file, not {type(frame).__name__}")
    if len(frame) > MOST_ROWS:
        raise InputError(_TOO_LONG)
    frame = frame.to_pandas() if hasattr(frame, "to_pandas") else pd.DataFrame(frame)
    if any(name is not None and name not in frame for name in frame.index.names):
        frame = frame.reset_index()
    wanted = set(map(folded, [*request.keys, *request.figures.values(), request.truth]))
    columns = [
        _as_arrow(series) if folded(name) in wanted else pyarrow.nulls(len(frame))
        for name, series in frame.items()
    ]
    return Sheet.of(pyarrow.table(columns, list(map(tidy, frame.columns))))


def _as_arrow(series: "pd.Series[Any]") -> Any:
    if series.dtype == object:  # which may hold numbers beside text
        series = series.map(str, na_action="ignore").astype(object)
    return pyarrow.array(series, from_pandas=True)
