"""What a user has said about a table, and how to ask for what is still open."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from kbqd.errors import InputError
from kbqd.spelling import option

THE_REST = "..."
"""Among the columns or the groups that a user names, all that would be taken anyway."""
_MOST_QUESTIONS = 12


@dataclass(frozen=True)
class Choices:
    columns: list[Any] | None = None
    exclude: list[Any] | None = None
    missing: list[Any] | None = None
    """The codes for a missing value. None among them says that there are no others."""
    match_case: bool | None = None
    drop_missing: bool = False
    keep_missing: bool = False


class Way(NamedTuple):
    """One reading of the data, and the option that chooses it."""

    condition: str
    option: str
    value: Any = True


class Question(NamedTuple):
    cause: str
    ways: Sequence[Way] = ()


class OpenPoints(InputError):
    """The command prints its lines as lines, for users' text stands in it only as its repr."""


def as_list(given: Any) -> list[Any] | None:
    if given is None:
        return None
    is_single = isinstance(given, str) or not np.iterable(given)
    return [THE_REST if each is ... else each for each in ([given] if is_single else given)]


def ask(questions: Sequence[Question]) -> None:
    """Refuse the data, if there is any question."""
    lines = list(map(_worded, questions[:_MOST_QUESTIONS]))
    if len(questions) > _MOST_QUESTIONS:
        lines.append(f"and {len(questions) - _MOST_QUESTIONS:,} more")
    if len(lines) > 1:
        lines = ["the data leave these points open:", *(f"- {line}" for line in lines)]
    if lines:
        raise OpenPoints("\n".join(lines))


def _worded(question: Question) -> str:
    ways = [f"{way.condition}, give `{option(way.option, way.value)}`" for way in question.ways]
    return ". ".join([question.cause, *ways])
