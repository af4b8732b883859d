"""What the commands say beside their results."""

import sys
from collections.abc import Iterable
from pathlib import Path


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def report_damage(paths: Iterable[Path]) -> None:
    for path in sorted(paths):
        say(f"kbqd: warning: {path} is damaged and is not counted; `kbqd run` computes it again")
