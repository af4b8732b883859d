"""The columns of the long table that hold levels: the parameters, the problem and the output."""

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from math import nan
from typing import Any

from kbqd.model.cells import USUAL_PROBLEM, Method, Output, Scenario, label_of
from kbqd.model.levels import (
    NO_LEVEL,
    UNKNOWN_DEFAULT,
    Level,
    key_of_level,
    levels_of_factor,
    natural_key,
)
from kbqd.results.measuring.counting import CountedOutput, Summary
from kbqd.results.store.labels import Wording
from kbqd.results.store.settings import other_settings
from kbqd.results.summary.columns import column_in_rates, column_of

Item = Scenario | Method
Parameters = Mapping[Item, Mapping[str, Any]]
Keys = dict[str, list[Any]]
"""By column, a value for each cell or for each output."""


def level_columns(summary: Summary, wording: Wording) -> tuple[Keys, Keys]:
    """Those of its cells, and those of its outputs."""
    scenarios = [counted.cell.scenario for counted in summary.cells]
    methods = [with_other_settings(counted.output) for counted in summary.outputs]
    of_cells, of_outputs = _of_parameters(scenarios, methods, wording)
    problems = [counted.family.problem for counted in summary.cells]
    if set(problems) - {USUAL_PROBLEM}:
        of_cells["problem"] = _as_levels(problems)
    if any(counted.output.name for counted in summary.outputs):
        of_outputs["output"] = _names_of_outputs(summary.outputs)
    return of_cells, of_outputs


def with_other_settings(output: Output) -> Method:
    """Its method. A setting that has no column of its own is shown as one of its parameters."""
    method = output.method
    if not (others := other_settings(output)):
        return method
    return method._replace(parameters=json.dumps({**json.loads(method.parameters), **others}))


def _of_parameters(
    scenarios: Sequence[Scenario], methods: Sequence[Method], wording: Wording
) -> tuple[Keys, Keys]:
    """The columns of the parameters: for each of these scenarios, and for each method."""
    parameters = _parameters([*scenarios, *methods])
    of_scenarios: Keys = {}
    of_methods: Keys = {}
    sides: list[tuple[Keys, Sequence[Item]]] = [(of_scenarios, scenarios), (of_methods, methods)]
    for name in _with_a_column(parameters, wording.case_keys):
        stored = {item: own[name] for item, own in parameters.items() if name in own}
        order = wording.orders.get(column_in_rates(name), ())
        levels = levels_of_factor(stored.values(), order)
        by_item = {item: levels[key_of_level(value)] for item, value in stored.items()}
        for keys, items in sides:
            if any(item in by_item for item in items):
                keys[column_of(name)] = [by_item.get(item, nan) for item in items]
    return of_scenarios, of_methods


def _parameters(items: Iterable[Item]) -> Parameters:
    """Of each distinct item. One that lacks a parameter of its own function is at the default."""
    given = {item: json.loads(item.parameters) for item in dict.fromkeys(items)}
    names: dict[tuple[str, str], set[str]] = defaultdict(set)
    for item, own in given.items():
        names[item.name, item.function].update(own)
    return {
        item: dict.fromkeys(names[item.name, item.function], UNKNOWN_DEFAULT) | own
        for item, own in given.items()
    }


def _with_a_column(parameters: Parameters, always: set[str]) -> set[str]:
    """Each scalar parameter has one. A list or a dict has one if it varies, or is among `cases`."""
    first: dict[tuple[type, str, str], Any] = {}
    wanted = set()
    for item, own in parameters.items():
        for name, value in own.items():
            varies = first.setdefault((type(item), item.name, name), value) != value
            if varies or name in always or not isinstance(label_of(value), list | dict):
                wanted.add(name)
    return wanted


def _as_levels(names: Sequence[str]) -> list[Level]:
    ordered = sorted(set(names), key=natural_key)
    levels = {name: Level(name, name, rank) for rank, name in enumerate(ordered)}
    return [levels[name] for name in names]


def _names_of_outputs(counted: Sequence[CountedOutput]) -> list[Any]:
    """A bare estimate is one more estimand. A bare test is the same beside each output."""
    outputs = [each.output for each in counted]
    has_named_estimates = any(output.name and output.value == "estimate" for output in outputs)
    bare_estimate = NO_LEVEL if has_named_estimates else nan
    levels = _as_levels([output.name for output in outputs])
    bare = [bare_estimate if output.value == "estimate" else nan for output in outputs]
    return [level if level.label else other for level, other in zip(levels, bare)]
