"""MMD-FUSE of Biggs, Schrab and Gretton (2023): a soft maximum of normalised MMDs."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy

from kbqd.arrays import Floats
from kbqd.competitors.base import Competitor, Evidence, Trial
from kbqd.core.decisions import Null
from kbqd.core.kernels import Gaussian
from kbqd.core.resampling import Resamples
from kbqd.core.statistics import tn
from kbqd.engines.exact import Exact
from kbqd.engines.protocol import Workload

_BANDWIDTHS = 10


def _mmd_fuse(trial: Trial, resamples: Resamples | None) -> Evidence:
    """For more than two groups, the MMD² is summed over their pairs."""
    n = min(trial.engine.sizes)
    sharpness = n * (n - 1)  # as in its authors' code, where it is close to a hard maximum
    scores, tolerances = map(np.concatenate, zip(*_normalised(trial, resamples)))
    values = (scipy.special.logsumexp(sharpness * scores, axis=0) - np.log(len(scores))) / sharpness
    null = Null(values[:1], values[None, 1:], tolerances.max(keepdims=True) + 1e-14)
    return Evidence(lambda: float(values[0]), null)


def _normalised(trial: Trial, resamples: Resamples | None) -> Iterator[tuple[Floats, Floats]]:
    """For the Gaussian and then the Laplace kernels, MMD²/√N, and its tolerance."""
    euclidean, n = Exact(trial.engine.rows, trial.engine.sizes), min(trial.engine.sizes)
    for engine in (euclidean, replace(euclidean, metric="cityblock")):
        ends = engine.quantiles([0.05, 0.95], positive=True)
        low, high = (np.sqrt(ends) if engine is euclidean else ends) if ends.all() else (1, 1)
        grid = np.linspace(low / 2, 2 * high, _BANDWIDTHS)
        # Of the L1 distance r, a Gaussian of this width is the Laplace kernel exp(-√2 r/h).
        widths = grid if engine is euclidean else np.sqrt(grid / np.sqrt(8))
        null = engine.null([Gaussian(h) for h in widths], tn, resamples)
        squared = [Gaussian(h / np.sqrt(2)) for h in widths]
        sums = engine.products(squared, np.ones((len(engine.rows), 1))).sum(axis=(1, 2))
        root = np.sqrt(sums / (n * (n - 1)))
        yield (
            np.column_stack([null.observed, null.resampled]) / root[:, None],
            null.tolerance / root,
        )


# Its normalising sums cost two more kernels.
MMD_FUSE = Competitor(
    _mmd_fuse,
    "permutation",
    2000,
    workload=Workload("kernel matrix", 2 * _BANDWIDTHS + 2),
    version=2,
)
