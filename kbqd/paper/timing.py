"""How long a test takes, on skew-normal samples."""

import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import pairwise, product

import numpy as np
import pandas as pd

from kbqd import competitors
from kbqd.arrays import Floats
from kbqd.core.kernels import Gaussian
from kbqd.core.resampling import SCHEMES, Resamples, draw
from kbqd.core.statistics import tn
from kbqd.engines.exact import Exact
from kbqd.engines.plain import plain_statistic
from kbqd.inference.ksample import ksample_test
from kbqd.scenarios import skew_normal


def time_by_resamples(
    *,
    seed: int,
    n: Sequence[int],
    d: Sequence[int],
    B: Sequence[int],
    b: float,
    h: float,
    effect: float,
    repeats: int,
) -> pd.DataFrame:
    """Figure 1: the plain method beside the exact path, on one core."""
    rng = np.random.default_rng(seed)
    records: list[tuple[object, ...]] = []
    for repeat, size, columns, scheme in product(range(repeats), n, d, SCHEMES):
        rows = np.vstack(skew_normal(rng, k=2, n=size, d=columns, effect=effect))
        redraw = partial(draw, scheme, (size, size), rng=rng, share=b)
        records += (
            (method, size, columns, scheme, count, repeat, round(seconds, 6))
            for method, count, seconds in _times(rows, Gaussian(h), redraw, sorted(B))
        )
    return pd.DataFrame(
        records, columns=["method", "n", "d", "resampling", "B", "repeat", "seconds"]
    )


def _times(
    rows: Floats, kernel: Gaussian, redraw: Callable[[int], Resamples], counts: list[int]
) -> Iterator[tuple[str, int, float]]:
    """The plain method runs once, up to the largest B, with the clock read as it passes each."""
    sizes, started = (len(rows) // 2,) * 2, time.process_time()
    plain_statistic(rows, sizes, kernel, tn)
    for done, count in pairwise([0, *counts]):
        resamples = redraw(count - done)
        for drawn in resamples.rows:
            plain_statistic(rows[drawn], resamples.sizes, kernel, tn)
        yield "plain", count, time.process_time() - started
    for count in counts:
        started = time.process_time()
        Exact(rows, sizes).null([kernel], tn, redraw(count))
        yield "exact", count, time.process_time() - started


def time_by_test(
    *,
    seed: int,
    n: Sequence[int],
    d: int,
    B: int,
    h: float,
    effect: float,
    repeats: int,
    largest_n_to_match: int,
) -> pd.DataFrame:
    """Seconds for one call of each library test on one core, all with B permutations."""
    tests: dict[str, Callable[..., object]] = {
        "tn": partial(ksample_test, h=h),
        "auto": ksample_test,
    }
    rivals = [name for name in competitors.__all__ if name.islower() and name != "mmd_fuse"]
    tests |= {name: getattr(competitors, name) for name in rivals}
    rng, records = np.random.default_rng(seed), []
    for (name, test), size, _ in product(tests.items(), n, range(repeats)):
        if name != "crossmatch" or size <= largest_n_to_match:
            samples = skew_normal(rng, k=2, n=size, d=d, effect=effect)
            started = time.process_time()
            test(*samples, n_resamples=B, rng=rng)
            records.append(
                {"test": name, "n": f"n = {size}", "seconds": time.process_time() - started}
            )
    table = pd.DataFrame(records).pivot_table("seconds", "test", "n", "min", sort=False)
    return table.round(4).reset_index()
