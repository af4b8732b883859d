"""Times work as an idle machine would, for estimates and for the sizes of batches and blocks."""

import sys
import time
from collections.abc import Callable

if sys.platform != "win32":
    import resource


class Stopwatch:
    """Goes by processor time, which other programs do not lengthen.

    Work that waits, as for a program that it has started, takes longer than that. It is timed by
    the wall clock. So is all work on Windows, where processor time moves in steps of 16 ms.
    """

    def __init__(self) -> None:
        self._waits = _waits()
        self._wall, self._processor = time.perf_counter(), time.process_time()

    def seconds(self) -> float:
        wall, processor = time.perf_counter() - self._wall, time.process_time() - self._processor
        return processor if self._waits is not None and _waits() == self._waits else wall


def seconds_of(work: Callable[[], object]) -> float:
    watch = Stopwatch()
    work()
    return watch.seconds()


def _waits() -> int | None:
    """How often this thread has given up its processor of its own accord."""
    if sys.platform == "win32":
        return None
    return resource.getrusage(getattr(resource, "RUSAGE_THREAD", resource.RUSAGE_SELF)).ru_nvcsw
