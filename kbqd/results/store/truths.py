"""What the runs have declared of each cell's estimands. Changing it recomputes nothing."""

import json
from collections import defaultdict
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Any

from kbqd.model.cells import Cell, Family, digest
from kbqd.model.truths import ANY_OUTPUT, ByOutput, Declaration, Truth
from kbqd.results.store.code_versions import code_of
from kbqd.results.store.files import files_in, json_in, write_whole


class Truths:
    """A folder's declarations as they were when it was read, and any that a run has added."""

    def __init__(self, results: Path) -> None:
        self._folder = results / "truths"
        self._by_cell: dict[str, list[tuple[int, Declaration]]] = defaultdict(list)
        self._unwritten: dict[str, list[Declaration]] = defaultdict(list)
        self._n_files = 0
        for path in files_in(self._folder, "*.json"):
            with json_in(path) as record:
                self._n_files += 1
                for key, entries in record.items():
                    self._by_cell[key] += [(self._n_files, _from_json(each)) for each in entries]
        self._by_method = _read_estimands(results)

    def of(
        self, family: Family, cells: Collection[Cell], methods: Iterable[str]
    ) -> list[Declaration]:
        """Those of one cell, oldest first. `cells` are the spellings under which it is stored."""
        numbered = [entry for cell in cells for entry in self._by_cell.get(_key(family, cell), ())]
        if numbered:
            return [declared for _, declared in sorted(numbered, key=lambda entry: entry[0])]
        return self._of_estimands(family, cells, methods)

    def declare(
        self, family: Family, cell: Cell, declared: Declaration, earlier_methods: Iterable[str]
    ) -> None:
        """Add a run's. `earlier_methods` have been asked for in this cell, on the same code."""
        key = _key(family, cell)
        known = self._by_cell[key]
        if known and known[-1][1] == declared:
            return
        migrated = [] if known else self._of_estimands(family, [cell], earlier_methods)
        known += [(self._n_files + 1, each) for each in (*migrated, declared)]
        self._unwritten[key] += [*migrated, declared]

    def write(self) -> None:
        """What has been declared, as a file of its own, so that jobs need no lock."""
        if not self._unwritten:
            return
        numbers = [path.name[:6] for path in files_in(self._folder, "*.json")]
        number = 1 + max(map(int, filter(str.isdecimal, numbers)), default=0)
        record = {key: [each._asdict() for each in new] for key, new in self._unwritten.items()}
        path = self._folder / f"{number:06d}-{digest(record)}.json"
        write_whole(path, json.dumps(record).encode())
        self._unwritten.clear()

    def state(self) -> str:
        """A digest of all declarations."""
        return digest([self._by_cell, self._by_method], 20)

    def _of_estimands(
        self, family: Family, cells: Collection[Cell], methods: Iterable[str]
    ) -> list[Declaration]:
        """From `estimands/`, which has a truth for each method. It is shared if all agree."""
        if not self._by_method:
            return []
        keys = {_key_of_method(family, cell, name): name for name in methods for cell in cells}
        found = {name: self._by_method[key] for key, name in keys.items() if key in self._by_method}
        given = [truth for truth, _ in found.values() if truth]
        is_shared = all(truth == given[0] for truth in given)
        return [
            Declaration((name,), alphas, shared=truth, own={})
            if truth and is_shared
            else Declaration((name,), alphas, shared={}, own={name: truth})
            for name, (truth, alphas) in sorted(found.items())
        ]


def _key(family: Family, cell: Cell) -> str:
    """It covers the scenario's code, as an edit may well change the truth."""
    scenario = cell.scenario._replace(fingerprint=code_of(cell.scenario.fingerprint))
    fields = scenario if scenario.batched else scenario[:-1]  # stored keys end before that field
    return digest([family, fields, cell.effect], 16)


def _from_json(fields: Any) -> Declaration:
    def by_output(truths: Any) -> ByOutput:
        return {output: Truth(*truth) for output, truth in truths.items()}

    own = {method: by_output(truths) for method, truths in fields["own"].items()}
    shared = by_output(fields["shared"])
    return Declaration(tuple(fields["methods"]), tuple(fields["alphas"]), shared, own)


def _key_of_method(family: Family, cell: Cell, method: str) -> str:
    return digest([family, cell.scenario[:3], cell.effect, method], 16)


def _read_estimands(results: Path) -> dict[str, tuple[ByOutput, tuple[float, ...]]]:
    """The records of 0.3.0. A later file's truth replaces an earlier one, and its α joins them."""
    found: dict[str, tuple[ByOutput, tuple[float, ...]]] = {}
    for path in files_in(results, "estimands/*.json"):
        with json_in(path) as record:
            for key, (given, alphas) in record.items():
                numbers = given if isinstance(given, dict) else {ANY_OUTPUT: given}
                truths = {o: Truth(value) for o, value in numbers.items() if value is not None}
                _, before = found.get(key, ({}, ()))
                found[key] = truths, tuple(sorted({*before, *alphas}))
    return found
