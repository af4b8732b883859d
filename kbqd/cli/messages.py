"""What the commands say beside their results."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from kbqd import KbqdWarning, StudyResults, load_results
from kbqd.wording import printable


def say(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


def warn(*messages: str) -> None:
    for message in messages:
        say(f"kbqd: warning: {message}")


@contextmanager
def printing_warnings(said: list[str] | None = None) -> Iterator[None]:
    """Print the library's warnings as a command prints its own, and add them to those `said`."""
    with warnings.catch_warnings(record=True, action="always", category=KbqdWarning) as caught:
        try:
            yield
        finally:
            new = list(dict.fromkeys(str(warning.message) for warning in caught or ()))
            warn(*new)
            if said is not None:
                said += new


def opened(folder: Path) -> StudyResults:
    with printing_warnings():
        return load_results(folder)
