"""Unpacks a compressed file as it is read, within the limit on size."""

import bz2
import gzip
import io
import lzma
import zipfile
from pathlib import PurePosixPath
from typing import IO, Any

from kbqd.data.files import formats
from kbqd.errors import InputError

MOST_BYTES, MOST_BYTES_BY_CELL = 2_000_000_000, 500_000_000
_OPENERS: dict[str, Any] = {"gzip": gzip.open, "bzip2": bz2.open, "xz": lzma.open}
_MOST_LAYERS = 3


class Peeked(io.RawIOBase):
    """A stream whose format is known. It may be a pipe, which cannot be read twice."""

    def __init__(self, stream: IO[bytes], *, is_seekable: bool = False) -> None:
        self._stream, self._start = stream, stream.read(formats.START)
        self._is_seekable, self._size = is_seekable, 0
        self.format = formats.format_of(self._start)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if size := min(len(self._start), len(buffer)):
            buffer[:size], self._start = self._start[:size], self._start[size:]
        else:
            size = self._stream.readinto(buffer)  # type: ignore[attr-defined]
        self._size += size
        if self._size > MOST_BYTES:
            raise too_many_bytes()
        return size

    def whole(self) -> IO[bytes]:
        """From its start, for a reader that needs to seek."""
        if self._is_seekable:
            self._stream.seek(0)
        else:
            self._stream, self._is_seekable = io.BytesIO(self.readall()), True
        return self._stream


def unpacked(file: IO[bytes], member_name: str | None) -> Peeked:
    peeked = Peeked(file, is_seekable=file.seekable())
    for _ in range(_MOST_LAYERS):
        if peeked.format in _OPENERS:
            peeked = Peeked(_OPENERS[peeked.format](io.BufferedReader(peeked)))
        elif peeked.format == "zip":
            archive = zipfile.ZipFile(peeked.whole())
            if document := formats.format_of_archive(archive.namelist()):
                peeked.format = document
            else:
                peeked = Peeked(_member(archive, member_name))
    return peeked


def too_many_bytes() -> InputError:
    return InputError(f"the file is over the limit of {MOST_BYTES // 10**6:,} MB: test a part")


def check_can_be_read_by_cell(size: int) -> None:
    """That takes many times the file's size in memory."""
    if size > MOST_BYTES_BY_CELL:
        raise InputError(
            f"a file of over {MOST_BYTES_BY_CELL // 10**6} MB must be Parquet, Feather, or CSV "
            "with one row in each line and no empty lines: save it so"
        )


def _member(archive: zipfile.ZipFile, wanted: str | None) -> IO[bytes]:
    """Its one file, beside those that macOS adds."""
    names = [
        name
        for name in archive.namelist()
        if not name.endswith("/") and not PurePosixPath(name).name.startswith(".")
    ]
    chosen = (
        names if len(names) == 1 else [n for n in names if wanted in (n, PurePosixPath(n).name)]
    )
    if len(chosen) != 1:
        raise InputError(f"the zip archive holds the files {names[:30]}: choose one with --sheet")
    try:
        return archive.open(chosen[0])
    except (RuntimeError, NotImplementedError) as error:  # a password, or an unusual method
        raise InputError(f"the zip archive cannot be read ({error}): unpack it first") from error
