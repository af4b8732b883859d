"""The limit of a statistic under the null, as a weighted sum of centred χ²₁ variables.

M × statistic tends to Σ_p Σ_q λ_p μ_q (Z_pq² - 1). The λ are the eigenvalues of the centred kernel,
and the μ depend on the statistic and the group shares alone. docs/methods.md has the derivation.
"""

import numpy as np
import scipy

from kbqd.arrays import Floats, Sizes
from kbqd.core.kernels import Kernel

MAX_ROWS = 4000  # the eigenvalues need the whole matrix, and cubic time
_LEADING_TERMS = 400


def group_weights(statistic: str, sizes: Sizes) -> Floats:
    """The k - 1 values μ."""
    k, shares = len(sizes), np.array(sizes) / sum(sizes)
    # The covariance of √M × (group mean - pooled mean) of one eigenfunction.
    covariance = np.diag(1 / shares) - 1
    # T_n's form is k I - 11ᵀ, and that is k times a projection.
    root = np.sqrt(k) * (np.eye(k) - 1 / k) if statistic == "tn" else np.eye(k)
    return np.linalg.eigvalsh(root @ covariance @ root)[1:]


def limit_draws(
    rows: Floats, sizes: Sizes, kernel: Kernel, statistic: str, count: int, rng: np.random.Generator
) -> Floats:
    """Draws from the limit, on the scale of the statistic."""
    total = len(rows)
    matrix = kernel(scipy.spatial.distance.cdist(rows, rows, "sqeuclidean"))
    # The statistic never uses K(z, z). Left in, it would swamp the spectrum when h is small.
    np.fill_diagonal(matrix, 0)
    row_means = matrix.sum(axis=1) / (total - 1)
    matrix -= row_means
    matrix -= row_means[:, None] - row_means.mean()
    np.fill_diagonal(matrix, 0)
    eigenvalues = scipy.linalg.eigvalsh(matrix, overwrite_a=True) / np.sqrt(total * (total - 3))

    weights = np.outer(eigenvalues, group_weights(statistic, sizes)).ravel() / total
    leading, rest = np.split(weights[np.argsort(-np.abs(weights))], [_LEADING_TERMS])
    draws = np.sqrt(2 * rest @ rest) * rng.standard_normal(count)  # many small terms are normal
    for weight in leading:
        draws += weight * (rng.standard_normal(count) ** 2 - 1)
    return draws
