"""A table of rejection rates, as people type it from a paper: a file or a DataFrame goes in."""

import math
import re
from collections import Counter
from collections.abc import Collection
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from kbqd.data import numerals
from kbqd.data.cells import CellValue, Duration, Row, as_cell, as_label, tidy
from kbqd.data.files import read_file
from kbqd.data.sheet import Sheet, find_sheet
from kbqd.errors import InputError

_MOST_ROWS = 200_000
_ALIASES = {
    **dict.fromkeys(["rate", "rejectionrate", "power", "level"], "rate"),
    **dict.fromkeys(["replications", "reps", "nsim"], "N"),
    "method": "test",
}
_PERCENT = re.compile(r"%|\bper ?cent(age)?\b", re.I)
# What a paper prints beside a rate: a bound, then a per cent sign, a standard error and marks.
_RATE = re.compile(r"([<>≤≥]?) ?(.*?) ?(%?) ?(?:[(±].*?)? ?[*†‡]*")
_FEWEST_DECIMALS = 2


class PrintedRates(NamedTuple):
    rates: pd.DataFrame
    """A row for each, with its `line`, `published_rate` and `published_N`, NaN and 0 if empty.

    Before rounding it lay from `low` to `high`. `keys` maps each key that is filled in to the texts
    that its cell may stand for, the plainest first.
    """
    ignored: list[str]
    """The columns that are no key."""
    notes: list[str]


class _Number(NamedTuple):
    value: float
    decimals: int
    ends_in_zero: bool
    bound: str
    is_percent: bool


def read_printed_rates(
    table: Any, keys: Collection[str], others: Collection[str], options: dict[str, str | None]
) -> PrintedRates:
    """`others` are columns to pass over. `options` may name a file's sheet and its encoding."""
    sheet = _sheet(table, options)
    names = [_key_named(heading, [*keys, *others, "rate", "N"]) for heading in sheet.header]
    for name, count in Counter(filter(None, names)).items():
        if count > 1:
            hint = ". N counts the replications, and n a group's rows" * (name in "nN")
            raise InputError(f"{count} columns stand for {name}: rename one{hint}")
    if "N" not in names:
        hint = ". A small n is the size of a group" * ("n" in names)
        raise InputError(
            f"the table needs a column N, for the replications; it has {sheet.header}{hint}"
        )
    unknown = [place for place, name in enumerate(names) if not name]
    if "rate" in names:
        places = [names.index("rate")]
    else:  # a column for each test
        places = [at for at in unknown if sheet.header[at] and "test" not in names]
        places = [at for at in places if any(_looks_like_a_rate(r.cells[at]) for r in sheet.rows)]
    if not places or not sheet.rows:
        raise InputError(
            f"there are no rates, under `rate` or each test's name, among {sheet.header}"
        )

    cells = [(row, place) for row in sheet.rows for place in places]
    numbers = [_number(row, place, sheet.header[place]) for row, place in cells]
    ranges, notes = _ranges(numbers, [row.line for row, _ in cells])
    rates = []
    for (row, place), found in zip(cells, ranges):
        texts = {name: _texts(cell) for name, cell in zip(names, row.cells) if name in keys}
        if "rate" not in names:
            texts["test"] = [_without_percent(sheet.header[place])]
        count = _count(row, names.index("N")) if found[0] == found[0] else 0
        rates.append((row.line, {k: v for k, v in texts.items() if v}, *found, count))
    filled = [at for at in unknown if not all(numerals.is_missing(r.cells[at]) for r in sheet.rows)]
    ignored = [sheet.header[at] for at in filled if at not in places and sheet.header[at]]
    columns = ["line", "keys", "published_rate", "low", "high", "published_N"]
    return PrintedRates(pd.DataFrame(rates, columns=columns), ignored, notes)


def _sheet(table: Any, options: dict[str, str | None]) -> Sheet:
    if isinstance(table, str | Path) or hasattr(table, "__fspath__"):
        path = Path(table).expanduser()
        try:
            contents = read_file(path, _MOST_ROWS, options["encoding"], options["sheet"])
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from error
        names = (
            tidy(c) for rows in contents.readings.values() for r in rows[:100] for c in r.cells
        )
        counts = next((name for name in names if _key_named(name, "nN") == "N"), None)
        return find_sheet(path, contents, counts, has_header=True)
    if not hasattr(table, "columns") and not isinstance(table, dict | list):
        raise InputError(f"give a DataFrame or a file's name, not {type(table).__name__}")
    frame = table.to_pandas() if hasattr(table, "to_pandas") else pd.DataFrame(table)
    frame = frame.reset_index() if any(frame.index.names) else frame
    # Through text, so that a single-precision 0.05 is not 0.050000001.
    frame = frame.apply(lambda c: c.astype(str).astype(float) if c.dtype == "float32" else c)
    values = frame.astype(object).where(frame.notna(), None).to_numpy()
    rows = [Row(line, list(map(as_cell, cells))) for line, cells in enumerate(values, 1)]
    return Sheet([tidy(str(name)) for name in frame.columns], rows, "", False)


def _key_named(heading: str, keys: Collection[str]) -> str:
    """Letter case counts only where it tells two keys apart, as with n and N."""
    if heading in list(keys):
        return heading
    plain = {_plain(key): key for key in keys} | {"α": "alpha"}
    word = _plain(_without_percent(heading))
    return plain.get(word) or _ALIASES.get(word, "")


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


def _without_percent(heading: str) -> str:
    return re.sub(r"[,( \[]*(in )?(%|per ?cent(age)?)[)\]]?$", "", heading, flags=re.I)


def _texts(cell: CellValue) -> list[str]:
    cell = as_label(cell)
    if isinstance(cell, Duration):  # a spreadsheet takes the sizes 20:10 for a time
        hours, minutes, seconds = int(cell // 3600), int(cell // 60 % 60), int(cell % 60)
        return [f"{hours}:{minutes}:{seconds}" if seconds else f"{hours}:{minutes}"]
    text = tidy(cell)
    found = numerals.readings(text.removesuffix("%")).values()
    numbers = [value / (100 if text.endswith("%") else 1) for value in found if value == value]
    return [text, *(f"{value:.12g}" for value in numbers)] if text else []


def _parts(cell: CellValue) -> tuple[str, str, str]:
    match = _RATE.fullmatch(tidy(cell))
    assert match  # each part may be empty
    return match[1], match[2], match[3]


def _looks_like_a_rate(cell: CellValue) -> bool:
    return numerals.is_number(_parts(cell)[1])


def _number(row: Row, place: int, heading: str) -> _Number | None:
    bound, text, sign = _parts(row.cells[place])
    readings = numerals.readings(text)
    if numerals.is_missing(text) and (text or not tidy(row.cells[place])):
        return None
    value = min(readings.values(), default=math.nan)  # no rate has thousands
    if not 0 <= value <= 100:
        cell = tidy(row.cells[place])
        raise InputError(f"line {row.line}, column {heading!r}: {cell!r} is not a rate")
    digits, _, exponent = text.lower().replace(",", ".").partition("e")
    fraction = digits.partition(".")[2]
    ends_in_zero = fraction.endswith("0") and len(fraction) > 1
    is_percent = bool(sign or _PERCENT.search(heading))
    return _Number(value, len(fraction) - int(exponent or 0), ends_in_zero, bound, is_percent)


def _ranges(
    numbers: list[_Number | None], lines: list[int]
) -> tuple[list[tuple[float, float, float]], list[str]]:
    """Each rate as a share, with the least and the most that it may have been before rounding."""
    bare = [(x.value, line) for x, line in zip(numbers, lines) if x and not x.is_percent]
    largest, line = max(bare, default=(0, 0))
    notes = [f"The rates are read as percentages, as line {line} has {largest:g}."] * (largest > 1)
    shares = [
        x._replace(value=x.value / 100, decimals=x.decimals + 2)
        if x and (x.is_percent or largest > 1)
        else x
        for x in numbers
    ]
    # Programs drop the zeros at a number's end, so a short one among long ones has their decimals.
    counts = Counter(x.decimals for x in shares if x and x.value not in (0, 1))
    usual = [d for d, count in counts.items() if count > 1 and count >= 0.25 * counts.total()]
    ranges = []
    for x in shares:
        if x is None:
            ranges.append((math.nan,) * 3)
            continue
        longer = min((d for d in usual if d >= x.decimals), default=max([x.decimals, *counts]))
        half = 0.5 * 10.0 ** -max(x.decimals if x.ends_in_zero else longer, _FEWEST_DECIMALS)
        low = 0 if x.bound in ("<", "≤") else max(x.value - half, 0)
        high = 1 if x.bound in (">", "≥") else min(x.value + half, 1)
        ranges.append((float(f"{x.value:.14g}"), low, high))
    return ranges, notes


def _count(row: Row, place: int) -> int:
    """A whole number has no decimals, so 1,000 and 1.000 are a thousand. 0 if the cell is empty."""
    cell = as_label(row.cells[place])
    if not tidy(cell):
        return 0
    count = max(numerals.readings(cell).values(), default=math.nan)
    if not (1 <= count <= 1e12 and count.is_integer()):
        raise InputError(f"line {row.line}: N must be a number of replications, not {tidy(cell)!r}")
    return int(count)
