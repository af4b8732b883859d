"""Selects the rows of one table, figure or summary, so that each has a place of its own."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from kbqd import validation as valid
from kbqd.errors import InputError
from kbqd.model.levels import NO_LEVEL, Level
from kbqd.results.analysis.captions import SelectedRows, counts_in_words
from kbqd.results.analysis.labelling import COUNTS, Labels, checked_labels, known_in, relabelled
from kbqd.results.analysis.presenter import Choice, choices_of_tuning
from kbqd.results.analysis.settings import applies, at_usual_value, values_by_method, with_marks
from kbqd.results.exports.frames import for_tests, with_plain_names
from kbqd.results.measuring.measures import KNOWN_MEASURES, MEASURES, RATE, described
from kbqd.results.store.settings import TUNING
from kbqd.results.summary.columns import SETTINGS, name_for_tests, plain_names
from kbqd.results.summary.derived import Summarising, with_measures
from kbqd.results.summary.factors import (
    cell_keys,
    design_factors,
    factors_of_methods,
    is_null,
    is_unequal,
    series_keys,
)
from kbqd.results.summary.order import in_order, levels_in
from kbqd.results.summary.pooling import Cells, is_level
from kbqd.results.summary.results import Results
from kbqd.wording import assignments, counted, in_a_series, listed, shown

Keys = str | Sequence[str] | None
Where = Mapping[str, Any]
RATES = (RATE,)
_NEVER_AVERAGED = ("alpha", "null_effect")
_COMMON = "A replication in which any of these methods failed counts as failed for all of them."
_WITHOUT_RELATIVE_BIAS = "There is no relative bias where the truth is 0."
_HOW_TO_GIVE = {
    "reject": "a test",
    "pvalue": "p-values: run the study with keep_pvalues=true",
    "truth": "a truth: give the key `truth`",
    "se": "standard errors: return a kbqd.Estimate with `se`",
    "low": "intervals: return a kbqd.Estimate with `se` or `interval`",
}


class Pooling(NamedTuple):
    """What goes together in one figure, and in one panel."""

    average: Keys | bool = None
    """The factors to average over, or True for all that have no place."""
    common: bool = False
    """Whether each cell keeps only the replications in which all its methods succeeded."""
    series: str | None = None
    """With "output", the outputs of a method stand side by side, as methods do."""


NO_POOLING = Pooling()


class Selection:
    """The rows that `where` keeps, with the words to show them by."""

    def __init__(
        self, results: Results, where: Where, labels: Labels = None, pooling: Pooling = NO_POOLING
    ) -> None:
        """Without `labels`, not even the stored ones hold."""
        table = results.table
        self.results, self.pooling = results, pooling
        self.of_tests = bool((table["measure"] == RATE).all())
        """If so, users know a method as a `test`."""
        self.of_methods = factors_of_methods(table)
        self.cell_keys = cell_keys(table, self.of_methods)
        self.keys = [*self.cell_keys, *series_keys(self.of_methods)]
        self._plain_names = plain_names(table)
        self._columns = {"test": "method", "method": "method"}
        self._columns |= {self.name_of(key): key for key in self.keys}
        self._columns |= {name: key for key, name in self._plain_names.items()}
        self.notes: list[str] = []

        given = valid.mapping("the selection", dict(where), self._columns)
        self._where = {self._columns[name]: wanted for name, wanted in given.items()}
        self.choice_of_tuning = _choice_of_tuning(self._where.get(TUNING))
        """The way to choose it, if the user has named one."""
        if self.choice_of_tuning:
            del self._where[TUNING]
        self._choice = self.choice_of_tuning or next(iter(choices_of_tuning().values()))
        self.labels = checked_labels(labels, table, [*self._columns, "measure"])
        if labels is not None:
            self.labels = known_in(table, results.words) | self.labels
        self._check_pooling()

        # Every effect has a say in the choice of the tuning, whichever are shown.
        self._effects = {"effect": self._where.get("effect")}
        self._at_null: bool | None = None
        kept = self._kept(with_marks(table), self._where | {"effect": None})
        kept = self._in_given_order(kept.assign(_row=kept.index))
        self._every_effect = relabelled(kept, self.labels, table)
        self.rows = self._kept(self._every_effect, self._effects)
        """`_row` is a row's label in the results' table."""

    @property
    def headings(self) -> dict[str, str]:
        """By column, its label or its name, where that is not the column's own."""
        found = {key: self.name_of(key) for key in self.keys} | self._plain_names
        columns = {key: key for key in ("measure", *COUNTS)} | self._columns
        found |= {key: self.labels[name] for name, key in columns.items() if name in self.labels}
        return {key: heading for key, heading in found.items() if heading != key}

    @property
    def all_labels(self) -> list[str]:
        return [*self.labels.values(), *self.rows["_label"].unique()]

    def keep_effects(self, *, at_null: bool) -> None:
        """Only the rows at the null effect, or only the others."""
        self._at_null = at_null
        self.rows = self._at_shown_effects(self.rows)

    def name_of(self, column: str) -> str:
        """As users know it."""
        if self.of_tests:
            return name_for_tests(column, self.results.table)
        return self._plain_names.get(column, column)

    def public(self, table: pd.DataFrame) -> pd.DataFrame:
        """Its columns under the names that users know."""
        return for_tests(table) if self.of_tests else with_plain_names(table)

    def columns_named(self, argument: str, names: Keys) -> list[str]:
        """The columns that the user's `x`, `rows` or `columns` stand for."""
        columns = {"measure": "measure"} | self._columns
        return [columns[valid.one_of(columns)(argument, name)] for name in as_list(names)]

    def levels(self, key: str) -> list[Any]:
        has_it = applies(self.rows, key)
        if not has_it.any():
            return []
        return levels_in(self.rows if has_it.all() else self.rows[has_it], key)

    def unplaced(self, drawn: Sequence[str]) -> list[str]:
        """The factors that vary and are not among those `drawn`. Each needs an axis or panels."""
        if len(set(drawn)) < len(drawn):
            raise InputError("x, rows and columns must name different columns")
        asked_for = [key for key in SETTINGS if len(as_list(self._where.get(key))) > 1]
        placed = [*drawn, *self.averaged(drawn)]
        needed = [*asked_for, *design_factors(self.rows, self.cell_keys, placed)]
        return [key for key in needed if key not in placed]

    def averaged(self, drawn: Sequence[str]) -> list[str]:
        """The factors to average over, if these keys are drawn."""
        if not (average := self.pooling.average):
            return []
        if average is True:
            varying = design_factors(self.rows, self.cell_keys, drawn)
            return [key for key in varying if key not in (*drawn, *_NEVER_AVERAGED, "scenario")]
        keys = self.columns_named("average", average)
        if both := [key for key in keys if key in drawn]:
            raise InputError(f"{self.name_of(both[0])} cannot be both shown and averaged over")
        return keys

    def estimands(self) -> list[str]:
        """The key `output`, if it has several levels that estimate different things."""
        has_several = "output" in self.keys and len(self.levels("output")) > 1
        are_series = self.of_tests or self.pooling.series == "output"
        return ["output"] if has_several and not are_series else []

    def at_one_setting(self, drawn: Sequence[str]) -> SelectedRows:
        """A row for each series at each level of the keys `drawn`, which include all `unplaced`."""
        if not self.pooling.average and not self.pooling.common:
            return self.of_cells(drawn)
        over = self.averaged(drawn)
        shown, cells = self._pooled_cells(drawn, over)
        if not self.pooling.average:
            return shown
        rows = cells.averages(drawn, self.cell_keys)
        notes = [self._average_in_words(over, rows), *shown.notes]
        return replace(shown, rows=rows, drawn=drawn, cells=shown.rows, notes=notes)

    def _pooled_cells(
        self, drawn: Sequence[str], over: Sequence[str]
    ) -> tuple[SelectedRows, Cells]:
        """Before any average."""
        shown = self.of_cells([*drawn, *over])
        cells, notes = Cells(self.results, shown.rows), list(shown.notes)
        if self.pooling.common:
            cells.keep_common_replications(self.estimands())
            notes.append(_COMMON)
        are_levels = is_level(cells.rows)
        has_powers = ((cells.rows["measure"] == RATE) & ~are_levels).any()
        if "effect" in over and are_levels.any() and has_powers:
            cells.keep(~are_levels)
            notes.append("The average is of powers, and leaves out the null effect.")
        if self.pooling.average and (count := cells.keep_shared_cells(drawn)):
            notes.append(f"Left out of the averages: {counted(count, 'cell')} that a method lacks.")
        return replace(shown, rows=cells.rows, notes=notes), cells

    def _average_in_words(self, over: Sequence[str], rows: pd.DataFrame) -> str:
        factors = in_a_series([self.headings.get(key, key) for key in over])
        cells = counts_in_words(rows["_n_cells"])
        return (
            f"Each figure is a mean{' over ' if over else ''}{factors}, of {cells} "
            f"{'cell' if cells == '1' else 'cells'} with equal weights. Its Monte Carlo error "
            "allows for the random numbers that they share."
        )

    def _check_pooling(self) -> None:
        average, common, series = self.pooling
        valid.flag("common", common)
        if series is not None:
            valid.one_of(["method", "test", "output"])("series", series)
        if series == "output" and "output" not in self.results.table:
            raise InputError("no method has several outputs to be the series")
        factors = [key for key in self.cell_keys if key not in _NEVER_AVERAGED]
        for key in [] if isinstance(average, bool) else self.columns_named("average", average):
            if key not in factors:
                names = listed(list(map(self.name_of, factors)), 12)
                raise InputError(f"average takes factors of the design ({names}), not {key}")

    def of_cells(self, drawn: Sequence[str]) -> SelectedRows:
        """With nothing pooled."""
        rows, offered = self._every_effect, {}
        for key in [*(key for key in self.of_methods if key in drawn), *SETTINGS]:
            if key in drawn:
                rows = self._at_each_level(rows, key)
                continue
            offered[key] = values_by_method(rows, key)
            if len(set().union(*offered[key].values())) > 1:
                rows = self._tuned(rows) if key == TUNING else at_usual_value(rows, key)
        rows = self._at_shown_effects(rows).reset_index(drop=True)
        has_chosen = any(len(values) > 1 for each in offered.values() for values in each.values())
        left_out = self._left_out(rows) if has_chosen else {}
        for key in drawn:  # such as a parameter that only some of the scenarios have
            if rows[key].isna().any():
                rows[key] = rows[key].astype(object).where(rows[key].notna(), NO_LEVEL)
        rows = in_order(rows, ["method", "_scheme", *self.of_methods])
        rows["_series"] = self._series(rows, drawn)
        rows["_series_rank"] = pd.factorize(rows["_series"])[0]
        self._check_places(rows, drawn)
        return SelectedRows(
            rows=rows,
            drawn=drawn,
            of_methods=self.of_methods,
            headings=self.headings,
            offered=offered,
            choice_of_tuning=self._choice,
            left_out=left_out,
            notes=self.notes,
        )

    def at_one_tuning(self) -> pd.DataFrame:
        """The rows at the chosen tuning, and at every value of the other settings."""
        return self._at_shown_effects(self._tuned(self._every_effect))

    def _at_shown_effects(self, rows: pd.DataFrame) -> pd.DataFrame:
        rows = self._kept(rows, self._effects, strictly=False)
        return rows if self._at_null is None else rows[is_null(rows) == self._at_null]

    def _kept(self, rows: pd.DataFrame, where: Where, *, strictly: bool = True) -> pd.DataFrame:
        """A row to which a key does not apply is the same at each of its levels, and stays."""
        noun = "rate" if self.of_tests else "result"
        given = {key: wanted for key, wanted in where.items() if wanted is not None}
        for key, wanted in given.items():
            there = levels_in(rows, key)
            levels = [matching(value, there) for value in as_list(wanted)]
            if strictly and (absent := [level for level in levels if level not in there]):
                missing = f"{self.name_of(key)} = {absent[0]!r}"
                raise InputError(f"no {noun} has {missing}; there are {listed(there, 12)}")
            rows = rows[~applies(rows, key) | rows[key].isin(levels)]
        if strictly and rows.empty:
            raise InputError(f"no {noun} has {assignments(given)}")
        return rows

    def _in_given_order(self, rows: pd.DataFrame) -> pd.DataFrame:
        """The methods in the order in which `where` lists them."""
        if len(wanted := as_list(self._where.get("method"))) < 2:
            return rows
        there = levels_in(rows, "method")
        places = {matching(name, there): place for place, name in enumerate(wanted)}
        return rows.assign(_method_rank=rows["method"].map(places))

    def _at_each_level(self, rows: pd.DataFrame, key: str) -> pd.DataFrame:
        """A method without this setting or parameter is the same at each of its levels."""
        has_it = applies(rows, key)
        if not (levels := levels_in(rows[has_it], key)):
            methods = self.name_of("method") + "s"
            raise InputError(f"none of these {methods} has a setting {self.name_of(key)}")
        if has_it.all():
            return rows
        copies = (rows[~has_it].assign(**{key: level}) for level in levels)
        return pd.concat([rows[has_it], *copies], ignore_index=True)

    def _tuned(self, rows: pd.DataFrame) -> pd.DataFrame:
        if rows[TUNING].nunique() < 2:
            return rows
        apart = {"effect", TUNING} if is_unequal(rows).any() else {"effect", TUNING, "sizes"}
        return self._choice.rows(rows, [key for key in (*self.keys, "measure") if key not in apart])

    def _series(self, rows: pd.DataFrame, drawn: Sequence[str]) -> pd.Series:
        """Each row's name in a legend: its method, with its scheme and what else is not drawn."""
        names = rows["_label"]
        methods = rows[["method", "_label"]].drop_duplicates()
        repeated = methods.loc[methods["_label"].duplicated(), "_label"]
        names = names.mask(names.isin(repeated), names + " (" + rows["method"] + ")")
        names = names + (", " + rows["_scheme"]).where(rows["_scheme"] != "", "")
        for key in self.of_methods:
            if key not in drawn and len(levels := self.levels(key)) > 1:
                heading = self.headings.get(key, key)
                texts = {level: ", " + assignments({heading: level}) for level in levels}
                names = names + rows[key].map(texts).fillna("").astype(str)
        return names

    def _left_out(self, rows: pd.DataFrame) -> dict[str, int]:
        """For each method, how many of its series in a cell the choice of settings has hidden."""
        keys = ["_cell", "alpha", "method", "method_id", "_scheme"]
        before, after = (
            side[keys].drop_duplicates()["method"].value_counts() for side in (self.rows, rows)
        )
        lost = before.sub(after, fill_value=0)
        return {str(method): int(count) for method, count in lost[lost > 0].items()}

    def _check_places(self, rows: pd.DataFrame, drawn: Sequence[str]) -> None:
        place = list(dict.fromkeys([*drawn, "_series", "measure"]))
        if not (is_second := rows.duplicated(place)).any():
            return
        numbers = rows.groupby(place, dropna=False, sort=False).ngroup()
        together = rows[numbers == numbers[is_second].iloc[0]]
        keys = [self.name_of(key) for key in self.keys if together[key].nunique(dropna=False) > 1]
        raise InputError(
            f"results that differ in {listed(keys)} would share a place: keep one value of that, "
            "or give it rows or columns"
        )


def are_rates_meant(results: Results, where: Where) -> bool:
    """They are if there are any, unless `where` names a measure."""
    rates = results.rates.table
    names_a_measure = "measure" in where and "parameter_measure" not in rates
    return results.performance.table.empty or not (rates.empty or names_a_measure)


def selected(
    results: Results,
    where: Where,
    labels: Labels,
    usual: Sequence[str],
    pooling: Pooling = NO_POOLING,
) -> Selection:
    """Of the measures that `where` names, or else of those among the `usual` that are there."""
    where = dict(where)
    is_a_parameter = usual == RATES and "parameter_measure" in results.rates.table
    asked, titles = asked_measures(None if is_a_parameter else where.pop("measure", None))
    if titles and labels is not None:
        labels = {f"measure:{name}": title for name, title in titles.items()} | dict(labels)
    if tuple(asked or usual) == RATES:
        if results.rates.table.empty:
            raise InputError("there are no rates to show")
        return Selection(results.rates, where, labels, pooling)
    if results.performance.table.empty:
        raise InputError("there are no estimates to show: give the study estimators or metrics")

    results = results if RATE in asked else results.performance
    rows = Selection(results, where).rows
    if further := {name: function for name, function in asked.items() if name not in MEASURES}:
        means = results.table.loc[rows.loc[rows["measure"] == "mean", "_row"]]
        results = with_measures(results, means, further)
        rows = Selection(results, where).rows
    there = set(rows["measure"])
    n_biases, n_relative = ((rows["measure"] == name).sum() for name in ("bias", "relative_bias"))
    lacks_relative_bias = "relative_bias" in asked and n_relative < n_biases
    for name in (name for name in asked if name not in there):
        if name == "relative_bias" and lacks_relative_bias:
            raise InputError(_WITHOUT_RELATIVE_BIAS)
        needs = [_HOW_TO_GIVE[key] for key in described(name).needs if key in _HOW_TO_GIVE]
        raise InputError(
            f"there is no {name} here. It needs {'; and '.join(needs) or 'an estimator'}"
        )
    without_bias = _without_bias(rows)
    wanted = list(asked) or [name for name in usual if name in there]
    if not asked and (len(without_bias) or not wanted):  # the mean stands in for it
        wanted = ["mean", *wanted]

    places = {name: place for place, name in enumerate(dict.fromkeys(wanted))}
    table = results.table[results.table["measure"].isin(places)]
    table = table.assign(_measure_rank=table["measure"].map(places))
    selection = Selection(replace(results, table=table), where, labels, pooling)
    if lacks_relative_bias:
        selection.notes.append(_WITHOUT_RELATIVE_BIAS)
    if names := levels_in(without_bias[without_bias["_kind"] == "estimator"], "method"):
        note = f"Without a truth, bias, MSE and coverage are left out for {listed(names)}."
        selection.notes.append(note)
    return selection


def asked_measures(given: Any) -> tuple[dict[str, Summarising | None], dict[str, str]]:
    """By name, each with the user's function if it has one; and the titles of any renamed ones."""
    if not isinstance(given, Mapping):
        names = [getattr(each, "__name__", each) for each in as_list(given)]
        if "<lambda>" in names or not all(isinstance(name, str) for name in names):
            raise InputError("measure takes names, or functions by name: {'mine': lambda e: ...}")
        given = dict(zip(names, as_list(given)))
    asked: dict[str, Summarising | None] = {}
    titles: dict[str, str] = {}
    for name, measure in given.items():
        if not callable(measure):
            asked[valid.one_of(KNOWN_MEASURES)("measure", measure)] = None
            titles |= {measure: str(name)} if name != measure else {}
        elif name in KNOWN_MEASURES:
            raise InputError(f"{name} is one of kbqd's measures: give yours another name")
        else:
            asked[str(name)] = measure
    return asked, titles


def as_list(values: Any) -> list[Any]:
    if values is None:
        return []
    return list(values) if pd.api.types.is_list_like(values) else [values]


def matching(wanted: Any, levels: Sequence[Any]) -> Any:
    """The level that a value names: as it stands, by its text, or else loosely.

    On the command line a number is text. A value that names none, or several, comes back as it is.
    """
    texts = [shown(wanted)]
    if isinstance(wanted, list | tuple):
        texts = [":".join(map(str, wanted)), json.dumps(wanted, ensure_ascii=False, default=str)]
    values = [level.value if isinstance(level, Level) else level for level in levels]
    as_it_stands = [type(value) is type(wanted) and value == wanted for value in values]
    by_its_text = [shown(level) in texts for level in levels]
    loosely = [_loosely(level) == _loosely(texts[0]) for level in levels]
    for fits in (as_it_stands, by_its_text, loosely):
        if fits.count(True) == 1:
            return levels[fits.index(True)]
    return wanted


def _without_bias(rows: pd.DataFrame) -> pd.DataFrame:
    """The means of the outputs that have no bias in their scenario."""
    outputs = [rows["scenario_id"], rows["_output"]]
    has_bias = (rows["measure"] == "bias").groupby(outputs).transform("any")
    return rows[~has_bias & (rows["measure"] == "mean")]


def _choice_of_tuning(wanted: Any) -> Choice | None:
    """The way to choose it that a word names, unless values are wanted."""
    words = [value for value in as_list(wanted) if isinstance(value, str) and value[:1].isalpha()]
    if not words:
        return None
    choices = choices_of_tuning()
    if len(as_list(wanted)) > 1:
        raise InputError(f"{TUNING} takes numbers, or else one of {listed(list(choices))}")
    return choices[valid.one_of(choices)(TUNING, words[0])]


def _loosely(value: Any) -> str:
    try:
        return shown(float(str(value)))
    except ValueError:
        return str(value).lower()
