"""`omnibus_test`."""

from typing import Any

from kbqd import validation as valid
from kbqd.core.relabelling import Exchange, too_small
from kbqd.data.limits import MAX_LINEAR_ROWS, MAX_ROWS
from kbqd.data.samples import pool
from kbqd.errors import InputError, caution
from kbqd.inference.omnibus.blocks import check_blocks_are_no_units, unsuitable_blocks
from kbqd.inference.omnibus.permutations import Permutations
from kbqd.inference.omnibus.result import OmnibusResult
from kbqd.inference.omnibus.scores import combined, views
from kbqd.inference.options import check_drawn_rows, checked_count
from kbqd.inference.progress import progress_bar


def omnibus_test(
    *samples: Any,
    groups: Any = None,
    columns: Any = None,
    exclude: Any = None,
    match_case: bool | None = None,
    blocks: Any = None,
    units: Any = None,
    n_resamples: int = 999,
    alpha: float = 0.05,
    drop_missing: bool = False,
    keep_missing: bool = False,
    missing: Any = None,
    linear: bool | None = None,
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
    blocks : array_like or str, optional
        For rows that are not independent: each row's subject or stratum, or the name of that
        column. Labels are permuted within blocks. If each block lies in one group, as a patient's
        visits do in one arm, whole blocks are permuted instead.
    units : array_like or str, optional
        Each row's tank, cage or patient, or the name of that column. A label counts within its
        group, so the units may be numbered afresh in each. Whole units are permuted, within the
        `blocks` if there are any. False says that the rows of a block are independent.
    n_resamples : int, default 999
        The number of permutations.
    alpha : float, default 0.05
        The level.
    drop_missing : bool, default False
        Drop rows with a missing or infinite value, instead of raising an error.
    keep_missing : bool, default False
        Test all rows with the values that they have. The null hypothesis then includes that values
        go missing alike in all groups, and a finding can say that they do not.
    missing : value or list, optional
        Codes that stand for a missing value in the tested columns, such as ``[-99, "refused"]``.
        With ``[]``, or with None among them, any other value that looks like a code is a value.
    linear : bool, optional
        Take the path whose time grows in proportion to the rows, and not with their square. It is
        the default above 100,000 rows, and takes no `blocks` or `units`.
    progress : bool, default False
        Show a progress bar if the work takes more than two seconds.
    rng : int or numpy.random.Generator, optional
        The source of the random numbers.

    Returns
    -------
    OmnibusResult
        The p-value and the decision, with `findings` on what differs, and by how much.

    Examples
    --------
    >>> import kbqd, numpy as np
    >>> x, y = np.random.default_rng(0).normal(size=(2, 80, 3))
    >>> result = kbqd.omnibus_test(x, y * [1, 1, 3], rng=0)
    >>> result.findings.query("reject")[["column", "aspect", "group", "direction"]]
      column  aspect  group direction
    0      2  spread      2     wider
    """
    is_full = linear is not None and not valid.flag("linear", linear)
    pooled = pool(
        samples,
        groups,
        blocks=blocks,
        units=None if units is False else units,
        columns=columns,
        exclude=exclude,
        missing=missing,
        match_case=match_case,
        drop_missing=drop_missing,
        keep_missing=keep_missing,
        most_rows=MAX_ROWS if is_full else MAX_LINEAR_ROWS,
    )
    alpha, generator = valid.level("alpha", alpha), valid.generator(rng)
    count, linear = checked_count(n_resamples, alpha), linear or len(pooled.rows) > MAX_ROWS
    exchange = Exchange.of(pooled.sizes, pooled.blocks, pooled.units)
    if not linear:
        check_drawn_rows(count, len(pooled.rows))
    elif exchange.blocks is not None:
        raise InputError(
            f"the linear path, which any test of over {MAX_ROWS:,} rows takes, has no blocks or "
            "units: make one row of each unit, as by its means, or test fewer blocks"
        )
    if units is None:
        check_blocks_are_no_units(pooled, exchange)
    caution(*too_small(exchange, alpha), *unsuitable_blocks(pooled, exchange))

    permutations = Permutations.drawn(exchange, count, generator, linear=linear)
    with progress_bar(progress) as advance:
        found = views(pooled.rows, permutations, advance, list(pooled.gaps().values()), generator)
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
