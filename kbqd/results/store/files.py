"""Lists, reads, writes and removes whole files, while other processes and machines do the same."""

import errno
import hashlib
import json
import os
import secrets
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from kbqd.errors import InputError

_PAUSES = (0.02, 0.1, 0.4)  # seconds before each further attempt
_LIST = ".written.json"


class FileInUseError(PermissionError):
    """Windows lets no one replace a file that another program has open."""


def files_in(folder: Path, pattern: str) -> list[Path]:
    """In order, and without the `._*` files in which macOS archives a file's attributes."""
    return sorted(path for path in folder.glob(pattern) if not path.name.startswith("._"))


def read_whole(path: Path) -> bytes:
    """On NFS a handle goes stale when another machine replaces or removes the file."""
    for pause in _PAUSES:
        try:
            return path.read_bytes()
        except OSError as error:
            if error.errno != errno.ESTALE:
                raise
        time.sleep(pause)
    return path.read_bytes()


@contextmanager
def json_in(path: Path, remedy: str = "delete it, and repeat your run") -> Iterator[Any]:
    """If its content cannot be read or taken apart, the file is damaged."""
    try:
        yield json.loads(read_whole(path))
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{path} is damaged: {remedy}") from error


def write_whole(path: Path, content: bytes) -> None:
    """Safe with many writers and no locks: a rename is atomic, on network file systems too."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{secrets.token_hex(8)}.part")
    try:
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        _replace(path, draft, content)
    finally:
        draft.unlink(missing_ok=True)


def _replace(path: Path, draft: Path, content: bytes) -> None:
    for pause in (0, *_PAUSES):  # another job or a virus scanner lets go soon
        time.sleep(pause)
        with suppress(PermissionError):
            os.replace(draft, path)
            return
        with suppress(OSError):
            if path.read_bytes() == content:
                return
    cause = "cannot replace a file that is read-only, or open in a program such as a spreadsheet"
    raise FileInUseError(errno.EACCES, cause, str(path))


def derived_in(folder: Path) -> dict[str, dict[str, str]]:
    """For each source, its files and their checksums."""
    with suppress(OSError, InputError), json_in(folder / _LIST) as sources:
        return {key: dict(files) for key, files in sources.items()}
    return {}  # absent or damaged: nothing is ours


def checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:20]


def checksum_of(path: Path) -> str | None:
    try:
        return checksum(read_whole(path)) if path.is_file() else None
    except (FileNotFoundError, PermissionError):  # gone by now, or held by another program
        return None


def keep_only(folder: Path, paths: Iterable[Path], source: str, *, alone: bool = False) -> None:
    """List `paths` as made from `source`, and remove what it gave before and gives no longer.

    With `alone`, the same goes for every other source. A file that someone has changed stays.
    """
    sources = derived_in(folder)
    before = [sources.pop(key) for key in list(sources) if alone or key == source]
    now = {path.relative_to(folder).as_posix(): checksum_of(path) or "" for path in sorted(paths)}
    for name, stated in (entry for files in before for entry in files.items()):
        path = folder / name
        is_inside = path.resolve().is_relative_to(folder.resolve())
        if name not in now and is_inside and checksum_of(path) == stated:
            path.unlink(missing_ok=True)
            with suppress(OSError):  # unless it is now empty, its folder stays
                path.parent.rmdir()
    write_whole(folder / _LIST, json.dumps(sources | {source: now}, indent=1).encode())
