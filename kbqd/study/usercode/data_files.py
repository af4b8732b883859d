"""Sees which data files a user's function reads, so that results of other data are kept apart.

Python reports each file that it opens. What a compiled library opens by itself goes unseen.
"""

import hashlib
import os
import stat
import sys
import time
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from kbqd.model.cells import Method, Scenario, digest
from kbqd.results.store.code_versions import code_of

_FOR_WRITING = os.O_WRONLY | os.O_RDWR
_OF_THE_SYSTEM = ("/dev", "/etc", "/proc", "/sys", sys.prefix, sys.base_prefix)
_OF_CODE = {"__pycache__", "site-packages", "dist-packages"}
_watching: list[set[tuple[Any, int]]] = []
"""For each watch that is on, the paths that have been opened, with their flags."""
_read: dict[Hashable, dict[str, str]] = defaultdict(dict)
"""By reader and name, each file's checksum when it was last opened. A reader may keep its data."""
_written: set[str] = set()


def reader_of(item: Scenario | Method) -> Hashable:
    return item.function, item.name, code_of(item.fingerprint)


@contextmanager
def noting_files(reader: Hashable) -> Iterator[None]:
    """Take the files that are opened meanwhile for the data of a function, or of a module."""
    _listen()
    started, opened = time.time_ns(), set[tuple[Any, int]]()
    _watching.append(opened)
    try:
        yield
    finally:
        _watching.pop()
        for path, flags in opened:
            with suppress(OSError, ValueError):  # it is gone, or was never there
                _note(reader, path, flags, started)


def checksums_of_files(items: Iterable[Scenario | Method]) -> dict[str, str]:
    """Of the files that these functions have read, by a digest, as a path may name a user."""
    checksums = {}
    for item in items:
        module = item.function.rpartition(".")[0]
        for name, checksum in (_read.get(module, {}) | _read.get(reader_of(item), {})).items():
            if name not in _written:
                checksums[digest([item.function, item.name, name], 16)] = checksum
    return checksums


@cache
def _listen() -> None:
    """Python cannot remove such a hook, so there is one for all watches."""

    def hook(event: str, details: tuple[Any, ...]) -> None:
        if _watching and event == "open" and isinstance(details[0], str | bytes | os.PathLike):
            _watching[-1].add((details[0], details[2]))

    sys.addaudithook(hook)


def _note(reader: Hashable, opened: Any, flags: int, started: int) -> None:
    path = Path(os.path.abspath(os.fsdecode(opened)))
    is_nearby = path.is_relative_to(Path.cwd())
    name = path.relative_to(Path.cwd()) if is_nearby else path
    is_code = path.suffix == ".py" or _OF_CODE.intersection(path.parts)
    is_a_programs = any(part.startswith(".") for part in name.parts)  # its cache or its settings
    is_the_systems = not is_nearby and any(map(path.is_relative_to, _OF_THE_SYSTEM))
    if is_code or is_a_programs or is_the_systems:
        return
    status = path.stat()
    if flags & _FOR_WRITING or status.st_mtime_ns > started:  # a scratch file, or a log
        _written.add(name.as_posix())
    elif stat.S_ISREG(status.st_mode):
        state = status.st_size, status.st_mtime_ns, status.st_ctime_ns
        _read[reader][name.as_posix()] = _checksum(path, state)


@lru_cache(maxsize=4096)
def _checksum(path: Path, state: tuple[int, ...]) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:20]
