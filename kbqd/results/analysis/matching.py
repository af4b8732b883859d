"""Finds the result that each row of someone's table stands for, or says why there is none."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from kbqd.core.arrays import Bools
from kbqd.errors import InputError
from kbqd.results.analysis.estimates import as_keys
from kbqd.results.analysis.selection import Selection
from kbqd.results.rates.columns import (
    RATE_KEYS,
    SHIPPED_LABELS,
    levels_of,
    parameter_columns,
    parameters_of_tests,
)
from kbqd.results.rates.measures import MEASURES
from kbqd.results.rates.read import Rates
from kbqd.wording import letters_of, listed, shown

Keys = Mapping[str, Sequence[str]]
"""For each key, the texts that its value may stand for."""
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_IN_WORDS = {"_measure": "measure", "_at_null": "a null effect"}
_AT_NULL = {
    **dict.fromkeys(["level", "size", "empiricallevel", "empiricalsize"], "yes"),
    **dict.fromkeys(["typeierror", "typeierrorrate", "type1error", "type1errorrate"], "yes"),
    **dict.fromkeys(["power", "empiricalpower"], "no"),
}
_ALSO_CALLED = {
    "rate": ["rate", "rejection", "rejectionrate", *_AT_NULL],
    "empirical_se": ["empse", "ese", "sd", "empsd", "empiricalsd", "empiricalstandarderror"],
    "model_se": ["modse", "modelbasedse", "modelstandarderror"],
    "mse": ["meansquarederror"],
    "rmse": ["rootmse", "rootmeansquarederror"],
    "coverage": ["cover", "cp", "cicoverage", "coverageprobability"],
    "bias_eliminated_coverage": ["becover"],
    "width": ["length", "ciwidth", "cilength"],
}
_MEASURES = {name.replace("_", ""): name for name in MEASURES} | {
    word: name for name, words in _ALSO_CALLED.items() for word in words
}


class Match(NamedTuple):
    place: int | None
    """Among the rates."""
    problem: str = ""


def results_of(rates: Rates, performance: Rates, where: Mapping[str, Any]) -> pd.DataFrame:
    """The rates and the measures that `where` keeps, in one table. Each value is a `rate`."""
    parts, errors = [], []
    of_estimates = dict(zip(as_keys(list(where)), where.values()))
    for table, kept in [(rates, where), (performance, of_estimates)]:
        try:
            frame = table.frame.loc[Selection(table, kept).rates["_row"]]
        except InputError as error:
            errors += [error] * (not table.frame.empty)
            continue
        if table is rates:
            parts.append(frame.assign(_measure="rate"))
        else:
            frame = frame.rename(columns={"measure": "_measure"}).astype({"B": "Int64"})
            parts.append(frame.assign(rejections=(frame["rate"] * frame["N"]).round()))
    if not parts:
        raise errors[0] if errors else InputError("there are no results to compare")
    return pd.concat(parts, ignore_index=True)


def keys_of(rates: pd.DataFrame) -> list[str]:
    return [*RATE_KEYS, *parameter_columns(rates)]


class Matcher:
    def __init__(self, frame: pd.DataFrame, labels: Mapping[str, str]) -> None:
        is_null = frame["effect"] == frame["null_effect"]
        self._frame = frame.assign(_at_null=is_null.map({True: "yes", False: "no"}))
        self._labels = SHIPPED_LABELS | dict(labels)
        # A test without such a setting is the same at each of its values.
        self._settings = ["resampling", "rule", "h", "B", "b", *parameters_of_tests(frame)]
        self._masks: dict[tuple[str, ...], Bools] = {}

    def meanings(self, text: str) -> list[dict[str, str]]:
        """The keys that a heading may set. A measure counts, even if no estimator has it."""
        keys = [key for key in ("test", "output") if key in self._frame]
        found = [{key: text} for key in keys if self._levels_named(key, [text])]
        measure, has_estimates = _measure_named(text), (self._frame["_measure"] != "rate").any()
        if measure == "rate":
            at_null = _AT_NULL.get(letters_of(text))
            return [*found, {"_measure": measure} | ({"_at_null": at_null} if at_null else {})]
        return [*found, *[{"_measure": measure}] * bool(measure and has_estimates)]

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
                wanted = f"{_IN_WORDS.get(key, key)} = {keys[key][0]}{together}"
                return Match(None, f"no result has {wanted} (there are: {there or 'none'})")
            fits = narrower
        found = self._frame[fits]
        if len(found) > 1:
            every = [*keys_of(found), "_measure"]
            varying = [key for key in every if found[key].nunique(dropna=False) > 1]
            named = [key.lstrip("_") for key in varying if not key.endswith("_id")] or varying
            return Match(
                None, f"several results fit, which differ in {', '.join(named)}: add such a column"
            )
        if not found["N"].item():
            return Match(None, "all of our replications have failed")
        if not np.isfinite(found[["rate", "mcse"]].to_numpy(float)).all():
            return Match(None, "our value or its error is not finite")
        return Match(int(np.flatnonzero(fits)[0]))

    def _mask(self, key: str, texts: Sequence[str]) -> Bools:
        if (key, *texts) not in self._masks:
            column = self._frame[key]
            mask = column.isin(self._levels_named(key, texts))
            if key == "test" and not mask.any() and "output" in self._frame:
                mask = self._frame["output"].isin(self._levels_named("output", texts))
            if key == "_measure":
                mask = column.isin(self._measures_named(texts[0]))
            if key in self._settings:
                mask |= column.isna() | (column.astype(object) == "own").fillna(False)
            self._masks[key, *texts] = mask.to_numpy(bool)
        return self._masks[key, *texts]

    def _measures_named(self, text: str) -> list[str]:
        """An estimator's rate is its share of rejections."""
        return ["rate", "rejection"] if (name := _measure_named(text)) == "rate" else [name]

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


def _measure_named(text: str) -> str:
    return _MEASURES.get(letters_of(text), "")


def _loosely(text: str) -> str:
    """Numbers by their values, so that (20, 10) is 20:10. Words by their letters alone."""
    text = unicodedata.normalize("NFKC", text).casefold().strip("'")
    if not re.sub(rf"{_NUMBER}|[\s,;:/()\[\]]", "", text):
        return ":".join(shown(float(number)) for number in re.findall(_NUMBER, text)) or text
    return re.sub(r"[\s_\-–]", "", text)
