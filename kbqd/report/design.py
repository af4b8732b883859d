"""A study's design in words, under the headings of Morris, White and Crowther (2019)."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from math import prod
from typing import Any

import pandas as pd

from kbqd.model.cells import ANY_DATA, ESTIMATING, USUAL_PROBLEM, Demand, labels_of
from kbqd.results.analysis.labelling import Labels, known_in, relabelled
from kbqd.results.analysis.selection import worst_failures
from kbqd.results.rates.columns import (
    SHIPPED_LABELS,
    Definitions,
    in_order,
    parameter_columns,
    size_keys,
    unused_keys,
)
from kbqd.results.rates.measures import MEASURES
from kbqd.results.rates.read import Rates
from kbqd.results.rates.row_keys import stored_definitions
from kbqd.results.store.folder import Store
from kbqd.results.store.records import Run, estimand_in, read_estimands
from kbqd.wording import counted, in_a_series, shown

_DRAWS = {
    USUAL_PROBLEM: "independent samples",
    "paired": "paired samples",
    "independence": "two variables on the same subjects",
    "one_sample": "one sample",
    ANY_DATA: "one data set",
}
_KEYS = {"sizes": "group sizes {}", "d": "dimension d = {}"}
_SETTINGS = {"resampling": "by {}", "B": "B = {} resamples", "h": "h = {}", "rule": "rule {}"}


class Description:
    """Of the results of one seed and α."""

    def __init__(
        self, store: Store, runs: Sequence[Run], rates: Rates, performance: Rates, labels: Labels
    ) -> None:
        self._store, self._runs = store, runs
        self._definitions: Definitions = stored_definitions(store.folder)
        self._labels = SHIPPED_LABELS | {**rates.labels, **(labels or {})}
        self._order = rates.orders.get("test", ())
        self._rates, self._performance = (
            relabelled(each.frame, known_in(each.frame, labels), each.frame)
            for each in (rates, performance)
        )
        self._tables = [table for table in (self._rates, self._performance) if len(table)]

    def title(self) -> str:
        methods, scenarios = (
            dict.fromkeys(self._name(n) for table in self._tables for n in self._levels(table, key))
            for key in ("test", "scenario")
        )
        what = in_a_series(list(methods)) if len(methods) <= 4 else f"{len(methods)} methods"
        where = (
            in_a_series(list(scenarios)) if len(scenarios) <= 3 else f"{len(scenarios)} scenarios"
        )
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
        return {heading: " ".join(dict.fromkeys(parts)) for heading, parts in sections.items()}

    def _mechanisms(self) -> Iterator[str]:
        for table in self._tables:
            for name in self._levels(table, "scenario"):
                rows = table[table["scenario"] == name]
                own = [self._definitions.get(key, {}) for key in rows["scenario_id"].unique()]
                keys = [*size_keys(rows), "d", "effect"]
                keys += [k for k in parameter_columns(rows) if any(_is_set(k, d) for d in own)]
                keys = [key for key in keys if key not in unused_keys(rows)]
                keys = [key for key in keys if key != "effect" or rows["effect"].any()]
                n_cells = len(rows.drop_duplicates(keys or ["k"]))
                counts = [rows[key].nunique() for key in keys]
                problems = sorted({each.get("problem", USUAL_PROBLEM) for each in own})
                crossed = "fully crossed" if n_cells == prod(counts) else "not fully crossed"
                yield (
                    f"In the scenario {self._name(name)}, each replication draws "
                    + in_a_series([_DRAWS[problem] for problem in problems])
                    + f", with {self._facts(rows, keys, _KEYS)}" * bool(keys)
                    + f". That makes {counted(n_cells, 'cell')}"
                    + f", {crossed}" * (sum(count > 1 for count in counts) > 1)
                    + "."
                )

    def _estimands(self) -> Iterator[str]:
        nulls = self._rates.loc[self._rates["effect"] != self._rates["null_effect"], "null_effect"]
        if len(self._rates):
            where = f", which holds at effect = {in_a_series(sorted(set(nulls)), 'or')}"
            where += ", depending on the scenario" * (nulls.nunique() > 1)
            yield f"The target of a test is its null hypothesis{where * bool(len(nulls))}."
        if self._performance.empty:
            return
        estimands, truths = read_estimands(self._store.folder), defaultdict(list)
        for demand in (demand for run in self._runs for demand in run.demands):
            for name in {o.method.name for o in demand.outputs if o.method.kind == "estimator"}:
                truths[name].append((demand, estimand_in(estimands, *demand[:2], name)))
        targets = defaultdict(list)
        ordered = in_order(self._performance, ["test"], self._order)
        ordered = ordered.fillna({"_output": ""})
        for (name, output), rows in ordered.groupby(["test", "_output"], sort=False):
            if name in truths:
                known = [(demand, each.truth_of(output)) for demand, each in truths[name]]
                target = _truth(known, has_one="bias" in set(rows["measure"]))
                targets[target].append(self._name(name) + f" ({output})" * bool(output))
        for target, names in targets.items():
            yield f"For {in_a_series(names)}, {target}."
        if not truths:
            yield "The metrics have no estimand."

    def _methods(self) -> Iterator[str]:
        kinds = defaultdict(list)
        for table in self._tables:
            for name in self._levels(table, "test"):
                rows = table[table["test"] == name]
                definition = self._definitions.get(rows["test_id"].iloc[0], {})
                noun = next((kind for kind in ESTIMATING if kind in definition), "test")
                resampled = rows[rows["rule"] != "own"]
                own = [key for key in parameter_columns(rows) if _is_set(key, definition)]
                own += ["output"] * ("output" in rows and rows["output"].nunique() > 1)
                facts = [self._facts(rows, own), self._facts(resampled, list(_SETTINGS), _SETTINGS)]
                details = "; ".join(filter(None, facts))
                kinds[noun].append(self._name(name) + f" ({details})" * bool(details))
        for noun, names in kinds.items():
            verb = "s are" if len(names) > 1 else " is"
            yield f"The {noun}{verb} {in_a_series(names, most=len(names))}."
        if sum(map(len, kinds.values())) > 1:
            yield "Within a replication, the methods get the same data."

    def _measures(self) -> Iterator[str]:
        if len(rates := self._rates):
            yield (
                f"A test is judged by its rejection rate at α = {shown(rates['alpha'].iloc[0])}: "
                "its type I error rate under the null hypothesis, and its power otherwise."
            )
        if len(table := self._performance):
            titles = [
                each.title for name, each in MEASURES.items() if name in set(table["measure"])
            ]
            yield f"The estimates are summarised by their {in_a_series(titles, most=len(titles))}."
            if "width" in set(table["measure"]):
                level = shown(100 * (1 - table["alpha"].iloc[0]))
                yield f"Intervals from standard errors have the nominal coverage {level}%."
        yield "Each figure has its Monte Carlo standard error."

    def _replications(self) -> Iterator[str]:
        cells = ["scenario_id", "k", "n", "d", "sizes", "effect"]
        run = pd.concat(t.assign(N=t["N"] + t["failures"])[[*cells, "N"]] for t in self._tables)
        counts = run.groupby(cells, dropna=False)["N"].max()
        ends = " to ".join({f"{count:,}": None for count in (counts.min(), counts.max())})
        seed = self._tables[0]["seed"].iloc[0]
        yield f"Each cell has N = {ends} replications, from the seed {seed}."
        if len(self._rates) and self._rates["N"].any():
            largest = self._rates["mcse"].max()
            yield f"On all of them, a rate's Monte Carlo standard error is up to {largest:.2g}."
        software = [
            f"{title} {' or '.join(versions)}"
            for key, title in [("kbqd", "kbqd"), ("python", "Python"), ("numpy", "NumPy")]
            if (versions := sorted({run.versions.get(key, "") for run in self._runs} - {""}))
        ]
        if software:
            yield f"The study ran on {in_a_series(software)}."

    def _failures(self) -> Iterator[str]:
        if not any(table["failures"].any() for table in self._tables):
            yield "No replication failed."
            return
        yield "A replication in which a method failed is left out for it, and not drawn again."
        for table in self._tables:
            for test, count, tried in worst_failures(table):
                yield f"For {self._name(test)}, up to {count:,} of {tried:,} failed in one cell."

    def _facts(self, rows: pd.DataFrame, keys: list[str], words: Any = ()) -> str:
        forms = dict(words)
        return "; ".join(
            forms[key].format(levels) if key in forms else f"{self._name(key)} = {levels}"
            for key in keys
            if (levels := in_a_series(self._levels(rows, key), "or"))
        )

    def _levels(self, table: pd.DataFrame, key: str) -> list[Any]:
        distinct = table[[key]].dropna().drop_duplicates()
        return list(in_order(distinct, [key], self._order)[key])

    def _name(self, name: Any) -> str:
        return shown(self._labels.get(name, name))


def _is_set(column: str, definition: dict[str, Any]) -> bool:
    return bool({column, column.removeprefix("parameter_")} & set(definition.get("parameters", ())))


def _truth(known: list[tuple[Demand, float | None]], *, has_one: bool) -> str:
    """By the factor that it follows, if there is one."""
    known = [(demand, truth) for demand, truth in known if truth is not None]
    values = sorted({truth for _, truth in known if truth is not None})
    if not values:
        return (
            "the true value is drawn anew in each replication" if has_one else "no truth is given"
        )
    designs = [labels_of(d.cell.scenario.parameters) | {"effect": d.cell.effect} for d, _ in known]
    for key in designs[0] if len(values) > 1 else ():
        if all(design.get(key) == truth for design, (_, truth) in zip(designs, known)):
            return f"the estimand is the value of {key}"
    by_cell = ", depending on the cell" * (len(values) > 1)
    return f"the estimand is {in_a_series([f'{value:.6g}' for value in values], 'or')}{by_cell}"
