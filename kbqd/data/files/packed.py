"""A file's content, unpacked within the limit on size."""

import bz2
import gzip
import io
import lzma
import zipfile
from pathlib import PurePosixPath
from typing import IO, Any

from kbqd.data.files import formats
from kbqd.errors import InputError

MOST_BYTES = 2_000_000_000
_OPENERS: dict[str | None, Any] = {"gzip": gzip.open, "bzip2": bz2.open, "xz": lzma.open}
_MOST_LAYERS = 3
_AT_ONCE = 2**24  # bytes


def unpacked(content: bytes, member_name: str | None) -> tuple[bytes, str | None]:
    """And its format."""
    for _ in range(_MOST_LAYERS):
        name = formats.format_of(content)
        if name in _OPENERS:
            content = whole(_OPENERS[name](io.BytesIO(content)))
        elif name == "zip":
            content = whole(_member(zipfile.ZipFile(io.BytesIO(content)), member_name))
    return content, formats.format_of(content)


def check_bytes(size: int) -> None:
    if size > MOST_BYTES:
        raise InputError(f"the file is over the limit of {MOST_BYTES // 10**6:,} MB: test a part")


def whole(file: IO[bytes]) -> bytes:
    content = io.BytesIO()
    while chunk := file.read(_AT_ONCE):
        content.write(chunk)
        check_bytes(content.tell())
    return content.getvalue()


def _member(archive: zipfile.ZipFile, wanted: str | None) -> IO[bytes]:
    """Its one file, beside those that macOS adds."""
    files = (name for name in archive.namelist() if not name.endswith("/"))
    names = [name for name in files if not PurePosixPath(name).name.startswith(".")]
    chosen = [name for name in names if len(names) == 1 or wanted in (name, name.split("/")[-1])]
    if len(chosen) != 1:
        raise InputError(f"the zip archive holds the files {names[:30]}: choose one with --sheet")
    try:
        return archive.open(chosen[0])
    except (RuntimeError, NotImplementedError) as error:  # a password, or an unusual method
        raise InputError(f"the zip archive cannot be read ({error}): unpack it first") from error
