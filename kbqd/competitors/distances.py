"""Competitors that are sums over pairs of rows: energy, MMD, distance correlation and HSIC."""

from dataclasses import replace
from functools import cache

import numpy as np
import scipy

from kbqd.arrays import Floats, Ints, Sizes
from kbqd.competitors.base import ClosedForm, Competitor, Evidence, Trial
from kbqd.competitors.spreads import bounds_of_spread, spread, u_centred_norm
from kbqd.core.decisions import ROUNDING, Null
from kbqd.core.kernels import Euclidean, Gaussian, Kernel
from kbqd.core.resampling import Resamples
from kbqd.core.statistics import Form
from kbqd.engines.protocol import Engine


def _energy(trial: Trial, resamples: Resamples | None) -> Evidence:
    null = trial.engine.null([Euclidean()], _energy_form, resamples)
    return Evidence(lambda: float(null.observed[0]), null)


@cache
def _energy_form(sizes: Sizes) -> Floats:
    n = np.array(sizes, dtype=float)
    between = np.outer(n, n) / np.add.outer(n, n)
    return (between - np.diag(between.sum(axis=1))) / np.outer(n, n)


def _mmd(trial: Trial, resamples: Resamples | None) -> Evidence:
    assert resamples is not None
    kernel = Gaussian(np.sqrt(_middle_squared_distances(trial.engine).mean() / 2))
    null = paired_mmd(trial.engine, kernel, resamples)
    rule = "paper" if resamples.with_replacement else "calibrated"
    return Evidence(lambda: float(null.observed[0]), null, rule)


def paired_mmd(engine: Engine, kernel: Kernel, resamples: Resamples) -> Null:
    """MMD² of the first m rows of each sample, without the pairs (x_i, y_i)."""
    m, total = min(engine.sizes), len(engine.rows)

    def first_rows(rows: Ints, sizes: Sizes) -> Ints:
        return np.hstack([rows[:, :m], rows[:, sizes[0] : sizes[0] + m]])

    def paired(rows: Ints) -> Floats:
        gaps = engine.rows.take(rows[:, :m], axis=0) - engine.rows.take(rows[:, m:], axis=0)
        return 2 * kernel(np.einsum("bij,bij->bi", gaps, gaps)).sum(axis=1) / (m * (m - 1))

    as_given = first_rows(np.arange(total)[None], engine.sizes)
    rows = np.vstack([as_given, first_rows(resamples.rows, resamples.sizes)])
    if total == 2 * m:
        null = engine.null([kernel], _mmd_form, resamples)
        values = np.append(null.observed, null.resampled)
    else:
        null = engine.null(
            [kernel], _mmd_form, replace(resamples, rows=rows, sizes=(m, m), whole=None)
        )
        values = null.resampled[0]
    batches = np.array_split(rows, 1 + len(rows) * engine.rows.size // 2**17)
    values = values + np.concatenate([paired(batch) for batch in batches if len(batch)])
    return Null(values[:1], values[None, 1:], null.tolerance)


@cache
def _mmd_form(sizes: Sizes) -> Floats:
    return (2 * np.eye(2) - 1) / (min(sizes) * (min(sizes) - 1))


def _dcorr(trial: Trial, resamples: Resamples | None) -> Evidence:
    return _correlation(trial, Euclidean(), _covariance_form, resamples)


def _hsic(trial: Trial, resamples: Resamples | None) -> Evidence:
    # The distance is 1 - K, and U-centring removes the 1.
    kernel = Gaussian(np.sqrt(_middle_squared_distances(trial.engine)).mean())
    return _correlation(trial, kernel, lambda sizes: -_covariance_form(sizes), resamples)


def _correlation(trial: Trial, kernel: Kernel, form: Form, resamples: Resamples | None) -> Evidence:
    """Bias-corrected distance correlation of the rows with the 0/1 matrix "different group"."""
    null, n = trial.engine.null([kernel], form, resamples), np.array(trial.engine.sizes)
    total, covariance = int(n.sum()), float(null.observed[0])
    strangers = np.repeat(total - n, n).astype(float)

    def correlation(of_kernel: float) -> float:
        both = of_kernel * u_centred_norm(strangers, strangers.sum())
        return covariance / both if both else 0.0

    @cache
    def statistic() -> float:
        return correlation(spread(trial, kernel))

    def tail(value: float) -> float:
        return float(scipy.special.chdtrc(1, max(total * value + 1, 0)))

    def pvalue() -> float:
        is_flat = statistic() == 0 and abs(covariance) <= null.tolerance[0]
        return 1.0 if is_flat else tail(statistic())

    if resamples:
        return Evidence(statistic, null)
    if covariance <= null.tolerance[0]:
        return Evidence(statistic, ClosedForm(pvalue, least=tail(0.0) if covariance <= 0 else 0.0))
    least, most = bounds_of_spread(trial, kernel)
    bounds = tail(correlation(least)) if least else 0.0, tail(correlation(most))
    return Evidence(statistic, ClosedForm(pvalue, *bounds))


@cache
def _covariance_form(sizes: Sizes) -> Floats:
    """The U-centred matrix "different group", block by block."""
    n, total = np.array(sizes), sum(sizes)
    strangers = total - n
    grand = n @ strangers / ((total - 1) * (total - 2))
    return 1 - np.eye(len(n)) - np.add.outer(strangers, strangers) / (total - 2) + grand


def _middle_squared_distances(engine: Engine) -> Floats:
    """The two values whose mean is the median. If most rows are equal, the other pairs' median."""
    pairs = len(engine.rows) * (len(engine.rows) - 1) // 2
    middle = engine.quantiles([(pairs - 1) // 2 / (pairs - 1), pairs // 2 / (pairs - 1)])
    if middle[0] > ROUNDING * middle[1]:
        return middle
    middle = engine.quantiles([0.5], positive=True)
    return middle if middle.all() else np.ones(1)


ENERGY = Competitor(_energy, "permutation", 150)
MMD = Competitor(_mmd, "stratified_bootstrap", 150, two_samples_only=True)
DCORR = Competitor(_dcorr, "asymptotic")
HSIC = Competitor(_hsic, "asymptotic")
