"""What the commands say beside their results."""

import sys
import warnings
from collections.abc import Iterable
from pathlib import Path

from kbqd import KbqdWarning, StudyResults, load_results
from kbqd.wording import printable


def say(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


def warn(message: str) -> None:
    say(f"kbqd: warning: {message}")


def warn_all(messages: Iterable[str]) -> None:
    for message in messages:
        warn(message)


def opened(folder: Path) -> StudyResults:
    """`load_results`, with its warnings printed as a command prints them."""
    with warnings.catch_warnings(record=True, action="always", category=KbqdWarning) as caught:
        results = load_results(folder)
    warn_all(str(warning.message) for warning in caught or ())
    return results
