"""Lists the files that kbqd has derived in a folder, so that it can remove outdated ones."""

import hashlib
import json
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from kbqd.results.store.files import read_whole, write_whole

_LIST = ".written.json"


def listed(folder: Path) -> dict[str, dict[str, str]]:
    """For each source, its files and their checksums."""
    try:
        return {
            key: dict(files) for key, files in json.loads((folder / _LIST).read_bytes()).items()
        }
    except (OSError, ValueError, TypeError, AttributeError):  # absent or damaged: nothing is ours
        return {}


def checksum(path: Path) -> str | None:
    try:
        return hashlib.sha256(read_whole(path)).hexdigest()[:20] if path.is_file() else None
    except (FileNotFoundError, PermissionError):  # gone by now, or held by another program
        return None


def keep_only(folder: Path, paths: Iterable[Path], source: str, *, alone: bool = False) -> None:
    """List `paths` as made from `source`, and remove what it gave before and gives no longer.

    With `alone`, the same goes for every other source. A file that someone has changed stays.
    """
    sources = listed(folder)
    before = [sources.pop(key) for key in list(sources) if alone or key == source]
    now = {path.relative_to(folder).as_posix(): checksum(path) or "" for path in sorted(paths)}
    for name, stated in (entry for files in before for entry in files.items()):
        path = folder / name
        is_inside = path.resolve().is_relative_to(folder.resolve())
        if name not in now and is_inside and checksum(path) == stated:
            path.unlink(missing_ok=True)
            with suppress(OSError):  # unless it is now empty, its folder stays
                path.parent.rmdir()
    write_whole(folder / _LIST, json.dumps(sources | {source: now}, indent=1).encode())
