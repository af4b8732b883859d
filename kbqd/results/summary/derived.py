"""Adds rows to the long table for the measures that are computed when they are asked for."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from kbqd.arrays import Ints
from kbqd.errors import InputError
from kbqd.model.levels import Level
from kbqd.model.values import Values
from kbqd.results.measuring.measures import KNOWN_MEASURES, Measure, by_bootstrap
from kbqd.results.summary.columns import CELL, parameter_columns, plain_names
from kbqd.results.summary.combining import Part, combined
from kbqd.results.summary.results import Results, Row, rows_of

OF_AN_ESTIMATE = ["estimate", "se", "low", "high", "truth"]
Summarising = Callable[[pd.DataFrame], Any]
"""A user's measure, of one cell's and method's estimates."""


def with_measures(
    results: Results, means: pd.DataFrame, wanted: Mapping[str, Summarising | None]
) -> Results:
    """With these measures for the outputs that have a row among `means`. None is kbqd's own."""
    functions = {name: function for name, function in wanted.items() if function}
    results = replace(results, functions={**results.functions, **functions})
    parts = [results.table]
    for name in wanted:
        own = means if name in functions else means[means["_kind"] == "estimator"]
        own = own.assign(measure=name)
        found = {label: _measured(results, row) for label, row in zip(own.index, rows_of(own))}
        if kept := {label: figures for label, figures in found.items() if figures}:
            parts.append(own.loc[list(kept)].assign(**pd.DataFrame.from_dict(kept, "index")))
    table = pd.concat(parts)
    first = results.table.index.max() + 1
    labels = np.append(results.table.index, first + np.arange(len(table) - len(results.table)))
    return replace(results, table=table.set_axis(labels))


def part_of(results: Results, row: Row) -> Part:
    """A row's measure, with the replications that it counts."""
    measure = _measure_of(results, row)
    return Part(measure, measure.usable(results.stored_values(row)), row["_family"])


def _measured(results: Results, row: Row) -> dict[str, Any] | None:
    """None if its values lack what the measure needs."""
    measure, values = _measure_of(results, row), results.stored_values(row)
    if not len(values):  # its row shows that all have failed
        return {"value": np.nan, "mcse": np.nan, "N": 0, "failures": row["failures"]}
    if not measure.applies_to(values):
        return None
    usable = measure.usable(values)
    value, error = combined([Part(measure, usable, row["_family"])])
    failures = row["failures"] + len(values) - len(usable)
    return {"value": value, "mcse": error, "N": len(usable), "failures": failures}


def _measure_of(results: Results, row: Row) -> Measure:
    if (name := row["measure"]) not in results.functions:
        return KNOWN_MEASURES[name]

    def on_resamples(values: Values) -> Callable[[Ints], float]:
        estimates = _estimates(results.table, row, values)
        return lambda places: _called(results.functions[name], name, estimates, places)

    return by_bootstrap(name, ("estimate",), on_resamples)


def _estimates(table: pd.DataFrame, row: Row, values: Values) -> pd.DataFrame:
    """As the rows of `.estimates` for this cell and method."""
    keys = [*CELL, "sizes", *parameter_columns(table), "alpha", "seed", "method", "output"]
    names, levels = plain_names(table), {key: row.get(key, np.nan) for key in keys}
    plain = {names.get(k, k): v.value if isinstance(v, Level) else v for k, v in levels.items()}
    figures = {name: values.columns.get(name, np.nan) for name in OF_AN_ESTIMATE}
    # As objects, the keys are one block, which is quick to resample.
    constant = pd.DataFrame(plain, range(len(values)), dtype=object)
    numbers = {key: value for key, value in plain.items() if isinstance(value, Real)}
    return constant.assign(**numbers, replication=values.replication, **figures).copy()


def _called(function: Summarising, name: str, estimates: pd.DataFrame, places: Ints) -> float:
    resample = estimates.take(places)
    resample.index = pd.RangeIndex(len(places))
    value = function(resample)
    if np.ndim(value) or not isinstance(np.asarray(value).item(), Real):
        raise InputError(f"the measure {name} must return one number, not {type(value).__name__}")
    return float(value)
