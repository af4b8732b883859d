"""Whether two estimates of the same figures agree, cell by cell and as a whole table.

docs/replicating.md has the method. Each function takes a table with our value `ours` and its `N`,
and the `published_value` and `published_N`, with the `low` and `high` that its rounding allows. A
share has our `rejections` too, and any other measure our `mcse` and perhaps the `published_mcse`.
"""

import numpy as np
import pandas as pd
import scipy

from kbqd.arrays import Floats

LEVEL = 0.01
"""At most this share of true tables fail. Half is spent on single cells, and half on all."""
POWER = 0.8


def judged(cells: pd.DataFrame) -> pd.DataFrame:
    """With each cell's `z`, its `pvalue`, whether it `differs`, and what is `detectable` there."""
    is_counted = cells["is_a_share"] & cells["published_N"].notna()
    shares, count = cells[is_counted], len(cells)
    found = {"z": z_scores(shares), "pvalue": pvalues(shares)}
    shares = shares.assign(**found, detectable=detectable(shares, count))
    parts = [part for part in (shares, _by_errors(cells[~is_counted], count)) if len(part)]
    cells = pd.concat(parts).sort_index()
    return cells.assign(differs=cells["pvalue"] <= threshold(count))


def _by_errors(cells: pd.DataFrame, count: int) -> pd.DataFrame:
    names = ["ours", "mcse", "N", "published_value", "published_mcse", "published_N", "low", "high"]
    ours, error, n, theirs, printed, m, low, high = _columns(cells, *names)
    scaled, rounding = error * np.sqrt(n / m), cells["error_rounding"].to_numpy(float)
    of_theirs = np.where(np.isnan(printed), scaled, printed)
    # A value that is low by chance tends to have a low error too, so ours is a floor to theirs.
    fair = np.hypot(error, np.fmax(scaled, printed + rounding * np.isnan(scaled)))
    # A constant has no error but its rounding.
    half, least = np.nan_to_num((high - low) / 2, posinf=0), 1e-9 * np.abs(ours) + 1e-100
    z = (ours - theirs) / np.fmax(np.hypot(error, of_theirs), half / np.sqrt(3) + least)
    beyond_rounding = np.abs(ours - ours.clip(low, high)) / np.fmax(fair, least)
    return cells.assign(
        z=z,
        pvalue=2 * scipy.stats.norm.sf(beyond_rounding),
        detectable=_errors_to_find(count) * fair + half,
    )


def z_scores(cells: pd.DataFrame) -> Floats:
    """Ours less theirs, in standard errors at the pooled rate."""
    ours, theirs, n, m = _columns(cells, "rejections", "published_value", "N", "published_N")
    pooled = (ours + theirs * m) / (n + m)
    error = np.sqrt(pooled * (1 - pooled) * (1 / n + 1 / m))
    return np.divide(ours / n - theirs, error, out=np.zeros(len(cells)), where=error > 0)


def pvalues(cells: pd.DataFrame) -> Floats:
    """Fisher's exact test, of the count nearest to our rate that the printed rate allows."""
    ours, low, high, n, m = _columns(cells, "rejections", "low", "high", "N", "published_N")
    least, most = np.ceil(low * m - 1e-6), np.floor(high * m + 1e-6)
    # They cross if no count gives the printed rate, and then both neighbours are allowed.
    theirs = np.clip(np.round(ours / n * m), np.minimum(least, most), np.maximum(least, most))
    found = 2 * scipy.stats.norm.sf(np.abs(z_scores(cells.assign(published_value=theirs / m))))
    pooled = (ours + theirs) / (n + m)
    # Beyond such counts the normal law is as good, and the exact one is slow.
    is_few = np.minimum(n, m) * np.minimum(pooled, 1 - pooled) < 5000
    law = scipy.stats.hypergeom(
        *(values[is_few].astype(np.int64) for values in (n + m, ours + theirs, n))
    )
    found[is_few] = 2 * np.minimum(law.cdf(ours[is_few]), law.sf(ours[is_few] - 1))
    return np.asarray(found.clip(max=1))


def table_pvalue(pvalues: Floats, families: Floats) -> float:
    """Of the worst cell, adjusted for their number, and of all, where a family counts as one.

    The cells of a family may have the same samples.
    """
    squares = pd.Series(scipy.stats.chi2.isf(pvalues.clip(min=1e-300), 1)).groupby(families).mean()
    of_all = scipy.stats.chi2.sf(squares.sum(), len(squares))
    return float(min(1.0, 2 * len(pvalues) * pvalues.min(), 2 * of_all))


def threshold(n_cells: int) -> float:
    """A cell with a p-value up to this fails the table by itself."""
    return LEVEL / 2 / n_cells


def detectable(cells: pd.DataFrame, count: int) -> Floats:
    """The true difference, towards 1/2, at which a cell would do that with the usual power."""
    rate, low, high, n, m = _columns(cells, "published_value", "low", "high", "N", "published_N")
    errors = _errors_to_find(count)
    nearer = np.minimum(rate, 1 - rate)
    # On the arcsine scale, a rate's standard error does not depend on the rate.
    angle = np.arcsin(np.sqrt(nearer)) + errors * np.sqrt(1 / n + 1 / m) / 2
    return np.asarray(np.sin(angle.clip(max=np.pi / 2)) ** 2 - nearer + (high - low) / 2)


def _errors_to_find(count: int) -> float:
    return float(scipy.stats.norm.isf(threshold(count) / 2) + scipy.stats.norm.ppf(POWER))


def _columns(cells: pd.DataFrame, *names: str) -> list[Floats]:
    return [cells[name].to_numpy(float) for name in names]
