"""Records the current version of each user-defined function in a results folder."""

import json
from pathlib import Path
from typing import NamedTuple, TypeVar

from kbqd.model.cells import Cell, Method, Scenario, can_be_imported, digest
from kbqd.results.store.files import files_in, json_in, write_whole

Coded = TypeVar("Coded", Scenario, Method)


class Source(NamedTuple):
    """What a fingerprint belongs to."""

    function: str
    name: str
    """Set for a closure or a notebook's function, which under two names is two things."""

    @classmethod
    def of(cls, item: Scenario | Method) -> "Source":
        return cls(item.function, "" if can_be_imported(item.function) else item.name)

    @classmethod
    def of_call(cls, method: Method) -> "Source":
        """Its entry holds the `call_of` a user's test, if that was ever other than the default."""
        return cls(method.function, f"how {method.name} is called")


def call_of(method: Method) -> str:
    kind = method.kind if method.kind in ("decision", "kernel") else ""
    batched = {None: "", True: "batched", False: "unbatched"}[method.batched]
    return " ".join(filter(None, [kind, method.samples, batched]))


def code_of(fingerprint: str) -> str:
    """Without the *revision*, a suffix that marks a change in what the same code gives."""
    return fingerprint.partition("#")[0]


class Entry(NamedTuple):
    current: str
    adopted: str = ""
    """The fingerprint that the function's results from format 1, which have none, count as."""
    repeats: str = ""
    """A warning, if a scenario's current results have the same samples in several replications."""


class CodeVersions:
    """Each function's current fingerprint. Each has a file, so that jobs need no lock."""

    def __init__(self, results: Path) -> None:
        self._folder = results / "code"
        self.entries: dict[Source, Entry] = {}
        for path in files_in(self._folder, "*.json"):
            with json_in(path) as fields:
                entry = Entry(fields["current"], fields["adopted"], fields.get("repeats", ""))
                self.entries[Source(fields["function"], fields["name"])] = entry

    def write(self, source: Source) -> None:
        fields = source._asdict() | self.entries[source]._asdict()
        write_whole(self._folder / f"{digest(source, 16)}.json", json.dumps(fields).encode())

    def labelled(self, item: Coded) -> Coded:
        entry = None if item.fingerprint else self.entries.get(Source.of(item))
        return item._replace(fingerprint=entry.adopted) if entry else item

    def labelled_cell(self, cell: Cell) -> Cell:
        return cell._replace(scenario=self.labelled(cell.scenario))

    def revised(self, item: Coded) -> Coded:
        """With the revision under which the results of its code are now stored."""
        entry = self.entries.get(Source.of(item))
        is_same_code = entry and code_of(entry.current) == code_of(item.fingerprint)
        return item._replace(fingerprint=entry.current) if entry and is_same_code else item

    def is_current(self, item: Scenario | Method) -> bool:
        if isinstance(item, Method) and not item.is_shipped:
            call = self.entries.get(Source.of_call(item))
            if call and call.current != call_of(item):
                return False
        entry = self.entries.get(Source.of(item))
        return entry is None or (item.fingerprint or entry.adopted) == entry.current
