"""Tells a fault of the machine from a failure of a scenario or a test.

A failure is a result: it is stored, and not tried again. A fault must never be stored, so that the
next run computes the replication.
"""

import errno
import re
import traceback
from collections.abc import Iterator
from contextlib import contextmanager

from kbqd.errors import RunError

# No space, quota, memory or file handles, or a file system that has gone away.
_NUMBERS = {
    getattr(errno, name)
    for name in ("ENOSPC", "EDQUOT", "ENOMEM", "EMFILE", "ENFILE", "EIO", "ESTALE", "EROFS")
    if hasattr(errno, name)
}
# Numba's cache on disk, and the handler of Slurm's signal to requeue.
_MODULES = ("numba.core.caching", "submitit.")
_AS_STORED = re.compile(
    rf"OSError: \[Errno ({'|'.join(map(str, _NUMBERS))})\]|UncompletedJobError:|.*'scontrol', 'req"
)


def is_fault(error: BaseException | None) -> bool:
    """Also if the user's code has wrapped it in another error."""
    seen = []
    while error is not None and error not in seen:
        frames = traceback.walk_tb(error.__traceback__)
        if (
            isinstance(error, MemoryError | RunError)
            or (isinstance(error, OSError) and error.errno in _NUMBERS)
            or any(f.f_globals.get("__name__", "").startswith(_MODULES) for f, _ in frames)
        ):
            return True
        seen.append(error)
        error = error.__cause__ or error.__context__
    return False


def was_fault(stored_error: str) -> bool:
    """For a failure that an earlier kbqd has stored."""
    return bool(_AS_STORED.match(stored_error))


@contextmanager
def tolerating_failure() -> Iterator[None]:
    """Ignore whatever the user's code raises, but no fault of the machine."""
    try:
        yield
    except Exception as error:
        if is_fault(error):
            raise


def describe(error: Exception) -> str:
    """The type and message of an error, without folder names, as results get published."""
    folders = r"""(?<![\w.])(?:[A-Za-z]:)?(?:[/\\]+[^\s/\\'"]+)*[/\\]+(?=[^\s/\\'"])"""
    return f"{type(error).__name__}: {re.sub(folders, '', str(error))}"
