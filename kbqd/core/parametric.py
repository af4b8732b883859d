"""Centring the kernel by a normal distribution fitted to the pooled rows."""

import numpy as np
import scipy

from kbqd.arrays import Floats
from kbqd.core.kernels import Gaussian


def normal_offsets(rows: Floats, kernel: Gaussian) -> Floats:
    """a_i = E K(z_i, Y) - E K(Y, Y')/2, for Y and Y' from the fitted normal.

    Smoothing a normal density by a normal kernel adds their covariances, which gives both means.
    """
    scaled = (rows - rows.mean(axis=0)) / kernel.h
    covariance, identity = scaled.T @ scaled / (len(rows) - 1), np.eye(rows.shape[1])
    root = np.linalg.cholesky(identity + covariance)
    squared = np.square(scipy.linalg.solve_triangular(root, scaled.T, lower=True)).sum(axis=0)
    with_row = np.exp(-squared / 2 - np.log(np.diag(root)).sum())
    return with_row - np.exp(-np.linalg.slogdet(identity + 2 * covariance)[1] / 2) / 2
