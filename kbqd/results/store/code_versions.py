"""Records the current version of each user-defined function in a results folder."""

import json
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple, TypeVar

from kbqd.model.cells import Cell, Demand, Method, Scenario, can_be_imported, digest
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

    @classmethod
    def of_name(cls, item: Scenario | Method, scenario: Scenario) -> "Source":
        """Its entry holds the `identity_of` what has that name, if several things have had it.

        A method's name counts within a scenario, as other studies may share the folder.
        """
        if isinstance(item, Scenario):
            return cls("", f"the scenario {item.name}")
        role = "test" if item.noun == "test" else "estimator"
        return cls("", f"the {role} {item.name} of {scenario.name}")


def identities_by_name(demands: Iterable[Demand]) -> dict[Source, set[str]]:
    """What the names of their scenarios and methods stand for."""
    found = defaultdict(set)
    distinct = {(demand.cell.scenario, id(demand.outputs)): demand for demand in demands}
    for (scenario, _), demand in distinct.items():
        items: list[Scenario | Method] = [scenario, *{output.method for output in demand.outputs}]
        for item in items:
            found[Source.of_name(item, scenario)].add(identity_of(item))
    return found


def identity_of(item: Scenario | Method) -> str:
    """What a name stands for. A shipped test has a function for each problem, and is one test."""
    if isinstance(item, Scenario):
        return f"{item.function}(size)" if item.batched else item.function
    return item.kind if item.is_shipped else f"{item.kind} {item.function}"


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

    def keep_current(self, source: Source, entry: Entry) -> None:
        """In this process alone, if another has made other code current."""
        if self.entries.get(source, Entry("")).current != entry.current:
            self.entries[source] = entry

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

    def is_current(self, item: Scenario | Method, scenarios: Iterable[Scenario] = ()) -> bool:
        """A method must also be what its name now stands for in each of the `scenarios`."""
        if not self.entries:
            return True
        for scenario in [item] if isinstance(item, Scenario) else scenarios:
            named = self.entries.get(Source.of_name(item, scenario))
            if named and identity_of(item) not in named.current.splitlines():
                return False
        if isinstance(item, Method) and not item.is_shipped:
            call = self.entries.get(Source.of_call(item))
            if call and call.current != call_of(item):
                return False
        entry = self.entries.get(Source.of(item))
        return entry is None or (item.fingerprint or entry.adopted) == entry.current
