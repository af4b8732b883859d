"""The levels that a run asks for, by the columns of the tables, and those of other runs."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from kbqd.results.rates.columns import as_field, column_of
from kbqd.results.store.cells import Demand, Method, Scenario, labels_of, output_sets
from kbqd.results.store.files import files_in
from kbqd.results.store.folder import Store
from kbqd.results.store.runs import recorded_demands
from kbqd.wording import listed

Levels = Mapping[str, Mapping[Any, None]]
"""Each in the order in which it was first given."""


def levels_in(demands: Sequence[Demand]) -> Levels:
    levels: dict[str, dict[Any, None]] = defaultdict(dict)
    methods = {output.method: None for outputs in output_sets(demands) for output in outputs}
    items: list[Scenario | Method] = [*{demand.cell.scenario: None for demand in demands}, *methods]
    for item in items:
        levels[item.noun if isinstance(item, Method) else "scenario"][item.name] = None
        for name, value in labels_of(item.parameters).items():
            levels[column_of(name)][as_field(value)] = None
    for family, cell, *_ in demands:
        for key, value in (family.facts | {"d": family.d, "effect": cell.effect}).items():
            levels[key][value] = None
        levels["seed"][family.seed] = None
    return levels


def text_levels(levels: Levels) -> dict[str, list[str]]:
    """Of the scenarios, and of each parameter that is not all numbers."""
    return {
        key: list(dict.fromkeys(map(str, values)))
        for key, values in levels.items()
        if key not in ("test", "problem") and any(isinstance(value, str) for value in values)
    }


def other_studies(store: Store, asked: Levels) -> list[str]:
    """A sentence, if the folder's tables hold more than was asked for."""
    if len(files_in(store.folder, "runs/*.json.gz")) < 2:
        return []
    others = {
        key: more
        for key, values in levels_in(recorded_demands(store)).items()
        if (more := [value for value in values if value not in asked.get(key, ())])
    }
    others = {"scenario": others["scenario"]} if "scenario" in others else others
    named = "; ".join(f"{key} = {listed(values)}" for key, values in others.items())
    return [f"The folder also holds other studies, and its tables include them: {named}."] * bool(
        named
    )
