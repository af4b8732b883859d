"""Warnings where the test has little power, and a refusal where its h leaves it none."""

from collections.abc import Iterator

import numpy as np

from kbqd.core.centring import KernelSums
from kbqd.core.scales import robust_spreads
from kbqd.data.pooled import Pooled
from kbqd.errors import InputError
from kbqd.inference.calibration import Calibration
from kbqd.inference.options import Bandwidth, Options
from kbqd.spelling import option

_LOPSIDED = 5


def blind_spots(pooled: Pooled, h: Bandwidth, *, is_standardized: bool) -> Iterator[str]:
    smallest, second_largest = min(pooled.sizes), sorted(pooled.sizes)[-2]
    if _LOPSIDED * smallest <= second_largest:
        yield (
            f"group {pooled.groups[pooled.sizes.index(smallest)]!r} is tiny beside the others "
            f"({smallest} rows), and its noise can hide any difference: use the omnibus test"
        )
    spreads = robust_spreads(pooled.rows)
    widest, narrowest = int(spreads.argmax()), int(np.where(spreads > 0, spreads, np.inf).argmin())
    has_units = not is_standardized and not isinstance(h, tuple)
    if has_units and spreads[widest] > _LOPSIDED * spreads[narrowest]:
        yield (
            f"the scale of column {pooled.columns[widest]!r} swamps the others "
            f"({spreads[widest] / spreads[narrowest]:,.0f} times the spread of "
            f"{pooled.columns[narrowest]!r}), so the test can miss a difference there: "
            f"use the omnibus test, or {option('standardize')}"
        )


def of_bandwidth(
    calibration: Calibration, sums: KernelSums, shift: float, options: Options
) -> Iterator[str]:
    if options.h is None:
        return
    engine = calibration.engine
    total = len(engine.rows)
    mean = sums.by_row.sum() / (total * (total - 1)) + shift
    mean_square = sums.centred(sums.pooled_offsets()).squares.sum() / (total * (total - 1))
    if mean == 0:
        raise InputError(
            "h is so small that every kernel value is zero, and the test can detect nothing: "
            f"use a larger h, {option('standardize')} or {option('h', 'auto')}"
        )
    if 1 - mean < 1e-9 and np.ptp(engine.rows, axis=0).any():
        raise InputError(
            "h is so large that rounding hides all differences: "
            f"use a smaller h or {option('h', 'auto')}"
        )
    # A bootstrap resample has about one repeated draw for each row, each with a kernel value of 1.
    if options.resampling == "bootstrap" and total * mean_square < (1 - mean) ** 2:
        yield (
            "the bootstrap is dominated by repeated rows at this h, and will seldom reject: "
            f"use {option('resampling', 'permutation')} or a larger h"
        )
