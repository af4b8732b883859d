"""The trace under parametric centring, on any engine."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from kbqd.arrays import Floats, Sizes
from kbqd.core.decisions import ROUNDING, Null
from kbqd.core.kernels import Gaussian
from kbqd.core.parametric import normal_offsets
from kbqd.core.resampling import Resamples
from kbqd.core.statistics import block_averaging
from kbqd.engines.protocol import Engine


def parametric_trace(engine: Engine, kernels: Sequence[Gaussian], resamples: Resamples) -> Null:
    """The trace, with each resample centred by the normal fitted to its own rows."""

    def fit(rows: Floats) -> Floats:
        return np.array([normal_offsets(rows, kernel) for kernel in kernels])

    def centring(offsets: Floats, sizes: Sizes) -> Floats:
        return 2 * offsets @ np.repeat(1 / np.array(sizes), sizes)

    pooled = fit(engine.rows)
    observed = centring(pooled, engine.sizes)
    resampled = [
        centring(
            pooled[:, drawn] if resamples.are_permutations else fit(engine.rows[drawn]),
            resamples.sizes,
        )
        for drawn in resamples.rows
    ]
    null = engine.null(kernels, lambda sizes: np.diag(np.diag(block_averaging(sizes))), resamples)
    return replace(
        null,
        observed=null.observed - observed,
        resampled=null.resampled - np.transpose(resampled),
        tolerance=null.tolerance + ROUNDING * np.abs(observed),
    )
