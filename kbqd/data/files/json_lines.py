"""JSON with an object for each row: one on each line, or all in one list."""

import io
import json
import re
from typing import IO, Any

from kbqd.data.files.columns import Columns, check_size
from kbqd.data.files.packed import check_can_be_read_by_cell
from kbqd.errors import InputError

_FILLED = re.compile(r"\S")


def read(file: IO[bytes], most_rows: int, encoding: str | None) -> Columns:
    check_can_be_read_by_cell(file.seek(0, io.SEEK_END))
    file.seek(0)
    text, decoder = file.read().decode(encoding or "utf-8-sig"), json.JSONDecoder()
    records: list[Any] = []
    end = _next_value(text, 0)
    while end < len(text):
        found, end = decoder.raw_decode(text, end)
        records += found if isinstance(found, list) else [found]
        check_size(len(records), 1, most_rows)
        end = _next_value(text, end)
    if len(records) < 2 or not all(isinstance(record, dict) for record in records):
        raise InputError(
            "a JSON file needs an object for each row, as to_json(orient='records', lines=True) "
            "writes in pandas"
        )
    names = list({name: None for record in records for name in record})
    check_size(len(records), len(names), most_rows)
    return Columns(names, [[record.get(name) for record in records] for name in names])


def _next_value(text: str, start: int) -> int:
    return found.start() if (found := _FILLED.search(text, start)) else len(text)
