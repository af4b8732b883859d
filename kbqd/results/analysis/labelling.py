"""The words that a user gives to methods, scenarios, factors and their levels."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from kbqd import validation as valid
from kbqd.errors import InputError
from kbqd.model.levels import NO_LEVEL, Level
from kbqd.results.measuring.measures import KNOWN_MEASURES, RATE
from kbqd.results.summary.columns import factor_columns, name_for_tests
from kbqd.results.summary.order import levels_in

Labels = Mapping[str, str] | None
COUNTS = ("N", "failures")
_OF_MEASURES = [*KNOWN_MEASURES, *(f"measure:{name}" for name in KNOWN_MEASURES)]
_FORMULA = re.compile(r"(?<!\\)\$(?:\\.|[^$\\])+\$")


def nameable(table: pd.DataFrame) -> list[Any]:
    """What a label or a colour may be given to: a key, a method, a scenario, a scheme, a level."""
    of_levels = (name for *_, names in _levels(table) for name in names)
    return [
        *_keys(table),
        *table["resampling"].unique(),
        *_things(table),
        *of_levels,
        *_OF_MEASURES,
    ]


def known_in(table: pd.DataFrame, given: Mapping[str, Any] | None) -> dict[str, Any]:
    """A page's labels and colours may be meant for another of its scenarios."""
    names = nameable(table) if given else []
    return {name: value for name, value in (given or {}).items() if name in names}


def checked_labels(labels: Labels, table: pd.DataFrame, keys: Sequence[str]) -> dict[str, str]:
    if not labels:
        return {}
    for key, text in labels.items():
        if isinstance(text, Mapping):
            raise InputError(f"a label is text: name each level by itself, as in '{key}:level'")
    of_levels = (name for *_, names in _levels(table) for name in names)
    of_measures = [*_OF_MEASURES, *table["measure"].unique()]
    names = [*keys, *_things(table), *of_levels, *of_measures, *COUNTS]
    return valid.mapping("labels", dict(labels), names)


def relabelled(table: pd.DataFrame, labels: Labels, whole: pd.DataFrame) -> pd.DataFrame:
    """With its methods, scenarios and levels under their labels, in the order that they had."""
    if not labels:
        return table
    of_methods = table["method"].map(labels).astype(object)
    table = table.assign(_label=of_methods.where(of_methods.notna(), table["_label"]).map(str))
    if titles := _of_measures(labels, whole):
        table["_measure_label"] = table["measure"].astype(object).map(titles)

    texts: dict[str, dict[Any, str]] = {}
    changed = set()
    scenarios = [("scenario", name, [name]) for name in levels_in(whole, "scenario")]
    for key, level, names in (*scenarios, *_levels(whole)):
        given = [str(labels[name]) for name in names if name in labels]
        texts.setdefault(key, {})[level] = given[0] if given else str(level)
        if given:
            changed.add(key)
    for key in changed:
        if len(set(texts[key].values())) < len(texts[key]):
            raise InputError(f"two levels of {key} would have the same label")
        levels = {
            old: Level(text, text, rank) for rank, (old, text) in enumerate(texts[key].items())
        }
        table[key] = table[key].map(levels | {NO_LEVEL: NO_LEVEL})
    return table


def formulas_in(labels: Iterable[str]) -> list[str]:
    """What stands between two dollar signs, with those."""
    return list({formula: None for label in labels for formula in _FORMULA.findall(str(label))})


def _of_measures(labels: Mapping[str, str], table: pd.DataFrame) -> dict[str, str]:
    """A method or a factor may be called `mean` too. The measure is then `measure:mean`."""
    taken, titles = {*_keys(table), *_things(table)} - {RATE}, {}
    for name in table["measure"].unique():
        for key in [f"measure:{name}"] if name in taken else [name, f"measure:{name}"]:
            if key in labels:
                titles[name] = str(labels[key])
    return titles


def _keys(table: pd.DataFrame) -> list[str]:
    columns = [column for column in table.columns if not column.startswith("_")]
    return [*columns, *(name_for_tests(column, table) for column in columns)]


def _things(table: pd.DataFrame) -> list[Any]:
    return [*table["method"].unique(), *table["scenario"].unique()]


def _levels(table: pd.DataFrame) -> Iterator[tuple[str, Level, list[str]]]:
    """Each factor and level, with its names: skew:mild, and mild unless that is taken."""
    taken = {*_keys(table), *_things(table)}
    for key in (key for key in factor_columns(table) if key != "problem"):
        for level in (level for level in levels_in(table, key) if level is not NO_LEVEL):
            names = [f"{name}:{level}" for name in (key, name_for_tests(key, table))]
            if isinstance(level.value, str) and level.label not in taken:
                names.append(level.label)
            yield key, level, names
