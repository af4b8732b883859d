"""What a block keeps of its random numbers, to show later whether they still come out the same."""

import numpy as np

from kbqd.core.arrays import Floats
from kbqd.core.resampling import SCHEMES, draw
from kbqd.results.store.cells import Family, digest


def of_samples(rows: Floats) -> float:
    """Every value has a say, and no outlier drowns the rest. Compare it to within rounding."""
    return float(np.arctan(rows).ravel() @ np.cos(np.arange(rows.size)))


def of_resamples() -> str:
    rng = Family(0, "witness", 2, 20, 1).stream(0, "resamples")
    drawn = [
        draw(scheme, (20, 20), 2, rng, 0.8).rows for scheme in (*SCHEMES, "stratified_bootstrap")
    ]
    return digest([rows.tolist() for rows in (*drawn, rng.permutation(40))])
