"""A reader for each format: a file goes in, and one Arrow table comes out.

Read `read_file` below first. `packed` unpacks a file, `formats` tells its format by its first
bytes, and `header` finds the header of those formats that may have titles above it.
"""

import lzma
import sys
import zipfile
import zlib
from pathlib import Path

from kbqd.data.files import arrow, delimited, json_lines, packed, statistical, workbook
from kbqd.data.files.header import without_stray_rows
from kbqd.data.files.sheet import Reading, Sheet
from kbqd.errors import InputError

STANDARD_INPUT = Path("-")
_READERS = {
    "xlsx": workbook.read,
    "Parquet": arrow.read_parquet,
    "Feather": arrow.read_feather,
    "Stata": statistical.read_stata,
    "SPSS": statistical.read_spss,
    "SAS": statistical.read_sas,
    "JSON": json_lines.read,
}


def read_file(path: Path, reading: Reading) -> Sheet:
    try:
        if path == STANDARD_INPUT:
            content = packed.whole(sys.stdin.buffer)
        else:
            packed.check_bytes(path.stat().st_size)
            content = path.read_bytes()
        sheet = _read(*packed.unpacked(content, reading.sheet), reading)
        return sheet if sheet.is_typed else without_stray_rows(sheet)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except zipfile.BadZipFile as error:
        raise InputError(
            f"{path} is not an xlsx workbook or a zip archive that can be read ({error})"
        ) from error
    except (EOFError, zlib.error, lzma.LZMAError, OSError) as error:
        if getattr(error, "errno", None):  # of the disk, and not of the content
            raise
        raise InputError(f"{path} is compressed, and damaged ({error})") from error


def _read(content: bytes, name: str | None, reading: Reading) -> Sheet:
    if name is None:
        return delimited.read(content, reading)
    if name not in _READERS:
        raise InputError(f"this is {name}, which kbqd does not read: save it as xlsx or CSV")
    try:
        return _READERS[name](content, reading)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a damaged file fails in many ways
        kind = "an xlsx workbook" if name == "xlsx" else f"a {name} file"
        raise InputError(f"this is not {kind} that can be read ({error})") from error
