"""Symmetric distributions that differ by a shift."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from kbqd.errors import InputError
from kbqd.scenarios.skewed import Samples


def gaussian_shifts(
    rng: Generator, *, k: int, n: int, d: int, effect: float, directions: Sequence[Sequence[float]]
) -> Samples:
    """Draw group l from N_d(effect × directions[l], I).

    Parameters
    ----------
    rng : numpy.random.Generator
        The source of the random numbers.
    k, n, d : int
        The number of groups, of rows in each, and of columns.
    effect : float
        The size of the shifts.
    directions : array_like of shape (k, d)
        The direction of each group's mean.

    Returns
    -------
    list of numpy.ndarray
        The k samples, each of shape (n, d).

    References
    ----------
    .. [1] M. Markatou and G. Saraceno, "A unified framework for multivariate two-sample and
       k-sample kernel-based quadratic distance goodness-of-fit tests", arXiv:2407.16374.

    Examples
    --------
    >>> from numpy.random import default_rng
    >>> from kbqd.scenarios import gaussian_shifts
    >>> x, y = gaussian_shifts(default_rng(0), k=2, n=5, d=2, effect=1, directions=[[0, 0], [0, 1]])
    >>> y.shape
    (5, 2)
    """
    means = effect * np.array(directions, dtype=float)
    if means.shape != (k, d):
        raise InputError(f"directions must be {k} lists of {d} numbers")
    return list(rng.standard_normal((k, n, d)) + means[:, None])


def elliptical_t(
    rng: Generator, *, k: int, n: int, d: int, effect: float, df: float, shifted_share: float
) -> Samples:
    """Draw from the multivariate t, with the first group shifted in its first columns.

    Parameters
    ----------
    rng : numpy.random.Generator
        The source of the random numbers.
    k, n, d : int
        The number of groups, of rows in each, and of columns.
    effect : float
        The shift.
    df : float
        The degrees of freedom. With 1, the law is Cauchy's.
    shifted_share : float
        The share of the columns that is shifted, rounded down to whole columns.

    Returns
    -------
    list of numpy.ndarray
        The k samples, each of shape (n, d).

    References
    ----------
    .. [1] M. Markatou and G. Saraceno, "A unified framework for multivariate two-sample and
       k-sample kernel-based quadratic distance goodness-of-fit tests", arXiv:2407.16374.

    Examples
    --------
    >>> from numpy.random import default_rng
    >>> from kbqd.scenarios import elliptical_t
    >>> x, y = elliptical_t(default_rng(0), k=2, n=5, d=2, effect=1, df=4, shifted_share=0.5)
    >>> y.shape
    (5, 2)
    """
    shifted = int(d * shifted_share)
    if shifted < 1:
        raise InputError(f"with d = {d} no coordinate would be shifted")
    samples = rng.standard_normal((k, n, d)) / np.sqrt(rng.chisquare(df, (k, n, 1)) / df)
    samples[0, :, :shifted] += effect
    return list(samples)
