"""Delimited text, in any encoding."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

from kbqd.data.cells import Row
from kbqd.data.samples import too_many_rows
from kbqd.errors import InputError, caution

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
]
_ESCAPES_AS_WINDOWS = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}
_DELIMITERS = ",;\t| "
_FILLED_LINE = re.compile(rb"[0-9A-Za-z][^\r\n]*")
_CONTROL = re.compile(rb"[\0-\x08\x0e-\x19\x1c-\x1f]")
_BINARY = "the file is binary, in no format that kbqd knows: save it as xlsx or CSV"


def read(file: io.RawIOBase, encoding: str | None, most_rows: int) -> dict[str, list[Row]]:
    text = _decode(_content(file, most_rows), encoding)
    # The space comes last, and only if nothing else divides most lines.
    tops = {mark: list(islice(_split(text, mark), 300)) for mark in _DELIMITERS}
    counts = {mark: sum(len(row.cells) > 1 for row in rows) for mark, rows in tops.items()}
    others = max(counts[mark] for mark in _DELIMITERS[:-1])
    is_spaced = counts[" "] > others
    marks = [mark for mark in _DELIMITERS if counts[mark] and (mark != " " or is_spaced)]
    # A file of one column has no delimiter, and may have decimal commas.
    is_lone = any(len(row.cells) == 1 for row in tops[","][:1]) and not counts[";"] + counts["\t"]
    marks += ["\t"] if is_lone or not marks else []
    return {mark: list(_split(text, mark)) for mark in marks}


def _content(file: io.RawIOBase, most_rows: int) -> bytes:
    chunks, lines = [], 0
    while chunk := file.read(2**22):
        chunks.append(chunk)
        lines += len(_FILLED_LINE.findall(chunk))
        if lines > most_rows:
            raise too_many_rows(f"more than {most_rows:,}", most_rows)
    return b"".join(chunks)


def _decode(content: bytes, encoding: str | None) -> str:
    encoding = encoding or next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if not encoding:
        even, odd = content[::2].count(0), content[1::2].count(0)
        if 4 * (even + odd) > len(content) and 10 * min(even, odd) < max(even, odd):
            encoding = "utf-16-le" if odd > even else "utf-16-be"  # without its mark
        elif _is_binary(content):
            raise InputError(_BINARY)
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}") from None
    except UnicodeError as error:
        if encoding:
            raise InputError(
                f"the file is not in {encoding} ({error}): give its --encoding"
            ) from None
        # Code pages agree on digits and separators, so a wrong guess can only garble names.
        # What is valid UTF-8 stays so, because pasting can put both into one file.
        text = content.decode("utf-8", "surrogateescape").translate(_ESCAPES_AS_WINDOWS)
        caution(
            "bytes that are not UTF-8 were read as Windows-1252; if names look wrong, "
            "give --encoding"
        )
    if "\0" in text.rstrip("\0"):
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"line {line} holds a NUL byte: the file is damaged, or is no text file")
    return text.rstrip("\0").lstrip("\ufeff")


def _is_binary(content: bytes) -> bool:
    start = content.rstrip(b"\0")[:4096]
    return len(_CONTROL.findall(start)) > 2 + len(start) / 50


def _split(text: str, delimiter: str) -> Iterator[Row]:
    csv.field_size_limit(2**31 - 1)
    lines: Iterator[str] = io.StringIO(text, newline=None)
    if delimiter == " ":
        lines = (line.expandtabs().strip(" \n") + "\n" for line in lines)
    reader, line = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1
    for cells in reader:
        if (
            any(cell.count(delimiter) > 2 and cell.count("\n") > 1 for cell in cells[-1:])
            and delimiter != " "
            and text.count('"') % 2
        ):
            raise InputError(f"line {line} opens a quotation mark that is never closed")
        yield Row(line, list(cells))
        line = reader.line_num + 1
