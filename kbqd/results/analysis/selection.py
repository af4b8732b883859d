"""Selects the rates of one table or figure, and notes what that leaves out."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from kbqd import validation as valid
from kbqd.errors import InputError
from kbqd.results.analysis.bandwidths import at_bandwidths, at_best_bandwidths
from kbqd.results.analysis.labelling import checked_labels, relabelled
from kbqd.results.rates.columns import (
    SETTINGS,
    SHIPPED_LABELS,
    all_keys,
    cell_keys,
    design_factors,
    in_order,
    is_unequal,
    levels_of,
    parameter_columns,
    parameters_of_tests,
    size_keys,
    unused_keys,
)
from kbqd.results.rates.contrasts import is_halved
from kbqd.results.rates.read import Rates
from kbqd.wording import assignments, counted, listed, shown

Keys = str | Sequence[str] | None
_CHOICES_OF_H = {"best": at_best_bandwidths, "algorithm2": at_bandwidths}
_HELD_OUT = {
    False: "Each power's h is the best on the even replications, and the rate is that of the "
    "odd ones.",
    True: "A level is at the h that is best on average.",
}


@dataclass(frozen=True)
class Shown:
    rows: pd.DataFrame
    """One for each cell, series and level that is drawn. `_row` is its label in `Rates.frame`."""
    facts: list[str]
    """What holds for all rows, such as "d = 2"."""
    notes: list[str]

    @property
    def caption(self) -> str:
        halved = self.rows[is_halved(self.rows)]
        are_null = set(halved["effect"] == halved["null_effect"])
        notes = [note for is_null, note in _HELD_OUT.items() if is_null in are_null] + self.notes
        return " ".join([f"{', '.join(self.facts)}.", *notes, *failure_notes(self.rows)])


class Selection:
    """The rates that `where` keeps, with the labels to show them by."""

    def __init__(
        self, rates: Rates, where: Mapping[str, Any], labels: Mapping[str, str] | None = None
    ) -> None:
        if rates.frame.empty:
            raise InputError("there are no rates to show")
        self.keys = all_keys(rates.frame)
        self._where = valid.mapping("the selection", dict(where), self.keys)
        self.choice_of_h = _choice_of_h(self._where.get("h"))
        if self.choice_of_h:
            del self._where["h"]
        self._of_tests = parameters_of_tests(rates.frame)
        self.labels = {**rates.labels, **checked_labels(labels, rates.frame, self.keys)}
        self.unused: set[str] = set()
        """The keys that have no bearing on what is shown, and that no caption names."""
        table = with_schemes(rates.frame).assign(_row=rates.frame.index, _rule=rates.frame["rule"])
        has_choice = table["test"].isin(table.loc[table["rule"] == "paper", "test"].unique())
        table["_has_rule"] = has_choice if has_choice.any() else table["rule"] != "own"
        # Every effect has a say in the choice of h, whichever are shown.
        self._effects = {"effect": self._where.get("effect")}
        self._every_effect = self._kept(table, self._where | {"effect": None})
        self._every_effect = relabelled(self._every_effect, labels, rates.frame)
        self.rates = self._kept(self._every_effect, self._effects)
        tests = levels_of(rates.frame["test"])
        self.order = [
            *(_matching(t, tests) for t in as_list(self._where.get("test"))),
            *rates.orders.get("test", ()),
        ]

    def checked(self, name: str, keys: Keys) -> list[str]:
        return [valid.one_of(self.keys)(name, key) for key in as_list(keys)]

    def levels(self, key: str) -> list[Any]:
        return levels_of(self.rates.loc[self._applies(self.rates, key), key])

    def unplaced(self, drawn: Sequence[str]) -> list[str]:
        """The factors that vary and are not among those `drawn`. Each needs an axis or panels."""
        if len(set(drawn)) < len(drawn):
            raise InputError("x, rows and columns must name different columns")
        asked_for = [key for key in SETTINGS if len(as_list(self._where.get(key))) > 1]
        needed = [*asked_for, *design_factors(self.rates, drawn)]
        return [key for key in needed if key not in drawn]

    def at_one_setting(self, drawn: Sequence[str]) -> Shown:
        """The rates at one value of each setting that is not `drawn`."""
        rates, facts, notes = self._every_effect, self._facts(drawn), []
        for key in [*(key for key in self._of_tests if key in drawn), *SETTINGS]:
            applies = self._applies(rates, key)
            levels = levels_of(rates.loc[applies, key])
            if key in drawn:
                if not levels:
                    raise InputError(f"none of these tests has a setting {key}")
                # A test without this setting is the same at each of its levels.
                copies = (rates[~applies].assign(**{key: level}) for level in levels)
                rates = pd.concat(
                    [rates[applies], *copies] if not applies.all() else [rates], ignore_index=True
                )
            elif key == "h" and len(levels) > 1:
                rates = self._at_chosen_h(rates)
                how = "held-out power" if is_halved(rates).any() else "the middle of the grid"
                how = "Algorithm 2" if self.choice_of_h == "algorithm2" else how
                facts.append(f"h by {how} (of {listed(levels)})")
            elif levels:
                value = levels[0] if key == "rule" else levels[-1]  # calibrated comes before paper
                rates = rates[~applies | (rates[key] == value)]
                others = f" (of {listed(levels)})" if len(levels) > 1 else ""
                facts.append(f"{key} = {shown(value)}{others}")
        rates = self._kept(rates, self._effects, strictly=False).reset_index(drop=True)
        rates["_series"] = self._series(rates, drawn)
        notes += self._remarks(rates, drawn)
        for key in drawn:  # such as a parameter that only some of the scenarios have
            if rates[key].isna().any():
                rates[key] = rates[key].astype(object).where(rates[key].notna(), "–")
        ordered = in_order(rates, ["test", "_scheme", *self._of_tests], self.order)
        return Shown(ordered, facts, notes)

    def part_of(self, whole: Shown, is_kept: "pd.Series[bool]", drawn: Sequence[str]) -> Shown:
        """Some of the rows, with only the facts and notes that hold for their tests."""
        rows, narrow = whole.rows[is_kept], copy(self)
        if set(rows["test"]) == set(whole.rows["test"]) or rows.empty:
            return replace(whole, rows=rows)
        narrow.rates, narrow._every_effect = (
            table[table["test"].isin(rows["test"].unique())]
            for table in (self.rates, self._every_effect)
        )
        return replace(narrow.at_one_setting(list(filter(narrow.levels, drawn))), rows=rows)

    def at_one_h(self) -> pd.DataFrame:
        """The rates at the chosen h, and at every value of the other settings."""
        return self._kept(self._at_chosen_h(self._every_effect), self._effects, strictly=False)

    def _at_chosen_h(self, rates: pd.DataFrame) -> pd.DataFrame:
        if rates["h"].nunique() < 2:
            return rates
        apart = {"effect", "h", *([] if is_unequal(rates).any() else ["sizes"])}
        choose = _CHOICES_OF_H[self.choice_of_h or "best"]
        return choose(rates, [key for key in self.keys if key not in apart])

    def _applies(self, rates: pd.DataFrame, key: str) -> "pd.Series[bool]":
        """The rows to which a key applies. Under rule `paper` a competitor has its package's B."""
        has_h = rates["_scheme"] != ""
        if key == "B":
            return rates["B"].notna() & (has_h | (rates["_rule"] != "paper"))
        return {"rule": rates["_has_rule"], "resampling": has_h}.get(key, rates[key].notna())

    def _kept(
        self, rates: pd.DataFrame, where: Mapping[str, Any], *, strictly: bool = True
    ) -> pd.DataFrame:
        for key, wanted in where.items():
            if wanted is None:
                continue
            there = levels_of(rates[key])
            values = [_matching(value, there) for value in as_list(wanted)]
            if strictly and (absent := [value for value in values if value not in there]):
                raise InputError(
                    f"no rate has {key} = {absent[0]!r}; there are {listed(there, 12)}"
                )
            rates = rates[~self._applies(rates, key) | rates[key].isin(values)]
        if strictly and rates.empty:
            raise InputError(f"no rate has {assignments(where)}")
        return rates

    def _facts(self, drawn: Sequence[str]) -> list[str]:
        sizes, parameters = size_keys(self.rates), parameter_columns(self.rates)
        keys = ["scenario", *sizes, "d", "effect", *parameters, "alpha"]
        partial = {k for k in keys if k not in self._of_tests and self.rates[k].isna().any()}
        hidden = {*drawn, *partial, *self.unused, *unused_keys(self.rates)}
        fixed = {key: self.levels(key) for key in keys if key not in hidden}
        return [
            self.labels.get(values[0], values[0])
            if key == "scenario"
            else assignments({self.labels.get(key, key): values[0]}) + self._owners(key)
            for key, values in fixed.items()
            if len(values) == 1
        ]

    def _owners(self, key: str) -> str:
        """The tests that have a parameter, unless all do."""
        is_set = self.rates[key].notna()
        tests = [] if is_set.all() else self.rates.loc[is_set, "test"].unique()
        return f" for {' and '.join(map(self._name, tests))}" if len(tests) else ""

    def _name(self, test: str) -> str:
        return (SHIPPED_LABELS | self.labels).get(test, test)

    def _series(self, rates: pd.DataFrame, drawn: Sequence[str]) -> pd.Series:
        names = {test: self._name(test) for test in rates["test"].unique()}
        repeated = {name for name in names.values() if list(names.values()).count(name) > 1}
        series = rates["test"].map(
            {t: f"{n} ({t})" if n in repeated else n for t, n in names.items()}
        )
        series = series + (", " + rates["_scheme"]).where(rates["_scheme"] != "", "")
        for key in self._of_tests:
            if key not in drawn and len(levels := self.levels(key)) > 1:
                texts = {v: ", " + assignments({self.labels.get(key, key): v}) for v in levels}
                series = series + rates[key].map(texts).fillna("")
        return series

    def _remarks(self, rates: pd.DataFrame, drawn: Sequence[str]) -> list[str]:
        notes = []
        one_rule = rates.loc[~rates["_has_rule"] & (rates["_rule"] == "calibrated"), "test"]
        if len(one_rule) and (rates["rule"] == "paper").any():
            tests = map(self._name, one_rule.unique())
            notes.append(f"Always under the calibrated rule: {'; '.join(tests)}.")
        keys = [*cell_keys(self.rates), "test", "_scheme"]
        before, after = (
            side.drop_duplicates(keys)["test"].value_counts() for side in (self.rates, rates)
        )
        for test, count in before.sub(after, fill_value=0).loc[lambda lost: lost > 0].items():
            notes.append(
                f"Not at these settings, and left out: {counted(int(count), 'rate')} of {test}."
            )
        if rates["_newest"].any():
            notes.append("Results of older versions are left out.")
        return notes


def with_schemes(rates: pd.DataFrame) -> pd.DataFrame:
    """A test with an h is a series for each `_scheme`. Any other test is one, and has none."""
    if "_scheme" in rates:
        return rates
    return rates.assign(_scheme=rates["resampling"].where(rates["h"].notna(), ""))


def failure_notes(rates: pd.DataFrame) -> list[str]:
    parts = ", ".join(f"{count} of {of} for {test}" for test, count, of in worst_failures(rates))
    return [f"Failed replications are left out: in one cell up to {parts}."] if parts else []


def worst_failures(rates: pd.DataFrame) -> list[tuple[str, int, int]]:
    """For each test that has any, the most failures in a cell, and that cell's replications."""
    failed = rates[rates["failures"] > 0]
    worst = failed.sort_values("failures", ascending=False).drop_duplicates("test")
    return list(zip(worst["test"], worst["failures"], worst["failures"] + worst["N"]))


def as_list(values: Any) -> list[Any]:
    if values is None:
        return []
    return list(values) if pd.api.types.is_list_like(values) else [values]


def _choice_of_h(wanted: Any) -> str | None:
    """The name of a way to choose h, unless values of h are wanted."""
    words = [value for value in as_list(wanted) if isinstance(value, str) and value[:1].isalpha()]
    if words and len(as_list(wanted)) > 1:
        raise InputError(f"h takes numbers, or else one of {listed(list(_CHOICES_OF_H))}")
    return valid.one_of(_CHOICES_OF_H)("h", words[0]) if words else None


def _matching(value: Any, levels: list[Any]) -> Any:
    """The level that a value names. Either may be a number written as text."""
    text = ":".join(map(str, value)) if isinstance(value, list | tuple) else value
    spellings = {_spelling(level): level for level in levels}
    return text if text in levels else spellings.get(_spelling(text), value)


def _spelling(value: Any) -> str:
    try:
        return shown(float(str(value)))
    except ValueError:
        return str(value).lower()
