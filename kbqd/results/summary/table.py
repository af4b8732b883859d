"""The long table: the rows of a summary, with the keys of their cells and outputs as columns."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache
from math import inf, nan
from typing import Any

import numpy as np
import pandas as pd

from kbqd.arrays import Ints
from kbqd.model.cells import ANY_DATA, IMPORTED, Method, Scenario, sizes_text
from kbqd.model.levels import (
    NO_LEVEL,
    natural_key,
)
from kbqd.model.plugins import offered_tests
from kbqd.model.settings import RESAMPLING
from kbqd.results.measuring.counting import Columns, CountedCell, CountedOutput, Summary
from kbqd.results.measuring.measures import MEASURES, RATE
from kbqd.results.store.labels import Wording
from kbqd.results.store.settings import IN_COLUMNS, TUNING, columns_of
from kbqd.results.store.signatures import Signatures
from kbqd.results.summary.columns import CELL, OF_A_TEST, ORIGIN, column_of
from kbqd.results.summary.level_columns import Item, Keys, level_columns, with_other_settings
from kbqd.results.summary.order import row_order

_TEXTS = (
    *("scenario", "scenario_id", "sizes", "measure"),
    *("method", "method_id", "resampling", "rule", "_label", "_scheme"),
)
_FEW_TEXTS = ("_problem", "_lacks", "_of_scenario", "_of_method", "_kind")
"""These are categorical, as their codes are quicker to copy."""


class TableKeys:
    """The columns that say which cell and which output a row is of."""

    def __init__(self, summary: Summary, wording: Wording, signatures: Signatures) -> None:
        self.of_cells = _of_cells(summary.cells, wording, signatures)
        self.of_outputs = _of_outputs(summary.outputs, wording)
        self.levels_of_cells, self.levels_of_outputs = level_columns(summary, wording)

    def table(self, rows: Columns, *, with_levels: bool = True) -> pd.DataFrame:
        """Of rows that have the places of their `_cell` and `_output`."""
        cells, outputs = rows["_cell"], rows["_output"]
        keys = {key: (values, cells) for key, values in self.of_cells.items()}
        keys |= {key: (values, outputs) for key, values in self.of_outputs.items()}
        if "_measure_rank" in rows:
            keys["measure"] = list(MEASURES), rows["_measure_rank"]
        columns = _columns(keys)
        for key in sorted({*self.levels_of_cells, *self.levels_of_outputs}) if with_levels else ():
            columns[key] = self._levels(key, cells, outputs)
        return pd.DataFrame(columns | rows, copy=False)

    def order_of(self, rows: Columns) -> Ints:
        """The places of the rows in the order of the exports, whatever that of the blocks."""
        cells, outputs = rows["_cell"], rows["_output"]

        def ranks(key: str) -> Ints:
            keys, places = (
                (self.of_cells, cells) if key in self.of_cells else (self.of_outputs, outputs)
            )
            return _ranks(keys[key], natural_key if key == "sizes" else None)[places]

        def ranks_of_levels(key: str) -> Ints:
            codes, levels = pd.factorize(self._levels(key, cells, outputs))
            values = [nan if level is NO_LEVEL else level.value for level in levels]
            return _ranks([*values, nan], natural_key)[codes]

        factors = sorted({*self.levels_of_cells, *self.levels_of_outputs})
        by_factor = {key: ranks_of_levels(key) for key in factors}
        # Rates come first, test by test. The other measures go by their parameters first.
        is_rate = rows.get("_measure_rank", 0 * cells) == list(MEASURES).index(RATE)
        of_test = [ranks(key) * is_rate for key in OF_A_TEST]
        parameters = [each * (is_rate | (key != "output")) for key, each in by_factor.items()]
        by_output = [by_factor["output"]] if "output" in by_factor else []
        all_ranks = [~is_rate, *map(ranks, CELL), *of_test, ranks("sizes"), *parameters]
        all_ranks += [ranks("method"), *by_output, *map(ranks, ORIGIN)]
        return row_order([*all_ranks, rows.get("_measure_rank", 0 * cells)], len(cells))

    def _levels(self, key: str, cells: Any, outputs: Any) -> Any:
        """A method's level, or else the scenario's."""
        if key not in self.levels_of_outputs:
            return np.array(self.levels_of_cells[key], object)[cells]
        of_methods = np.array(self.levels_of_outputs[key], object)
        if key not in self.levels_of_cells:
            return of_methods[outputs]
        of_scenarios = np.array(self.levels_of_cells[key], object)
        return np.where(pd.isna(of_methods)[outputs], of_scenarios[cells], of_methods[outputs])


def _columns(keys: Mapping[str, tuple[list[Any], Ints]]) -> dict[str, Any]:
    """For each key, its values at the given places."""
    columns = {}
    for names, kind in [(_TEXTS, str), (_FEW_TEXTS, "category")]:
        own = {name: keys[name] for name in names if name in keys}
        # One array for them all, as pandas takes a while to make each.
        texts = pd.Series([text for values, _ in own.values() for text in values], dtype=kind).array
        start = 0
        for name, (values, places) in own.items():
            columns[name] = texts.take(start + places)
            start += len(values)
    numbers = {key: np.array(v)[places] for key, (v, places) in keys.items() if key not in columns}
    return columns | numbers


def _ranks(values: list[Any], position: Callable[[Any], Any] | None = None) -> Ints:
    """Each value's place among the distinct ones. A missing value comes last."""
    distinct = sorted({value for value in values if value == value}, key=position)
    places = {value: place for place, value in enumerate(distinct)}
    return np.array([places.get(value, len(places)) for value in values], np.int32)


def _of_cells(cells: Sequence[CountedCell], wording: Wording, signatures: Signatures) -> Keys:
    families = [counted.family for counted in cells]
    scenarios = [counted.cell.scenario for counted in cells]
    places = {name: place for place, name in enumerate(wording.orders.get("scenario", ()))}
    lacks = _lacking_keys(cells, signatures)
    streams = list(map(_streams_of, cells))
    numbers = {stream: number for number, stream in enumerate(dict.fromkeys(streams))}
    return {
        "scenario": [scenario.name for scenario in scenarios],
        "k": [family.k for family in families],
        "n": [family.n for family in families],
        "d": [family.d for family in families],
        "effect": [float(counted.cell.effect) for counted in cells],
        "sizes": [counted.sizes or nan for counted in cells],
        "seed": [family.seed for family in families],
        "null_effect": [float(scenario.null_effect) for scenario in scenarios],
        "scenario_id": [counted.scenario_id for counted in cells],
        "scenario_version": [scenario.version for scenario in scenarios],
        "_scenario_rank": [places.get(scenario.name, inf) for scenario in scenarios],
        "_family": [numbers[stream] for stream in streams],
        "_problem": [family.problem for family in families],
        "_is_unequal": list(map(_is_unequal, cells)),
        "_of_scenario": list(map(_parameter_columns, scenarios)),
        "_lacks": [lacks[scenario] for scenario in scenarios],
    }


def _of_outputs(counted: Sequence[CountedOutput], wording: Wording) -> Keys:
    outputs = [each.output for each in counted]
    methods = [output.method for output in outputs]
    settings = list(map(columns_of, outputs))
    ranks, labels = _ranks_and_labels(set(methods), wording)
    return {
        "method": [method.name for method in methods],
        **{key: [nan if own[key] is None else own[key] for own in settings] for key in IN_COLUMNS},
        "alpha": [output.alpha for output in outputs],
        "method_id": [each.method_id for each in counted],
        "method_version": [method.version for method in methods],
        "_method_rank": [ranks[method] for method in methods],
        "_of_method": [_parameter_columns(with_other_settings(output)) for output in outputs],
        "_kind": [method.kind for method in methods],
        "_label": [labels[method] for method in methods],
        # A test that is tuned is a series for each scheme. Any other method is one series.
        "_scheme": [own[RESAMPLING] if own[TUNING] else "" for own in settings],
    }


def _ranks_and_labels(
    methods: Iterable[Method], wording: Wording
) -> tuple[dict[Method, int], dict[Method, str]]:
    """As the runs gave them, or else as a plug-in does. A user's method is none of its tests."""
    offered = offered_tests()
    given_ranks = {name: rank for rank, name in enumerate(wording.orders["test"])}
    ranks, labels = {}, {}
    for method in methods:
        name = method.name
        is_offered = method.is_shipped and name in offered
        usual_rank = list(offered).index(name) if is_offered else len(offered)
        ranks[method] = given_ranks.get(name, len(given_ranks) + usual_rank)
        labels[method] = wording.labels.get(name) or (offered[name].label if is_offered else name)
    return ranks, labels


@lru_cache(4096)
def _parameter_columns(item: Item) -> str:
    """Those that it fills, one to a line."""
    return "\n".join(map(column_of, json.loads(item.parameters)))


def _streams_of(counted: CountedCell) -> object:
    """The same for cells that may share their random numbers, as any that were imported may."""
    family = counted.family
    if counted.cell.scenario.function == IMPORTED:
        return family.seed, family.distribution
    return family._replace(problem="")


def _is_unequal(counted: CountedCell) -> bool:
    family = counted.family
    return counted.sizes not in (None, sizes_text([family.n] * family.k))


def _lacking_keys(cells: Sequence[CountedCell], signatures: Signatures) -> dict[Scenario, str]:
    """For each scenario, the grid keys that it does not take, with spaces between them.

    Any data also lack each key that was never set.
    """
    by_scenario = defaultdict(list)
    for counted in cells:
        by_scenario[counted.cell.scenario].append(counted)
    found = {}
    for scenario, own in by_scenario.items():
        unset, recorded = set.intersection(*map(_unset_keys, own)), signatures.lacks(scenario)
        # An effect is always set if the scenario takes one.
        lacks = unset if recorded is None else {*recorded, *(unset - {"effect"})}
        found[scenario] = " ".join(sorted(lacks))
    return found


def _unset_keys(counted: CountedCell) -> set[str]:
    family, (scenario, effect) = counted.family, counted.cell
    if family.problem != ANY_DATA:
        return set()
    unset = {"k": family.k == 1, "n": not family.n, "d": family.d == 1}
    unset["effect"] = effect == scenario.null_effect
    return {key for key, is_unset in unset.items() if is_unset}
