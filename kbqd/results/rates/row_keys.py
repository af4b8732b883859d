"""Maps stored cells and outputs to the key columns of rates.csv, with their ids."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from kbqd.model.cells import USUAL_PROBLEM, Cell, Family, Method, Output, digest, sizes_text
from kbqd.results.rates.columns import Definitions, sizes_of_format_1
from kbqd.results.store.blocks import Block
from kbqd.results.store.files import json_in
from kbqd.results.store.folder import CellResults, Store

OUTPUT_KEYS = ["test", "test_id", "test_version", "resampling", "rule", "alpha", "h", "B", "b"]
CELL_KEYS = [
    "scenario",
    "scenario_id",
    "scenario_version",
    "effect",
    "seed",
    "k",
    "n",
    "d",
    "sizes",
]


def stored_definitions(folder: Path) -> Definitions:
    try:
        with json_in(folder / "definitions.json", "delete it and rates.csv") as definitions:
            return dict(definitions)
    except FileNotFoundError:
        return {}


class RowKeys:
    """Gives each scenario and test an id, and collects the `definitions` behind those."""

    def __init__(self, known: Definitions | None = None) -> None:
        """`known` are the definitions of a table whose ids these must match."""
        self._definitions: dict[str, Any] = {
            key: {"fingerprints": {}} | definition for key, definition in (known or {}).items()
        }
        self._test_ids: dict[tuple[Method, str], str] = {}

    @property
    def definitions(self) -> dict[str, Any]:
        return {
            key: {f: v for f, v in definition.items() if f != "fingerprints" or any(v.values())}
            for key, definition in self._definitions.items()
        }

    def cells(
        self, store: Store, family: Family, blocks: Sequence[Block]
    ) -> Iterator[tuple[Cell, dict[str, Any], CellResults]]:
        """Each current cell of a family, with its keys and its results."""
        drawn = _drawn_sizes(blocks)
        problem = {} if family.problem == USUAL_PROBLEM else {"problem": family.problem}
        for cell, results in store.current(blocks).items():
            scenario = cell.scenario
            identifier = self._identifier(
                scenario.name,
                scenario.fingerprint,
                function=scenario.function,
                parameters=json.loads(scenario.parameters),
                distribution=family.distribution,
                **problem,
            )
            asked = sizes_text(family.sizes) or sizes_of_format_1(scenario.function, *family[2:4])
            values = [scenario.name, identifier, scenario.version, cell.effect, family.seed]
            values += [family.k, family.n, family.d, None if problem else drawn.get(cell, asked)]
            yield cell, dict(zip(CELL_KEYS, values), null_effect=scenario.null_effect), results

    def of_output(self, o: Output) -> tuple[Any, ...]:
        """The values of `OUTPUT_KEYS`."""
        method, name = o.method, o.name if o.method.noun == "test" else ""
        if (method, name) not in self._test_ids:
            key = "function" if method.is_shipped else method.kind
            definition: dict[str, Any] = {key: method.function}
            more = {"samples": method.samples, "parameters": json.loads(method.parameters)}
            definition |= {key: value for key, value in (more | {"output": name}).items() if value}
            identifier = self._identifier(method.name, method.fingerprint, **definition)
            self._test_ids[method, name] = identifier
        identity = method.name, self._test_ids[method, name], method.version
        return *identity, o.resampling, o.rule, o.alpha, o.h, o.B, o.b

    def _identifier(self, name: str, fingerprint: str, **definition: Any) -> str:
        # A letter first, or spreadsheets would read a number.
        key = f"id{digest(definition, 6)}"
        known = self._definitions.get(key, definition | {"fingerprints": {}})
        # Six digits collide among thousands of definitions. And if `code/` is missing, two versions
        # of one function can meet here.
        is_other = digest(known, 32) != digest(
            definition | {"fingerprints": known["fingerprints"]}, 32
        )
        if is_other or known["fingerprints"].get(name, fingerprint) != fingerprint:
            key = f"id{digest([definition, fingerprint], 16)}"
        stored = self._definitions.setdefault(key, definition | {"fingerprints": {}})
        stored["fingerprints"][name] = fingerprint
        return key


def _drawn_sizes(blocks: Sequence[Block]) -> dict[Cell, str]:
    """Such as 20:80, or 17–24:80 where a scenario draws its sizes."""
    seen: dict[Cell, list[list[int]]] = {}
    for block in blocks:
        for cell, ends in zip(block.task.cells, block.sizes or ()):
            if ends:
                seen.setdefault(cell, []).extend(ends)
    return {
        cell: sizes_text(
            low if low == high else f"{low}–{high}"
            for low, high in zip(np.min(ends, axis=0), np.max(ends, axis=0))
        )
        for cell, ends in seen.items()
    }
