"""Checks of single options and config values, each with a message that names the key."""

import difflib
import os
from collections.abc import Callable, Collection
from math import isfinite
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from kbqd.errors import InputError

Check = Callable[[str, Any], Any]
MAX_DRAWN_ROWS = 200_000_000  # resamples × rows: 800 MB of row numbers


def whole(lowest: int) -> Check:
    def check(key: str, value: Any) -> int:
        if not _is_number(value) or value != int(value) or value < lowest:
            raise InputError(f"{key} must be a whole number of at least {lowest}, not {value!r}")
        return int(value)

    return check


def as_meant(value: float) -> float:
    """Twelve digits turn a range's 0.6000000000000001 into 0.6."""
    return float(f"{value:.12g}")


def real(meaning: str = "a number", holds: Callable[[float], bool] = isfinite) -> Check:
    def check(key: str, value: Any) -> float:
        if not _is_number(value) or not holds(rounded := as_meant(value)):
            raise InputError(f"{key} must be {meaning}, not {value!r}")
        return 0.0 if abs(value) < 1e-15 and holds(0.0) else rounded

    return check


level = real("between 0 and 1", lambda alpha: 0 < alpha < 1)
share = real("above 0 and at most 1", lambda b: 0 < b <= 1)
bandwidth = real("a number above 0", lambda h: 1e-150 < h < 1e150)


def one_of(choices: Collection[str]) -> Check:
    def check(key: str, value: Any) -> str:
        if not isinstance(value, str) or value not in choices:
            raise InputError(f"{key} must be one of {', '.join(choices)}, not {value!r}")
        return value

    return check


def flag(key: str, value: Any) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{key} must be true or false, not {value!r}")
    return value


def folder(key: str, value: Any) -> Path:
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{key} must name a folder, not {value!r}")
    return Path(value).expanduser()


def generator(rng: Any) -> np.random.Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise InputError(
            f"the seed must be a whole number of at least 0 or a Generator, not {rng!r}"
        ) from None


def name(key: str, value: Any) -> str:
    """Names go into CSV files, where a spreadsheet would run one that starts like a formula."""
    if not isinstance(value, str) or not value.isprintable() or value[:1] in "=+-@ ":
        raise InputError(
            f"{key} must be one line of text that does not start with = + - or @, not {value!r}"
        )
    return value


def mapping(
    place: str, value: Any, known: Collection[str] | None = None, required: Collection[str] = ()
) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"{place} must be a mapping of keys to values, not {value!r}")
    for key in value:
        if known is not None and key not in known:
            raise InputError(f"unknown key {key!r} in {place}{suggestion(str(key), known)}")
    for key in required:
        if value.get(key) is None:
            raise InputError(f"{place} needs the key {key!r}")
    return value


def suggestion(word: str, known: Collection[str]) -> str:
    close = [other for other in known if other.lower() == word.lower()]
    close = close or difflib.get_close_matches(word, list(known), n=1)
    return f"; did you mean {close[0]!r}?" if close else ""


def _is_number(value: Any) -> bool:
    is_real = isinstance(value, Real) and not isinstance(value, bool)
    return is_real and bool(-1e308 < value < 1e308)
