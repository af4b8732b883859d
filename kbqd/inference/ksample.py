"""The k-sample test."""

from typing import Any

import numpy as np

from kbqd import validation as valid
from kbqd.arrays import Floats
from kbqd.core.parametric import normal_offsets
from kbqd.core.relabelling import Exchange, too_small
from kbqd.data.pooled import Pooled
from kbqd.data.samples import pool
from kbqd.engines.threads import threads_for
from kbqd.errors import caution
from kbqd.inference import cautions
from kbqd.inference.calibration import calibrate
from kbqd.inference.options import Options, checked_options
from kbqd.inference.progress import progress_bar
from kbqd.inference.result import KSampleResult

_LARGEST_LOG_CONSTANT = 340  # leaves room for the smallest kernel value


def ksample_test(
    *samples: Any,
    groups: Any = None,
    columns: Any = None,
    exclude: Any = None,
    match_case: bool | None = None,
    h: Any = "auto",
    statistic: str = "tn",
    resampling: str = "permutation",
    rule: str = "calibrated",
    n_resamples: int = 999,
    alpha: float = 0.05,
    subsample_share: float = 0.8,
    centering: str = "nonparametric",
    standardize: bool | None = None,
    drop_missing: bool = False,
    missing: Any = None,
    progress: bool = False,
    rng: Any = None,
) -> KSampleResult:
    """Test whether k samples come from one distribution (Markatou and Saraceno).

    T_n is the sum, over all pairs of groups, of the unbiased squared distance between their
    distributions under a Gaussian kernel of bandwidth h.

    Parameters
    ----------
    *samples : array_like, table, dict or groupby
        Two or more samples with a row for each independent observation, or one dict, list or
        groupby of them. Or, with `groups`, one table of pooled rows in any order.
    groups : array_like, str or list of str, optional
        A label for each pooled row, or the name of the table's column that holds them. A list of
        names crosses those columns.
    columns : list, optional
        The columns to test, whatever they look like. By default, all measurements and categories,
        for which ``"..."`` stands among them.
    exclude : list, optional
        Columns not to test.
    match_case : bool, optional
        Whether labels that differ only in letter case differ. If there are any, this must be given.
    h : "auto", float, or a float for each column, default "auto"
        The bandwidth. "auto" is one exactly valid permutation test over a grid of them, which is
        kbqd's construction and not the paper's.
    statistic : {"tn", "trace"}, default "tn"
        T_n, or the trace of the matrix distance.
    resampling : {"permutation", "bootstrap", "subsampling", "asymptotic"}, default "permutation"
        How the null distribution is found.
    rule : {"calibrated", "paper"}, default "calibrated"
        Reject if p ≤ alpha, or if the statistic exceeds the 1 - alpha quantile of the resamples.
    n_resamples : int, default 999
        The number of resamples, or for "asymptotic" of draws from the limit distribution.
    alpha : float, default 0.05
        The level.
    subsample_share : float, default 0.8
        The share of each group that subsampling keeps: the paper's b.
    centering : {"nonparametric", "parametric"}, default "nonparametric"
        Centre the kernel on the pooled rows, or on a normal distribution fitted to them.
    standardize : bool, optional
        True divides each column by its pooled standard deviation, and False leaves it as it is.
        By default, ``h="auto"`` gives all columns one spread, which no wild value upsets.
    drop_missing : bool, default False
        Drop rows with a missing or infinite value, instead of raising an error.
    missing : value or list, optional
        Codes that stand for a missing value in the tested columns, such as ``[-99, "refused"]``.
        With ``[]``, or with None among them, any other value that looks like a code is a value.
    progress : bool, default False
        Show a progress bar if the work takes more than two seconds.
    rng : int or numpy.random.Generator, optional
        The source of the random numbers.

    Returns
    -------
    KSampleResult
        The statistic, its p-value and the decision, with the matrix distance.

    See Also
    --------
    omnibus_test : A test for any kind of difference, which also says what differs.
    select_h : The paper's choice of h.

    References
    ----------
    .. [1] M. Markatou and G. Saraceno, "A unified framework for multivariate two-sample and
       k-sample kernel-based quadratic distance goodness-of-fit tests", arXiv:2407.16374.

    Examples
    --------
    >>> import kbqd, numpy as np
    >>> x, y = np.random.default_rng(0).normal(size=(2, 60, 3))
    >>> kbqd.ksample_test(x, 2 * y, rng=0).pvalue
    0.001
    """
    pooled = pool(
        samples,
        groups,
        columns=columns,
        exclude=exclude,
        missing=missing,
        match_case=match_case,
        drop_missing=drop_missing,
    )
    if standardize:
        pooled = pooled.standardized()
    elif standardize is None and isinstance(h, str):
        pooled, standardize = pooled.robustly_standardized(), True
    given = Options(h, statistic, resampling, rule, n_resamples, alpha, subsample_share, centering)
    options = checked_options(given, pooled)
    generator = valid.generator(rng)
    threads = threads_for(len(pooled.rows), len(pooled.sizes), options.n_resamples)
    with threads, progress_bar(progress) as advance:
        calibration = calibrate(pooled.rows, pooled.sizes, options, generator, advance)
        engine, kernel, null, grid = calibration
        sums, shift = engine.kernel_sums(kernel)

    if options.centering == "parametric":
        centred = sums.centred(normal_offsets(engine.rows, kernel) - shift / 2)
    else:
        centred = sums.centred(sums.pooled_offsets())
    matrix, deviation = centred.matrix(), centred.standard_deviation(options.statistic)
    value = (
        np.trace(matrix) if statistic == "trace" else len(matrix) * np.trace(matrix) - matrix.sum()
    )
    used_h = options.h or kernel.h
    constant = _kernel_constant(used_h, pooled)
    scale = 1.0 if grid else constant or 1.0  # the automatic statistic has no units
    caution(*cautions.of_bandwidth(calibration, sums, shift, options))
    small = too_small(Exchange(pooled.sizes), options.alpha)
    caution(*(small or cautions.blind_spots(pooled, options.h, is_standardized=bool(standardize))))

    return KSampleResult(
        statistic=scale * float(null.observed[0]),
        standardized=float(value / deviation) if deviation else 0.0,
        pvalue=float(null.pvalue(options.rule)[0]),
        critical_value=scale * float(null.critical_value(options.rule, options.alpha)[0]),
        reject=bool(null.rejects(options.rule, options.alpha)[0]),
        alpha=options.alpha,
        h=used_h,
        h_grid=grid,
        matrix=(constant or 1.0) * matrix,
        null_distribution=scale * null.reference(options.rule)[0],
        normalized=constant is not None,
        _pooled=pooled,
        _options=options,
        _is_standardized=bool(standardize),
        _seed=int(generator.integers(2**63)),
    )


def _kernel_constant(h: float | tuple[float, ...], pooled: Pooled) -> float | None:
    """(2πh²)^(-d/2), or None where that would take the statistic out of a float's range."""
    bandwidths: Floats = np.broadcast_to(h, len(pooled.columns))
    logarithm = -np.log(np.sqrt(2 * np.pi) * bandwidths).sum()
    return float(np.exp(logarithm)) if abs(logarithm) < _LARGEST_LOG_CONSTANT else None
