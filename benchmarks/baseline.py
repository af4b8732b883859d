"""The obvious fast method: for each h, a tiled float32 product of the kernel and the weights."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial.distance import cdist

from kbqd.arrays import Floats, Sizes
from kbqd.core.resampling import SCHEMES, draw, draw_counts

_TILE = 256


def block_sums(
    rows: Floats, sizes: Sizes, bandwidths: Sequence[float], count: int, share: float
) -> Floats:
    """(h, resample, group): sums over each group's pairs of distinct rows. The data come first."""
    rng, total = np.random.default_rng(0), len(rows)
    drawn = [draw(scheme, sizes, count, rng, share) for scheme in SCHEMES]
    counts = [draw_counts(np.arange(total)[None], sizes, total)]
    counts += [draw_counts(resamples.rows, resamples.sizes, total) for resamples in drawn]
    weights = np.concatenate(counts).reshape(-1, total).T.astype(np.float32, order="C")

    sums = np.zeros((len(bandwidths), weights.shape[1]))
    for start in range(0, total, _TILE):
        part = slice(start, start + _TILE)
        squared = cdist(rows[part], rows[start:], "sqeuclidean").astype(np.float32)
        for index, h in enumerate(bandwidths):
            kernel = np.exp(np.maximum(squared * np.float32(-0.5 / h**2), -60))
            kernel[:, :_TILE] = np.triu(kernel[:, :_TILE], k=1)
            sums[index] += np.einsum("ij,ij->j", weights[part], kernel @ weights[start:])
    return sums.reshape(len(bandwidths), -1, len(sizes))
