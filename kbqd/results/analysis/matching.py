"""Finds the result that each row of someone's table stands for, or says why there is none."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from kbqd.core.arrays import Bools
from kbqd.results.rates.columns import RATE_KEYS, parameter_columns
from kbqd.results.rates.factors import levels_of, parameters_of_tests
from kbqd.results.rates.read import Rates
from kbqd.results.store.labels import SHIPPED_LABELS
from kbqd.wording import listed, shown

Keys = Mapping[str, Sequence[str]]
"""For each key, the texts that its value may stand for."""
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"


class Match(NamedTuple):
    place: int | None
    """Among the rates."""
    problem: str = ""


def keys_of(rates: pd.DataFrame) -> list[str]:
    return [*RATE_KEYS, *parameter_columns(rates)]


class Matcher:
    def __init__(self, rates: Rates, frame: pd.DataFrame) -> None:
        self._frame, self._labels = frame, SHIPPED_LABELS | dict(rates.labels)
        # A test without such a setting is the same at each of its values.
        self._settings = ["resampling", "rule", "h", "B", "b", *parameters_of_tests(rates.frame)]
        self._masks: dict[tuple[str, ...], Bools] = {}

    def is_always_set(self, key: str) -> bool:
        return bool(self._frame[key].notna().all()) and key not in self._settings

    def match(self, keys: Keys) -> Match:
        fits = np.ones(len(self._frame), bool)
        for count, key in enumerate(sorted(keys, key=lambda key: key in self._settings)):
            if not (narrower := fits & self._mask(key, keys[key])).any():
                is_known = count and self._mask(key, keys[key]).any()
                there = listed(
                    levels_of(self._frame.loc[fits if is_known else slice(None), key]), 8
                )
                together = " together with the row's other values" * bool(is_known)
                wanted = f"{key} = {keys[key][0]}{together}"
                return Match(None, f"no result has {wanted} (there are: {there or 'none'})")
            fits = narrower
        found = self._frame[fits]
        if len(found) > 1:
            varying = [key for key in keys_of(found) if found[key].nunique(dropna=False) > 1]
            named = [key for key in varying if not key.endswith("_id")] or varying
            return Match(
                None, f"several results fit, which differ in {', '.join(named)}: add such a column"
            )
        if not found["N"].item():
            return Match(None, "all of our replications have failed")
        return Match(int(np.flatnonzero(fits)[0]))

    def _mask(self, key: str, texts: Sequence[str]) -> Bools:
        if (key, *texts) not in self._masks:
            column = self._frame[key]
            mask = column.isin(self._levels_named(key, texts))
            if key in self._settings:
                mask |= column.isna() | (column.astype(object) == "own").fillna(False)
            self._masks[key, *texts] = mask.to_numpy(bool)
        return self._masks[key, *texts]

    def _levels_named(self, key: str, texts: Sequence[str]) -> list[Any]:
        """By the strictest reading that finds any: as it stands, by its label, or loosely."""
        names: dict[tuple[bool, str], list[Any]] = defaultdict(list)
        for level in self._frame[key].dropna().unique():
            label = self._labels.get(level) if key in ("test", "scenario") else None
            for name in filter(None, [shown(level), label]):
                names[True, name].append(level)
                names[False, _loosely(name)].append(level)
        readings = [*((True, text) for text in texts), *((False, _loosely(t)) for t in texts)]
        return next((names[reading] for reading in readings if reading in names), [])


def _loosely(text: str) -> str:
    """Numbers by their values, so that (20, 10) is 20:10. Words by their letters alone."""
    text = unicodedata.normalize("NFKC", text).casefold().strip("'")
    if not re.sub(rf"{_NUMBER}|[\s,;:/()\[\]]", "", text):
        return ":".join(shown(float(number)) for number in re.findall(_NUMBER, text)) or text
    return re.sub(r"[\s_\-–]", "", text)
