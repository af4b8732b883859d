"""`omnibus_test`."""

from typing import Any

from kbqd import validation as valid
from kbqd.core.relabelling import Exchange, too_small
from kbqd.data.samples import pool
from kbqd.errors import caution
from kbqd.inference.omnibus.blocks import unsuitable_blocks
from kbqd.inference.omnibus.result import OmnibusResult
from kbqd.inference.omnibus.scores import Permutations, combined, views
from kbqd.inference.options import check_drawn_rows, checked_count
from kbqd.inference.progress import progress_bar


def omnibus_test(
    *samples: Any,
    groups: Any = None,
    blocks: Any = None,
    units: Any = None,
    n_resamples: int = 999,
    alpha: float = 0.05,
    drop_missing: bool = False,
    keep_missing: bool = False,
    progress: bool = False,
    rng: Any = None,
) -> OmnibusResult:
    """Test whether k samples differ in any way, and say how.

    One exact permutation test of location, spread, shape, dependence and local structure. It has
    nothing to tune, and the columns' units play no part. It is kbqd's own construction, and not
    that of Markatou and Saraceno.

    Parameters
    ----------
    *samples : array_like, table, dict or groupby
        Two or more samples with a row for each observation, or one dict, list or
        groupby of them. Or, with `groups`, one table of pooled rows in any order. Text and
        categorical columns are tested as categories.
    groups : array_like or str, optional
        A label for each pooled row, or the name of the table's column that holds them.
    blocks : array_like or str, optional
        For rows that are not independent: each row's subject or stratum, or the name of that
        column. Labels are permuted within blocks. If each block lies in one group, as a patient's
        visits do in one arm, whole blocks are permuted instead.
    units : array_like or str, optional
        Each row's tank, cage or patient, or the name of that column. A label counts within its
        group, so the units may be numbered afresh in each. Whole units are permuted, within the
        `blocks` if there are any.
    n_resamples : int, default 999
        The number of permutations.
    alpha : float, default 0.05
        The level.
    drop_missing : bool, default False
        Drop rows with a missing or infinite value, instead of raising an error.
    keep_missing : bool, default False
        Test all rows with the values that they have. The null hypothesis then includes that values
        go missing alike in all groups, and a finding can say that they do not.
    progress : bool, default False
        Show a progress bar if the work takes more than two seconds.
    rng : int or numpy.random.Generator, optional
        The source of the random numbers.

    Returns
    -------
    OmnibusResult
        The p-value and the decision, with `findings` on what differs.

    Examples
    --------
    >>> import kbqd, numpy as np
    >>> x, y = np.random.default_rng(0).normal(size=(2, 80, 3))
    >>> result = kbqd.omnibus_test(x, y * [1, 1, 3], rng=0)
    >>> result.findings.query("reject")[["column", "aspect", "group", "direction"]]
      column  aspect  group direction
    0      2  spread      2     wider
    """
    missing = {"drop_missing": drop_missing, "keep_missing": keep_missing}
    pooled = pool(samples, groups, blocks=blocks, units=units, **missing)
    alpha, generator = valid.level("alpha", alpha), valid.generator(rng)
    count = checked_count(n_resamples, alpha)
    check_drawn_rows(count, len(pooled.rows))
    exchange = Exchange.of(pooled.sizes, pooled.blocks, pooled.units)
    for message in (*too_small(exchange, alpha), *unsuitable_blocks(pooled, exchange)):
        caution(message)

    permutations = Permutations.of(exchange, exchange.labels(count, generator))
    with progress_bar(progress) as advance:
        found = views(pooled.rows, permutations, advance, list(pooled.gaps().values()))
    null, strongest = combined(found, count)
    return OmnibusResult(
        statistic=float(null.observed[0]),
        pvalue=float(null.pvalue()[0]),
        critical_value=float(null.critical_value("calibrated", alpha)[0]),
        reject=bool(null.rejects("calibrated", alpha)[0]),
        alpha=alpha,
        null_distribution=null.resampled[0],
        _strongest=strongest,
        _pooled=pooled,
        _permutations=permutations,
        _seed=int(generator.integers(2**63)),
    )
