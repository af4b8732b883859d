"""Which rows tables and figures show, where one name stands for several versions or functions."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from kbqd.arrays import Bools
from kbqd.model.cells import Method, Scenario
from kbqd.model.levels import key_of_level
from kbqd.results.measuring.counting import Summary
from kbqd.results.measuring.definitions import (
    Definition,
    definition_of_method,
    definition_of_scenario,
)

_WITH_COLUMNS = ("parameters", "settings", "problem", "output")


def newest_told_apart(table: pd.DataFrame, summary: Summary) -> pd.DataFrame:
    """The newest version of each definition. `_has_older` marks where an older one is left out.

    A name gains its id if it stands for several things that no column tells apart.
    """
    scenarios = [(c.cell.scenario, c.scenario_id) for c in summary.cells]
    methods = [(o.output.method, o.method_id) for o in summary.outputs]
    of_cells, of_outputs = (
        _versions(scenarios)[table["_cell"]],
        _versions(methods)[table["_output"]],
    )
    has_older, is_older = (of_cells | of_outputs).T
    table = table.assign(_has_older=has_older)
    table = table[~is_older] if is_older.any() else table

    if names := _ambiguous_scenarios(summary):
        is_shared = table["scenario"].isin(names)
        with_ids = table["scenario"] + " " + table["scenario_id"]
        table = table.assign(scenario=table["scenario"].mask(is_shared, with_ids))
    if names := _ambiguous_methods(table, summary):
        suffixes = (" " + table["method_id"]).where(table["method"].isin(names), "")
        table = table.assign(method=table["method"] + suffixes, _label=table["_label"] + suffixes)
    return table


def _versions(items: Sequence[tuple[Scenario | Method, str]]) -> Bools:
    """For each item with its id: whether it has several versions, and whether one is newer."""
    versions = defaultdict(set)
    for item, identifier in items:
        versions[item.name, identifier].add(item.version)
    found = np.zeros((len(items), 2), bool)
    for place, (item, identifier) in enumerate(items):
        if len(known := versions[item.name, identifier]) > 1:
            found[place] = True, item.version < max(known)
    return found


def _ambiguous_scenarios(summary: Summary) -> set[str]:
    distinct = {(c.cell.scenario.name, c.scenario_id): c for c in summary.cells}
    return _ambiguous(
        (name, None, identifier, definition_of_scenario(counted.cell.scenario, counted.family))
        for (name, identifier), counted in distinct.items()
    )


def _ambiguous_methods(table: pd.DataFrame, summary: Summary) -> set[str]:
    """Only within a scenario can two functions of one name meet in a cell."""
    distinct = {(o.output.method.name, o.method_id): o.output for o in summary.outputs}
    definitions = {key: definition_of_method(output) for key, output in distinct.items()}
    suspects = _ambiguous((name, None, key, each) for (name, key), each in definitions.items())
    if not suspects:
        return set()
    keys = ["method", "method_id", "scenario", "_problem"]
    pairs = table.loc[table["method"].isin(suspects), keys].drop_duplicates().to_numpy()
    return _ambiguous(
        (name, (*scope, distinct[name, key].value), key, definitions[name, key])
        for name, key, *scope in pairs
    )


def _ambiguous(entries: Iterable[tuple[str, Any, str, Definition]]) -> set[str]:
    """The names that have several functions in one scope, or several ids at the same levels."""
    functions, identifiers = defaultdict(set), defaultdict(set)
    for name, scope, identifier, definition in entries:
        code = sorted(item for item in definition.items() if item[0] not in _WITH_COLUMNS)
        functions[name, scope].add(str(code))
        levels = key_of_level([definition.get(key) for key in _WITH_COLUMNS])
        identifiers[name, scope, levels].add(identifier)
    return {key[0] for key, found in (functions | identifiers).items() if len(found) > 1}
