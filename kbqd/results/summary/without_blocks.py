"""The summary of a folder that has its exported tables, and no blocks."""

import json
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from kbqd.errors import InputError
from kbqd.model.cells import USUAL_PROBLEM, Cell, Family, Method, Output, Scenario
from kbqd.results.measuring.counting import (
    MEASURED,
    QUANTILES,
    SPREAD,
    Columns,
    CountedCell,
    CountedOutput,
    Summary,
    joined,
)
from kbqd.results.measuring.measures import MEASURES, RATE
from kbqd.results.store.exported import exported_file, read_definitions, read_export
from kbqd.results.store.formats import sizes_of_format_1
from kbqd.results.store.settings import IN_COLUMNS, OWN, settings_from
from kbqd.results.summary.columns import (
    KEYS,
    OF_PERFORMANCE,
    OF_RATES,
    column_of,
    name_for_tests,
    parameter_columns,
)

_BESIDE_THE_KIND = {"samples", "parameters", "settings", "output", "fingerprints"}
"""In a method's definition."""
_OF_CELLS = ["scenario", "scenario_id", "scenario_version", "null_effect", "effect"]
_OF_CELLS += ["seed", "k", "n", "d", "sizes", "problem"]


def summary_of_exports(folder: Path) -> Summary:
    reader = _Reader(read_definitions(folder))
    measures = [
        reader.rows(long_export(folder, "rates.csv"), "reject"),
        reader.rows(long_export(folder, "performance.csv"), "estimate"),
    ]
    spreads = [reader.rows(long_export(folder, "critical_values.csv"), "critical_value")]
    cells, outputs = list(reader.cells), list(reader.outputs)
    return Summary(cells, outputs, joined(measures, MEASURED), joined(spreads, SPREAD))


def long_export(folder: Path, name: str) -> pd.DataFrame:
    """One of the exported tables, under the names of the long table. It is empty if absent."""
    path = exported_file(folder, name)
    return long_form(read_export(path), path) if path else pd.DataFrame()


def long_form(table: pd.DataFrame, path: Path) -> pd.DataFrame:
    if path.name.startswith("performance"):
        needed, table = OF_PERFORMANCE, performance_in_long_form(table)
    elif path.name.startswith("critical"):
        needed, table = [*KEYS, "N"], rates_in_long_form(table, QUANTILES)
    else:
        needed, table = OF_RATES, rates_in_long_form(table)
    if absent := set(needed) - {*table, "sizes"}:  # format 1 has no sizes
        raise InputError(f"{path} is damaged: it lacks the columns {sorted(absent)}")
    return table


def performance_in_long_form(table: pd.DataFrame) -> pd.DataFrame:
    return table.rename(columns={key: column_of(key) for key in IN_COLUMNS})


def rates_in_long_form(table: pd.DataFrame, kept: Collection[str] = ()) -> pd.DataFrame:
    """The columns in `kept` are no parameters."""
    own = {name_for_tests(column, table): column for column in OF_RATES}
    renamed = (name for name in table if name not in ("output", *kept))
    names = {name: own.get(name) or column_of(name) for name in renamed}
    return table.rename(columns=names).assign(measure=RATE)


class _Reader:
    """Makes the cells and the outputs again, from their keys and the definitions of their ids."""

    def __init__(self, definitions: dict[str, Any]) -> None:
        self._definitions = definitions
        self.cells: dict[CountedCell, int] = {}
        self.outputs: dict[CountedOutput, int] = {}

    def rows(self, table: pd.DataFrame, value: str) -> Columns:
        if table.empty:
            return {}
        parameters = [k for k in parameter_columns(table) if k not in ("problem", *QUANTILES)]
        of_outputs = [key for key in (*KEYS, "output", *parameters) if key not in _OF_CELLS]
        cell_codes, cell_rows = _distinct(table, _OF_CELLS)
        output_codes, output_rows = _distinct(table, of_outputs)
        cells = map(self._cell, cell_rows)
        outputs = (self._output(row, value, parameters) for row in output_rows)

        rows = {key: table[key].to_numpy() for key in table if key in (*MEASURED, *SPREAD)}
        rows["_cell"] = _places(self.cells, cells)[cell_codes]
        rows["_output"] = _places(self.outputs, outputs)[output_codes]
        rows["_measure_rank"] = table["measure"].map(list(MEASURES).index).to_numpy()
        rows["_succeeded"] = rows["N"]
        rows["_stop"] = rows["N"] + rows.get("failures", 0)
        return rows

    def _cell(self, row: dict[str, Any]) -> CountedCell:
        known = self._definitions.get(row["scenario_id"], {})
        scenario = Scenario(
            name=row["scenario"],
            function=known.get("function", ""),
            parameters=json.dumps(known.get("parameters", {}), sort_keys=True),
            version=row["scenario_version"],
            null_effect=row["null_effect"],
            fingerprint=known.get("fingerprints", {}).get(row["scenario"], ""),
        )
        family = Family(
            seed=row["seed"],
            distribution=known.get("distribution", scenario.name),
            k=row["k"],
            n=row["n"],
            d=row["d"],
            problem=row.get("problem", USUAL_PROBLEM),
        )
        is_usual = family.problem == USUAL_PROBLEM
        sizes = row.get("sizes", sizes_of_format_1(scenario.function, family) if is_usual else None)
        return CountedCell(family, Cell(scenario, row["effect"]), row["scenario_id"], sizes)

    def _output(self, row: dict[str, Any], value: str, parameters: list[str]) -> CountedOutput:
        """Without a definition, the columns of all parameters count as the method's."""
        in_columns = {key.removeprefix("parameter_"): row[key] for key in parameters if key in row}
        usual = {"estimator" if value == "estimate" else "function": "", "parameters": in_columns}
        known = self._definitions.get(row["method_id"], usual)
        (key,) = known.keys() - _BESIDE_THE_KIND
        has_settings = row.get("rule", OWN) != OWN or "settings" in known
        method = Method(
            name=row["method"],
            function=known[key],
            parameters=json.dumps(known.get("parameters", {}), sort_keys=True),
            version=row["method_version"],
            kind="shipped" if key == "function" and has_settings else key,
            samples=known.get("samples", ""),
        )
        columns = (row | {"B": int(row["B"])}) if "B" in row else row
        settings = settings_from(columns, known.get("settings", {}), method.kind)
        output = Output(method, settings, row["alpha"], value=value, name=row.get("output", ""))
        return CountedOutput(output, row["method_id"])


def _distinct(table: pd.DataFrame, keys: list[str]) -> tuple[Any, list[dict[str, Any]]]:
    """Each row's code, and for each code the keys that are filled in."""
    keys = [key for key in keys if key in table]
    codes = table.groupby(keys, dropna=False, sort=False).ngroup().to_numpy()
    _, first = np.unique(codes, return_index=True)
    rows = table.iloc[first][keys].to_dict("records")
    return codes, [{str(k): value for k, value in row.items() if pd.notna(value)} for row in rows]


def _places(known: dict[Any, int], items: Any) -> Any:
    return np.array([known.setdefault(item, len(known)) for item in items])
