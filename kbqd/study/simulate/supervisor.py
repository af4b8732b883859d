"""Stands around the calls that a task makes: seeds, times and notes them, and counts what fails.

A failure of a scenario or a test is a result: it is stored, and not tried again. A fault of the
machine must never be stored, so that the next run computes the replication.
"""

import errno
import json
import re
import threading
import time
import traceback
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from functools import lru_cache
from typing import Any

from kbqd.errors import FatalInputError, InputError, KbqdWarning, RunError
from kbqd.model.cells import Method, Scenario, Task, labels_of
from kbqd.stopwatch import Stopwatch
from kbqd.study.methods.batches import DRAWS_RANDOM_NUMBERS, ShortcutError
from kbqd.study.usercode.data_files import noting_files, reader_of
from kbqd.study.usercode.generators import Generators
from kbqd.study.usercode.loading import is_users_code, locate
from kbqd.study.usercode.objects import arguments_of, holds_objects

Function = Scenario | Method
"""As a key, it stands for all the levels of its parameters."""
Shortcuts = Mapping[Function, int]
"""The user's functions that draw from no generator but `rng`, and so need none seeded.

Each has the size of its first batch, or 1 if it takes none. The trial run finds them.
"""
Seed = Callable[[int], None]
"""Seeds a function's other generators for a replication."""
NOTE: ContextVar[Callable[[bytes, int], None]] = ContextVar("note", default=lambda *_: None)
"""Is called with what is about to run, and with its replication."""
# No space, quota, memory or file handles, or a file system that has gone away.
_ERRNOS_OF_FAULTS = {
    getattr(errno, name)
    for name in ("ENOSPC", "EDQUOT", "ENOMEM", "EMFILE", "ENFILE", "EIO", "ESTALE", "EROFS")
    if hasattr(errno, name)
}
# Numba's cache on disk, and the handler of Slurm's signal to requeue.
_MODULES_OF_FAULTS = ("numba.core.caching", "submitit.")
_ERRNOS = "|".join(map(str, _ERRNOS_OF_FAULTS))
_STORED_FAULT = re.compile(
    rf"OSError: \[Errno ({_ERRNOS})\]|UncompletedJobError:|.*'scontrol', 'req"
)


@lru_cache(maxsize=4096)
def function_of(item: Function) -> Function:
    return item._replace(parameters="{}", fingerprint="")


@lru_cache(maxsize=4096)
def holder_of(item: Function) -> Function:
    """The function, with its parameters if they could hold a generator."""
    return item if holds_objects(item.parameters) else function_of(item)


def title_of(item: Function) -> str:
    parameters = (
        "" if item.parameters == "{}" else f" with {json.dumps(labels_of(item.parameters))}"
    )
    return f"the {item.noun if isinstance(item, Method) else 'scenario'} {item.name}{parameters}"


def no_seed(index: int) -> None:
    pass


@contextmanager
def without_exit(item: Function) -> Iterator[None]:
    try:
        yield
    except SystemExit as error:
        if is_fault(error):  # such as Slurm's signal to requeue
            raise
        raise FatalInputError(
            f"{title_of(item)} called sys.exit({error.code!r}). To have a replication counted as a "
            "failure, raise an error instead"
        ) from error


class Supervisor(ExitStack):
    """On leaving it, each generator goes on as if nothing had drawn from it.

    With `catch`, an error is recorded as a failure, and the rest goes on. With `strict`, an
    `InputError` in a scenario's first replication is a wrong design. A `salt` gives other seeds to
    the generators that users' code may use in place of `rng`.
    """

    def __init__(
        self,
        task: Task,
        shortcuts: Shortcuts | None = None,
        *,
        catch: bool = True,
        strict: bool = False,
        salt: str = "",
    ) -> None:
        super().__init__()
        self.task, self.shortcuts, self.note = task, shortcuts or {}, NOTE.get()
        self.callback(self.note, b"", 0)  # or its last step would be blamed for what comes after
        self._catch, self._strict, self._salt = catch, strict, salt
        of_users = filter(is_users_code, task.functions)
        self._readers = {holder_of(item): reader_of(item) for item in of_users}
        self.generators = {
            item: Generators(locate(item.function), *arguments_of(item.parameters).values())
            for item in self._readers
        }
        for generators in self.generators.values():
            self.enter_context(generators.restored())
        self._wheres = [f"{task.family}, effect {cell.effect:g}" for cell in task.cells]
        self.failures: list[dict[str, Any]] = []
        self.seconds: dict[Function, float] = defaultdict(float)
        self.shared_seconds = 0.0
        """Spent on null draws that all tests share."""
        self.running: Function | None = None
        self.at: tuple[Sequence[int], int | range, Method | None] | None = None
        """The cells, the replications and the method of the call. A method's batch has none."""
        self.batch_has_warned = False
        self._warned: dict[tuple[int, Method | None, str], set[int]] = defaultdict(set)
        self._count_warnings()

    @contextmanager
    def calling(self, item: Function) -> Iterator[Seed]:
        """Around some calls of one function. Yields what each must be preceded by."""
        if (generators := self.generators.get(holder_of(item))) is None:
            yield no_seed
            return
        self.running = function = function_of(item)
        of_test = f" of test {item.name}" if isinstance(item, Method) else ""
        purpose = f"other generators{of_test}{self._salt}"

        def seed(index: int) -> None:
            generators.seed(self.task.family.seed_for(index, purpose))

        were_used = generators.watch() if function in self.shortcuts else None
        watch, shared_before = Stopwatch(), self.shared_seconds
        with without_exit(item), noting_files(self._readers[holder_of(item)]):
            yield no_seed if were_used else seed
        self.seconds[function] += watch.seconds() - (self.shared_seconds - shared_before)
        if were_used and were_used():
            raise ShortcutError(DRAWS_RANDOM_NUMBERS)

    def clock(self) -> float:
        return time.perf_counter() - self.shared_seconds

    def step(self, what: str, cell: int) -> bytes:
        return f"{what} on {self._wheres[cell]}".encode()

    def record(self, error: Exception, cell: int, index: int, method: Method | None = None) -> None:
        """A failure of a method, or without one of the cell's scenario."""
        if not self._catch or isinstance(error, MemoryError | RunError | ShortcutError):
            raise error
        if self._strict and isinstance(error, InputError) and index == 0 and not method:
            raise InputError(f"scenario {self.task.cells[cell].scenario.name}: {error}") from error
        lacks_a_library = isinstance(error, ImportError) and method and method.is_shipped
        if lacks_a_library or is_fault(error):
            where = f"{self._wheres[cell]}, replication {index}"
            raise RunError(f"the machine failed on {where}, with {describe(error)}") from error
        self.keep_failure(error, cell, index, method)

    def keep_failure(self, error: Exception, cell: int, index: int, method: Method | None) -> None:
        self.failures.append(
            _entry(cell, method) | {"replication": index, "error": describe(error)}
        )

    def warnings(self) -> list[dict[str, Any]]:
        return [
            _entry(cell, method) | {"replications": sorted(indices), "message": message}
            for (cell, method, message), indices in self._warned.items()
        ]

    def _count_warnings(self) -> None:
        """In place of showing them. A filter for certain warnings, or for errors, still holds."""
        self.enter_context(warnings.catch_warnings())
        blanket = (None, Warning, None, 0)
        filters: Any = warnings.filters
        filters[:] = [each for each in filters if each[0] == "error" or each[1:] != blanket]
        warnings.simplefilter("always", append=True)

        show, thread = warnings.showwarning, threading.current_thread()

        def count(message: Any, *details: Any) -> None:
            if isinstance(message, KbqdWarning) and threading.current_thread() is not thread:
                return show(message, *details)  # that a function seems to hang
            cells, index, method = self.at or ((), 0, None)
            self.batch_has_warned = self.at is None
            indices = index if isinstance(index, range) else [index]
            for cell in cells:
                self._warned[cell, method, describe(message)].update(indices)

        warnings.showwarning = count  # type: ignore[assignment]


def _entry(cell: int, method: Method | None) -> dict[str, Any]:
    of_method = {"test": method.name, "parameters": method.parameters} if method else {}
    return {"cell": cell, "test": None} | of_method


def is_fault(error: BaseException | None) -> bool:
    """Also if the user's code has wrapped it in another error."""
    seen = []
    while error is not None and error not in seen:
        frames = traceback.walk_tb(error.__traceback__)
        modules = (frame.f_globals.get("__name__", "") for frame, _ in frames)
        is_of_the_system = isinstance(error, OSError) and error.errno in _ERRNOS_OF_FAULTS
        if isinstance(error, MemoryError | RunError) or is_of_the_system:
            return True
        if any(module.startswith(_MODULES_OF_FAULTS) for module in modules):
            return True
        seen.append(error)
        error = error.__cause__ or error.__context__
    return False


def was_fault(stored_error: str) -> bool:
    """For a failure that an earlier kbqd has stored."""
    return bool(_STORED_FAULT.match(stored_error))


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
