"""Columns of text, as an indicator for each category."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from kbqd.data.cells import Label
from kbqd.data.suspects import is_named_like_an_identifier
from kbqd.data.tables import Column, DataTable, Level, is_missing, is_plain_number, plain_value
from kbqd.errors import InputError, caution

MOST_CATEGORIES = 50
_LONGEST_NAME = 60
# A number with a unit or an odd separator, a date or a time. A range such as 18-25 is a category.
_MISREAD_NUMBER = re.compile(
    r"[^\w\s<>≤≥]{0,2} ?\d[\d.,_' ]*[^\d\s+]{0,4}|\d+([-/.])\d+\1\d+([ T].*)?|\d+(:\d\d){1,2}.*"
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


def source_columns(names: Sequence[Any]) -> tuple[Any, ...]:
    """With each column of categories once, in place of its indicators."""
    sources: list[Any] = []
    for name in names:
        if not isinstance(name, Category):
            sources.append(name)
        elif sources[-1:] != [name.column]:
            sources.append(name.column)
    return tuple(sources)


def are_words(values: Sequence[Any]) -> bool:
    """Whether most are. A few words among numbers are mistakes."""
    counts = Counter(value for value in values if isinstance(value, str))
    return 2 * sum(count for text, count in counts.items() if not _is_a_number(text)) > len(values)


def why_no_categories(name: Any, texts: Sequence[Any]) -> str | None:
    """For a column's values, without the missing ones."""
    levels = set(texts)
    if len(levels) > 2 and is_named_like_an_identifier(name):
        return "it looks like an identifier"
    is_long = np.median([len(str(level)) for level in levels]) > _LONGEST_NAME
    if len(levels) > min(MOST_CATEGORIES, max(len(texts) / 2, 3)) or is_long:
        return f"with {len(levels):,} distinct values, it looks like free text or an identifier"
    return None


def indicators(name: Any, values: Sequence[Any]) -> dict[Category, Column]:
    """NaN where a value is None. Of two categories, one says all."""
    levels = sorted({value for value in values if value is not None}, key=str)
    codes = {level: code for code, level in enumerate(levels)}
    coded = np.array([codes.get(value, np.nan) for value in values], dtype=float)
    return {
        Category.of(name, level): np.where(np.isnan(coded), np.nan, coded == code)
        for level, code in list(codes.items())[len(levels) == 2 :]
    }


def with_indicators(tables: dict[Any, DataTable]) -> dict[Any, DataTable]:
    """For tables with the same columns. Any other text stays, and is refused as no number."""
    first, edges = next(iter(tables.values())), np.cumsum([len(t) for t in tables.values()])[:-1]
    names: list[Any] = []
    columns: list[list[Column]] = []
    left_out = []
    for place in range(len(first.columns)):
        name, parts = first.name(place), [table.columns[place] for table in tables.values()]
        if (values := _categories(parts)) is None:
            names.append(name)
            columns.append(parts)
        elif cause := why_no_categories(name, [value for value in values if value is not None]):
            left_out.append(f"column {name!r} is left out: {cause}")
        else:
            found = indicators(name, values)
            names += found
            columns += [np.split(indicator, edges) for indicator in found.values()]
    if not columns:
        raise InputError(f"there is nothing to test, as {left_out[0]}")
    caution(*left_out)
    return {
        key: replace(table, columns=list(parts), names=names)
        for (key, table), parts in zip(tables.items(), zip(*columns))
    }


def _categories(parts: list[Column]) -> list[Any] | None:
    """The values of a column of categories, with None for the missing ones."""
    if all(part.dtype.kind not in "OU" for part in parts):
        return None
    cells = [cell for part in parts for cell in part.tolist()]
    values = [plain_value(cell) for cell in cells]
    values = [value.strip() if isinstance(value, str) else value for value in values]
    values = [None if is_missing(value) or value == "" else value for value in values]
    if any(isinstance(cell, Level) for cell in cells):
        return values
    return values if are_words([value for value in values if value is not None]) else None


def _is_a_number(text: str) -> bool:
    looks_like_one = is_plain_number(text) or _MISREAD_NUMBER.fullmatch(text)
    return bool(looks_like_one) and type(text) is not Label
