"""The ids of scenarios and methods, and the definition that each stands for."""

import json
from typing import Any

from kbqd.model.cells import USUAL_PROBLEM, Family, Method, Output, Scenario, digest
from kbqd.results.store.settings import other_settings

Definition = dict[str, Any]


def definition_of_scenario(scenario: Scenario, family: Family) -> Definition:
    definition = {
        "function": scenario.function,
        "parameters": json.loads(scenario.parameters),
        "distribution": family.distribution,
    }
    if family.problem != USUAL_PROBLEM:
        definition["problem"] = family.problem
    if scenario.batched:
        definition["batched"] = True
    return definition


def definition_of_method(output: Output) -> Definition:
    """Each output of a test has one of its own."""
    method = output.method
    optional = {
        "samples": method.samples,
        "parameters": json.loads(method.parameters),
        "settings": other_settings(output),
        "output": output.name if method.noun == "test" else "",
    }
    definition: Definition = {"function" if method.is_shipped else method.kind: method.function}
    return definition | {key: value for key, value in optional.items() if value}


class Identifiers:
    """Gives each scenario and method its id."""

    def __init__(self) -> None:
        self._definitions: dict[str, str] = {}
        self._fingerprints: dict[tuple[str, str], str] = {}
        self._known: dict[tuple[Any, ...], str] = {}

    def of_scenario(self, scenario: Scenario, family: Family) -> str:
        key = scenario, family.distribution, family.problem
        if key not in self._known:
            self._known[key] = self._new(scenario, definition_of_scenario(scenario, family))
        return self._known[key]

    def of_method(self, output: Output) -> str:
        key = output.method, output.name, *other_settings(output).items()
        if key not in self._known:
            self._known[key] = self._new(output.method, definition_of_method(output))
        return self._known[key]

    def _new(self, item: Scenario | Method, definition: Definition) -> str:
        whole = digest(definition, 32)
        short = f"id{whole[:6]}"  # a letter first, or spreadsheets would read a number
        # Six digits collide among thousands of definitions. And if `code/` is missing, two versions
        # of one function can meet here.
        is_free = self._definitions.setdefault(short, whole) == whole
        if is_free:
            first = self._fingerprints.setdefault((short, item.name), item.fingerprint)
            is_free = first == item.fingerprint
        return short if is_free else f"id{digest([definition, item.fingerprint], 16)}"
