"""The norm of a U-centred kernel matrix, and bounds on it that need no pass over the pairs.

U-centring leaves the residuals of a least-squares fit. So their norm obeys the triangle inequality,
is at most that of any other fit, and is at least that of the fit to a subset of the rows.
"""

import numpy as np

from kbqd.arrays import Floats
from kbqd.competitors.base import Trial
from kbqd.core.decisions import ROUNDING
from kbqd.core.kernels import Gaussian, Kernel


def u_centred_norm(row_sums: Floats, squares: float) -> float:
    m = len(row_sums)
    centred = (
        squares - 2 * row_sums @ row_sums / (m - 2) + row_sums.sum() ** 2 / ((m - 1) * (m - 2))
    )
    return float(np.sqrt(centred)) if centred > ROUNDING * squares / 100 else 0.0


def spread(trial: Trial, kernel: Kernel) -> float:
    if norm := u_centred_norm(*trial.engine.row_sums(kernel)):
        trial.spreads[type(kernel)] = trial.engine.rows, kernel, norm
    return norm


def bounds_of_spread(trial: Trial, kernel: Kernel) -> tuple[float, float]:
    rows = trial.engine.rows
    most = len(rows) / 2 if kernel.bounded else np.inf  # as it lies within 1/2 of 1/2
    if type(kernel) in trial.spreads:
        old_rows, old_kernel, norm = trial.spreads[type(kernel)]
        change = _largest_change(rows, kernel, old_rows, old_kernel)
        return max(norm - change, 0.0), min(norm + change, most)
    return u_centred_norm(*trial.engine.row_sums(kernel, far_only=True)), most


def _largest_change(rows: Floats, kernel: Kernel, old_rows: Floats, old_kernel: Kernel) -> float:
    """In the norm of the matrix. A distance changes by at most the gap between its rows' moves."""
    moves = np.subtract(rows.T, old_rows.T, order="C")  # NumPy is slow down short rows
    of_distances = len(rows) * float(np.sqrt(2 * moves.var(axis=1).sum()))
    if not isinstance(kernel, Gaussian) or not isinstance(old_kernel, Gaussian):
        return of_distances
    # The kernel's steepest slopes are 1/(h√e) along r, and 2/e along log h.
    of_bandwidth = len(rows) * abs(np.log(kernel.h / old_kernel.h)) * 2 / np.e
    return float(of_distances / (kernel.h * np.sqrt(np.e)) + of_bandwidth)
