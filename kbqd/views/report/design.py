"""A study's design in words, under the headings of Morris, White and Crowther (2019).

Each sentence is made from the rows that it describes.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from math import prod
from typing import Any

import pandas as pd

from kbqd.model.cells import ANY_DATA, ESTIMATING, USUAL_PROBLEM
from kbqd.model.levels import NO_LEVEL
from kbqd.model.settings import RESAMPLING
from kbqd.results.analysis.captions import counts_in_words, title_of, worst_failures
from kbqd.results.analysis.labelling import Labels, known_in, relabelled
from kbqd.results.analysis.presenter import words_for_settings
from kbqd.results.exports.frames import plain_column
from kbqd.results.measuring.measures import RATE
from kbqd.results.store.runs import Run
from kbqd.results.store.settings import OWN
from kbqd.results.summary.columns import name_for_tests, parameter_columns, plain_names
from kbqd.results.summary.factors import is_null, meaningless_keys, parameters_of, size_keys
from kbqd.results.summary.order import in_order, levels_in
from kbqd.results.summary.results import Results
from kbqd.wording import counted, in_a_series, shown

_DRAWS = {
    USUAL_PROBLEM: "independent samples",
    "paired": "paired samples",
    "independence": "two variables on the same subjects",
    "one_sample": "one sample",
    ANY_DATA: "one data set",
}
_KEYS = {"sizes": "group sizes {}", "d": "dimension d = {}"}


class Description:
    """Of the results of one seed and α."""

    def __init__(self, results: Results, runs: Sequence[Run], labels: Labels) -> None:
        self._runs, self._labels = runs, known_in(results.table, labels)
        table = relabelled(results.table, self._labels, results.table)
        self._table = in_order(table.assign(_is_estimate=table["measure"] != RATE), ["method"])
        self._rates = self._table[~self._table["_is_estimate"]]
        self._performance = self._table[self._table["_is_estimate"]]

    def title(self) -> str:
        methods = [label for label, _ in self._by_method(self._table)]
        scenarios = levels_in(self._table, "scenario")
        what = in_a_series(methods) if len(methods) <= 4 else f"{len(methods)} methods"
        where = in_a_series(scenarios) if len(scenarios) <= 3 else f"{len(scenarios)} scenarios"
        return f"A simulation study of {what} under {where}"

    def paragraphs(self) -> dict[str, str]:
        sections = {
            "Data-generating mechanisms": self._mechanisms(),
            "Estimands and targets": self._estimands(),
            "Methods": self._methods(),
            "Performance measures": self._measures(),
            "Replications": self._replications(),
            "Failures": self._failures(),
        }
        return {heading: " ".join(parts) for heading, parts in sections.items()}

    def _mechanisms(self) -> Iterator[str]:
        for name in levels_in(self._table, "scenario"):
            cells = self._table[self._table["scenario"] == name].drop_duplicates("_cell")
            keys = [*size_keys(cells), "d", "effect", *parameters_of(cells, "_of_scenario")]
            keys = [key for key in keys if key not in meaningless_keys(cells)]
            draws = in_a_series([_DRAWS[problem] for problem in levels_in(cells, "_problem")])
            facts = f", with {self._facts(cells, keys, _KEYS)}" if keys else ""
            yield f"In the scenario {shown(name)}, each replication draws {draws}{facts}."

            counts = [cells[key].nunique() for key in keys]
            crossed = ", fully crossed" if len(cells) == prod(counts) else ", not fully crossed"
            is_factorial = sum(count > 1 for count in counts) > 1
            yield f"That makes {counted(len(cells), 'cell')}{crossed if is_factorial else ''}."

    def _estimands(self) -> Iterator[str]:
        if len(self._rates):
            nulls = levels_in(self._rates[~is_null(self._rates)], "null_effect")
            where = f", which holds at effect = {in_a_series(nulls, 'or')}" if nulls else ""
            if len(nulls) > 1:
                where += ", depending on the scenario"
            yield f"The target of a test is its null hypothesis{where}."
        estimators = self._performance[self._performance["_kind"] == "estimator"]
        targets = defaultdict(list)
        for label, rows in self._by_method(estimators):
            for output, own in _by_output(rows):
                targets[_truth(own)].append(label if output is NO_LEVEL else f"{label} ({output})")
        for target, names in targets.items():
            yield f"For {in_a_series(names)}, {target}."
        if len(self._performance) and not targets:
            yield "The metrics have no estimand."

    def _methods(self) -> Iterator[str]:
        kinds = defaultdict(list)
        phrases = {key: words.phrase for key, words in words_for_settings().items()}
        for label, rows in self._by_method(self._table):
            kind = rows["_kind"].iloc[0]
            own = parameters_of(rows, "_of_method")
            if "output" in rows and rows["output"].nunique() > 1:
                own.append("output")
            resampled = rows[rows[RESAMPLING] != OWN]
            facts = [self._facts(rows, own, {}), self._facts(resampled, list(phrases), phrases)]
            details = "; ".join(filter(None, facts))
            noun = kind if kind in ESTIMATING else "test"
            kinds[noun].append(f"{label} ({details})" if details else label)
        for noun, names in kinds.items():
            verb = "s are" if len(names) > 1 else " is"
            yield f"The {noun}{verb} {in_a_series(names, most=len(names))}."
        if sum(map(len, kinds.values())) > 1:
            yield "Within a replication, the methods get the same data."

    def _measures(self) -> Iterator[str]:
        alpha = self._table["alpha"].iloc[0]
        if len(self._rates):
            yield (
                f"A test is judged by its rejection rate at α = {shown(alpha)}: "
                "its type I error rate under the null hypothesis, and its power otherwise."
            )
        if measures := levels_in(self._performance, "measure"):
            titles = [title_of(name, self._performance) for name in measures]
            yield f"The estimates are summarised by their {in_a_series(titles, most=len(titles))}."
        if "width" in measures:
            level = shown(100 * (1 - alpha))
            yield f"Intervals from standard errors have the nominal coverage {level}%."
        yield "Each figure has its Monte Carlo standard error."

    def _replications(self) -> Iterator[str]:
        yield f"Each cell has {self._counts()}, from the seed {self._table['seed'].iloc[0]}."
        if self._rates["N"].any():
            largest = self._rates["mcse"].max()
            yield f"On all of them, a rate's Monte Carlo standard error is up to {largest:.2g}."
        software = [
            f"{title} {' or '.join(versions)}"
            for key, title in [("kbqd", "kbqd"), ("python", "Python"), ("numpy", "NumPy")]
            if (versions := sorted({run.versions.get(key, "") for run in self._runs} - {""}))
        ]
        if software:
            yield f"The study ran on {in_a_series(software)}."

    def _counts(self) -> str:
        """The replications of each method, and the cells that it ran in, unless all are alike."""
        n_cells = self._table["_cell"].nunique()
        methods = defaultdict(list)
        for label, rows in self._by_method(self._table):
            # An output may be absent in some of its method's replications.
            tried = (rows["N"] + rows["failures"]).groupby([rows["_cell"], rows["_output"]]).max()
            if "output" in rows:
                tried = tried.groupby("_cell").max()
            ran = tried[tried > 0]
            n_own = ran.index.get_level_values("_cell").nunique()
            methods[counts_in_words(ran if n_own else [0]), n_own].append(label)
        parts = []
        for (counts, n_own), labels in methods.items():
            part = f"N = {counts} replications"
            if len(methods) > 1 or n_own < n_cells:
                part += f" of {in_a_series(labels)}"
            if n_own < n_cells:
                part += f", which ran in {n_own:,} of the {counted(n_cells, 'cell')}"
            parts.append(part)
        return "; ".join(parts)

    def _failures(self) -> Iterator[str]:
        if not self._table["failures"].any():
            yield "No replication failed."
            return
        yield "A replication in which a method failed is left out for it, and not drawn again."
        for label, count, tried in worst_failures(self._table):
            yield f"For {shown(label)}, up to {count:,} of {tried:,} failed in one cell."

    def _facts(self, rows: pd.DataFrame, keys: list[str], forms: Mapping[str, str]) -> str:
        facts = []
        for key in keys:
            name = plain_names(rows).get(key) or name_for_tests(key, rows)
            levels = in_a_series(levels_in(rows, key), "or")
            if levels and key in forms:
                facts.append(forms[key].format(levels))
            elif levels:
                facts.append(f"{self._labels.get(name, self._labels.get(key, name))} = {levels}")
        return "; ".join(facts)

    def _by_method(self, table: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
        """The tests first."""
        for _, rows in in_order(table, ["_is_estimate"]).groupby(
            ["_is_estimate", "method"], sort=False
        ):
            yield shown(rows["_label"].iloc[0]), rows


def _by_output(rows: pd.DataFrame) -> Iterator[tuple[Any, pd.DataFrame]]:
    if "output" not in rows:
        yield NO_LEVEL, rows
        return
    places = rows.groupby("output", sort=False, observed=True).indices
    for output in levels_in(rows, "output"):
        yield output, rows.iloc[places[output]]


def _truth(rows: pd.DataFrame) -> str:
    """Of one output, by the factor that it follows, if there is one."""
    known = rows[rows["_truth"].notna()]
    if known.empty:
        is_drawn = (rows["measure"] == "bias").any()
        return (
            "the true value is drawn anew in each replication" if is_drawn else "no truth is given"
        )
    values = levels_in(known, "_truth")
    for key in [*parameter_columns(known), "effect"] if len(values) > 1 else ():
        if (plain_column(known[key], lambda level: level.value) == known["_truth"]).all():
            return f"the estimand is the value of {name_for_tests(key, known)}"
    by_cell = ", depending on the cell" if len(values) > 1 else ""
    texts = in_a_series([f"{value:.6g}" for value in values], "or")
    return f"the estimand is {texts}{by_cell}"
