"""Summarises the stored values, and writes rates.csv and the files beside it."""

import gzip
import json
import zlib
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from kbqd.model.cells import Cell, Family, digest, labels_of, slug
from kbqd.results.rates.columns import (
    AS_IN_THE_RATES,
    COUNTS,
    MORE_COUNTS,
    ORIGIN,
    PERFORMANCE_COLUMNS,
    RATE_KEYS,
    WHAT,
    as_field,
    as_published,
    beside_estimates,
    natural_ranks,
    sorted_by,
    with_parameters,
)
from kbqd.results.rates.incidents import counted_warnings, open_failures
from kbqd.results.rates.measures import estimates_in, performance_of, rates_of
from kbqd.results.rates.row_keys import OUTPUT_KEYS, RowKeys
from kbqd.results.rates.text import readable_tables
from kbqd.results.store.files import checksum_of, derived_in, files_in, keep_only, write_whole
from kbqd.results.store.folder import Store
from kbqd.results.store.ownership import (
    check_replaceable,
    refuse_to_replace,
)
from kbqd.results.store.records import estimand_files, estimand_in, read_case_keys, read_estimands
from kbqd.wording import assignments

_QUANTILES = {"q05": 0.05, "q25": 0.25, "median": 0.5, "q75": 0.75, "q95": 0.95}
_TABLES = ("rates.csv", "performance.csv")
_EXPORTS = (
    *_TABLES,
    *("rates.csv.gz", "critical_values.csv", "failures.csv", "warnings.csv", "definitions.json"),
)
_CELL = ["scenario", "k", "n", "d", "effect", "seed"]
_FAILURE = [*_CELL, "replication", "test", "error", "parameters"]
_WARNING = [*_CELL, "test", "message", "count", "parameters"]


@dataclass
class Counts:
    rates: pd.DataFrame
    critical_values: pd.DataFrame
    failures: pd.DataFrame
    performance: pd.DataFrame
    warnings: pd.DataFrame
    definitions: dict[str, Any]
    """What each `scenario_id` and `test_id` stands for."""


def count_rates(store: Store) -> Counts:
    rates, critical_values, performance, row_keys = _Rows(), _Rows(), _Rows(), RowKeys()
    estimands = read_estimands(store.folder)
    failures: list[dict[str, Any]] = []
    warned: list[dict[str, Any]] = []
    for family, blocks in store.families():
        merged = {}
        for cell, keys, results in row_keys.cells(store, family, blocks):
            merged[cell], results = results, results.by_name()
            for rows, value, summary in [
                (rates, "reject", rates_of),
                (critical_values, "critical_value", _spread),
            ]:
                if columns := {o: at for o, at in results.columns.items() if o.value == value}:
                    outputs = map(row_keys.of_output, columns)
                    rows.add(keys, outputs, summary(results.values[:, list(columns.values())]))
            estimand_of = partial(estimand_in, estimands, family, cell)
            for output, found, failed in estimates_in(results, estimand_of):
                more = {
                    "output": as_field(output.name) if output.name else None,
                    "failures": failed,
                }
                for figures in performance_of(output, found):
                    performance.add(keys | more | figures, [row_keys.of_output(output)], {})
        failures += (_as_a_row(*each) for each in open_failures(blocks, merged))
        warned += (_as_a_row(*each) for each in counted_warnings(blocks, merged))
    definitions, always = row_keys.definitions, read_case_keys(store.folder)
    counted = rates.frame([*WHAT, *COUNTS, *ORIGIN, *MORE_COUNTS, "sizes"])
    failed_table = pd.DataFrame(failures, columns=_FAILURE)
    quantiles = critical_values.frame([*WHAT, "N", *_QUANTILES, *ORIGIN, "sizes"])
    return Counts(
        rates.in_order(with_parameters(counted, definitions, always)),
        critical_values.in_order(quantiles),
        failed_table.drop_duplicates().sort_values(_FAILURE) if failures else failed_table,
        _performance(performance, definitions, always),
        pd.DataFrame(warned, columns=_WARNING).sort_values(_WARNING if warned else []),
        definitions,
    )


def _performance(rows: "_Rows", definitions: dict[str, Any], always: set[str]) -> pd.DataFrame:
    own = [AS_IN_THE_RATES.get(key, key) for key in PERFORMANCE_COLUMNS]
    if (table := rows.frame(own)).empty:
        return table.set_axis(PERFORMANCE_COLUMNS, axis=1)
    table = with_parameters(table, definitions, always, beside_estimates)
    keys = [*WHAT[:5], "sizes", *table.columns.drop(own), "test", "output", *ORIGIN[1:]]
    return as_published(sorted_by(table, (natural_ranks(table[key]) for key in keys)))


class _Rows:
    """A table that grows cell by cell. A DataFrame for each would be most of the work."""

    def __init__(self) -> None:
        self._columns: dict[str, list[Any]] = defaultdict(list)

    def add(
        self, cell: dict[str, Any], outputs: Iterable[tuple[Any, ...]], figures: dict[str, Any]
    ) -> None:
        rows = list(outputs)
        for key, value in cell.items():
            self._columns[key] += [value] * len(rows)
        for key, values in zip(OUTPUT_KEYS, zip(*rows)):
            self._columns[key] += values
        for key, array in figures.items():
            self._columns[key] += array.tolist()

    def frame(self, columns: list[str]) -> pd.DataFrame:
        if not self._columns["N"]:
            return pd.DataFrame(np.empty((0, len(columns)), object), columns=columns)
        types = {"h": float, "b": float, "B": "Int64"}
        typed = {key: pd.Series(self._columns[key], dtype=kind) for key, kind in types.items()}
        return pd.DataFrame({key: typed.get(key, self._columns[key]) for key in columns})

    def in_order(self, table: pd.DataFrame) -> pd.DataFrame:
        """A frame of these rows, with any parameters. Most keys have one value, and no say."""
        added = ["sizes", *(key for key in table if key not in self._columns)]
        constant = {key for key, v in self._columns.items() if v == v[:1] * len(v)}
        keys = (key for key in (*WHAT, *added, *ORIGIN) if key not in constant and len(table))
        columns = (natural_ranks(table[key]) if key in added else table[key] for key in keys)
        return sorted_by(table, columns).reset_index(drop=True)


def as_csv(table: pd.DataFrame) -> bytes:
    return table.to_csv(index=False, lineterminator="\n").encode()


def rates_lag(store: Store) -> bool:
    """Whether the tables were made from other blocks than are there now, whatever their times."""
    paths = store.paths()
    stated = derived_in(store.folder).get(_state(store, paths), {})
    return bool(paths) and not (
        stated.get("rates.csv")
        and all(stated.get(name) == checksum_of(store.folder / name) for name in _TABLES)
    )


def has_all_its_tables(store: Store) -> bool:
    """Whether writing them again would change nothing, and find no failure or warning to report."""
    stated = derived_in(store.folder).get(_state(store, store.paths()), {})
    others = ("rates.csv.gz", "failures.csv", "warnings.csv")
    return (
        "definitions.json" in stated
        and all(checksum_of(store.folder / name) == stated[name] for name in stated)
        and not any((store.folder / name).exists() for name in others)
    )


def check_folder_is_ours(store: Store, scenarios: Iterable[str]) -> None:
    """Refuse a run of these scenarios if it could replace a file that kbqd has not written."""
    texts = [f"{kind}/{slug(name)}.txt" for name in scenarios for kind in ("level", "power")]
    paths = [store.folder / name for name in (*_EXPORTS, *texts)]
    if store.paths() or files_in(store.folder, "runs/*.json.gz"):
        check_replaceable(paths)
        return
    # No run has been here, so even a table in our form is not made from this folder's blocks.
    paths += files_in(store.folder, "labels/*.json")
    refuse_to_replace(path for path in paths if path.exists())


def write_rates(store: Store) -> Counts:
    """Bring the folder's tables up to date with its blocks."""
    for _ in range(3):  # again if another job finished meanwhile: ours may have replaced its tables
        paths = store.paths()
        store.damaged -= set(paths)  # a copy that was under way may be whole by now
        counts = count_rates(store)
        rates = as_csv(counts.rates)
        files = {
            "rates.csv": rates,
            "definitions.json": json.dumps(counts.definitions, indent=1, sort_keys=True).encode(),
            **{name: text.encode() for name, text in readable_tables(counts.rates).items()},
        }
        if _is_outdated(store.folder / "rates.csv.gz", rates):
            files["rates.csv.gz"] = gzip.compress(rates, mtime=0)
        for name, table in [
            ("critical_values.csv", counts.critical_values),
            ("failures.csv", counts.failures),
            ("performance.csv", counts.performance),
            ("warnings.csv", counts.warnings),
        ]:
            if len(table) or (store.folder / name).exists():
                files[name] = as_csv(table)
        check_replaceable(store.folder / name for name in files)
        for name, content in files.items():
            write_whole(store.folder / name, content)
        derived = [name for name in files if not name.endswith(".gz")]
        source = _state(store, set(paths) - store.damaged)
        keep_only(store.folder, [store.folder / n for n in derived], source, alone=True)
        if store.paths() == paths:
            break
    return counts


def _state(store: Store, paths: Iterable[Path]) -> str:
    """A digest of all that the rates are made from. A block's name holds its checksum."""
    names, code = sorted(path.name for path in paths), sorted(store.code_versions.entries.items())
    names += [path.name for path in estimand_files(store.folder)]
    names += sorted(read_case_keys(store.folder))
    # Rates from before conflicts were refused must be counted again.
    return digest([names, code, RATE_KEYS, "without conflicts"], 20)


def _is_outdated(packed: Path, content: bytes) -> bool:
    """Compare the unpacked content, as another zlib may pack it into other bytes."""
    try:
        return packed.exists() and gzip.decompress(packed.read_bytes()) != content
    except (gzip.BadGzipFile, EOFError, zlib.error):
        return True


def _spread(values: np.ndarray) -> dict[str, Any]:
    finite = pd.DataFrame(np.where(np.isfinite(values), values, np.nan), dtype=float)
    spread = {
        name: finite.quantile(level).round(5).to_numpy() for name, level in _QUANTILES.items()
    }
    return spread | {"N": finite.count().to_numpy()}


def _as_a_row(family: Family, cell: Cell, entry: dict[str, Any]) -> dict[str, Any]:
    parameters = {"sizes": list(family.sizes)} if family.sizes else {}
    for text in (cell.scenario.parameters, entry.get("parameters", "{}")):
        parameters |= labels_of(text)
    where = {"scenario": cell.scenario.name, "effect": cell.effect}
    where["parameters"] = as_field(assignments(parameters)) if parameters else ""
    return entry | family._asdict() | where
