"""Lists, reads and writes whole files, while other processes and machines do the same."""

import errno
import os
import secrets
import time
from contextlib import suppress
from pathlib import Path

_PAUSES = (0.02, 0.1, 0.4)  # seconds before each further attempt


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
