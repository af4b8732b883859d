"""The checksums of draws and resamples, by which a later run knows that it has the same."""

from functools import cache, lru_cache

import numpy as np

from kbqd.arrays import Floats
from kbqd.core.resampling import SCHEMES, draw
from kbqd.model.cells import Family, digest

_VALUES_IN_THE_CACHE = 2**14


def first_checksum(values: Floats) -> float:
    """A bounded, weighted sum of all values, so that no outlier hides a change in the rest."""
    return float(np.arctan(values) @ _weights(values.size))


def checksums_of(rows: Floats) -> Floats:
    """For each replication of a user's scenario. Its terms are unbounded, so large values count."""
    if rows.size > _VALUES_IN_THE_CACHE and len(rows) > 1:
        parts = np.array_split(rows, min(len(rows), 1 + rows.size // _VALUES_IN_THE_CACHE))
        return np.concatenate(list(map(_weighted_sums, parts)))
    return _weighted_sums(rows)


def _weighted_sums(rows: Floats) -> Floats:
    terms = _arcsinh(rows)
    # A matrix product would round a row's sum differently in stacks of different lengths.
    return np.multiply(terms, _weights(terms.shape[1]), out=terms).sum(axis=1)


def _arcsinh(values: Floats) -> Floats:
    """By its formula, which is four times as fast, in the rows where that loses no digits."""
    sizes = np.abs(values)
    with np.errstate(over="ignore", under="ignore"):
        terms = np.square(values)
    terms += 1
    np.log(np.add(np.sqrt(terms, out=terms), sizes, out=terms), out=terms)
    means = terms.mean(axis=1)
    np.copysign(terms, values, out=terms)
    is_inexact = (means < 0.01) | np.isinf(means)
    terms[is_inexact] = np.arcsinh(values[is_inexact])
    return np.asarray(terms)


@lru_cache(maxsize=4)
def _weights(size: int) -> Floats:
    return np.cos(np.arange(size))


@cache
def resamples_checksum() -> str:
    """A digest of a few resamples of each scheme, from a fixed seed."""
    rng = Family(0, "witness", 2, 20, 1).stream(0, "resamples")
    drawn = [
        draw(scheme, (20, 20), 2, rng, 0.8).rows for scheme in (*SCHEMES, "stratified_bootstrap")
    ]
    return digest([rows.tolist() for rows in (*drawn, rng.permutation(40))])
