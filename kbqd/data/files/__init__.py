"""A reader for each format: a file goes in, and its rows of cells come out.

Read `read_file` below first. A file may have several readings, one for each plausible delimiter or
each sheet, and `kbqd.data.sheet` chooses among them.
"""

import bz2
import gzip
import lzma
import zlib
from pathlib import Path
from typing import IO, Any, NamedTuple

from kbqd.data.cells import Row
from kbqd.data.files import parquet, text, workbook
from kbqd.errors import InputError

_PACKED: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh91AY": bz2, b"\xfd7zXZ": lzma}


class Contents(NamedTuple):
    readings: dict[str, list[Row]]
    """By a text's delimiter, or a workbook's sheet."""
    is_text: bool


def read_file(path: Path, most_rows: int, encoding: str | None, sheet_name: str | None) -> Contents:
    """A file with far more than `most_rows` is refused before it is read whole."""
    with path.open("rb") as file:
        start = file.peek(8)
        if start.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError(f"{path} is an old or a locked Excel file: save it as xlsx or CSV")
        if start.startswith(b"PK\x03\x04"):
            return Contents(workbook.read(file.read(), sheet_name, most_rows), False)
        if start.startswith(b"PAR1\x15"):
            return Contents({path.name: parquet.read(file, most_rows)}, False)
        try:
            return Contents(text.read(_unpacked(file, start), encoding, most_rows), True)
        except (EOFError, zlib.error, lzma.LZMAError, gzip.BadGzipFile) as error:
            raise InputError(f"{path} is compressed, and damaged ({error})") from error


def _unpacked(file: IO[bytes], start: bytes) -> Any:
    return next((kind.open(file) for mark, kind in _PACKED.items() if start.startswith(mark)), file)
