"""Reads the entries under `methods` for the methods that a grid lists."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

from kbqd import validation as valid
from kbqd.errors import InputError
from kbqd.model.cells import ESTIMATING, Cell, Family, Method, Output
from kbqd.model.plugins import PlugIn, is_a_key, known_settings, offered_tests, plug_in_of, plug_ins
from kbqd.model.settings import RESAMPLES, Settings
from kbqd.study.design.defaults import default_of
from kbqd.study.design.grids import Layer, as_list
from kbqd.study.design.parameters import Parameters, levels_in
from kbqd.study.design.stand_ins import as_plain
from kbqd.study.methods.base import Options, Procedure
from kbqd.study.methods.calls import MATRICES, VECTORS
from kbqd.study.methods.user_defined import KINDS, UserFunction
from kbqd.study.problems import Problem
from kbqd.study.simulate.runners import procedure_of, runner_of
from kbqd.study.usercode.fingerprints import Fingerprints
from kbqd.study.usercode.loading import locate
from kbqd.study.usercode.objects import value_of

_BESIDE_THE_KIND = ["samples", "batched", "parameters", "vary", "label", "version"]
_OF_CALLING = {"samples": valid.one_of((VECTORS, MATRICES)), "batched": valid.flag}


@dataclass(frozen=True)
class DeclaredMethod:
    """One entry under `methods`, checked and loaded."""

    method: Method
    """Without its parameters."""
    procedure: Procedure
    label: str | None
    parameters: Parameters

    def settle_alpha(self, alphas: Sequence[float], *, is_given: bool) -> None:
        """A decision is made at the study's α, whatever its default. That must not go unnoticed."""
        if self.method.kind != "decision" or "alpha" not in self.parameters.defaults:
            return
        default = self.parameters.defaults["alpha"]
        if not is_given and default is not None and default not in alphas:
            raise InputError(
                f"{self.parameters.owner} has the default alpha={default}, and a decision gets the "
                f"study's alpha, {alphas[0]:g}. If that argument is its level, give the key "
                "`alpha`. If not, fix it under the method's `parameters`"
            )
        self.parameters.unambiguous.add("alpha")

    def options(self, alphas: Sequence[float]) -> Options:
        """The checked values of its settings."""
        options = {"alpha": alphas}
        for key in self.procedure.keys:
            given = self.parameters.options.get(key)
            options[key] = default_of(key, alphas) if given is None else _checked(key, given)
        return options

    def outputs(self, options: Options, family: Family, cell: Cell) -> Iterator[Output]:
        decisions = [
            Output(self._at(parameters, alpha), Settings(), alpha)
            for parameters, alpha in product(self.parameters.combinations(), options["alpha"])
        ]
        self.procedure.check(self.procedure.in_cell(decisions[0].method, family, cell), family)
        for decision in decisions:
            yield from self.procedure.expand(decision, options, family)

    def _at(self, parameters: str, alpha: float) -> Method:
        """A p-value is kept for every α, so one that depends on α has that as a parameter."""
        has_a_pvalue = self.method.kind not in ("decision", *ESTIMATING)
        if has_a_pvalue and self.parameters.needs("alpha"):
            parameters = json.dumps(json.loads(parameters) | {"alpha": alpha}, sort_keys=True)
        return self.method._replace(parameters=parameters)


def method_keys() -> list[str]:
    """Those of an entry under `methods`."""
    return [*_kinds(), *_BESIDE_THE_KIND]


def declared_methods(
    names: dict[str, list[str]], layers: list[Layer], problem: Problem, fingerprints: Fingerprints
) -> list[DeclaredMethod]:
    """`names` lists the tests, the estimators and the metrics."""
    entries, found = _entries(layers), {}
    for key, listed in names.items():
        noun = key.removesuffix("s")
        for name in listed:
            valid.one_of(entries)(f"each {noun}", name)
            if name in found:
                raise InputError(f"{name} is listed as two kinds of method: give each its own name")
            entry = valid.mapping(f"methods.{name}", entries[name], method_keys())
            method = _under(problem, _method(name, entry, noun))
            found[name] = _loaded(method, entry, problem, fingerprints)
    return list(found.values())


def _kinds() -> list[str]:
    return [*KINDS, *(kind for plug_in in plug_ins() for kind in plug_in.kinds)]


def _entries(layers: list[Layer]) -> dict[str, Any]:
    """The plug-ins' tests, then the root's `methods`, a scenario's and a grid's."""
    root, *others = layers
    entries: dict[str, Any] = {name: {"function": t.key} for name, t in offered_tests().items()}
    for layer in (root, *reversed(others)):
        declared = {} if layer.get("methods") is None else layer["methods"]
        for name, entry in valid.mapping("methods", declared).items():
            entries[name] = _merged(entries.get(name), entry)
    return entries


def _merged(earlier: Any, entry: Any) -> Any:
    """A function takes the place of the one that had its name, whatever kind that was."""
    if not isinstance(earlier, dict) or not isinstance(entry, dict):
        return entry
    if any(entry.get(kind) is not None for kind in _kinds()):
        earlier = {key: value for key, value in earlier.items() if key not in _kinds()}
    return earlier | entry


def _method(name: str, entry: Mapping[str, Any], noun: str) -> Method:
    given = [kind for kind in _kinds() if entry.get(kind) is not None]
    fitting = [kind for kind in given if (kind if kind in ESTIMATING else "test") == noun]
    if not fitting and (given or noun != "test"):
        elsewhere = f", or list it under {given[0]}s" if given and given[0] in ESTIMATING else ""
        key = "function" if noun == "test" else noun
        raise InputError(f"{name} is listed under {noun}s: give it the key {key!r}{elsewhere}")
    if len(fitting) != 1:
        others = " or ".join(repr(kind) for kind in _kinds()[1:] if kind not in ESTIMATING)
        raise InputError(f"methods.{name} needs either the key 'function' or the key {others}")
    kind, path = fitting[0], str(entry[fitting[0]])
    return Method(name, path, kind="shipped" if kind == "function" and is_a_key(path) else kind)


def _under(problem: Problem, method: Method) -> Method:
    """With the key of what computes it for this problem, if it is a plug-in's test."""
    if not (plug_in := _plug_in_behind(method)):
        return method
    if key := plug_in.runner().key_under(problem.name, method.function):
        return method._replace(function=key)
    others = [
        name
        for name, test in offered_tests().items()
        if runner_of(Method(name, test.key)).key_under(problem.name, test.key)
    ]
    raise InputError(
        f"{method.name} is not valid for the problem {problem.name}; the shipped tests that are: "
        f"{', '.join(others) or 'none'}. Your own tests and SciPy's can be run too"
    )


def _plug_in_behind(method: Method) -> PlugIn | None:
    """Of a test that is given by its name, or as one of the plug-in's public functions."""
    if method.is_shipped:
        return plug_in_of(method)
    function = locate(method.function) if method.kind == "function" else None
    offering = (each for each in plug_ins() if any(function is own for own in each.functions()))
    return next(offering, None)


def _loaded(
    method: Method, entry: Layer, problem: Problem, fingerprints: Fingerprints
) -> DeclaredMethod:
    name, procedure = method.name, procedure_of(method)
    parameters = Parameters(f"the {method.noun} {name}", None, settings=procedure.keys)
    if isinstance(procedure, UserFunction):
        parameters.function = procedure.function
        parameters.n_by_place = procedure.n_by_place(problem.name, problem.k or 2)
    for key, levels in levels_in(entry):
        parameters.give(key, levels)

    calling: dict[str, Any] = {}
    for key, check in _OF_CALLING.items():
        if entry.get(key) is None:
            continue
        if not method.gets_the_samples:
            what = "a shipped test" if method.is_shipped else f"a {method.kind}"
            raise InputError(f"{name} is {what}, and takes no key {key!r}")
        calling[key] = check(f"methods.{name}.{key}", entry[key])
    label = entry.get("label")
    if label is not None and not (isinstance(label, str) and label.isprintable() and label.strip()):
        raise InputError(f"methods.{name}.label must be one line of text, not {label!r}")
    method = method._replace(
        version=valid.whole(1)("version", entry.get("version", procedure.version)),
        fingerprint=fingerprints.of(method.function),
        **calling,
    )
    return DeclaredMethod(method, procedure, label, parameters)


def _checked(key: str, given: Sequence[Any]) -> list[Any]:
    """In a row of cases, several values may have come as one array."""
    setting = known_settings()[key]
    values = [each for level in given for each in as_list(as_plain(key, value_of(key, level)))]
    if not values and (setting.default or key == RESAMPLES.name):
        raise InputError(f"{key} needs at least one value")
    return list(dict.fromkeys(setting.check(key, value) for value in values))
