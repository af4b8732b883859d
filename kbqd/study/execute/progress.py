"""A run's messages and progress bar, in a terminal or a notebook."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TextIO

from tqdm import tqdm

from kbqd.wording import printable

HOW_TO_RESUME = "Finished blocks are stored, and the same command goes on from there."


@dataclass(frozen=True)
class Progress:
    warn: Callable[[str], None]
    """Gives a warning, even when no progress is shown."""
    shown: bool = True

    def say(self, message: str) -> None:
        if self.shown:
            print(printable(message), file=_stream(), flush=True)

    @contextmanager
    def bar(self, total: float) -> Iterator[Callable[[float], None]]:
        """A log file gets no bar. A notebook gets one of text, which needs no widgets."""
        visible = self.shown and (_in_notebook() or _stream().isatty())
        layout = "{percentage:3.0f}%|{bar}| {elapsed} gone, {remaining} left"
        with tqdm(
            total=total, bar_format=layout, smoothing=0.05, mininterval=0.5, file=_stream(),
            disable=not visible,
        ) as bar:  # fmt: skip
            yield lambda done: bar.update(min(done, total - bar.n))


def _in_notebook() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel")


def _stream() -> TextIO:
    """A notebook paints the standard error red."""
    return sys.stdout if _in_notebook() else sys.stderr
