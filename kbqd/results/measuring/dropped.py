"""The results that the user has hidden. They stay stored, and hidden until asked for again."""

import json
from collections.abc import Iterable
from pathlib import Path

from kbqd.model.cells import Cell, Demand, Family, Method, Output, digest
from kbqd.results.store.files import json_in, write_whole
from kbqd.results.store.formats import (
    cell_from_json,
    family_from_json,
    outputs_from_json,
    to_json,
)
from kbqd.results.store.signatures import Signatures

Hidden = dict[Output, bool]
"""Outputs of one cell. True marks one whose method has nothing else to show there."""


class Dropped:
    """By name and level, whatever the code or its version. Defaults are among the parameters."""

    def __init__(self, folder: Path, signatures: Signatures) -> None:
        self._path, self._signatures = folder / "dropped.json", signatures
        self._by_cell: dict[tuple[Family, Cell], Hidden] = {}
        if not self._path.exists():
            return
        with json_in(self._path) as record:
            for family, cell, hidden in map(_from_json, record["cells"]):
                self.of(family, cell).update({self.key_of(o): whole for o, whole in hidden.items()})

    def __bool__(self) -> bool:
        return any(self._by_cell.values())

    def of(self, family: Family, cell: Cell) -> Hidden:
        """It may be changed, and `write` then stores that."""
        scenario = self._signatures.with_defaults(cell.scenario)
        key = family, Cell(scenario._replace(version=0, fingerprint=""), cell.effect)
        return self._by_cell.setdefault(key, {})

    def has(self, family: Family, cell: Cell) -> bool:
        return bool(self._by_cell and self.of(family, cell))

    def key_of(self, output: Output) -> Output:
        return output._replace(method=self._key_of_method(output.method))

    def hides_methods(self, family: Family, cell: Cell, methods: Iterable[Method]) -> bool:
        """Whether none of them has anything to show in this cell."""
        if not self.has(family, cell):
            return False
        hidden = self.of(family, cell)
        whole = {output.method for output, is_whole in hidden.items() if is_whole}
        return whole.issuperset(map(self._key_of_method, methods))

    def hides(self, family: Family, cell: Cell, output: Output) -> bool:
        if self.key_of(output) in self.of(family, cell):
            return True
        is_a_row = output.value == "reject" or output.name  # which has an entry if it is hidden
        return not is_a_row and self.hides_methods(family, cell, [output.method])

    def show(self, family: Family, cell: Cell, outputs: Iterable[Output]) -> None:
        hidden, keys = self.of(family, cell), set(map(self.key_of, outputs))
        methods = {key.method for key in keys}
        for output in [output for output in hidden if output.method in methods]:
            if output in keys:
                del hidden[output]
            else:
                hidden[output] = False

    def show_asked(self, demands: Iterable[Demand]) -> None:
        """With all the names that their outputs give, and for an estimate at every α."""
        for family, cell, outputs, *_ in demands:
            if hidden := self.of(family, cell):
                asked = {_as_asked(self.key_of(output)) for output in outputs}
                self.show(family, cell, [each for each in hidden if _as_asked(each) in asked])

    def clear(self) -> None:
        self._by_cell.clear()

    def write(self) -> None:
        if self:
            write_whole(self._path, json.dumps({"cells": self._as_json()}).encode())
        else:
            self._path.unlink(missing_ok=True)

    def state(self) -> str:
        return digest(self._as_json(), 20)

    def _key_of_method(self, method: Method) -> Method:
        return self._signatures.with_defaults(method)._replace(version=0, fingerprint="")

    def _as_json(self) -> list[object]:
        return [
            [to_json(family), to_json(cell), list(map(to_json, hidden)), list(hidden.values())]
            for (family, cell), hidden in self._by_cell.items()
            if hidden
        ]


def _as_asked(output: Output) -> Output:
    return output._replace(name="", alpha=0.0 if output.value == "estimate" else output.alpha)


def _from_json(entry: list[list[object]]) -> tuple[Family, Cell, Hidden]:
    family, cell, outputs, are_whole = entry
    hidden = dict(zip(outputs_from_json(outputs), map(bool, are_whole)))
    return family_from_json(family), cell_from_json(cell), hidden
