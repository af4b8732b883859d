"""The statistic of a test, and the null distribution that it is compared with."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kbqd.arrays import Floats, Sizes
from kbqd.core.asymptotic import limit_draws
from kbqd.core.automatic import automatic_kernels, combined, standardised
from kbqd.core.decisions import Null
from kbqd.core.kernels import Gaussian
from kbqd.core.relabelling import Exchange
from kbqd.core.resampling import draw
from kbqd.core.statistics import STATISTICS
from kbqd.engines.exact import Advance, Exact
from kbqd.engines.parametric import parametric_trace
from kbqd.engines.paths import MOST_ROWS_FOR_EXACT_TEST
from kbqd.inference.options import Options


class Calibration(NamedTuple):
    engine: Exact
    kernel: Gaussian
    """With an automatic h, the one that speaks most against the null."""
    null: Null
    grid: tuple[float, ...] | None = None


def calibrate(
    rows: Floats,
    sizes: Sizes,
    options: Options,
    rng: np.random.Generator,
    progress: Advance | None = None,
) -> Calibration:
    h = options.h
    if isinstance(h, tuple):
        rows, h = (rows - rows[0]) / h, 1.0
    engine = Exact(rows, sizes, progress)
    if options.resampling == "asymptotic":
        assert h is not None
        null = engine.null([Gaussian(h)], STATISTICS[options.statistic], None)
        draws = limit_draws(rows, sizes, Gaussian(h), options.statistic, options.n_resamples, rng)
        return Calibration(engine, Gaussian(h), replace(null, resampled=draws[None]))

    quantiles, null_of = _resampling(engine, options, rng)
    if h is not None:
        return Calibration(engine, Gaussian(h), null_of([Gaussian(h)]))
    kernels = automatic_kernels(quantiles)
    null = null_of(kernels)
    strongest = kernels[int(standardised(null).observed.argmax())]
    return Calibration(engine, strongest, combined(null), tuple(kernel.h for kernel in kernels))


def _resampling(
    engine: Exact, options: Options, rng: np.random.Generator
) -> tuple[Callable[..., Floats], Callable[[list[Gaussian]], Null]]:
    """The quantiles of the squared distances, and the null distribution of any kernels."""
    sizes, form = engine.sizes, STATISTICS[options.statistic]
    # T_n ignores centring.
    is_parametric = (options.statistic, options.centering) == ("trace", "parametric")
    is_large = len(engine.rows) > MOST_ROWS_FOR_EXACT_TEST
    if is_large and options.resampling == "permutation" and not is_parametric:
        from kbqd.engines.binned import streaming
        from kbqd.engines.binned.pairs import terms  # Numba takes a while to import

        labels = Exchange(sizes).labels(options.n_resamples, rng)
        weights = terms.weights_of(form, sizes)
        found = streaming.binned_statistics(
            engine.rows, labels, terms.terms_of(sizes), weights, engine.progress
        )
        return found.quantiles, found.null
    resamples = draw(options.resampling, sizes, options.n_resamples, rng, options.subsample_share)
    if is_parametric:
        return engine.quantiles, lambda kernels: parametric_trace(engine, kernels, resamples)
    return engine.quantiles, lambda kernels: engine.null(kernels, form, resamples)
