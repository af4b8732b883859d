"""One level may have several spellings: 1 or 1.0, and an argument's default given or left out.

A run asks for the spelling that its folder has, so that it computes nothing twice. It also records
the defaults, as results are read without the code.
"""

import json
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cache, cached_property
from inspect import Parameter
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np

from kbqd.model.cells import Demand, Method, Scenario, methods_in, with_items
from kbqd.model.levels import key_of_level
from kbqd.results.store.code_versions import Coded
from kbqd.results.store.folder import Store
from kbqd.results.store.signatures import Signature, signature_key
from kbqd.study.design.stand_ins import stand_in
from kbqd.study.methods.calls import RNG_KEYWORDS
from kbqd.study.usercode.binding import signature_of, takes
from kbqd.study.usercode.loading import locate
from kbqd.study.usercode.objects import holds_objects

Item = Scenario | Method


def items_in(demands: Sequence[Demand]) -> list[Item]:
    """Their distinct scenarios and methods."""
    return [*{demand.cell.scenario: None for demand in demands}, *methods_in(demands)]


class Spellings:
    """Those in which the earlier runs of a folder have given their parameters."""

    def __init__(self, folder: Path, earlier: Sequence[Demand]) -> None:
        self._folder, self._items = folder, items_in(earlier)
        self._by_function: dict[str, set[str]] = defaultdict(set)
        self._by_signature: dict[str, set[str]] = defaultdict(set)
        for item in self._items:
            self._by_function[item.function].add(item.parameters)
            self._by_signature[signature_key(item)].add(item.parameters)

    def as_stored(self, demands: Sequence[Demand]) -> list[Demand]:
        if not self._items:
            return list(demands)

        @cache
        def by_level(function: str) -> dict[str, list[str]]:
            return _grouped(self._by_function.get(function, ()), {})

        @cache
        def with_defaults(function: Item, names: frozenset[str]) -> Any:
            stored = self._by_signature.get(signature_key(function), set())
            defaults = _defaults(function, names.union(*map(json.loads, stored)))
            usable = [parameters for parameters in stored if not holds_objects(parameters)]
            return defaults, _grouped(usable, defaults)

        def respelled(item: Coded) -> Coded:
            key, own = signature_key(item), json.loads(item.parameters)
            if item.parameters in self._by_signature.get(key, ()):
                return item
            if alike := by_level(item.function).get(key_of_level(own)):
                return self._one_that_succeeded(item, alike)
            if key not in self._by_signature:
                return item
            defaults, stored = with_defaults(item._replace(parameters="{}"), frozenset(own))
            return self._one_that_succeeded(item, stored.get(key_of_level(defaults | own), []))

        items = {item: respelled(item) for item in items_in(demands)}  # type: ignore[type-var]
        return with_items(demands, items.__getitem__)

    def signatures(self, items: Iterable[Item]) -> dict[str, Signature]:
        """Of the functions that a run has at hand, by `signature_key`."""
        functions: dict[str, Item] = {}
        spellings: dict[str, set[str]] = defaultdict(set)
        for item in items:
            functions[key := signature_key(item)] = item
            spellings[key].add(item.parameters)
        found = {}
        for key, item in functions.items():
            given = spellings[key] | self._by_signature.get(key, set())
            names = [set(json.loads(parameters)) for parameters in given]
            sometimes_left_out = set.union(*names) - set.intersection(*names)
            defaults = _defaults(item, sometimes_left_out)
            lacks = _lacking_keys(item) if isinstance(item, Scenario) else []
            found[key] = Signature(lacks, _spelled_as_given(defaults, given))
        return found

    def _one_that_succeeded(self, item: Coded, spellings: Sequence[str]) -> Coded:
        """A function may have failed on 1.0 where it takes 1."""
        if item.parameters in spellings:
            return item
        for parameters in sorted(spellings):
            if (item.function, parameters) in self._succeeded:
                return item._replace(parameters=parameters)
        return item

    @cached_property
    def _succeeded(self) -> set[tuple[str, str]]:
        """The functions, each with the spellings under which some replication has succeeded."""
        found = set()
        for _, blocks in Store(self._folder).families():
            for block in blocks:
                has_values: Any = np.isfinite(block.values)
                cells = compress(block.task.cells, has_values.any(axis=(1, 2)))
                outputs = compress(block.task.outputs, has_values.any(axis=(0, 1)))
                items: list[Item] = [*(c.scenario for c in cells), *(o.method for o in outputs)]
                found |= {(item.function, item.parameters) for item in items}
        return found


def _grouped(spellings: Iterable[str], defaults: dict[str, Any]) -> dict[str, list[str]]:
    """By the levels that they stand for."""
    groups = defaultdict(list)
    for parameters in spellings:
        groups[key_of_level(defaults | json.loads(parameters))].append(parameters)
    return groups


def _defaults(item: Item, names: Iterable[str]) -> dict[str, Any]:
    """Of those of these arguments that have one, as a config would hold them."""
    # To leave out an argument that kbqd fills is not to ask for its default.
    filled = [*RNG_KEYWORDS, "axis"]
    if isinstance(item, Scenario):
        filled += ["k", "d", "sizes"]
    elif item.kind == "decision":
        filled.append("alpha")
    names = [name for name in names if name not in filled]
    accepted = signature_of(locate(item.function)).parameters if names else {}
    return {
        name: stand_in(accepted[name].default)
        for name in names
        if name in accepted and accepted[name].default is not Parameter.empty
    }


def _spelled_as_given(defaults: dict[str, Any], spellings: Iterable[str]) -> dict[str, Any]:
    """A default of 0.0 is the level 0, if a run has given that."""
    given = [item for parameters in sorted(spellings) for item in json.loads(parameters).items()]
    same = {
        name: value
        for name, value in given
        if name in defaults and key_of_level(value) == key_of_level(defaults[name])
    }
    return defaults | same


def _lacking_keys(scenario: Scenario) -> list[str]:
    function = locate(scenario.function)
    keys = ["d", "effect"] if takes(function, "sizes") else ["k", "n", "d", "effect"]
    return [key for key in keys if not takes(function, key)]
