"""What is said under a table or a figure. Each sentence is made from the rows that it describes."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from kbqd.model.levels import NO_LEVEL
from kbqd.results.analysis.presenter import Choice, presenters
from kbqd.results.analysis.settings import applies
from kbqd.results.measuring.measures import MEASURES, described
from kbqd.results.store.settings import TUNING
from kbqd.results.summary.columns import SETTINGS, factor_columns
from kbqd.results.summary.contrasts import is_halved
from kbqd.results.summary.factors import is_null, lacking_keys, size_keys
from kbqd.results.summary.order import in_order, levels_in
from kbqd.wording import assignments, counted, in_a_series, listed, shown, span

_HELD_OUT_POWER = (
    f"Each power's {TUNING} is the best on the even replications, and the rate is that of the odd "
    "ones."
)
_HELD_OUT_LEVEL = f"A level is at the {TUNING} that is best on average."
_TAKE_ALPHA = {"reject", "low"}


@dataclass(frozen=True)
class SelectedRows:
    """The rows that one table or figure shows. With some of them, it describes just those."""

    rows: pd.DataFrame
    """One for each `_series` and measure, at each level of the keys that are `drawn`."""
    drawn: Sequence[str]
    of_methods: Sequence[str]
    headings: Mapping[str, str]
    offered: Mapping[str, Mapping[str, Collection[Any]]]
    """By setting that is not drawn, and by method: the values that there were to choose from."""
    choice_of_tuning: Choice
    left_out: Mapping[str, int]
    """By method, how many rows those choices have hidden."""
    notes: Sequence[str]
    unstated: Sequence[str] = ()
    """The keys that have no bearing on what is shown."""
    cells: pd.DataFrame | None = None
    """If the rows are averages, those that they were made from."""

    @property
    def caption(self) -> str:
        if self.cells is not None:
            return replace(self, rows=self.cells, cells=None).caption
        facts = ", ".join([*self._fixed_levels(), *self._settings()])
        sentences = [f"{facts}."] if facts else []
        return " ".join([*sentences, *self._remarks(), *self.notes, *failure_notes(self.rows)])

    @property
    def is_tuned(self) -> bool:
        return len(self._offered(TUNING)) > 1

    def _fixed_levels(self) -> Iterator[str]:
        """What holds for all rows, such as "d = 2"."""
        rows = self.rows
        hidden = {*self.drawn, *self.unstated, *lacking_keys(rows)}
        needs = {need for name in rows["measure"].unique() for need in described(name).needs}
        if not needs & _TAKE_ALPHA:
            hidden.add("alpha")
        for key in ["scenario", *size_keys(rows), "d", "effect", *factor_columns(rows), "alpha"]:
            if key in hidden or len(levels := levels_in(rows, key)) != 1 or levels[0] is NO_LEVEL:
                continue
            has_it = rows[key].notna()
            fact = assignments({self.headings.get(key, key): levels[0]})
            if key == "scenario":
                yield shown(levels[0])
            elif has_it.all():
                yield fact
            elif key in self.of_methods:
                yield f"{fact} for {in_a_series(_labels(rows[has_it]))}"

    def _settings(self) -> Iterator[str]:
        for key in (key for key in SETTINGS if key not in self.drawn):
            if not (has_it := applies(self.rows, key)).any():
                continue
            rows = self.rows.loc[has_it, [key, "scenario", "_scenario_rank", "method", "_label"]]
            levels, offered = levels_in(rows, key), self._offered(key)
            others = f" (of {listed(offered)})" if len(offered) > len(levels) else ""
            if key == TUNING and self.is_tuned:
                yield f"{key} by {self.choice_of_tuning.in_words(self.rows)} (of {listed(offered)})"
            elif len(levels) == 1:
                yield f"{key} = {shown(levels[0])}{others}"
            else:
                parts = (f"{shown(each)} for {_owners(rows, key, each)}" for each in levels)
                yield f"{key} = {' and '.join(parts)}{others}"

    def _offered(self, key: str) -> list[Any]:
        by_method = self.offered.get(key, {})
        values = {
            value for name in self.rows["method"].unique() for value in by_method.get(name, ())
        }
        return sorted(values)

    def _remarks(self) -> Iterator[str]:
        rows = self.rows
        are_null = is_null(rows)[is_halved(rows)]
        if not are_null.all():
            yield _HELD_OUT_POWER
        if are_null.any():
            yield _HELD_OUT_LEVEL
        for presenter in presenters():
            yield from presenter.remarks(rows)
        for method, count in self.left_out.items():
            yield f"Not at these settings, and left out: {counted(count, 'rate')} of {method}."
        if rows["_has_older"].any():
            yield "Results of older versions are left out."
        excludes = rows["measure"].isin(list(filter(_excludes_a_value, MEASURES)))
        if rows.loc[excludes, "_null_value"].nunique() > 1:
            texts = {name: _null_values(own) for name, own in _by_output(rows[excludes])}
            yield f"A rejection is an interval that excludes {for_each(texts)}."


def title_of(measure: str, rows: pd.DataFrame) -> str:
    """A measure's heading. One that counts what excludes a value names that value."""
    if "_measure_label" in rows:
        for label in rows.loc[rows["measure"] == measure, "_measure_label"].dropna()[:1]:
            return str(label)
    title = described(measure).title
    if not _excludes_a_value(measure):
        return title
    return f"{title} of {_null_values(rows[rows['measure'] == measure])}"


def replications_in_words(rows: pd.DataFrame) -> str:
    """Those that were run, failed or not: such as "200", or "400 for mean; 50 for median"."""
    counts = rows[["method", "_method_rank", "_label"]].assign(tried=rows["N"] + rows["failures"])
    by_method = in_order(counts.drop_duplicates(), ["method"]).groupby("_label", sort=False)
    return for_each({str(label): counts_in_words(own["tried"]) for label, own in by_method})


def counts_in_words(counts: Iterable[int]) -> str:
    distinct = sorted(set(counts))
    return in_a_series(distinct, "or") if len(distinct) <= 3 else span(distinct)


def for_each(texts: Mapping[str, str]) -> str:
    """The text that all these names have, or else each text with its names."""
    names = defaultdict(list)
    for name, text in texts.items():
        names[text].append(name)
    if len(names) == 1:
        return next(iter(names))
    return "; ".join(f"{text} for {in_a_series(own)}" for text, own in names.items())


def failure_notes(rows: pd.DataFrame) -> list[str]:
    parts = [f"{count} of {tried} for {name}" for name, count, tried in worst_failures(rows)]
    notes = []
    if parts:
        notes.append(f"Failed replications are left out: in one cell up to {', '.join(parts)}.")
    if "_failed_under_the_null" in rows and (rows["_failed_under_the_null"] > 0).any():
        names = in_a_series(_labels(rows[rows["_failed_under_the_null"] > 0]))
        notes.append(f"The thresholds of {names} leave out failed replications under the null.")
    return notes


def worst_failures(rows: pd.DataFrame) -> list[tuple[str, int, int]]:
    """For each method that has any: its label, the most failures in a cell, and of how many."""
    if not rows["failures"].any():
        return []
    failed = rows[rows["failures"] > 0]
    worst = failed.sort_values(["failures", "N"], ascending=False).drop_duplicates("method")
    return list(zip(worst["_label"], worst["failures"], worst["failures"] + worst["N"]))


def _labels(rows: pd.DataFrame) -> list[str]:
    return list(rows["_label"].unique())


def _owners(rows: pd.DataFrame, key: str, level: object) -> str:
    """The methods at one value of a setting, with their scenarios if they have others elsewhere."""
    is_at = rows[key] == level
    names = in_a_series(_labels(rows[is_at]))
    if not rows.loc[~is_at, "method"].isin(rows.loc[is_at, "method"]).any():
        return names
    return f"{names} in {in_a_series(levels_in(rows[is_at], 'scenario'))}"


def _excludes_a_value(measure: str) -> bool:
    return "null_value" in described(measure).needs


def _null_values(rows: pd.DataFrame) -> str:
    return in_a_series(levels_in(rows, "_null_value"), "or")


def _by_output(rows: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    for _, own in rows.groupby("_output", sort=False):
        first = own.iloc[0]
        output = first.get("output", NO_LEVEL)
        yield first["_label"] if output is NO_LEVEL else f"{first['_label']} ({output})", own
