"""Checksums of a block's random draws. They detect a change in NumPy's generators."""

from functools import lru_cache

import numpy as np

from kbqd.core.arrays import Floats
from kbqd.core.resampling import SCHEMES, draw
from kbqd.results.store.cells import Family, digest


def of_samples(rows: Floats) -> float:
    """A bounded, weighted sum of all values, so that no outlier hides a change in the rest."""
    return float(np.arctan(rows).ravel() @ _weights(rows.size))


def of_draw(rows: Floats) -> float:
    """For each replication of a user's scenario. Its terms are unbounded, so large values count."""
    return float(np.arcsinh(rows).ravel() @ _weights(rows.size))


def is_of_draw(checksum: float, rows: Floats) -> bool:
    """To within what another machine's rounding could change."""
    return bool(abs(of_draw(rows) - checksum) <= 1e-12 * np.abs(np.arcsinh(rows)).sum())


@lru_cache(maxsize=4)
def _weights(size: int) -> Floats:
    return np.cos(np.arange(size))


def of_resamples() -> str:
    """A digest of a few resamples of each scheme, from a fixed seed."""
    rng = Family(0, "witness", 2, 20, 1).stream(0, "resamples")
    drawn = [
        draw(scheme, (20, 20), 2, rng, 0.8).rows for scheme in (*SCHEMES, "stratified_bootstrap")
    ]
    return digest([rows.tolist() for rows in (*drawn, rng.permutation(40))])
