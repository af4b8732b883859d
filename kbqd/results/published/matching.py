"""Finds the result that each row of someone's table stands for, or says why there is none."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from kbqd.arrays import Bools
from kbqd.errors import InputError
from kbqd.model.levels import NO_LEVEL
from kbqd.results.analysis.selection import Selection, Where
from kbqd.results.measuring.measures import FURTHER_MEASURES, KNOWN_MEASURES, RATE
from kbqd.results.store.settings import IN_COLUMNS
from kbqd.results.summary.columns import KEYS, factor_columns, name_for_tests, plain_names
from kbqd.results.summary.derived import with_measures
from kbqd.results.summary.factors import factors_of_methods, is_null
from kbqd.results.summary.order import levels_in
from kbqd.results.summary.results import NotStoredError, Results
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
_OF_A_RATE = ["rate", "rejection", "rejectionrate", *_AT_NULL]
_ABSOLUTE_BIAS = "|bias|"


class Match(NamedTuple):
    place: int | None
    """Among the rates."""
    problem: str = ""


class Matcher:
    """Its `frame` has the rows that `where` keeps, under the keys that printed tables use."""

    def __init__(self, results: Results, where: Where, texts: Iterable[str] = ()) -> None:
        """It computes those further measures that the table's `texts` may name."""
        table = kept_rows(results, where)
        if (further := _further_measures_in(texts)) and len(results.performance.table):
            means = results.table.loc[table.loc[table["measure"] == "mean", "_row"]]
            with suppress(NotStoredError):
                table = kept_rows(with_measures(results, means, dict.fromkeys(further)), where)
        plain = plain_names(table)
        unused = list(plain.values())  # the settings whose names those parameters take
        # A test without such a setting is the same at each of its values.
        settings = [key for key in (*IN_COLUMNS, *factors_of_methods(table)) if key not in unused]
        keys = [key for key in (*KEYS, *factor_columns(table)) if key not in unused]
        table = table.drop(columns=unused)
        names = {key: name_for_tests(key, table) for key in keys}
        if (table["measure"] != RATE).any():  # then `method` and `measure` are no parameters
            names = {key: names[key] if key in KEYS else key for key in keys}
        names |= plain | {"parameter_value": "parameter_value", "measure": "_measure"}
        self.keys = [names[key] for key in keys]
        self._settings = [names[key] for key in settings]

        biases = table[table["measure"] == "bias"]
        absolute = biases.assign(measure=_ABSOLUTE_BIAS, value=biases["value"].abs())
        table = pd.concat([table, absolute], ignore_index=True).rename(columns=names)
        if "output" in table:
            table["output"] = table["output"].mask(table["output"] == NO_LEVEL)
        self.frame = table.assign(_at_null=_at_null(table))
        self._labels = dict(zip(table["test"], table["_label"]))
        self._masks: dict[tuple[str, ...], Bools] = {}

    def meanings(self, text: str) -> list[dict[str, str]]:
        """The keys that a heading may set. A measure counts, even if no estimator has it."""
        keys = [key for key in ("test", "output") if key in self.frame]
        found = [{key: text} for key in keys if self._levels_named(key, [text])]
        measure, has_estimates = _measure_named(text), (self.frame["_measure"] != "rate").any()
        if measure == "rate":
            at_null = _AT_NULL.get(letters_of(text))
            return [*found, {"_measure": measure} | ({"_at_null": at_null} if at_null else {})]
        is_a_method = found and measure in FURTHER_MEASURES  # such as one called var
        is_a_measure = measure and has_estimates and not is_a_method
        return [*found, {"_measure": measure}] if is_a_measure else found

    def is_always_set(self, key: str) -> bool:
        return bool(self.frame[key].notna().all()) and key not in self._settings

    def match(self, keys: Keys) -> Match:
        fits = np.ones(len(self.frame), bool)
        for count, key in enumerate(sorted(keys, key=lambda key: key in self._settings)):
            if not (narrower := fits & self._mask(key, keys[key])).any():
                is_known = count and self._mask(key, keys[key]).any()
                there = listed(levels_in(self.frame[fits] if is_known else self.frame, key), 8)
                together = " together with the row's other values" if is_known else ""
                wanted = f"{_IN_WORDS.get(key, key)} = {keys[key][0]}{together}"
                return Match(None, f"no result has {wanted} (there are: {there or 'none'})")
            fits = narrower
        found = self.frame[fits]
        if len(found) > 1:
            every = [*self.keys, "_measure"]
            varying = [key for key in every if found[key].nunique(dropna=False) > 1]
            named = [key.lstrip("_") for key in varying if not key.endswith("_id")] or varying
            return Match(
                None, f"several results fit, which differ in {', '.join(named)}: add such a column"
            )
        if not found["N"].item():
            cause = "failed" if found["failures"].item() else "yet to be run"
            return Match(None, f"all of our replications have {cause}")
        if not np.isfinite(found[["value", "mcse"]].to_numpy(float)).all():
            return Match(None, "our value or its error is not finite")
        return Match(int(np.flatnonzero(fits)[0]))

    def _mask(self, key: str, texts: Sequence[str]) -> Bools:
        if (key, *texts) not in self._masks:
            column = self.frame[key]
            mask = column.isin(self._levels_named(key, texts))
            if key == "test" and not mask.any() and "output" in self.frame:
                mask = self.frame["output"].isin(self._levels_named("output", texts))
            if key == "_measure":
                mask = column.isin(self._measures_named(texts[0]))
            if key in (*self._settings, "_at_null"):
                mask |= column.isna() | (column.astype(object) == "own").fillna(False)
            self._masks[key, *texts] = mask.to_numpy(bool)
        return self._masks[key, *texts]

    def _measures_named(self, text: str) -> list[str]:
        """An estimator's rate is its share of rejections."""
        return ["rate", "rejection"] if (name := _measure_named(text)) == "rate" else [name]

    def _levels_named(self, key: str, texts: Sequence[str]) -> list[Any]:
        """By the strictest reading that finds any: as it stands, by its label, or loosely."""
        names: dict[tuple[bool, str], list[Any]] = defaultdict(list)
        for level in self.frame[key].dropna().unique():
            label = self._labels.get(level) if key == "test" else None
            for name in filter(None, [shown(level), label]):
                names[True, name].append(level)
                names[False, _loosely(name)].append(level)
        readings = [*((True, text) for text in texts), *((False, _loosely(t)) for t in texts)]
        return next((names[reading] for reading in readings if reading in names), [])


def kept_rows(results: Results, where: Where) -> pd.DataFrame:
    """A key of `where` may be one of the tests alone, or of the estimators."""
    parts, errors = [], []
    for part in (results.rates, results.performance):
        try:
            parts += [Selection(part, where).rows] if len(part.table) else []
        except InputError as error:
            errors.append(error)
    if not parts:
        raise errors[0] if errors else InputError("there are no results to compare")
    return pd.concat(parts, ignore_index=True)


def _at_null(table: pd.DataFrame) -> pd.Series:
    """An estimator is at its null if its truth is. Without a truth, it may be either."""
    is_a_rate = table["_measure"] == RATE
    is_at_null = is_null(table).where(is_a_rate, table["_truth"] == table["_null_value"])
    words = is_at_null.map({True: "yes", False: "no"}).astype(object)
    return words.where(is_a_rate | table["_truth"].notna())


def _further_measures_in(texts: Iterable[str]) -> list[str]:
    """One of their names may be a part of a heading."""
    letters = " ".join(map(letters_of, texts))
    return [
        name
        for name, measure in FURTHER_MEASURES.items()
        if any(letters_of(word) in letters for word in (name, measure.title, *measure.also_called))
    ]


def _measure_named(text: str) -> str:
    names = dict.fromkeys(_OF_A_RATE, RATE)
    names |= dict.fromkeys([_ABSOLUTE_BIAS, "absbias", "absolutebias"], _ABSOLUTE_BIAS)
    for name, measure in KNOWN_MEASURES.items():
        for word in (name, measure.title, *measure.also_called):
            names.setdefault(letters_of(word), name)
    return names.get(letters_of(text), "")


def _loosely(text: str) -> str:
    """Numbers by their values, so that (20, 10) is 20:10. Words by their letters alone."""
    text = unicodedata.normalize("NFKC", text).casefold().strip("'")
    if not re.sub(rf"{_NUMBER}|[\s,;:/()\[\]]", "", text):
        return ":".join(shown(float(number)) for number in re.findall(_NUMBER, text)) or text
    return re.sub(r"[\s_\-–]", "", text)
