"""The tests that a grid lists, as `methods` declares them."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from kbqd import validation as valid
from kbqd.errors import InputError
from kbqd.results.store.cells import Family, Output
from kbqd.study.config.parameters import Factors
from kbqd.study.grids import Grid, Layer
from kbqd.study.methods.builtin import Method
from kbqd.study.methods.user_defined import OwnMethod, UsersStatistic
from kbqd.study.usercode.fingerprints import Fingerprints
from kbqd.study.usercode.loading import load_method

_KEYS = ["function", "statistic", "parameters", "vary", "label", "version"]


@dataclass(frozen=True)
class Entrant:
    name: str
    path: str
    method: Method
    version: int
    fingerprint: str
    label: str | None
    factors: Factors | None
    """Only a user's test has parameters."""

    def outputs(self, grid: Grid, family: Family) -> Iterator[Output]:
        combinations = self.factors.combinations() if self.factors else ["{}"]
        if isinstance(self.method, OwnMethod):
            self.method.caller.check(self.path, family.k, json.loads(combinations[0]))
        for parameters in combinations:
            identity: dict[str, Any] = {"fingerprint": self.fingerprint, "parameters": parameters}
            identity["is_statistic"] = isinstance(self.method, UsersStatistic)
            for alpha in grid["alpha"]:
                for own in self.method.settings(grid, family):
                    yield Output(self.name, self.path, self.version, alpha=alpha, **own, **identity)


def entrants(names: list[str], layers: list[Layer], fingerprints: Fingerprints) -> list[Entrant]:
    methods = _declared(layers)
    for name in names:
        valid.one_of(methods)("each test", name)
    return [_entrant(name, methods[name], fingerprints) for name in names]


def _declared(layers: list[Layer]) -> dict[str, Any]:
    """The root's `methods` hold the shipped tests, so a scenario's or a grid's come on top."""
    root, *others = layers
    methods: dict[str, Any] = {}
    for layer in (root, *reversed(others)):
        own = {} if layer.get("methods") is None else layer["methods"]
        if not isinstance(own, dict):
            raise InputError(f"methods must be a mapping of keys to values, not {own!r}")
        for name, entry in own.items():
            can_merge = isinstance(entry, dict) and isinstance(methods.get(name), dict)
            methods[name] = methods[name] | entry if can_merge else entry
    return methods


def _entrant(name: str, declared: Any, fingerprints: Fingerprints) -> Entrant:
    valid.mapping(f"methods.{name}", declared, _KEYS)
    kinds = [key for key in ("function", "statistic") if declared.get(key) is not None]
    if len(kinds) != 1:
        raise InputError(f"methods.{name} needs either the key 'function' or the key 'statistic'")
    path, label = str(declared[kinds[0]]), declared.get("label")
    method, factors = load_method(name, path, is_statistic=kinds == ["statistic"]), None
    if isinstance(method, OwnMethod):
        factors = Factors(f"the test {name}", method.caller.function)
        factors.take(declared)
    elif declared.get("parameters") or declared.get("vary"):
        raise InputError(f"{name} has no parameters: its settings are grid keys, such as h and B")
    if label is not None and not (isinstance(label, str) and label.isprintable() and label.strip()):
        raise InputError(f"methods.{name}.label must be one line of text, not {label!r}")
    version = valid.whole(1)("version", declared.get("version", method.version))
    return Entrant(name, path, method, version, fingerprints.of(path), label, factors)
