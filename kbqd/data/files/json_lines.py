"""JSON with an object for each row: one on each line, or all in one list."""

import json
import re
from typing import Any

from kbqd.data.files.sheet import Reading, Sheet, check_size
from kbqd.data.tables.columns import as_arrow
from kbqd.errors import InputError

_BETWEEN = re.compile(r"}\s*\n\s*{")
_MOST_BYTES = 500_000_000  # its records take many times as much memory


def read(content: bytes, reading: Reading) -> Sheet:
    import pyarrow

    if len(content) > _MOST_BYTES:
        raise InputError(
            f"a JSON file may have {_MOST_BYTES // 10**6} MB: save it as Parquet or CSV"
        )
    text = content.decode(reading.encoding or "utf-8-sig").strip()
    # One object after another is a list but for its commas and brackets.
    records = json.loads(text if text.startswith("[") else f"[{_BETWEEN.sub('},{', text)}]")
    if len(records) < 2 or not all(isinstance(record, dict) for record in records):
        raise InputError(
            "a JSON file needs an object for each row, as to_json(orient='records', lines=True) "
            "writes in pandas"
        )
    names = list({name: None for record in records for name in record})
    check_size(len(records), len(names), reading.most_rows)
    columns = {name: [record.get(name) for record in records] for name in names}
    return Sheet.of(pyarrow.table({name: _array(cells) for name, cells in columns.items()}))


def _array(cells: list[Any]) -> Any:
    """Lists stay lists, for they may be vectors."""
    return cells if any(isinstance(cell, list) for cell in cells) else as_arrow(cells)
