"""Which resamples are likely to have the largest statistics. Only the speed depends on it.

A few values that reach the statistic rule a rejection out, so those are best counted first.
"""

from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from kbqd.arrays import Floats, Ints
from kbqd.core.resampling import Resamples
from kbqd.engines.binned.shortcuts.column_sums import Columns

_LANDMARKS = 16
_FEWEST_ROWS = 1000  # with fewer, it costs more than it saves


class Forecast:
    def __init__(self, rows: Floats) -> None:
        self._rows = rows

    def largest_first(self, resamples: Resamples) -> Ints:
        if resamples.are_permutations or len(self._rows) < _FEWEST_ROWS:
            return np.arange(len(resamples))
        means = self._features.sums(resamples) / np.array(resamples.sizes)[:, None]
        return np.argsort(-means.var(axis=1).sum(axis=1))

    @cached_property
    def _features(self) -> Columns:
        """Their products are close to a kernel of middling bandwidth: Nyström's approximation."""
        landmarks = np.arange(_LANDMARKS) * (len(self._rows) // _LANDMARKS)
        squared = cdist(self._rows[landmarks], self._rows, "sqeuclidean").clip(max=1e300)
        scale = np.median(squared[:, landmarks]) or 1.0
        similarities = scale / (scale + squared)
        variances, axes = np.linalg.eigh(similarities[:, landmarks])
        return Columns((axes / np.sqrt(variances.clip(min=1e-9))).T @ similarities)
