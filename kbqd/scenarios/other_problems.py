"""An example for each problem whose samples are no independent groups."""

import numpy as np
from numpy.random import Generator

from kbqd.errors import InputError
from kbqd.scenarios.skewed import Samples


def paired_normal(
    rng: Generator, *, k: int, n: int, d: int, effect: float, correlation: float = 0.5
) -> Samples:
    """Draw n subjects under k conditions, with standard normal margins and the last one shifted.

    Parameters
    ----------
    rng : numpy.random.Generator
        The source of the random numbers.
    k, n, d : int
        The number of conditions, of subjects, and of columns.
    effect : float
        The shift of the last condition, in each column.
    correlation : float, default 0.5
        That of a subject's values under two conditions, from 0 to 1.

    Returns
    -------
    list of numpy.ndarray
        The k samples, each of shape (n, d). Row i of each is one subject.

    Examples
    --------
    >>> from numpy.random import default_rng
    >>> from kbqd.scenarios import paired_normal
    >>> [sample.shape for sample in paired_normal(default_rng(0), k=2, n=5, d=1, effect=1)]
    [(5, 1), (5, 1)]
    """
    if not 0 <= correlation <= 1:
        raise InputError(f"correlation must be from 0 to 1, not {correlation}")
    subjects, noise = rng.normal(size=(n, d)), rng.normal(size=(k, n, d))
    samples = np.sqrt(correlation) * subjects + np.sqrt(1 - correlation) * noise
    samples[-1] += effect
    return list(samples)


def correlated_normal(rng: Generator, *, n: int, d: int, effect: float) -> Samples:
    """Draw x from N_d(0, I), and a standard normal y that is correlated with its first column.

    Parameters
    ----------
    rng : numpy.random.Generator
        The source of the random numbers.
    n, d : int
        The number of rows, and of columns of x.
    effect : float
        The correlation, from -1 to 1.

    Returns
    -------
    list of numpy.ndarray
        x of shape (n, d), and y of shape (n, 1).

    Examples
    --------
    >>> from numpy.random import default_rng
    >>> from kbqd.scenarios import correlated_normal
    >>> [sample.shape for sample in correlated_normal(default_rng(0), n=5, d=3, effect=0.5)]
    [(5, 3), (5, 1)]
    """
    if not -1 <= effect <= 1:
        raise InputError(f"the effect is a correlation, and must be from -1 to 1, not {effect}")
    x, noise = rng.normal(size=(n, d)), rng.normal(size=(n, 1))
    return [x, effect * x[:, :1] + np.sqrt(1 - effect**2) * noise]


def skewed_sample(rng: Generator, *, n: int, d: int, effect: float) -> Samples:
    """Draw one sample of (exp(g Z) - 1)/g, Tukey's g distribution, for a standard normal Z.

    Parameters
    ----------
    rng : numpy.random.Generator
        The source of the random numbers.
    n, d : int
        The number of rows and of columns.
    effect : float
        The skewness parameter g. At 0 the sample is standard normal.

    Returns
    -------
    list of numpy.ndarray
        The one sample, of shape (n, d).

    Examples
    --------
    >>> from numpy.random import default_rng
    >>> from kbqd.scenarios import skewed_sample
    >>> [sample.shape for sample in skewed_sample(default_rng(0), n=5, d=1, effect=0.5)]
    [(5, 1)]
    """
    normal = rng.normal(size=(n, d))
    return [np.expm1(effect * normal) / effect if effect else normal]
