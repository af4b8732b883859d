"""Centring the kernel by a normal distribution fitted to the pooled rows."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.linalg import solve_triangular

from kbqd.core.arrays import Floats, Sizes
from kbqd.core.decisions import ROUNDING, Null
from kbqd.core.engine import Engine
from kbqd.core.kernels import Gaussian
from kbqd.core.resampling import Resamples
from kbqd.core.statistics import block_averaging


def normal_offsets(rows: Floats, kernel: Gaussian) -> Floats:
    """a_i = E K(z_i, Y) - E K(Y, Y')/2, for Y and Y' from the fitted normal.

    Smoothing a normal density by a normal kernel adds their covariances, which gives both means.
    """
    scaled = (rows - rows.mean(axis=0)) / kernel.h
    covariance, identity = scaled.T @ scaled / (len(rows) - 1), np.eye(rows.shape[1])
    root = np.linalg.cholesky(identity + covariance)
    squared = np.square(solve_triangular(root, scaled.T, lower=True)).sum(axis=0)
    with_row = np.exp(-squared / 2 - np.log(np.diag(root)).sum())
    return with_row - np.exp(-np.linalg.slogdet(identity + 2 * covariance)[1] / 2) / 2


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
