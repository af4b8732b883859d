"""Reads rates.csv and the files beside it, for tables, figures and the report."""

import io
import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from kbqd.errors import InputError
from kbqd.results.rates.columns import (
    ORIGIN,
    PERFORMANCE_COLUMNS,
    RATE_KEYS,
    WHAT,
    Definitions,
    as_rates,
    in_given_order,
    levels_of,
    parameter_columns,
    sizes_of_format_1,
    with_parameters,
)
from kbqd.results.rates.contrasts import StoredValues
from kbqd.results.rates.row_keys import stored_definitions
from kbqd.results.rates.write import as_csv, count_rates, rates_lag
from kbqd.results.store.files import files_in
from kbqd.results.store.folder import Store
from kbqd.results.store.records import read_labels, read_orders, recorded_runs

Orders = Mapping[str, Sequence[str]]
"""By column, its levels as the runs gave them."""
_TEXT = ["scenario", "scenario_id", "sizes"]
_OF_ONE_ID = ("parameters", "problem", "fingerprints", "output")


@dataclass(frozen=True)
class Rates:
    """The rates that tables and figures show, and what lies behind them."""

    frame: pd.DataFrame
    labels: Mapping[str, str]
    decisions: StoredValues
    orders: Orders = field(default_factory=dict)

    @classmethod
    def of(
        cls, store: Store, table: pd.DataFrame, definitions: Definitions, values: StoredValues
    ) -> "Rates":
        unfilled = cls(table, read_labels(store.folder), values, read_orders(store.folder))
        return unfilled.with_frame(current(table, definitions))

    def with_frame(self, frame: pd.DataFrame) -> "Rates":
        return replace(self, frame=in_given_order(frame, self.orders))

    def by_scenario(self) -> Iterator[tuple[str, "Rates"]]:
        parts = dict(list(self.frame.groupby("scenario")))
        for name in levels_of(self.frame["scenario"]):
            yield str(name), replace(self, frame=parts[name])

    def of_estimates(self, performance: pd.DataFrame, definitions: Definitions) -> "Rates":
        """The performance measures, in the form in which rates are selected and laid out."""
        table = as_rates(performance)
        counts = table.groupby([*RATE_KEYS, "output"], dropna=False, sort=False)["N"]
        table = table.assign(_output=table["output"], _count=counts.transform("max"))
        has_names = table["output"].notna().any()
        table = table.fillna({"output": "–"}) if has_names else table.drop(columns="output")
        return self.with_frame(current(table, definitions))


@dataclass(frozen=True)
class Results:
    """All that a folder's page is made from."""

    rates: pd.DataFrame
    critical_values: pd.DataFrame
    analyses: Mapping[str, pd.DataFrame]
    grids: set[str]
    """The names of those that have been run."""
    asked: pd.DataFrame
    """The cells that the runs asked for, finished or not."""
    profile: str
    """The profile of the runs, or "custom" if they differ."""
    labels: Mapping[str, str]
    orders: Orders
    performance: pd.DataFrame

    def shown(self, frame: pd.DataFrame, values: StoredValues) -> Rates:
        """Some of its rates, for the figures and tables that any study gets."""
        return Rates(frame, self.labels, values, self.orders).with_frame(frame)

    def variants(self) -> Iterator[tuple[str, "Results"]]:
        """One for each seed and α, which no figure may mix. A lone variant has no name."""
        tables = (
            table[["seed", "alpha"]].drop_duplicates() for table in (self.rates, self.performance)
        )
        pairs = list({str(p): p for table in tables for p in table.to_dict("records")}.values())
        if len(pairs) <= 1:
            yield "", self
            return
        for pair in pairs:
            part = replace(
                self,
                rates=select(self.rates, pair),
                performance=select(self.performance, pair),
                critical_values=select(self.critical_values, pair),
                asked=select(self.asked, {"seed": pair["seed"]}),
            )
            yield f"seed{pair['seed']}-alpha{pair['alpha']:g}", part


def require_results(store: Store) -> None:
    if not store.paths() and not _rates_file(store.folder):
        raise InputError(
            f"{store.folder} holds no results: make some with `kbqd run ... out={store.folder}`"
        )


def stored_rates(store: Store) -> tuple[pd.DataFrame, Definitions, pd.DataFrame]:
    """The rows of rates.csv and performance.csv, or what they would be if they lag behind."""
    path = _rates_file(store.folder)
    if path and not rates_lag(store):
        performance = read_performance(store.folder / "performance.csv")
        return read_rates(path), stored_definitions(store.folder), performance
    counts = count_rates(store)
    rates, performance_file = (io.BytesIO(as_csv(t)) for t in (counts.rates, counts.performance))
    return read_rates(rates), counts.definitions, read_performance(performance_file)


def read_performance(path: Path | io.BytesIO) -> pd.DataFrame:
    if isinstance(path, Path) and not path.is_file():
        return pd.DataFrame(columns=PERFORMANCE_COLUMNS)
    return _read(path, PERFORMANCE_COLUMNS, ["method", "method_id", "output", "measure"])


def read_results(folder: Path) -> Results:
    require_results(Store(folder))
    definitions = stored_definitions(folder)
    table = current(read_rates(_rates_file(folder) or folder / "rates.csv"), definitions)
    critical = folder / "critical_values.csv"
    runs = recorded_runs(Store(folder))
    asked = {
        (cell.scenario.name, family.k, family.n, family.d, cell.effect, family.seed)
        for run in runs
        for family, cell, *_ in run.demands
        if not family.sizes
    }
    profiles = {run.config["profile"]["name"] for run in runs}
    return Results(
        table,
        _quantiles(critical, definitions) if critical.is_file() else table.iloc[:0],
        {path.stem: pd.read_csv(path) for path in files_in(folder, "analyses/*.csv")},
        {name for run in runs for name in run.config["grids"]},
        pd.DataFrame(sorted(asked), columns=["scenario", "k", "n", "d", "effect", "seed"]),
        str(profiles.pop()) if len(profiles) == 1 else "custom",
        read_labels(folder),
        read_orders(folder),
        read_performance(folder / "performance.csv"),
    )


def select(table: pd.DataFrame, where: Mapping[Any, Any]) -> pd.DataFrame:
    """The rows with the given value, or one of the given values, in each column."""
    is_wanted = np.ones(len(table), bool)
    for column, wanted in where.items():
        is_wanted &= table[column].isin(wanted if isinstance(wanted, list) else [wanted]).to_numpy()
    return table[is_wanted]


def at_settings(rates: pd.DataFrame, rule: str, count: int, share: float) -> pd.DataFrame:
    """One rule, B and b. Under rule `paper` a competitor has its own B, or none."""
    has_package_count = rates["B"].isna() | ((rates["rule"] == "paper") & rates["h"].isna())
    return rates[
        rates["rule"].isin([rule, "own"])
        & (has_package_count | (rates["B"] == count))
        & (rates["b"].isna() | (rates["b"] == share))
    ]


def read_rates(path: Path | io.BytesIO) -> pd.DataFrame:
    table = _read(path, [*WHAT, *ORIGIN, "N"], ["test", "test_id", "resampling", "rule"])
    return table if "sizes" in table or not isinstance(path, Path) else _upgraded(table, path)


def _read(path: Any, needed: list[str], text: list[str]) -> pd.DataFrame:
    try:
        # Only an empty field is missing: a scenario may well be called "null" or "NA".
        options: dict[str, Any] = {"keep_default_na": False, "na_values": [""], "low_memory": False}
        table: pd.DataFrame = pd.read_csv(path, dtype=dict.fromkeys(_TEXT + text, str), **options)
        if absent := set(needed) - set(table):
            raise ValueError(f"it lacks the columns {sorted(absent)}")
    except (ValueError, EOFError, zlib.error) as error:
        raise InputError(
            f"{path} is damaged, and `kbqd run` would write it anew: {error}"
        ) from error
    return table


def _upgraded(table: pd.DataFrame, path: Path) -> pd.DataFrame:
    """A table of format 1, with the columns that its definitions give."""
    definitions = stored_definitions(path.parent)
    functions = (definitions.get(key, {}).get("function", "") for key in table["scenario_id"])
    table = table.assign(sizes=list(map(sizes_of_format_1, functions, table["k"], table["n"])))
    whole = with_parameters(table, definitions) if "rate" in table else table
    return read_rates(io.BytesIO(as_csv(whole)))


def _quantiles(path: Path, definitions: Definitions) -> pd.DataFrame:
    table = read_rates(path)
    return table.loc[current(table[[*WHAT, *ORIGIN]], definitions).index].query("N > 0")


def _rates_file(folder: Path) -> Path | None:
    return next((p for p in (folder / "rates.csv", folder / "rates.csv.gz") if p.is_file()), None)


def current(table: pd.DataFrame, definitions: Definitions) -> pd.DataFrame:
    """The newest version of each definition. `_newest` marks where an older one is left out."""
    table = table.assign(_newest=False)
    for kind in ("scenario", "test"):
        versions = table.groupby([kind, f"{kind}_id"])[f"{kind}_version"]
        table["_newest"] |= versions.transform("nunique") > 1
        table = _told_apart(
            table[table[f"{kind}_version"] == versions.transform("max")], kind, definitions
        )
    return table


def _told_apart(table: pd.DataFrame, kind: str, definitions: Definitions) -> pd.DataFrame:
    """A name gains its id if it stands for several things that no column tells apart."""
    identifier = f"{kind}_id"
    keys = [kind, *parameter_columns(table)]
    distinct = table[[*keys, identifier]].drop_duplicates()
    code = {
        key: str([value for name, value in sorted(definition.items()) if name not in _OF_ONE_ID])
        for key, definition in definitions.items()
    }
    functions = distinct[identifier].map(code).groupby(distinct[kind]).nunique()
    shared = {*distinct.loc[distinct.duplicated(keys), kind], *functions.index[functions > 1]}
    names = (
        table[kind].mask(table[kind].isin(shared), table[kind] + " " + table[identifier])
        if shared
        else table[kind]
    )
    return table.assign(**{kind: names})
