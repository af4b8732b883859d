"""Sums of per-row features over each group of each permutation."""

from collections.abc import Iterator

import numpy as np
import scipy

from kbqd.arrays import Floats, Ints

_AT_ONCE = 2**22  # numbers
_MOST_FOR_DENSE = 8  # groups


def group_sums(features: Floats, labels: Ints, k: int) -> Iterator[tuple[slice, Floats]]:
    """Some permutations at a time, with their (permutations, k, features)."""
    total, width = features.shape
    step = max(1, _AT_ONCE // max(min(k, _MOST_FOR_DENSE) * total, k * width))
    for start in range(0, len(labels), step):
        part = labels[start : start + step]
        if k <= _MOST_FOR_DENSE:
            member = (part[:, None] == np.arange(k - 1)[:, None]).reshape(-1, total)
            sums = (member.astype(float) @ features).reshape(len(part), k - 1, width)
            last = features.sum(axis=0) - sums.sum(axis=1, keepdims=True)
            sums = np.concatenate([sums, last], axis=1)
        else:
            places = (part.T + k * np.arange(len(part))).ravel()
            columns = np.ones(part.size), places, len(part) * np.arange(total + 1)
            sparse = scipy.sparse.csc_array(columns, shape=(k * len(part), total))
            sums = (sparse @ features).reshape(len(part), k, width)
        yield slice(start, start + len(part)), sums
