"""Delimited text. charset-normalizer decodes it, CleverCSV finds its delimiter, Arrow splits it."""

import csv
import io
import re
from collections import Counter
from itertools import islice, takewhile

import numpy as np

from kbqd.data import numerals
from kbqd.data.files.header import TOP, Header, header_of, width_of
from kbqd.data.files.sheet import Reading, Sheet
from kbqd.data.files.splitting import Splitter
from kbqd.data.limits import too_many_rows
from kbqd.data.text import tidy
from kbqd.errors import InputError

_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "cp1252"]
_DELIMITERS = list(",;\t| ")
_UNIT_SEPARATOR = "\x1f"  # the delimiter of a single column, as no text holds it
_EMPTY_LINE = rb"[^0-9A-Za-z\r\n]*(?=[\r\n])"
_AT_ONCE, _SNIFFED = 2**19, 2**13  # bytes


def read(content: bytes, reading: Reading) -> Sheet:
    _check_length(content, reading.most_rows)
    is_plain = content.isascii() and b"\0" not in content and not reading.encoding
    content = content if is_plain else _in_utf8(content, reading.encoding)  # which copies it twice
    delimiter = _delimiter(content, reading)
    content = _without_padding(content, delimiter)
    lines, rows = _top(content, delimiter)
    header = header_of(rows, reading)
    body = rows[header.start :]
    if not body:
        raise InputError("there are no rows below the header")
    if _has_row_names(header, body, delimiter):
        header = header._replace(names=["", *header.names])
    # Rows may end in delimiters that the header lacks.
    usual = Counter(map(len, body)).most_common(1)[0][0]
    splitter = Splitter(delimiter, len(header.names), max(usual, len(header.names)), reading)
    table, lines_of_rows = splitter.split(content, lines[header.start])
    return Sheet(table.rename_columns(header.names), lines_of_rows, False, delimiter == ",")


def _check_length(content: bytes, most_rows: int) -> None:
    end = b"\n" if b"\n" in content else b"\r"
    parts = np.array_split(np.frombuffer(content, np.uint8), 1 + len(content) // _AT_ONCE)
    excess = sum(int(np.count_nonzero(part == ord(end))) for part in parts) - TOP - most_rows
    empty = re.finditer(end + _EMPTY_LINE, content)  # a spreadsheet may have saved many such rows
    if excess > 0 and sum(1 for _ in islice(empty, excess)) < excess:
        raise too_many_rows(f"more than {most_rows:,}", most_rows)


def _in_utf8(content: bytes, encoding: str | None) -> bytes:
    from charset_normalizer import from_bytes

    # A table is no prose. So its signs count against no encoding, and the likeliest that fits wins.
    names = [encoding] if encoding else _ENCODINGS
    found = from_bytes(content, cp_isolation=names, threshold=99, preemptive_behaviour=False)
    ranks = {name: rank for rank, name in enumerate(names)}
    for match in sorted(found, key=lambda match: ranks.get(match.encoding, 0)):
        text = str(match).lstrip("\ufeff").rstrip("\0")
        if "\0" not in text and (encoding or text.isascii() or "\n" in text or "\r" in text):
            return text.encode()
    if encoding:
        raise InputError(f"the file is not in an encoding called {encoding!r}")
    raise InputError(
        "the file is damaged, or binary in no format that kbqd knows: save it as xlsx or CSV. "
        "If it is text, give its --encoding"
    )


def _delimiter(content: bytes, reading: Reading) -> str:
    from clevercsv import Detector

    lines = (line for line in _lines(content) if line.strip())
    sample = "".join(islice(lines, 3))
    while len(sample) < _SNIFFED and (line := next(lines, "")):
        sample += line
    dialect = Detector().detect(re.sub(" +", " ", sample), delimiters=_DELIMITERS)
    if not dialect or not dialect.delimiter:
        return _UNIT_SEPARATOR
    may_be_one_column = reading.heading is None and not reading.is_ragged
    if may_be_one_column and _is_one_column(sample, dialect.delimiter):
        return _UNIT_SEPARATOR
    return str(dialect.delimiter)


def _is_one_column(sample: str, delimiter: str) -> bool:
    """Its heading may hold the delimiter, or else its numbers may have decimal commas."""
    lines = [line.strip(' "') for line in sample.splitlines()]
    numbers = list(takewhile(numerals.readings, reversed(lines)))
    if not any(delimiter in line for line in numbers):
        return bool(numbers)
    return delimiter == "," and len(lines) > len(numbers) and "," not in lines[-1 - len(numbers)]


def _without_padding(content: bytes, delimiter: str) -> bytes:
    """Arrow would take each space for a delimiter, and a quotation mark after one for text."""
    quoted = rb'("[^"]*")|'
    if delimiter == " ":
        trimmed = re.sub(quoted + rb"(?<![^\r\n])[ \t]+|[ \t]+(?=[\r\n]|\Z)", rb"\1", content)
        return re.sub(quoted + rb"[ \t]+", lambda found: found[1] or b" ", trimmed)
    if b'"' in content and f'{delimiter} "'.encode() in content:
        return re.sub(quoted + b"(" + re.escape(delimiter.encode()) + b") +", rb"\1\2", content)
    return content


def _lines(content: bytes) -> io.TextIOWrapper:
    return io.TextIOWrapper(io.BytesIO(content), "utf-8")


def _top(content: bytes, delimiter: str) -> tuple[list[int], list[list[str]]]:
    """The first filled rows, and the line on which each starts."""
    csv.field_size_limit(2**31 - 1)
    reader = csv.reader(_lines(content), delimiter=delimiter)
    lines, rows, line = [], [], 1
    for row in reader:
        if width_of(row):
            lines.append(line)
            rows.append(row)
        if len(rows) == TOP:
            break
        line = reader.line_num + 1
    return lines, rows


def _has_row_names(header: Header, body: list[list[str]], delimiter: str) -> bool:
    """As R's write.table saves them: distinct, and under no name of the header."""
    if len(body) < 4 or not all(header.names):
        return False
    if any(len(row) != len(header.names) + 1 or width_of(row) != len(row) for row in body):
        return False
    names = [tidy(row[0]) for row in body]
    # After commas, these might be the whole parts of numbers with decimal commas.
    is_plain = delimiter != "," or not any(map(numerals.is_number, names))
    counts_up = names == [str(place + 1) for place in range(len(names))]
    return len(set(names)) == len(names) and (is_plain or counts_up)
