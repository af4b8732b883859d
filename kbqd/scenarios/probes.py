"""Differences that tests tend to miss. The first group is the one that differs."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from kbqd.errors import InputError
from kbqd.scenarios.skewed import Samples


def changed_normal(
    rng: Generator,
    *,
    k: int,
    n: int,
    d: int,
    effect: float,
    change: str,
    changed_columns: int | None = None,
    units: Sequence[float] | float = 1,
) -> Samples:
    """Draw from N_d(0, I), with a change in the first columns of the first group.

    Parameters
    ----------
    rng : numpy.random.Generator
        The source of the random numbers.
    k, n, d : int
        The number of groups, of rows in each, and of columns.
    effect : float
        The size of the change.
    change : {"shift", "scale", "variance", "correlation"}
        Add the effect, multiply by 1 + effect or by its root, or make it the correlation of the
        first two columns.
    changed_columns : int, optional
        How many columns are shifted or scaled. By default all.
    units : float or list of float, default 1
        What each column of all groups is multiplied by in the end.

    Returns
    -------
    list of numpy.ndarray
        The k samples, each of shape (n, d).

    Examples
    --------
    >>> from numpy.random import default_rng
    >>> from kbqd.scenarios import changed_normal
    >>> x, y = changed_normal(default_rng(0), k=2, n=5, d=2, effect=1, change="scale")
    >>> y.shape
    (5, 2)
    """
    samples = rng.standard_normal((k, n, d))
    changed = samples[0, :, :changed_columns]
    if change == "shift":
        changed += effect
    elif change in ("scale", "variance"):
        changed *= (1 + effect) ** (1 if change == "scale" else 0.5)
    elif change == "correlation" and d > 1 and abs(effect) <= 1:
        samples[0, :, 1] = effect * samples[0, :, 0] + np.sqrt(1 - effect**2) * samples[0, :, 1]
    else:
        raise InputError("change must be shift, scale, variance, or a correlation of two columns")
    return list(samples * np.array(units))


def four_clusters(rng: Generator, *, k: int, n: int, d: int, effect: float) -> Samples:
    """Draw from four standard normal clusters at (±20, ±20). It needs d = 2.

    Parameters
    ----------
    rng : numpy.random.Generator
        The source of the random numbers.
    k, n, d : int
        The number of groups, of rows in each, and of columns.
    effect : float
        In the first group, one cluster has the standard deviation 1 + effect.

    Returns
    -------
    list of numpy.ndarray
        The k samples, each of shape (n, d).

    References
    ----------
    .. [1] F. Biggs, A. Schrab and A. Gretton, "MMD-FUSE: learning and combining kernels for two-
       sample testing without data splitting", NeurIPS, 2023.

    Examples
    --------
    >>> from numpy.random import default_rng
    >>> from kbqd.scenarios import four_clusters
    >>> x, y = four_clusters(default_rng(0), k=2, n=5, d=2, effect=1)
    >>> y.shape
    (5, 2)
    """
    if d != 2:
        raise InputError(f"the clusters have two columns, not {d}")
    corners, noise = rng.choice([-20, 20], (k, n, d)), rng.standard_normal((k, n, d))
    noise[0, (corners[0] > 0).all(axis=1)] *= 1 + effect
    return list(corners + noise)


def perturbed_uniform(
    rng: Generator, *, k: int, n: int, d: int, effect: float, bumps: int = 2
) -> Samples:
    """Draw from the unit cube, with waves of random signs in the first group's density.

    Parameters
    ----------
    rng : numpy.random.Generator
        The source of the random numbers.
    k, n, d : int
        The number of groups, of rows in each, and of columns.
    effect : float
        The height of the waves, from 0 to 1.
    bumps : int, default 2
        The number of waves along each side.

    Returns
    -------
    list of numpy.ndarray
        The k samples, each of shape (n, d).

    References
    ----------
    .. [1] A. Schrab et al., "MMD aggregated two-sample test", Journal of Machine Learning
       Research 24(194), 2023.

    Examples
    --------
    >>> from numpy.random import default_rng
    >>> from kbqd.scenarios import perturbed_uniform
    >>> x, y = perturbed_uniform(default_rng(0), k=2, n=5, d=2, effect=0.5)
    >>> y.shape
    (5, 2)
    """
    if not 0 <= effect <= 1:
        raise InputError(f"the effect must be from 0 to 1 for a density, not {effect:g}")
    samples, signs = rng.random((k, n, d)), rng.choice([-1, 1], (bumps,) * d)
    cells, place = np.divmod(bumps * samples[0], 1)
    u = np.clip(4 * (place % 0.5) - 1, -0.999, 0.999)
    waves = np.where(place < 0.5, 1, -1) * np.exp(1 - 1 / (1 - u**2))
    excess = effect * signs[tuple(cells.astype(int).T)] * waves.prod(axis=1)
    # A point in a trough moves, with the chance that it lacks, to its mirror image on a crest.
    moves = rng.random(n) < -excess
    samples[0, moves, 0] = (cells[moves, 0] + 1 - place[moves, 0]) / bumps
    return list(samples)
