"""Tries a user's kernel before a run, to find where it needs the exact path."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial.distance import pdist

from kbqd.core.kernels import evaluate
from kbqd.engines.paths import can_bin
from kbqd.results.store.cells import Cell, Family, Output
from kbqd.study.methods.user_defined import UserKernel
from kbqd.study.simulate.samples import draw_apart
from kbqd.study.usercode.loading import locate


def on_the_exact_path(
    family: Family, cell: Cell, outputs: Sequence[Output], index: int
) -> list[Output]:
    """The outputs whose kernel is too rough for the bins of one replication."""
    from kbqd.engines.binned.engine import binned_engines  # Numba takes a while to import

    rows, sizes = draw_apart(family, cell, index)
    bandwidths = sorted({output.h or 0.0 for output in outputs})
    kernels = UserKernel(locate(outputs[0].function)).kernels(bandwidths, outputs[0])
    if not can_bin(sizes):  # the cost model knows that, and a faulty kernel still fails here
        evaluate(kernels, np.append(0, pdist(rows[:10], "sqeuclidean")))
        return []
    is_rough = dict(zip(bandwidths, next(binned_engines([rows], sizes)).too_rough(kernels)))
    return [output for output in outputs if is_rough[output.h or 0.0]]
