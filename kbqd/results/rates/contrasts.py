"""Weighted sums of rates, with their Monte Carlo error.

Tests and effects share their random numbers, so rates are far from independent: the difference of
two similar tests is known several times better than either rate. The stored decisions give that
covariance.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache, partial
from math import fsum
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kbqd.core.arrays import Floats
from kbqd.errors import InputError
from kbqd.model.cells import Family
from kbqd.results.rates.columns import Definitions, Record, as_field
from kbqd.results.rates.measures import Estimates, error_of_share, estimates_in, rates_of
from kbqd.results.rates.row_keys import CELL_KEYS, OUTPUT_KEYS, RowKeys, stored_definitions
from kbqd.results.store.folder import Store
from kbqd.results.store.records import estimand_in, read_estimands
from kbqd.validation import as_meant

_ABSENT = -1


class _Stored(NamedTuple):
    family: Family
    decisions: dict[tuple[Any, ...], NDArray[np.int8]]
    pvalues: dict[tuple[Any, ...], Floats]
    estimates: dict[tuple[Any, ...], Estimates]


class Contrast(NamedTuple):
    value: float
    error: float
    """One standard error."""


def half_of(rates: pd.DataFrame, parity: int) -> pd.DataFrame:
    """The rates of the even (0) or the odd (1) replications alone."""
    count, rejections = rates["N_even"], rates["rejections_even"]
    if parity:
        count, rejections = rates["N"] - count, rates["rejections"] - rejections
    rate, tried = rejections / count, (rates["N"] + rates["failures"] + 1 - parity) // 2
    half = rates.assign(
        N=count,
        rejections=rejections,
        rate=rate,
        # A size-adjusted power brings its own error.
        mcse=rates.get(f"_mcse_{parity}", error_of_share(rate, count)).round(6),
        failures=(tried - count).clip(0, rates["failures"]),
        _parity=parity,
    )
    return half[half["N"] > 0]


def is_halved(rates: pd.DataFrame) -> "pd.Series[bool]":
    return rates["_parity"].notna() if "_parity" in rates else pd.Series(False, rates.index)


class StoredValues:
    """The values behind each rate and performance measure. Blocks are read when needed.

    The folder may have grown by then, and what was added since a rate was counted is left out.
    """

    def __init__(self, store: Store, definitions: Definitions | None = None) -> None:
        self._store, self._definitions = store, definitions
        self._estimands = read_estimands(store.folder)  # now, as a later run may change them
        self._cells: dict[tuple[Any, ...], _Stored] = {}

    def first(self, rates: pd.DataFrame, counts: "pd.Series[int]") -> pd.DataFrame:
        """Each rate over its first `counts` replications. One without its blocks stays as it is."""
        shortened = []
        for row, count in zip(rates.to_dict("records"), counts):
            if count < row["N"] and (found := self._find(row)):
                _, indices, decisions = found
                values = np.full(indices[-1] + 1, np.nan)
                values[indices[:count]] = decisions[:count]
                row |= rates_of(values) | {"failures": row["failures"]}
            shortened.append(row)
        return pd.DataFrame(shortened, columns=rates.columns).astype(rates.dtypes)

    def estimate(self, terms: pd.DataFrame) -> Contrast:
        """Σ weight × rate, over rows of the rates that carry a `weight`."""
        influence: dict[Family, NDArray[np.float64]] = defaultdict(lambda: np.zeros(0))
        finest: dict[Family, float] = defaultdict(float)
        unpaired = 0.0
        for row in _rows(terms):
            step = row["weight"] / row["N"]
            if found := self._find(row):
                family, indices, decisions = found
                if (room := indices[-1] + 1 - len(influence[family])) > 0:
                    influence[family] = np.pad(influence[family], (0, room))
                influence[family][indices] += step * (decisions - row["rate"])
                finest[family] += abs(step)
            else:  # a table without its blocks: errors that all point one way are the worst case
                unpaired += abs(step) * np.sqrt(row["N"] * row["rate"] * (1 - row["rate"]) + 1)
        # One imagined replication that went the other way keeps a small N from looking certain.
        variances = [np.square(total).sum() + finest[f] ** 2 for f, total in influence.items()]
        # A mean of rates often lies on a rounding tie, so no order of summation may decide it.
        value = fsum(terms["weight"] * terms["rate"])
        return Contrast(value, float(np.sqrt(fsum(variances)) + unpaired))

    def pvalues(self, row: Record) -> Floats | None:
        """Those behind a rate, by replication, with NaN for a failure. None unless all are kept."""
        stored, found = self._stored(row), self._find(row)
        kept = stored.pvalues.get(_key(row | {"alpha": 0.0}, OUTPUT_KEYS)) if stored else None
        if kept is None or found is None or not np.isfinite(kept[found[1]]).all():
            return None
        return np.where(np.isin(np.arange(len(kept)), found[1]), kept, np.nan)[: found[1][-1] + 1]

    def estimates(self, row: Record) -> Estimates:
        """Those behind a row of the performance, as far as it counts them."""
        stored = self._stored(row)
        key = *_key(row, OUTPUT_KEYS), None if pd.isna(row["_output"]) else row["_output"]
        if not stored or key not in stored.estimates:
            raise InputError(f"{self._store.folder} no longer holds the estimates of {row['test']}")
        return stored.estimates[key].where(slice(row["_count"]))

    def _find(self, row: Record) -> tuple[Family, NDArray[np.intp], NDArray[np.int8]] | None:
        """The replications behind a rate and their decisions, if the store has just those."""
        stored = self._stored(row)
        if not stored or (decisions := stored.decisions.get(_key(row, OUTPUT_KEYS))) is None:
            return None
        indices = np.flatnonzero(decisions != _ABSENT)
        if is_half := row.get("_parity") in (0, 1):
            indices = indices[indices % 2 == row["_parity"]]
        has_grown, indices = len(indices) > row["N"], indices[: int(row["N"])]
        counted = {"N": len(indices), "rejections": decisions[indices].sum()}
        if has_grown and not is_half:
            even = indices[indices % 2 == 0]
            counted |= {"N_even": len(even), "rejections_even": decisions[even].sum()}
        if all(row[key] == count for key, count in counted.items()):
            return stored.family, indices, decisions[indices]
        if has_grown:
            raise InputError(
                f"{self._store.folder} has changed since these results were read, and no longer "
                "tells which replications they count: load them again"
            )
        return None

    def _stored(self, row: Record) -> _Stored | None:
        self._load(self._unread.pop("k{k}-n{n}-d{d}-seed{seed}".format_map(row), []))
        return self._cells.get(_key(row, CELL_KEYS))

    @cached_property
    def _unread(self) -> dict[str, list[Path]]:
        paths = defaultdict(list)
        for path in self._store.paths():
            paths["-".join(path.parent.name.split("-")[-4:])].append(path)
        return paths

    @cached_property
    def _row_keys(self) -> RowKeys:
        return RowKeys(self._definitions or stored_definitions(self._store.folder))

    def _load(self, paths: list[Path]) -> None:
        for family, blocks in self._store.families(paths):
            for cell, keys, found in self._row_keys.cells(self._store, family, blocks):
                results, key_of = found.by_name(), self._row_keys.of_output
                stored = self._cells[_key(keys, CELL_KEYS)] = _Stored(family, {}, {}, {})
                estimand_of = partial(estimand_in, self._estimands, family, cell)
                for output, estimates, _ in estimates_in(results, estimand_of):
                    name = as_field(output.name) if output.name else None
                    stored.estimates[*key_of(output), name] = estimates
                values = results.values
                coded = np.where(np.isfinite(values), values == 1, np.int8(_ABSENT)).T.copy()
                for output, at in results.columns.items():
                    if output.value == "reject":
                        stored.decisions[key_of(output)] = coded[at]
                    elif output.value == "pvalue":
                        stored.pvalues[key_of(output)] = values[:, at].astype(float)


def _rows(table: pd.DataFrame) -> Iterator[Record]:
    """As `to_dict("records")`, which takes five times as long."""
    columns = table.columns.tolist()
    return (dict(zip(columns, row)) for row in table.to_numpy(object).tolist())


def _key(row: Record, keys: Sequence[str]) -> tuple[Any, ...]:
    """What does not apply is None in a block and NaN in a table, where a name may have its id."""
    values = (row[key] for key in keys)
    return _cleaned(tuple(keys), tuple(None if value != value else value for value in values))


@lru_cache(maxsize=2**14)
def _cleaned(keys: tuple[str, ...], given: tuple[Any, ...]) -> tuple[Any, ...]:
    # Reading a table may cost a number its last bit, and a design gives it twelve digits.
    values = {key: as_meant(v) if isinstance(v, float) else v for key, v in zip(keys, given)}
    for kind in {"scenario", "test"} & values.keys():
        values[kind] = str(values[kind]).removesuffix(f" {values[f'{kind}_id']}")
    return tuple(values.values())
