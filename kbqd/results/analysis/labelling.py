"""The words that a user gives to tests, scenarios, factors and their levels."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from kbqd import validation as valid
from kbqd.errors import InputError
from kbqd.results.rates.columns import levels_of, parameter_columns, ranked
from kbqd.wording import shown

Labels = Mapping[str, str] | None
_FORMULA = re.compile(r"(?<!\\)\$(?:\\.|[^$\\])+\$")


def nameable(rates: pd.DataFrame) -> list[Any]:
    """What a label or a colour may be given to: a column, a test, a scenario, a scheme, a level."""
    of_levels = (name for *_, names in _levels(rates) for name in names)
    return [*rates, *rates["resampling"].unique(), *_things(rates), *of_levels]


def known_in(rates: pd.DataFrame, given: Mapping[str, Any] | None) -> dict[str, Any]:
    """A page's labels and colours may be meant for another of its scenarios."""
    names = nameable(rates) if given else []
    return {name: value for name, value in (given or {}).items() if name in names}


def checked_labels(labels: Labels, rates: pd.DataFrame, keys: Sequence[str]) -> dict[str, str]:
    if not labels:
        return {}
    for key, text in labels.items():
        if isinstance(text, Mapping):
            raise InputError(f"a label is text: name each level by itself, as in '{key}:level'")
    of_levels = (name for *_, names in _levels(rates) for name in names)
    return valid.mapping("labels", dict(labels), [*keys, *_things(rates), *of_levels])


def relabelled(table: pd.DataFrame, labels: Labels, whole: pd.DataFrame) -> pd.DataFrame:
    """With the parameters' levels under their labels, in the order that they had."""
    texts: dict[str, dict[Any, str]] = {}
    renamed: dict[str, dict[Any, str]] = {}
    for key, level, names in _levels(whole) if labels else ():
        given = [str(labels[name]) for name in names if labels and name in labels]
        texts.setdefault(key, {})[level] = given[0] if given else shown(level)
        renamed |= {key: texts[key]} if given else {}
    for key, of_levels in renamed.items():
        if len(set(of_levels.values())) < len(of_levels):
            raise InputError(f"two levels of {key} would have the same label")
    return table.assign(**{key: ranked(table[key], names) for key, names in renamed.items()})


def _things(rates: pd.DataFrame) -> list[Any]:
    return [*rates["test"].unique(), *rates["scenario"].unique()]


def _levels(rates: pd.DataFrame) -> Iterator[tuple[str, Any, list[str]]]:
    """Each parameter and level, with its names: skew:mild, and mild unless that is taken."""
    taken = {*rates, *_things(rates)}
    for key in (key for key in parameter_columns(rates) if key not in ("problem", "measure")):
        for level in levels_of(rates[key]):
            is_free = isinstance(level, str) and level not in taken
            yield key, level, [f"{key}:{shown(level)}", *[str(level)] * is_free]


def formulas_in(labels: Iterable[str]) -> list[str]:
    """What stands between two dollar signs, with those."""
    return list({formula: None for label in labels for formula in _FORMULA.findall(str(label))})
