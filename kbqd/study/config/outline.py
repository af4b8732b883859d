"""The summary of its design that a run prints first."""

import textwrap
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from kbqd.results.store.cells import ANY_DATA, Demand, labels_of, output_sets, sizes_text
from kbqd.wording import counted, listed, shown

Levels = dict[str, dict[str, None]]


def outline(demands: Sequence[Demand]) -> Iterator[str]:
    if not demands:
        return
    families = {demand.family: None for demand in demands}
    scenarios = {demand.cell.scenario: None for demand in demands}
    outputs = {
        o: None
        for members in output_sets(demands)
        for o in members
        if o.value in ("reject", "estimate")
    }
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
    settings = [
        {"alpha": o.alpha, "h": o.h, "B": None if o.rule == "paper" and not o.h else o.B}
        | ({"resampling": o.resampling, "b": o.b} if o.h else {})
        | ({} if o.method.gets_the_samples else {"rule": o.rule})
        for o in outputs
    ]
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


def _text(levels: Levels) -> str:
    return "; ".join(f"{key} = {listed(list(values))}" for key, values in levels.items())


def _with(name: str, levels: Levels) -> str:
    return f"{name} ({_text(levels)})" if levels else name
