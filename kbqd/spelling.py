"""An option as a message tells the user to type it: an argument in Python, or a command's flag."""

import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_IS_COMMAND = ContextVar("is_command", default=False)
_FLAGS = {"n_resamples": "--resamples"}


@contextmanager
def as_flags() -> Iterator[None]:
    token = _IS_COMMAND.set(True)
    try:
        yield
    finally:
        _IS_COMMAND.reset(token)


def by_interface(*, python: str, command: str) -> str:
    return command if _IS_COMMAND.get() else python


def option_name(name: str) -> str:
    return by_interface(python=name, command=_FLAGS.get(name, "--" + name.replace("_", "-")))


def option(name: str, value: Any = True) -> str:
    if not _IS_COMMAND.get():
        return f"{name}={value!r}"
    if name == "match_case":
        return "--match-case" if value else "--ignore-case"
    if value is True:
        return option_name(name)
    text = ",".join(map(_field, value or [None])) if isinstance(value, list) else _word(value)
    # After a space, a name that begins with a dash would be taken for a flag.
    joint = "=" if text.startswith("-") and name != "missing" else " "
    return option_name(name) + joint + shlex.quote(text)


def _word(value: Any) -> str:
    return "none" if value is None or value is False else str(value)


def _field(value: Any) -> str:
    """As one of several, between commas."""
    text = _word(value)
    return '"' + text.replace('"', '""') + '"' if set(text) & set(',"') else text
