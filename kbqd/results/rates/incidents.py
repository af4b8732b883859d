"""What has gone wrong in a study: the failures and the warnings of its current results."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from kbqd.model.cells import Cell, Family, Output, labels_of, sizes_text
from kbqd.results.rates.columns import (
    as_field,
    beside_estimates,
    column_of,
    natural_ranks,
    sorted_by,
)
from kbqd.results.store.blocks import FAILED, Block, hit_by
from kbqd.results.store.folder import CellResults, Store

Incident = tuple[Family, Cell, dict[str, Any]]
Merged = Mapping[Cell, CellResults]


def open_failures(blocks: Sequence[Block], merged: Merged) -> Iterator[Incident]:
    """The recorded failures that no later run has put right."""
    for block in blocks:
        for failure, cell, outputs in _of_current_code(block, block.failures, merged):
            index = failure["replication"]
            if (merged[cell].select(outputs, index, index + 1) == FAILED).any():
                yield block.task.family, cell, failure


def counted_warnings(blocks: Sequence[Block], merged: Merged) -> Iterator[Incident]:
    """Each with the `count` of the replications that gave it."""
    indices: dict[Any, set[int]] = defaultdict(set)
    for block in blocks:
        for warning, cell, _ in _of_current_code(block, block.warnings, merged):
            what = warning["test"], warning.get("parameters", "{}"), warning["message"]
            indices[block.task.family, cell, what].update(warning["replications"])
    for (family, cell, what), found in indices.items():
        yield family, cell, dict(zip(["test", "parameters", "message"], what), count=len(found))


def incidents_in(store: Store, number: str) -> pd.DataFrame:
    """The failures, by their `replication`, or the warnings, by their `count`."""
    rows = []
    for _, blocks in store.families():
        if any(block.failures or block.warnings for block in blocks):
            of_blocks = open_failures if number == "replication" else counted_warnings
            rows += [_row(*each, number) for each in of_blocks(blocks, store.current(blocks))]
    first, last = ["scenario", "k", "n", "d", "effect", "seed"], ["method", number, "message"]
    more = sorted({key for row in rows for key in row} - {*first, *last})
    table = pd.DataFrame(rows, columns=[*first, *more, *last]).drop_duplicates()
    keys = (natural_ranks(table[key]) for key in table)
    return sorted_by(table, keys).reset_index(drop=True)


def _of_current_code(
    block: Block, entries: list[dict[str, Any]], merged: Merged
) -> Iterator[tuple[dict[str, Any], Cell, list[Output]]]:
    asked = [output for output in block.task.outputs if output.is_asked_for] if entries else []
    for entry in entries:
        cell, outputs = block.task.cells[entry["cell"]], hit_by(entry, asked)
        if cell in merged and not merged[cell].columns.keys().isdisjoint(outputs):
            yield entry, cell, outputs


def _row(family: Family, cell: Cell, entry: dict[str, Any], number: str) -> dict[str, Any]:
    parameters = labels_of(cell.scenario.parameters) | labels_of(entry.get("parameters", "{}"))
    return (
        {beside_estimates(column_of(name)): as_field(value) for name, value in parameters.items()}
        | {key: getattr(family, key) for key in ("k", "n", "d", "seed")}
        | ({"sizes": sizes_text(family.sizes)} if family.sizes else {})
        | {"scenario": cell.scenario.name, "effect": cell.effect, "method": entry["test"]}
        | {number: entry[number], "message": entry.get("error") or entry["message"]}
    )
