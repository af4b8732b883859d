"""Reads the entries under `methods` for the methods that a grid lists."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any

from kbqd import validation as valid
from kbqd.errors import InputError
from kbqd.model.cells import ESTIMATING, Cell, Family, Method, Output
from kbqd.study.config.parameters import Parameters
from kbqd.study.grids import Grid, Layer
from kbqd.study.methods.base import Procedure
from kbqd.study.methods.user_defined import KINDS, UserProcedure
from kbqd.study.problems import Problem
from kbqd.study.usercode.fingerprints import Fingerprints
from kbqd.study.usercode.loading import is_builtin, load_procedure, locate

_KEYS = [*KINDS, "samples", "batched", "parameters", "vary", "label", "version"]


@dataclass(frozen=True)
class DeclaredMethod:
    """One entry under `methods`, checked and loaded."""

    method: Method
    """Without its parameters."""
    procedure: Procedure
    label: str | None
    parameters: Parameters | None
    """Only a user's method has parameters."""

    def outputs(self, grid: Grid, family: Family, cell: Cell) -> Iterator[Output]:
        combinations = self.parameters.combinations() if self.parameters else ["{}"]
        first = self.method._replace(parameters=combinations[0])
        self.procedure.check(self.procedure.in_cell(first, family, cell), family)
        for parameters, alpha in product(combinations, grid["alpha"]):
            method = self.method._replace(parameters=parameters)
            for settings in self.procedure.settings(grid, family):
                yield Output(method, **{"alpha": alpha} | settings)


def declared_methods(
    names: dict[str, list[str]], layers: list[Layer], problem: Problem, fingerprints: Fingerprints
) -> list[DeclaredMethod]:
    """`names` lists the tests, the estimators and the metrics."""
    methods, found = _declared(layers), {}
    for key, name in ((kind, each) for kind, listed in names.items() for each in listed):
        valid.one_of(methods)(f"each {key[:-1]}", name)
        if name in found:
            raise InputError(f"{name} is listed as two kinds of method: give each its own name")
        entry = _for_problem(name, methods, problem) if key == "tests" else methods[name]
        found[name] = _declared_method(name, entry, key[:-1], fingerprints)
    return list(found.values())


def _for_problem(name: str, methods: dict[str, Any], problem: Problem) -> Any:
    """A test's entry. That of a shipped test names what computes it for this problem."""
    paths = {
        key: str(entry.get("function")) for key, entry in methods.items() if isinstance(entry, dict)
    }
    shipped = problem.shipped_tests
    if shipped is None or not is_builtin(path := paths.get(name, "")):
        return methods[name]
    if path not in shipped:
        others = ", ".join(key for key in paths if paths[key] in shipped) or "none"
        raise InputError(
            f"{name} is not valid for the problem {problem.name}; the shipped tests that are: "
            f"{others}. Your own tests and SciPy's can be run too"
        )
    return methods[name] | {"function": shipped[path]}


def _declared(layers: list[Layer]) -> dict[str, Any]:
    """The root's `methods` hold the shipped tests, so a scenario's or a grid's come on top."""
    root, *others = layers
    methods: dict[str, Any] = {}
    for layer in (root, *reversed(others)):
        entries = {} if layer.get("methods") is None else layer["methods"]
        for name, entry in valid.mapping("methods", entries).items():
            can_merge = isinstance(entry, dict) and isinstance(methods.get(name), dict)
            methods[name] = methods[name] | entry if can_merge else entry
    return methods


def _declared_method(
    name: str, declared: Any, noun: str, fingerprints: Fingerprints
) -> DeclaredMethod:
    valid.mapping(f"methods.{name}", declared, _KEYS)
    given = [key for key in KINDS if declared.get(key) is not None]
    kinds = [key for key in given if (key if key in ESTIMATING else "test") == noun]
    if not kinds and (given or noun != "test"):
        fitting = f", or list it under {given[0]}s" if given and given[0] in ESTIMATING else ""
        key = "function" if noun == "test" else noun
        raise InputError(f"{name} is listed under {noun}s: give it the key {key!r}{fitting}")
    if len(kinds) != 1:
        raise InputError(
            f"methods.{name} needs either the key 'function' or the key 'statistic' or 'decision' "
            "or 'kernel'"
        )
    path, label = str(declared[kinds[0]]), declared.get("label")
    procedure, parameters = load_procedure(name, path, kinds[0]), None
    if procedure.kind in KINDS:
        parameters = Parameters(f"the {noun} {name}", locate(path))
        parameters.take(declared)
    elif declared.get("parameters") or declared.get("vary"):
        raise InputError(f"{name} has no parameters: its settings are grid keys, such as h and B")
    calling: dict[str, Any] = {}
    for key, check in [("samples", valid.one_of(("vectors", "matrices"))), ("batched", valid.flag)]:
        if declared.get(key) is not None:
            if not isinstance(procedure, UserProcedure):
                what = "a kernel" if parameters else "a shipped test"
                raise InputError(f"{name} is {what}, and takes no key {key!r}")
            calling[key] = check(f"methods.{name}.{key}", declared[key])
    if label is not None and not (isinstance(label, str) and label.isprintable() and label.strip()):
        raise InputError(f"methods.{name}.label must be one line of text, not {label!r}")
    version = valid.whole(1)("version", declared.get("version", procedure.version))
    method = Method(name, path, "{}", version, procedure.kind, fingerprints.of(path), **calling)
    return DeclaredMethod(method, procedure, label, parameters)
