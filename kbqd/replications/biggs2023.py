"""The power of MMD-FUSE.

F. Biggs, A. Schrab and A. Gretton (2023), "MMD-FUSE: learning and combining kernels for two-sample
testing without data splitting", NeurIPS. The rates in biggs2023.csv are theirs.
"""

import numpy as np

from kbqd.arrays import Floats
from kbqd.scenarios import four_clusters


def clusters(rng: np.random.Generator, *, k: int, n: int, d: int, effect: float) -> list[Floats]:
    """Their effect is the sd of the changed cluster, so the null is at 1."""
    return four_clusters(rng, k=k, n=n, d=d, effect=effect - 1)
