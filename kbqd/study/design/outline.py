"""The levels that a run asks for: to print them first, and to tell them from other runs'."""

import textwrap
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from kbqd.model.cells import (
    Demand,
    Method,
    Output,
    Scenario,
    labels_of,
    outputs_in,
    sizes_text,
)
from kbqd.model.levels import plain_value, text_of
from kbqd.results.store.demands import recorded_demands
from kbqd.results.store.files import files_in
from kbqd.results.store.folder import Store
from kbqd.results.summary.columns import column_in_rates
from kbqd.study.design.spellings import items_in
from kbqd.study.simulate.runners import runner_of
from kbqd.wording import counted, listed, shown

Levels = dict[str, dict[Any, None]]
"""Each in the order in which it was first given."""


def outline(demands: Sequence[Demand]) -> Iterator[str]:
    if not demands:
        return
    n_cells = len({(demand.family, demand.cell) for demand in demands})
    counts = sorted({demand.replications for demand in demands})
    bound = "≤" if any(demand.mcse for demand in demands) else "="
    yield f"The design has {counted(n_cells, 'cell')}, with N {bound} {listed(counts)}."

    outputs = [output for output in outputs_in(demands) if output.value in ("reject", "estimate")]
    lines = {"scenario": _scenarios_in_words(demands), "grid": _text(_grid_levels(demands))}
    lines |= _methods_in_words(outputs)
    lines["settings"] = _text(_levels(map(_chosen_settings, outputs)))
    for title, text in lines.items():
        yield from textwrap.wrap(
            text, 100, initial_indent=f"  {title:<9} ", subsequent_indent=" " * 12
        )


def _scenarios_in_words(demands: Sequence[Demand]) -> str:
    scenarios = list(dict.fromkeys(demand.cell.scenario for demand in demands))
    names = list(dict.fromkeys(scenario.name for scenario in scenarios))
    parameters = _levels(labels_of(scenario.parameters) for scenario in scenarios)
    return _with(listed(names, 12), parameters)


def _grid_levels(demands: Sequence[Demand]) -> Levels:
    families = list(dict.fromkeys(demand.family for demand in demands))
    is_unequal = any(family.sizes for family in families)
    rows = []
    for family in families:
        row = {"sizes": sizes_text(family.group_sizes)} if is_unequal else family.facts
        rows.append(row | {"d": family.d} if family.has_columns else row)
    rows += [{"effect": effect} for effect in sorted({demand.cell.effect for demand in demands})]
    if len({family.seed for family in families}) > 1:
        rows += [{"seed": family.seed} for family in families]
    return _levels(rows)


def _methods_in_words(outputs: Sequence[Output]) -> dict[str, str]:
    """A line for the tests, one for the estimators and one for the metrics."""
    parameters: dict[str, dict[str, list[Any]]] = defaultdict(lambda: defaultdict(list))
    for method in dict.fromkeys(output.method for output in outputs):
        parameters[f"{method.noun}s"][method.name].append(labels_of(method.parameters))
    lines = {}
    for title, by_name in parameters.items():
        lines[title] = ", ".join(_with(name, _levels(rows)) for name, rows in by_name.items())
    return lines


def _chosen_settings(output: Output) -> dict[str, Any]:
    settings = {"alpha": output.alpha, **runner_of(output.method).chosen_settings(output)}
    return {key: value for key, value in settings.items() if value}


def _levels(rows: Iterable[dict[str, Any]]) -> Levels:
    levels: Levels = defaultdict(dict)
    for row in rows:
        for key, value in row.items():
            levels[key][textwrap.shorten(shown(value), 30, placeholder=" ...")] = None
    return levels


def _text(levels: Mapping[str, Iterable[Any]]) -> str:
    return "; ".join(f"{key} = {listed(list(values))}" for key, values in levels.items())


def _with(name: str, levels: Levels) -> str:
    return f"{name} ({_text(levels)})" if levels else name


def _levels_in(demands: Sequence[Demand]) -> Levels:
    levels: dict[str, dict[Any, None]] = defaultdict(dict)
    for item in items_in(demands):
        levels[item.noun if isinstance(item, Method) else "scenario"][item.name] = None
        for name, value in labels_of(item.parameters).items():
            levels[column_in_rates(name)][text_of(value)] = None
    for family, cell, *_ in demands:
        for key, value in (family.facts | {"d": family.d, "effect": cell.effect}).items():
            levels[key][value] = None
        levels["seed"][family.seed] = None
    return levels


def text_levels(demands: Sequence[Demand]) -> dict[str, list[str]]:
    """Of the scenarios, and of each parameter that is not all numbers."""
    values = defaultdict(list)
    for item in items_in(demands):
        if isinstance(item, Scenario):
            values["scenario"].append(item.name)
        for name, value in labels_of(item.parameters).items():
            values[column_in_rates(name)].append(value)
    levels = {}
    for key, given in values.items():
        if any(isinstance(plain_value(value), str) for value in given):
            levels[key] = list(dict.fromkeys(map(text_of, given)))
    return levels


def other_studies(store: Store, demands: Sequence[Demand]) -> Iterator[str]:
    """A sentence, if the folder's tables hold more than was asked for."""
    if not demands or len(files_in(store.folder, "runs/*.json.gz")) < 2:
        return
    asked, held = _levels_in(demands), _levels_in(recorded_demands(store))
    others = {}
    for key, levels in held.items():
        if more := [level for level in levels if level not in asked[key]]:
            others[key] = more
    others = {"scenario": others["scenario"]} if "scenario" in others else others
    if others:
        yield f"The folder also holds other studies, and its tables include them: {_text(others)}."
