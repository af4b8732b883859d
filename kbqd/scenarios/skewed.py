"""Asymmetric alternatives. The last group is the one that differs."""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from kbqd.errors import InputError

Samples = list[NDArray[np.float64]]


def standard_skew_normal(rng: Generator, n: int, slant: NDArray[np.float64]) -> NDArray[np.float64]:
    """Rows with density 2φ(z)Φ(slant·z): keep z with probability Φ(slant·z), or else take -z."""
    z = rng.standard_normal((n, len(slant)))
    keep = rng.standard_normal(n) <= z @ slant
    return np.where(keep[:, None], z, -z)


def skew_normal(rng: Generator, *, k: int, n: int, d: int, effect: float) -> Samples:
    """Draw from N_d(0, I), and the last group from the skew-normal SN_d(0, I, effect × 1).

    Parameters
    ----------
    rng : numpy.random.Generator
        The source of the random numbers.
    k, n, d : int
        The number of groups, of rows in each, and of columns.
    effect : float
        The slant of each column, in Azzalini's direct parameters.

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
    >>> from kbqd.scenarios import skew_normal
    >>> x, y = skew_normal(default_rng(0), k=2, n=5, d=2, effect=0.3)
    >>> y.shape
    (5, 2)
    """
    return [*rng.standard_normal((k - 1, n, d)), standard_skew_normal(rng, n, np.full(d, effect))]


def lognormal(rng: Generator, *, k: int, n: int, d: int, effect: float, sigma: float) -> Samples:
    """Draw from logN(0, sigma), and the last group from logN(0, effect).

    Parameters
    ----------
    rng : numpy.random.Generator
        The source of the random numbers.
    k, n, d : int
        The number of groups, of rows in each, and of columns.
    effect : float
        The standard deviation of the log in the last group. The null is at `sigma`.
    sigma : float
        That in the other groups.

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
    >>> from kbqd.scenarios import lognormal
    >>> x, y = lognormal(default_rng(0), k=2, n=5, d=2, effect=0.6, sigma=0.8)
    >>> y.shape
    (5, 2)
    """
    *others, last = rng.standard_normal((k, n, d))
    return [*(np.exp(sigma * z) for z in others), np.exp(_as_scale(effect) * last)]


def gumbel_location(rng: Generator, *, k: int, n: int, d: int, effect: float) -> Samples:
    """Draw from Gumbel(0, 1) for maxima, and the last group from Gumbel(effect, 1).

    Parameters
    ----------
    rng : numpy.random.Generator
        The source of the random numbers.
    k, n, d : int
        The number of groups, of rows in each, and of columns.
    effect : float
        The location of the last group.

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
    >>> from kbqd.scenarios import gumbel_location
    >>> x, y = gumbel_location(default_rng(0), k=2, n=5, d=2, effect=0.3)
    >>> y.shape
    (5, 2)
    """
    *others, last = rng.gumbel(size=(k, n, d))
    return [*others, last + effect]


def gumbel_scale(rng: Generator, *, k: int, n: int, d: int, effect: float) -> Samples:
    """Draw from Gumbel(0, 1) for maxima, and the last group from Gumbel(0, effect).

    Parameters
    ----------
    rng : numpy.random.Generator
        The source of the random numbers.
    k, n, d : int
        The number of groups, of rows in each, and of columns.
    effect : float
        The scale of the last group. The null is at 1.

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
    >>> from kbqd.scenarios import gumbel_scale
    >>> x, y = gumbel_scale(default_rng(0), k=2, n=5, d=2, effect=1.2)
    >>> y.shape
    (5, 2)
    """
    *others, last = rng.gumbel(size=(k, n, d))
    return [*others, last * _as_scale(effect)]


def _as_scale(effect: float) -> float:
    if effect <= 0:
        raise InputError(f"the effect is a scale here and must be above 0, not {effect:g}")
    return effect
