"""Stores a table's replications as blocks, as if a study had computed them."""

import hashlib
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from kbqd import validation as valid
from kbqd.arrays import Floats, Ints
from kbqd.errors import InputError, caution
from kbqd.importing.numbering import numbering_of
from kbqd.importing.table import Factor, Request, Table, truth_of
from kbqd.model.cells import (
    ANY_DATA,
    BESIDE_AN_ESTIMATE,
    IMPORTED,
    Cell,
    Family,
    Method,
    Output,
    Scenario,
    Task,
)
from kbqd.model.settings import Settings
from kbqd.model.truths import ANY_OUTPUT, Declaration, Truth
from kbqd.results.exports.writing import check_folder_is_ours, write_exports
from kbqd.results.store.blocks import FAILED, Block
from kbqd.results.store.files import write_whole
from kbqd.results.store.folder import Store, as_a_file
from kbqd.results.store.labels import write_labels, write_orders
from kbqd.results.store.truths import Truths
from kbqd.results.summary.columns import column_in_rates
from kbqd.results.summary.results import Folder
from kbqd.spelling import option_name
from kbqd.wording import assignments, counted, shown

MOST_SERIES = 20_000  # cells times methods
_NO_ROW, _NO_VALUE = "the table has no row for it", "the table has no value for it"


def import_table(
    source: Any, request: Request, out: Path, *, name: str, alpha: float, null_value: float
) -> Folder:
    """Nothing is written unless all of the table can be."""
    store = Store(out)
    check_folder_is_ours(store, [valid.name("name", name)])
    alpha, null_value = valid.level("alpha", alpha), valid.real()("null_value", null_value)
    study = _Study(Table(source, request), request, name, alpha, null_value)
    truths, by_family = Truths(out), dict[Family, list[Block]]()
    for rows in study.rows_by_cell():
        family, cell = study.cell_of(rows)
        by_family.setdefault(family, []).extend(study.blocks(family, cell, rows))
        truths.declare(family, cell, study.declaration(rows), ())
    files = dict(map(as_a_file, by_family.values()))
    if {path.name for path in store.paths()} - {Path(each).name for each in files}:
        raise InputError(f"{out} holds other results: choose a new {option_name('out')}")

    for path, content in files.items():
        write_whole(out / path, content)
    truths.write()
    write_labels(out, dict.fromkeys(study.method_names))
    write_orders(out, study.text_levels())
    folder, incidents = write_exports(Store(out))
    if count := sum(map(len, incidents.failures.values())):
        caution(f"{counted(count, 'gap')} left out of N as failures. See {out / 'failures.csv'}.")
    return folder


class _Study:
    """What the table's rows stand for."""

    def __init__(
        self, table: Table, request: Request, name: str, alpha: float, null_value: float
    ) -> None:
        self._table, self._name, self._alpha, self._null_value = table, name, alpha, null_value
        self._factors = {key: table.factor(key) for key in request.by}
        names = table.factor(request.replication)
        unnamed = Factor(np.zeros_like(names.codes), [next(iter(request.figures.values()))])
        self._methods = table.factor(request.method) if request.method else unnamed
        self.method_names = list(map(shown, self._methods.levels))
        self._truth = truth_of(table, request.truth)

        codes = pd.DataFrame({0: 0 * names.codes} | {k: f.codes for k, f in self._factors.items()})
        self._cells = codes.groupby(list(codes), sort=False).ngroup().to_numpy()
        self._check_keys(names, request)
        self._numbering = numbering_of(names, self._cells)
        self._seed = _seed_of(table)

    def rows_by_cell(self) -> list[Ints]:
        order = np.argsort(self._cells, kind="stable")
        return np.split(order, np.flatnonzero(np.diff(self._cells[order])) + 1)

    def cell_of(self, rows: Ints) -> tuple[Family, Cell]:
        """Whole numbers called n, and numbers called effect, are those keys of a design."""
        levels = {key: each.levels[each.codes[rows[0]]] for key, each in self._factors.items()}
        n = levels.pop("n") if self._has("n", int) and min(self._factors["n"].levels) > 0 else 0
        effect, null_effect = 0.0, 0.0
        if self._has("effect", int, float):
            effect, null_effect = levels.pop("effect"), self._null_value
        elif "pvalue" in self._table.figures:  # whose rate is a level or a power
            effect, null_effect = self._constant_truth(rows), self._null_value
            if np.isnan(effect):
                raise InputError(
                    f"is a p-value's rate a level or a power? Give {option_name('truth')} one "
                    f"value in each cell, or name a column effect under {option_name('by')}"
                )
        parameters = json.dumps(levels, sort_keys=True)
        scenario = Scenario(self._name, IMPORTED, parameters, 1, float(null_effect))
        return Family(self._seed, self._name, 1, n, 1, (), ANY_DATA), Cell(scenario, float(effect))

    def declaration(self, rows: Ints) -> Declaration:
        truth = Truth(self._constant_truth(rows), self._null_value)
        return Declaration(tuple(self.method_names), (self._alpha,), {ANY_OUTPUT: truth}, {})

    def blocks(self, family: Family, cell: Cell, rows: Ints) -> Iterator[Block]:
        """One for each method that the cell has."""
        tried, truth_varies = self._numbering.tried(rows), np.isnan(self._constant_truth(rows))
        for code in np.unique(self._methods.codes[rows]):
            own, name = rows[self._methods.codes[rows] == code], self.method_names[code]
            columns = self._columns(name, own, truth_varies=truth_varies)
            numbers, is_asked = self._numbering.numbers[own], [o.is_asked_for for o in columns]
            values = np.full((tried[-1] + 1, len(columns)), np.nan)
            values[tried] = np.where(is_asked, FAILED, np.nan)
            values[numbers] = np.column_stack(list(columns.values()))
            failed = np.flatnonzero((values[:, is_asked] == FAILED).any(axis=1))
            errors = np.where(np.isin(failed, numbers), _NO_VALUE, _NO_ROW).tolist()
            failures = [
                {"cell": 0, "test": name, "parameters": "{}", "replication": index, "error": error}
                for index, error in zip(failed.tolist(), errors)
            ]
            task = Task(family, (cell,), tuple(columns), 0, len(values))
            yield Block(task, values[None], failures)

    def text_levels(self) -> dict[str, list[str]]:
        texts = {key: each.levels for key, each in self._factors.items() if self._has(key, str)}
        return {column_in_rates(key): levels for key, levels in texts.items()}

    def _columns(self, name: str, rows: Ints, *, truth_varies: bool) -> dict[Output, Floats]:
        """As a block holds them."""
        figures = {role: column[rows] for role, column in self._table.figures.items()}
        if truth_varies and isinstance(self._truth, np.ndarray):
            figures["truth"] = self._truth[rows]
        columns = {}
        if "estimate" in figures:
            method = Method(name, IMPORTED, kind="estimator")
            output = Output(method, Settings.of({}), 0.0, "estimate")
            columns[output] = np.where(np.isfinite(found := figures["estimate"]), found, FAILED)
            # No other interval may take the place of one that is missing.
            of_interval = [figures[key] for key in ("df", "low", "high") if key in figures]
            lacks_it = np.isnan([np.zeros(len(rows)), *of_interval]).any(axis=0)
            for key in (key for key in BESIDE_AN_ESTIMATE if key in figures):
                kept = np.where(lacks_it & (key != "truth"), np.nan, figures[key])
                columns[output._replace(value=key)] = kept
        if "pvalue" in figures:
            output = Output(Method(name, IMPORTED, kind="function"), Settings.of({}), self._alpha)
            is_gap = np.isnan(pvalues := figures["pvalue"])
            columns[output] = np.where(is_gap, FAILED, pvalues <= self._alpha)
            columns[output.as_pvalue()] = np.where(is_gap, FAILED, pvalues)
        return columns

    def _has(self, key: str, *kinds: type) -> bool:
        return key in self._factors and all(type(v) in kinds for v in self._factors[key].levels)

    def _constant_truth(self, rows: Ints) -> float:
        """NaN if there is none, or it varies."""
        if not isinstance(self._truth, np.ndarray):
            return np.nan if self._truth is None else float(self._truth)
        known = np.unique(self._truth[rows][np.isfinite(self._truth[rows])])
        return float(known[0]) if len(known) == 1 else np.nan

    def _check_keys(self, names: Factor, request: Request) -> None:
        keys = pd.DataFrame({"cell": self._cells, "method": self._methods.codes})
        if (count := len(keys.drop_duplicates())) > MOST_SERIES:
            raise InputError(
                f"{count:,} cells × methods are over the limit of {MOST_SERIES:,}: does "
                f"{option_name('by')} name a column that is no factor?"
            )
        keys["name"] = names.codes
        if (is_again := keys.duplicated().to_numpy()).any():
            row = int(is_again.argmax())
            first = int((keys == keys.iloc[row]).all(axis=1).to_numpy().argmax())
            which = assignments({request.replication: names.levels[names.codes[row]]})
            raise InputError(
                f"{self._table.where(row)}: {which} is there a second time, after "
                f"{self._table.where(first)}. If a column tells the two apart, name it under "
                f"{option_name('by')} or {option_name('method')}"
            )


def _seed_of(table: Table) -> int:
    """It differs between tables, so that `compare` takes no two for runs of the same samples."""
    first = np.sort(next(iter(table.figures.values())))
    return 10**6 + int.from_bytes(hashlib.sha256(first[np.isfinite(first)].tobytes()).digest()[:3])
