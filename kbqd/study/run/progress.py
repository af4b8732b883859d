"""What a run says while it works: messages, a bar, and a warning if a function seems to hang.

For that warning, each process notes its current step in a small memory-mapped file. A note costs
next to nothing, and can be read even while compiled code keeps that process from answering.
"""

import mmap
import os
import struct
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TextIO

from tqdm import tqdm

from kbqd.study.simulate.supervisor import NOTE
from kbqd.wording import duration, printable

HOW_TO_RESUME = "Finished blocks are stored, and the same command goes on from there."
LEAST_PATIENCE = 20.0  # seconds
_TIMES_EXPECTED = 10
_NOTE = struct.Struct("2d488sq")  # the block's start and expected time, a step, its replication


@dataclass(frozen=True)
class Progress:
    warn: Callable[..., None]
    """Gives warnings, even when no progress is shown."""
    shown: bool = True

    def say(self, message: str) -> None:
        if self.shown:
            print(printable(message), file=_stream(), flush=True)

    def say_all(self, messages: Iterable[str]) -> None:
        """They are not even made, unless they are shown."""
        for message in messages if self.shown else ():
            self.say(message)

    @contextmanager
    def bar(self, *, shown: bool = True) -> Iterator["Bar"]:
        """A log file gets no bar. A notebook gets one of text, which needs no widgets."""
        visible = shown and self.shown and (_in_notebook() or _stream().isatty())
        layout = "{percentage:3.0f}%|{bar}| {elapsed} gone, {remaining}{desc} left"
        with tqdm(
            total=1, bar_format=layout, smoothing=0.05, mininterval=0.5, file=_stream(),
            disable=not visible,
        ) as meter:  # fmt: skip
            yield Bar(meter)


class Bar:
    """Counts the expected seconds of work. It is full when all that is known to be needed is."""

    def __init__(self, meter: tqdm) -> None:
        self._meter, self._later = meter, 0.0

    def expect(self, seconds: float, later: float) -> None:
        """So much is left in any case, and so much more may follow."""
        self._meter.total, self._later = self._meter.n + seconds, later

    def advance(self, seconds: float) -> None:
        meter = self._meter
        left = max(meter.total - meter.n - seconds, 0)
        meter.desc = ""
        if self._later and not meter.disable:
            pace = meter.format_dict["elapsed"] / (meter.n + seconds)
            meter.desc = f" to {tqdm.format_interval((left + self._later) * pace)}"
        meter.update(meter.total - meter.n - left)


def _in_notebook() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel")


def _stream() -> TextIO:
    """A notebook paints the standard error red."""
    return sys.stdout if _in_notebook() else sys.stderr


@contextmanager
def noting_steps(notes_folder: Path, expected: float) -> Iterator[None]:
    """Have each call of the user's code noted in this process's file."""
    path, began = notes_folder / str(os.getpid()), time.time()
    with path.open("w+b") as file:
        file.truncate(_NOTE.size)
        with mmap.mmap(file.fileno(), _NOTE.size) as mapped:
            token = NOTE.set(partial(_NOTE.pack_into, mapped, 0, began, expected))
            try:
                yield
            finally:
                NOTE.reset(token)
                mapped[:] = bytes(_NOTE.size)  # Windows cannot delete it while the watcher reads


@contextmanager
def watched(warn: Callable[[str], None]) -> Iterator[Path]:
    """Yield a folder for `noting_steps`, while a thread reads the notes and warns of delays."""
    done = threading.Event()
    with tempfile.TemporaryDirectory(prefix="kbqd-", ignore_cleanup_errors=True) as notes_folder:
        thread = threading.Thread(target=_watch, args=(Path(notes_folder), warn, done), daemon=True)
        thread.start()
        try:
            yield Path(notes_folder)
        finally:
            done.set()
            thread.join()


def _watch(notes_folder: Path, warn: Callable[[str], None], done: threading.Event) -> None:
    reported: dict[str, float] = {}
    since: dict[Path, tuple[bytes, float]] = {}
    while not done.wait(1):
        for path in notes_folder.iterdir():
            with suppress(OSError, struct.error):  # it has ended, or is being written
                note, now = path.read_bytes(), time.time()
                began, expected, text, index = _NOTE.unpack(note)
                if path not in since or since[path][0] != note:
                    since[path] = note, now
                step = text.rstrip(b"\0").decode(errors="replace")
                what, late, stuck = step.partition(" on ")[0], now - began, now - since[path][1]
                # Slow code is named once, and again only if a single step seems to hang.
                is_news = what not in reported or stuck > max(3 * reported[what], LEAST_PATIENCE)
                limit = max(LEAST_PATIENCE, _TIMES_EXPECTED * expected)
                if step and is_news and (late if expected else stuck) > limit:
                    reported[what] = stuck
                    overdue = f"a block has taken {duration(late)}, not {duration(expected)}. For"
                    warn(
                        f"{overdue if expected else 'for'} {duration(stuck)} kbqd has been "
                        f"running {step}, replication {index}"
                    )


@contextmanager
def watching_tries(warn: Callable[[str], None]) -> Iterator[None]:
    """Watch the calls of users' code before the run, which have no expected time yet."""
    with watched(warn) as notes_folder, noting_steps(notes_folder, 0):
        yield
