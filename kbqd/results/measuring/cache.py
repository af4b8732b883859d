"""Keeps the summary as a Parquet file, as counting a large study's blocks takes seconds."""

import json
from collections.abc import Iterable
from functools import cache
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from kbqd.model.cells import digest
from kbqd.results.measuring.counting import (
    MEASURED,
    SPREAD,
    CountedCell,
    CountedOutput,
    Summary,
    joined,
)
from kbqd.results.measuring.measures import MEASURES
from kbqd.results.measuring.reading import Snapshot
from kbqd.results.store.demands import demand_files
from kbqd.results.store.files import checksum, checksum_of, files_in, read_whole, write_whole
from kbqd.results.store.formats import cell_from_json, family_from_json, outputs_from_json, to_json

CACHE = Path("cache", "kbqd-summary.parquet")


def state_of(snapshot: Snapshot, paths: Iterable[Path]) -> str:
    """A digest of all that a summary is made from. A block's name holds its checksum."""
    parts = {
        "blocks": sorted(path.name for path in paths),
        "asked": [checksum_of(path) for path in demand_files(snapshot.store)],
        "records": snapshot.state(),
        "measures": [_own_code(), *MEASURES],
    }
    return digest(parts, 20)


def write_summary(folder: Path, summary: Summary, state: str) -> None:
    cells = [[to_json(family), to_json(cell), *rest] for family, cell, *rest in summary.cells]
    keys = {
        "cells": cells,
        "outputs": [to_json(counted.output) for counted in summary.outputs],
        "is_in_order": summary.is_in_order,
        "method_ids": [counted.method_id for counted in summary.outputs],
        "critical_values": {key: each.tolist() for key, each in summary.critical_values.items()},
    }
    text = json.dumps(keys).encode()
    metadata = {"state": state, "keys": text, "checksum": checksum(text)}
    buffer = pa.BufferOutputStream()
    table = pa.table(summary.measures)
    with pq.ParquetWriter(buffer, table.schema, write_page_checksum=True) as writer:
        writer.write_table(table)
        writer.add_key_value_metadata(metadata)
    write_whole(folder / CACHE, buffer.getvalue().to_pybytes())


def read_summary(folder: Path, state: str) -> Summary | None:
    """None if there is none for this state, or it is damaged."""
    try:
        content = pa.BufferReader(read_whole(folder / CACHE))
        file = pq.ParquetFile(content, page_checksum_verification=True)
        metadata = file.metadata.metadata
        is_intact = checksum(metadata[b"keys"]).encode() == metadata[b"checksum"]
        if metadata[b"state"] != state.encode() or not is_intact:
            return None
        table = file.read(use_threads=False)
        measures = {name: table[name].to_numpy() for name in MEASURED}
    except (OSError, KeyError, TypeError, ValueError, pa.ArrowException):
        return None
    keys = json.loads(metadata[b"keys"])
    cells = [
        CountedCell(family_from_json(family), cell_from_json(cell), *rest)
        for family, cell, *rest in keys["cells"]
    ]
    outputs = list(map(CountedOutput, outputs_from_json(keys["outputs"]), keys["method_ids"]))
    critical_values = joined([keys["critical_values"]], SPREAD)
    return Summary(cells, outputs, measures, critical_values, keys["is_in_order"])


@cache
def _own_code() -> list[str | None]:
    """So that no summary outlives a change in how it is counted."""
    package = Path(__file__).parents[2]
    folders = ("model", "results/store", "results/measuring", "results/summary")
    return [checksum_of(path) for name in folders for path in files_in(package / name, "*.py")]
