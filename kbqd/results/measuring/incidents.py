"""What has gone wrong in a study: the failures and the warnings of its current results."""

import json
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from kbqd.model.cells import Cell, Family, Method, Output
from kbqd.results.measuring.reading import Snapshot
from kbqd.results.store.blocks import FAILED, Block, hit_by
from kbqd.results.store.folder import CellResults

Merged = Mapping[Cell, CellResults]


class Incident(NamedTuple):
    family: Family
    cell: Cell
    method: Method | None
    """None if it came from the scenario."""
    message: str

    @property
    def parameters(self) -> dict[str, Any]:
        """The scenario's and the method's, as they are stored."""
        of_method = json.loads(self.method.parameters) if self.method else {}
        return dict(json.loads(self.cell.scenario.parameters) | of_method)


class Incidents:
    """The replications in which each has happened. A failure that was put right is left out."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._signatures, self._dropped = snapshot.signatures, snapshot.dropped
        self.failures: dict[Incident, set[int]] = defaultdict(set)
        self.warnings: dict[Incident, set[int]] = defaultdict(set)

    @classmethod
    def of(cls, snapshot: Snapshot) -> "Incidents":
        found = cls(snapshot)
        for _, blocks in snapshot.store.families():
            if any(block.failures or block.warnings for block in blocks):
                found.add(blocks, snapshot.store.current(blocks))
        return found

    def add(self, blocks: Sequence[Block], merged: Merged) -> None:
        """Those of one family."""
        for block in blocks:
            for entry, cell, outputs in self._shown(block, block.failures, merged):
                index = entry["replication"]
                if (merged[cell].select(outputs, index, index + 1) == FAILED).any():
                    self.failures[self._incident(block, entry, outputs)].add(index)
            for entry, _, outputs in self._shown(block, block.warnings, merged):
                self.warnings[self._incident(block, entry, outputs)].update(entry["replications"])

    def _incident(self, block: Block, entry: dict[str, Any], outputs: list[Output]) -> Incident:
        cell = self._signatures.cell_with_defaults(block.task.cells[entry["cell"]])
        method = entry["test"] and self._signatures.with_defaults(outputs[0].method)
        return Incident(block.task.family, cell, method, entry.get("error") or entry["message"])

    def _shown(
        self, block: Block, entries: list[dict[str, Any]], merged: Merged
    ) -> Iterator[tuple[dict[str, Any], Cell, list[Output]]]:
        """Those of current code, unless they have been dropped."""
        asked = [output for output in block.task.outputs if output.is_asked_for] if entries else []
        for entry in entries:
            cell, outputs = block.task.cells[entry["cell"]], hit_by(entry, asked)
            if cell not in merged or merged[cell].columns.keys().isdisjoint(outputs):
                continue
            methods = (output.method for output in outputs)
            if not self._dropped.hides_methods(block.task.family, cell, methods):
                yield entry, cell, outputs
