"""What kbqd raises and warns of."""

import inspect
import warnings

_INSIDE = ("kbqd.", "functools")


class InputError(ValueError):
    """Data, options or a config that cannot be used. The message names the cause.

    Examples
    --------
    >>> import kbqd
    >>> kbqd.ksample_test([1, 2, 3], [4, 5, 6], alpha=5)
    Traceback (most recent call last):
    kbqd.errors.InputError: alpha must be between 0 and 1, not 5
    """


class KbqdWarning(UserWarning):
    """The result stands, but may not be the one that was wanted.

    Examples
    --------
    >>> import kbqd, warnings
    >>> with warnings.catch_warnings(action="error", category=kbqd.KbqdWarning):
    ...     kbqd.ksample_test([1, 2, 3], [4, 5, 6])  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    kbqd.errors.KbqdWarning: groups of 3, 3 rows are too small for any rejection ...
    """


class RunError(RuntimeError):
    """A run cannot go on, as when a process has died. What it had finished is stored."""


class FatalInputError(InputError, RunError):
    """A fault of the user's code that is no failure of one replication, and ends the run."""


def caution(*messages: str, category: type[Warning] = KbqdWarning) -> None:
    """A warning for each, which points at the user's call."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_back and frame.f_globals.get("__name__", "").startswith(_INSIDE):
        frame, level = frame.f_back, level + 1
    for message in messages:
        warnings.warn(message, category, stacklevel=level)
