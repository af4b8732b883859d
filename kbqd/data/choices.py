"""What a user has said about a table, and how to ask for what is still open."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from kbqd.errors import InputError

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


def ask(questions: Sequence[Question], *, is_command: bool) -> None:
    """Refuse the data, if there is any question."""
    lines = [_worded(question, is_command) for question in questions[:_MOST_QUESTIONS]]
    if len(questions) > _MOST_QUESTIONS:
        lines.append(f"and {len(questions) - _MOST_QUESTIONS:,} more")
    if len(lines) > 1:
        lines = ["the data leave these points open:", *(f"- {line}" for line in lines)]
    if lines:
        raise (OpenPoints if is_command else InputError)("\n".join(lines))


def _worded(question: Question, is_command: bool) -> str:
    typed = _as_flag if is_command else _as_argument
    ways = [f"{way.condition}, give `{typed(way.option, way.value)}`" for way in question.ways]
    return ". ".join([question.cause, *ways])


def _as_argument(option: str, value: Any) -> str:
    return f"{option}={value!r}"


def _as_flag(option: str, value: Any) -> str:
    if option == "match_case":
        return "--match-case" if value else "--ignore-case"
    flag = "--" + option.replace("_", "-")
    if value is True:
        return flag
    text = ",".join(map(_field, value or [None])) if isinstance(value, list) else str(value)
    # After a space, a name that begins with a dash would be taken for a flag.
    joint = "=" if text.startswith("-") and option != "missing" else " "
    return flag + joint + shlex.quote(text)


def _field(name: Any) -> str:
    """As one of several, between commas."""
    text = "none" if name is None else str(name)
    return '"' + text.replace('"', '""') + '"' if set(text) & set(',"') else text
