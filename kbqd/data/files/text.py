"""Delimited text, in any encoding."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import compress, islice
from typing import Any

import numpy as np

from kbqd.data.cells import Row
from kbqd.data.files.contents import TOP, Contents, Rest, Tables
from kbqd.data.files.packed import check_can_be_read_by_cell
from kbqd.data.samples import too_many_rows
from kbqd.errors import InputError, caution

Bytes = bytes | bytearray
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
_EMPTY_LINE = rb"[^0-9A-Za-z\r\n]*(?=[\r\n])"
_CONTROL = re.compile(rb"[\0-\x08\x0e-\x19\x1c-\x1f]")
_AT_ONCE = 2**19  # bytes
_BINARY = "the file is binary, in no format that kbqd knows: save it as xlsx or CSV"


def read(file: io.RawIOBase, encoding: str | None, most_rows: int) -> Contents:
    content = _content(file, most_rows)
    if encoding or not content.isascii() or b"\0" in content or _is_binary(content):
        content = _decode(content, encoding).encode(errors="replace")

    def whole() -> Tables:
        check_can_be_read_by_cell(len(content))
        return _tables(content.decode())

    last = next(islice(_FILLED_LINE.finditer(content), TOP, None), None)
    if last is None or (top := content[: last.end()]).count(b'"') % 2:
        return Contents(whole(), True)
    return Contents(_tables(top.decode()), True, rest=Rest(partial(_arrays, content), whole))


def _tables(text: str) -> Tables:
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


def _arrays(
    content: Bytes, delimiter: str, line: int, are_decimals: list[bool]
) -> list[Any] | None:
    """From that line on. None wherever Arrow might split the file otherwise than we do."""
    import pyarrow
    from pyarrow import csv as arrow

    start, end = 0, len(content)
    for _ in range(line - 1):
        start = content.find(b"\n", start) + 1
    while content[end - 1] in b"\r\n":
        end -= 1
    body, has_quotes = memoryview(content)[start:end], b'"' in content
    if delimiter == " " or (has_quotes and f'{delimiter} "'.encode() in content):
        return None
    kinds = {str(at): "float64" if each else "string" for at, each in enumerate(are_decimals)}
    with suppress(pyarrow.ArrowInvalid):
        table = arrow.read_csv(
            pyarrow.BufferReader(body),
            arrow.ReadOptions(column_names=list(kinds)),
            arrow.ParseOptions(delimiter=delimiter, newlines_in_values=has_quotes),
            arrow.ConvertOptions(column_types=kinds, null_values=[]),
        )
        if len(table) != 1 + _count(b"\n", body):
            return None
        decimals = (
            part for column in compress(table.columns, are_decimals) for part in column.chunks
        )
        if all(np.isfinite(part.to_numpy()).all() for part in decimals):
            return list(table.columns)
    as_text = [False] * len(are_decimals)
    return None if are_decimals == as_text else _arrays(content, delimiter, line, as_text)


def _content(file: io.RawIOBase, most_rows: int) -> Bytes:
    content, lines, searched, chunk = bytearray(), 0, 0, bytearray(_AT_ONCE)
    while size := file.readinto(chunk):
        content += memoryview(chunk)[:size]
        end = b"\n" if chunk.find(b"\n", 0, size) >= 0 else b"\r"
        lines += _count(end, memoryview(chunk)[:size])
        if lines > 1 + most_rows:  # a spreadsheet may have saved many empty rows
            lines -= len(re.compile(end + _EMPTY_LINE).findall(content, searched))
            searched = len(content)
        if lines > 1 + most_rows:
            raise too_many_rows(f"more than {most_rows:,}", most_rows)
    return content


def _count(byte: bytes, content: memoryview) -> int:
    """Ten times as fast as the method of bytes."""
    parts = (content[start : start + _AT_ONCE] for start in range(0, len(content), _AT_ONCE))
    return sum(int(np.count_nonzero(np.frombuffer(p, np.uint8) == ord(byte))) for p in parts)


def _decode(content: Bytes, encoding: str | None) -> str:
    encoding = encoding or next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if not encoding:
        even, odd = (content[at::2].count(0) if b"\0" in content else 0 for at in (0, 1))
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


def _is_binary(content: Bytes) -> bool:
    start = (content.rstrip(b"\0") if content.endswith(b"\0") else content)[:4096]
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
