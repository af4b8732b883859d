"""A reader for each format: a file goes in, and its rows of cells come out.

Read `read_file` below first. `formats` tells a format by its first bytes. A file may have several
readings, one for each plausible delimiter or each sheet, and `kbqd.data.sheets` chooses among
them. Of a long file, `contents` has the top rows, and a way to read the rest.
"""

import lzma
import sys
import zipfile
import zlib
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from kbqd.data.files import arrow, json_lines, packed, statistical, text, workbook
from kbqd.data.files.contents import Contents
from kbqd.errors import InputError

STANDARD_INPUT = Path("-")
_READERS = {
    "Parquet": arrow.read_parquet,
    "Feather": arrow.read_feather,
    "Stata": statistical.read_stata,
    "SPSS": statistical.read_spss,
    "SAS": statistical.read_sas,
    "JSON": json_lines.read,
}


def read_file(path: Path, most_rows: int, encoding: str | None, sheet_name: str | None) -> Contents:
    """A file with far more than `most_rows` is refused before it is read whole."""
    source: Any = nullcontext(sys.stdin.buffer) if path == STANDARD_INPUT else path.open("rb")
    with source as file:
        try:
            return _read(packed.unpacked(file, sheet_name), path, most_rows, encoding, sheet_name)
        except zipfile.BadZipFile as error:
            raise InputError(
                f"this is not an xlsx workbook or a zip archive that can be read ({error})"
            ) from error
        except (EOFError, zlib.error, lzma.LZMAError, OSError) as error:
            if getattr(error, "errno", None):  # of the disk, and not of the content
                raise
            raise InputError(f"{path} is compressed, and damaged ({error})") from error


def _read(
    file: packed.Peeked, path: Path, most_rows: int, encoding: str | None, sheet_name: str | None
) -> Contents:
    name = file.format
    if name is None:
        return text.read(file, encoding, most_rows)
    if name == "xlsx":
        return Contents(workbook.read(file.whole().read(), sheet_name, most_rows), False)
    if name not in _READERS:
        raise InputError(f"{path} is {name}, which kbqd does not read: save it as xlsx or CSV")
    content = file.whole()
    try:
        return _READERS[name](content, most_rows, encoding).contents(path.name)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a damaged file fails in many ways
        raise InputError(f"this is not a {name} file that can be read ({error})") from error
