"""The levels that a run asks for: to print them first, and to tell them from other runs'."""

import textwrap
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from kbqd.model.cells import (
    ANY_DATA,
    Demand,
    Method,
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
    families = {demand.family: None for demand in demands}
    scenarios = {demand.cell.scenario: None for demand in demands}
    outputs = [output for output in outputs_in(demands) if output.value in ("reject", "estimate")]
    cells = len({(demand.family, demand.cell) for demand in demands})
    counts = sorted({demand.replications for demand in demands})
    bound = "≤" if any(demand.mcse for demand in demands) else "="
    yield f"The design has {counted(cells, 'cell')}, with N {bound} {listed(counts)}."

    is_unequal = any(family.sizes for family in families)
    grid = _levels(
        ({"sizes": sizes_text(f.group_sizes)} if is_unequal else f.facts)
        | ({} if f.problem == ANY_DATA and f.d == 1 else {"d": f.d})
        for f in families
    )
    grid |= _levels({"effect": effect} for effect in sorted({d.cell.effect for d in demands}))
    grid |= {k: v for k, v in _levels({"seed": f.seed} for f in families).items() if len(v) > 1}
    methods: dict[str, dict[str, list[Any]]] = defaultdict(lambda: defaultdict(list))
    for method in {output.method: None for output in outputs}:
        methods[f"{method.noun}s"][method.name].append(labels_of(method.parameters))
    settings = [{"alpha": o.alpha, **runner_of(o.method).chosen_settings(o)} for o in outputs]
    lines = {
        "scenario": _with(
            listed(list({s.name: None for s in scenarios}), 12),
            _levels(labels_of(s.parameters) for s in scenarios),
        ),
        "grid": _text(grid),
        **{
            title: ", ".join(_with(name, _levels(members)) for name, members in named.items())
            for title, named in methods.items()
        },
        "settings": _text(_levels({k: v for k, v in members.items() if v} for members in settings)),
    }
    for title, text in lines.items():
        yield from textwrap.wrap(
            text, 100, initial_indent=f"  {title:<9} ", subsequent_indent=" " * 12
        )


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
    return {
        key: list(dict.fromkeys(map(text_of, given)))
        for key, given in values.items()
        if any(isinstance(plain_value(value), str) for value in given)
    }


def other_studies(store: Store, demands: Sequence[Demand]) -> Iterator[str]:
    """A sentence, if the folder's tables hold more than was asked for."""
    if not demands or len(files_in(store.folder, "runs/*.json.gz")) < 2:
        return
    asked, held = _levels_in(demands), _levels_in(recorded_demands(store))
    others = {key: more for key in held if (more := [v for v in held[key] if v not in asked[key]])}
    others = {"scenario": others["scenario"]} if "scenario" in others else others
    if others:
        yield f"The folder also holds other studies, and its tables include them: {_text(others)}."
