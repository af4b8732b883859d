"""What results must know of a function's arguments, as they are read without its code."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from kbqd.model.cells import Cell, Method, Output, Scenario, digest
from kbqd.results.store.code_versions import Coded, code_of
from kbqd.results.store.files import files_in, json_in, write_whole


class Signature(NamedTuple):
    lacks: list[str]
    """The grid keys that a scenario does not take."""
    defaults: dict[str, Any]
    """Of the parameters that some runs have set, and others have left out."""


def signature_key(item: Scenario | Method) -> str:
    """The same for all the parameters with which one function runs under one name."""
    return digest([item.name, item.function, code_of(item.fingerprint), item.version], 16)


class Signatures:
    """Those of a folder. Each has a file, so that jobs need no lock."""

    def __init__(self, results: Path) -> None:
        self._folder = results / "signatures"
        self.known: dict[str, Signature] = {}
        for path in files_in(self._folder, "*.json"):
            with json_in(path) as fields:
                self.known[path.stem] = Signature(list(fields["lacks"]), dict(fields["defaults"]))
        self.has_defaults = any(signature.defaults for signature in self.known.values())

    def record(self, signatures: Mapping[str, Signature]) -> None:
        """Add to what is known, by `signature_key`."""
        for key, (lacks, defaults) in signatures.items():
            before = self.known.get(key, Signature([], {}))
            if (now := Signature(lacks, defaults | before.defaults)) != before:
                write_whole(self._folder / f"{key}.json", json.dumps(now._asdict()).encode())

    def lacks(self, scenario: Scenario) -> list[str] | None:
        """None if that has not been recorded."""
        signature = self.known.get(signature_key(scenario)) if self.known else None
        return signature.lacks if signature else None

    def with_defaults(self, item: Coded) -> Coded:
        """With the default of each parameter that it has left out."""
        signature = self.known.get(signature_key(item)) if self.has_defaults else None
        if not signature or not signature.defaults:
            return item
        parameters = signature.defaults | json.loads(item.parameters)
        return item._replace(parameters=json.dumps(parameters, sort_keys=True))

    def cell_with_defaults(self, cell: Cell) -> Cell:
        return cell._replace(scenario=self.with_defaults(cell.scenario))

    def output_with_defaults(self, output: Output) -> Output:
        return output._replace(method=self.with_defaults(output.method))
