"""Columns of text: which are categories, and an indicator for each category."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from kbqd.arrays import Floats
from kbqd.data import numerals
from kbqd.data.tables.columns import Coded
from kbqd.data.text import tidy

MOST_CATEGORIES = 50
_FEW_CATEGORIES, _ROWS_FOR_EACH = 6, 5
_JUDGED = 400  # cells
_DATE = re.compile(
    r"\d+([-/.])(\d+|[^\W\d]{3,})\1\d+([ T].*)?|\d{4}-\d\d|\d\d?\.? [^\W\d]{3,}\.?,? \d{4}.*"
)
# A band such as 18-25, 65+ or 2nd is a category.
_BAND = re.compile(r"\D?\d[\d.,]*( ?(-|–|to) ?\D?\d|\+|st\b|nd\b|rd\b|th\b| or | and ).*")
# With a unit, a currency, brackets, a bound or an odd separator. Or a time, or a formula.
_ODD_NUMBER = re.compile(
    r"(\W{0,3}|[A-Z]{3} |\w{1,2}[$.] ?)\d[\d.,_' /:±]*(\D{0,12}|\D{1,8}[23])"
    r"|(\D{0,8}\W)?\d+([.,]\d| ?[x×] ?10).{0,14}|-?\d+ days?,? .*|=.+"
)


class Category(str):
    """The name of an indicator."""

    column: Any
    level: Any

    @classmethod
    def of(cls, column: Any, level: Any) -> "Category":
        name = cls(f"{column} = {level}")
        name.column, name.level = column, level
        return name


class Shares(NamedTuple):
    """Of the cells of a column of text that are not missing."""

    numbers: float
    odd_numbers: float
    dates: float


def source_columns(names: Sequence[Any]) -> tuple[Any, ...]:
    """With each column of categories once, in place of its indicators."""
    sources: list[Any] = []
    for name in names:
        if not isinstance(name, Category):
            sources.append(name)
        elif sources[-1:] != [name.column]:
            sources.append(name.column)
    return tuple(sources)


def shares_of(texts: Any) -> Shares:
    """Of an Arrow array. A long one is judged by twenty stretches from all along it."""
    starts = range(0, len(texts), max(len(texts) // 20, _JUDGED // 20))
    cells = [cell for start in starts for cell in _present(texts.slice(start, _JUDGED // 20))]
    if len(cells) < min(len(texts), _JUDGED) / 10:  # mostly gaps, with few distinct cells
        cells = _present(texts.unique()[:_JUDGED])
    rest = [cell for cell in cells if not numerals.readings(cell)]
    dates = sum(bool(_DATE.fullmatch(cell)) for cell in rest)
    odd = sum(is_an_odd_number(cell) for cell in rest)
    total = len(cells) or 1
    return Shares((len(cells) - len(rest)) / total, odd / total, dates / total)


def is_an_odd_number(cell: str) -> bool:
    return bool(_ODD_NUMBER.fullmatch(cell)) and not (
        _BAND.fullmatch(cell) or _DATE.fullmatch(cell)
    )


def are_few(n_levels: int, n_present: int) -> bool:
    """Whether so many distinct values in so many rows are plainly categories."""
    most = max(n_present / _ROWS_FOR_EACH, min(_FEW_CATEGORIES, n_present / 2), 3)
    return n_levels <= min(most, MOST_CATEGORIES, n_present - 1)


def indicators(name: Any, labels: Coded) -> dict[Any, Floats]:
    """NaN where a row has no category. Of two categories, one says all."""
    levels = list(enumerate(labels.levels))[len(labels.levels) == 2 :]
    return {
        Category.of(name, level): np.where(labels.codes < 0, np.nan, labels.codes == code)
        for code, level in levels
    }


def _present(texts: Any) -> list[str]:
    cells = (tidy(cell) for cell in texts.to_pylist())
    return [cell for cell in cells if not numerals.is_missing(cell)]
