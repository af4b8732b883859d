"""Tries a user's kernel before a run, to time it and to find where it needs the exact path."""

import time
from collections.abc import Sequence

import numpy as np
from scipy.spatial.distance import pdist

from kbqd.core.kernels import evaluate
from kbqd.engines.paths import can_bin
from kbqd.results.store.cells import Cell, Family, Output
from kbqd.study.methods.user_defined import UserKernel
from kbqd.study.simulate.samples import draw_apart
from kbqd.study.usercode.loading import locate


def try_kernel(
    family: Family, cell: Cell, outputs: Sequence[Output], index: int
) -> tuple[list[Output], float]:
    """The outputs that are too rough for one replication's bins, and the seconds to evaluate it."""
    from kbqd.engines.binned.engine import binned_engines  # Numba takes a while to import

    rows, sizes = draw_apart(family, cell, index)
    bandwidths = sorted({output.h or 0.0 for output in outputs})
    kernels = UserKernel(locate(outputs[0].function)).kernels(bandwidths, outputs[0])
    if not can_bin(sizes):  # the cost model knows that, and a faulty kernel still fails here
        evaluate(kernels, np.append(0, pdist(rows[:10], "sqeuclidean")))
        return [], 0.0
    engine, started = next(binned_engines([rows], sizes)), time.perf_counter()
    is_rough = dict(zip(bandwidths, engine.too_rough(kernels)))
    seconds = time.perf_counter() - started
    return [output for output in outputs if is_rough[output.h or 0.0]], seconds
