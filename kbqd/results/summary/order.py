"""The order of rows and levels. Each row carries its ranks, so any part of a table keeps it."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from kbqd.arrays import Ints
from kbqd.model.levels import Level, natural_key

_SCHEMES = ["permutation", "bootstrap", "subsampling"]


def levels_in(table: pd.DataFrame, key: str) -> list[Any]:
    """The distinct values of a column, in order."""
    _, levels, order = _factorized(table, key)
    return [levels[place] for place in order]


def ranks_in(table: pd.DataFrame, key: str) -> Ints:
    """Each row's place among `levels_in`. A missing value comes last."""
    codes, levels, order = _factorized(table, key)
    ranks = np.full(len(levels) + 1, len(levels))
    ranks[order] = np.arange(len(levels))
    return np.asarray(ranks[codes])


def in_order(table: pd.DataFrame, keys: Iterable[str]) -> pd.DataFrame:
    return table.take(row_order([ranks_in(table, key) for key in keys], len(table)))


def row_order(ranks: Sequence[Ints], length: int) -> Ints:
    """Stable, by the first ranks first. `sort_values` takes a millisecond for each key."""
    deciding = [each for each in ranks if each.any()]
    return np.lexsort(deciding[::-1]) if deciding else np.arange(length)


def _factorized(table: pd.DataFrame, key: str) -> tuple[Ints, list[Any], list[int]]:
    """Each row's code, the level of each code, and the codes in order."""
    codes, distinct = pd.factorize(table[key])
    levels = distinct.tolist()
    if (of_ranks := f"_{key.lstrip('_')}_rank") in table:
        given = np.zeros(len(levels) + 1)
        given[codes] = table[of_ranks]
        positions: list[Any] = [(rank, natural_key(level)) for rank, level in zip(given, levels)]
    else:
        positions = [_position(key, level) for level in levels]
    return codes, levels, sorted(range(len(levels)), key=positions.__getitem__)


def _position(key: str, level: Any) -> tuple[Any, ...]:
    if isinstance(level, Level):
        return 2, level.rank
    if key in ("resampling", "_scheme") and level in _SCHEMES:
        return -1, _SCHEMES.index(level)
    return natural_key(level)
