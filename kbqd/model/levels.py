"""The levels of a parameter: each with its value, its identity and its text."""

import json
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from math import inf, isfinite
from pathlib import PurePosixPath, PureWindowsPath
from typing import Any

from kbqd.model.cells import LABEL, digest, label_of

UNKNOWN_DEFAULT = {LABEL: "default"}
"""Stands for an argument that was left out, where no run has recorded the function's default."""


@dataclass(frozen=True, eq=False)
class Level:
    """One level of a factor. It equals only itself, so 1, "1" and True are never confused."""

    value: Any
    """A number, a truth value or text, as the user gave it. Any other object goes by its label."""
    label: str
    """No other level of the factor has the same."""
    rank: float
    """Its place among them."""

    def __str__(self) -> str:
        return self.label

    def __repr__(self) -> str:
        return repr(self.value)

    @property
    def is_a_number(self) -> bool:
        return isinstance(self.value, int | float) and not isinstance(self.value, bool)


NO_LEVEL = Level(None, "–", inf)
"""Gives a place in a table or a figure to the rows that lack a factor."""


def key_of_level(stored: Any) -> str:
    """The identity of a parameter's stored value. It is the same for 1 and 1.0."""
    if type(stored) is int or (type(stored) is float and isfinite(stored)):  # JSON is slow
        return repr(int(stored) if stored == int(stored) else stored)
    plain = json.loads(json.dumps(stored), parse_float=_whole_as_int)
    return json.dumps(plain, sort_keys=True)


def levels_of_factor(stored: Iterable[Any], order: Sequence[str] = ()) -> dict[str, Level]:
    """The levels for some stored values, by their keys.

    Numbers ascend. If any level is text, they all follow the `order` of their labels.
    """
    distinct = {key_of_level(each): each for each in stored}
    labels = _distinct_labels(distinct)
    values = {key: plain_value(each) for key, each in distinct.items()}
    n_alike = Counter((type(value), value) for value in values.values())
    has_text = any(isinstance(value, str) for value in values.values())
    places = {label: place for place, label in enumerate(order)} if has_text else {}

    def position(key: str) -> tuple[Any, ...]:
        return places.get(text_of(distinct[key]), inf), natural_key(values[key]), labels[key]

    levels = {}
    for rank, key in enumerate(sorted(distinct, key=position)):
        value = values[key]
        is_ambiguous = n_alike[type(value), value] > 1
        levels[key] = Level(labels[key] if is_ambiguous else value, labels[key], rank)
    return levels


def plain_value(stored: Any) -> Any:
    """A parameter's value for a column of a table, where an empty field means that it is absent."""
    value = label_of(stored)
    if isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False)
    return str(value) if value is None or value != value else value


def text_of(stored: Any) -> str:
    """A parameter's value as tables print it."""
    value = plain_value(without_folders(label_of(stored)))
    return f"{value:.12g}" if isinstance(value, float) else str(value) or "''"


def without_folders(value: Any) -> Any:
    """With each absolute path cut to its last part, as results get published."""
    if isinstance(value, list):
        return list(map(without_folders, value))
    if isinstance(value, dict):
        cut = {key: without_folders(item) for key, item in value.items()}
        # The rest of a stand-in may spell the path out.
        return {LABEL: cut[LABEL]} if LABEL in value and cut[LABEL] != value[LABEL] else cut
    if not isinstance(value, str) or not ("/" in value or "\\" in value):
        return value
    for path in (PureWindowsPath(value), PurePosixPath(value.removeprefix("~"))):
        if path.is_absolute() and len(path.parts) > 2:
            return path.name
    return value


def natural_key(value: Any) -> tuple[Any, ...]:
    """For sorting: numbers by their value, sizes such as 20:80 by their total, and then text."""
    try:
        numbers = [float(part) for part in str(value).split(":")]
    except ValueError:
        return 1, str(value)
    total = sum(numbers)
    return (0, total, numbers, str(value)) if total == total else (1, str(value))


def _distinct_labels(distinct: Mapping[str, Any]) -> dict[str, str]:
    """Text that reads as another level does gets quotes. What is still alike gets a digest."""
    labels = {key: text_of(stored) for key, stored in distinct.items()}
    for key in _alike(labels):
        if distinct[key] == labels[key]:
            labels[key] = repr(labels[key])
    for key in _alike(labels):
        labels[key] += f" #{digest(key, 6)}"
    return labels


def _alike(labels: Mapping[str, str]) -> list[str]:
    counts = Counter(labels.values())
    return [key for key, label in labels.items() if counts[label] > 1]


def _whole_as_int(text: str) -> float:
    number = float(text)
    return int(number) if number.is_integer() else number
