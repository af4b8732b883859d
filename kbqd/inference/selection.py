"""Choosing h by simulated power: the paper's Algorithm 2."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from kbqd import validation as valid
from kbqd.arrays import Floats
from kbqd.core.decisions import ENOUGH_POWER
from kbqd.core.kernels import Gaussian
from kbqd.core.resampling import SCHEMES, draw
from kbqd.core.scales import suits, typical_distance
from kbqd.core.statistics import STATISTICS
from kbqd.data.pooled import Pooled
from kbqd.data.samples import pool
from kbqd.engines.exact import Exact
from kbqd.errors import InputError, caution
from kbqd.inference.options import Options, checked_options
from kbqd.scenarios.skewed import standard_skew_normal

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_DELTAS = {"location": (0.2, 0.3, 0.4), "scale": (0.1, 0.3, 0.5), "skewness": (0.2, 0.3, 0.6)}
DEFAULT_BANDWIDTHS = (0.4, 0.8, 1.2, 1.6, 2.0, 2.4, 2.8)


@dataclass(frozen=True, repr=False, eq=False)
class BandwidthSelection:
    """The result of `select_h`.

    Attributes
    ----------
    h : float
        The chosen bandwidth.
    power : pandas.DataFrame
        One row for each `delta` and `h`, with its `power` and `mcse`.
    alternative : str
        The kind of difference that was simulated.
    left_out : dict
        The columns and rows that hold no observations, each with the reason.

    Examples
    --------
    >>> import kbqd, numpy as np
    >>> x, y = np.random.default_rng(0).normal(size=(2, 60, 2))
    >>> kbqd.select_h(x, y, delta=1, h=[1, 2], n_replications=5, rng=0).power
       delta    h  power  mcse
    0    1.0  1.0    1.0   0.0
    1    1.0  2.0    1.0   0.0
    """

    h: float
    power: "pd.DataFrame"
    alternative: str
    left_out: dict[Any, str]

    def plot(self) -> "Figure":
        """Draw the power against h, for each δ.

        Returns
        -------
        matplotlib.figure.Figure
            A pyplot figure, so ``plt.show()`` and notebooks display it.

        Examples
        --------
        >>> import kbqd, numpy as np
        >>> x, y = np.random.default_rng(0).normal(size=(2, 60, 2))
        >>> figure = kbqd.select_h(x, y, delta=1, n_replications=5, rng=0).plot()
        >>> figure.axes[0].get_title()
        'location alternatives'
        """
        from kbqd.inference.plotting import plot_selection

        return plot_selection(self.power, self.h, self.alternative)

    def __repr__(self) -> str:
        table = self.power.pivot(index="delta", columns="h", values="power")
        return f"h = {self.h:g}, by this power against {self.alternative} alternatives:\n{table}"


def select_h(
    *samples: Any,
    groups: Any = None,
    columns: Any = None,
    exclude: Any = None,
    match_case: bool | None = None,
    alternative: str = "location",
    delta: Any = None,
    h: Any = None,
    n_replications: int = 50,
    statistic: str = "tn",
    resampling: str = "subsampling",
    rule: str = "paper",
    n_resamples: int = 150,
    alpha: float = 0.05,
    subsample_share: float = 0.8,
    standardize: bool = False,
    drop_missing: bool = False,
    missing: Any = None,
    rng: Any = None,
) -> BandwidthSelection:
    """Choose the smallest h with a simulated power of 0.5, at the smallest δ that has one.

    This is Algorithm 2 of the paper. Groups of the samples' sizes are drawn from a skew-normal
    with the pooled means, variances and skewnesses, and the last group is moved by δ. If no h
    reaches 0.5, the most powerful is chosen, with a warning. The default δ and h suit columns of
    about unit scale, and other columns are refused unless you give `h` or `standardize`.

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
    alternative : {"location", "scale", "skewness"}, default "location"
        Add δ to each mean, multiply each variance by 1 + δ, or add δ to each slant.
    delta : float or list of float, optional
        The values of δ to try. The default is the paper's three for this alternative.
    h : float or list of float, default 0.4, 0.8, ..., 2.8
        The bandwidths to try.
    n_replications : int, default 50
        The simulated data sets for each δ.
    statistic : {"tn", "trace"}, default "tn"
        T_n, or the trace of the matrix distance.
    resampling : {"permutation", "bootstrap", "subsampling"}, default "subsampling"
        How each simulated test finds its null distribution.
    rule : {"calibrated", "paper"}, default "paper"
        Reject if p ≤ alpha, or if the statistic exceeds the 1 - alpha quantile of the resamples.
    n_resamples : int, default 150
        The number of resamples of each simulated test.
    alpha : float, default 0.05
        The level.
    subsample_share : float, default 0.8
        The share of each group that subsampling keeps: the paper's b.
    standardize : bool, default False
        Divide each column by its pooled standard deviation first.
    drop_missing : bool, default False
        Drop rows with a missing or infinite value, instead of raising an error.
    missing : value or list, optional
        Codes that stand for a missing value in the tested columns, such as ``[-99, "refused"]``.
        With ``[]``, or with None among them, any other value that looks like a code is a value.
    rng : int or numpy.random.Generator, optional
        The source of the random numbers.

    Returns
    -------
    BandwidthSelection
        The chosen `h`, and the simulated `power` behind it.

    References
    ----------
    .. [1] M. Markatou and G. Saraceno, "A unified framework for multivariate two-sample and
       k-sample kernel-based quadratic distance goodness-of-fit tests", arXiv:2407.16374.

    Examples
    --------
    >>> import kbqd, numpy as np
    >>> x, y = np.random.default_rng(0).normal(size=(2, 100, 2))
    >>> kbqd.select_h(x, y, delta=1.0, h=[0.5, 1, 2], rng=0).h
    0.5
    """
    import pandas as pd

    pooled = pool(
        samples,
        groups,
        columns=columns,
        exclude=exclude,
        missing=missing,
        match_case=match_case,
        drop_missing=drop_missing,
    )
    pooled = pooled.standardized() if standardize else pooled
    valid.one_of(_DELTAS)("alternative", alternative)
    deltas = _values("delta", _DELTAS[alternative] if delta is None else delta, valid.real())
    deltas.sort(key=abs)
    if alternative == "scale" and min(deltas) <= -1:
        raise InputError(
            "a scale alternative multiplies the variances by 1 + delta, which must be above 0"
        )
    if h is None:
        _check_units(pooled)
    bandwidths = _values("h", DEFAULT_BANDWIDTHS if h is None else h, valid.bandwidth)
    kernels = list(map(Gaussian, bandwidths))
    valid.one_of(SCHEMES)("resampling", resampling)
    given = Options(1.0, statistic, resampling, rule, n_resamples, alpha, subsample_share)
    options = checked_options(given, pooled)
    n_replications = valid.whole(1)("n_replications", n_replications)
    generator, sizes = valid.generator(rng), pooled.sizes
    fit = _SkewNormal.fitted_to(pooled.rows)

    rejections = np.zeros((len(deltas), len(kernels)))
    for _ in range(n_replications):
        resamples = draw(resampling, sizes, options.n_resamples, generator, options.subsample_share)
        unmoved = fit.draw(generator, sum(sizes[:-1]))
        for place, value in enumerate(deltas):
            rows = np.vstack([unmoved, fit.moved(alternative, value).draw(generator, sizes[-1])])
            null = Exact(rows, sizes).null(kernels, STATISTICS[statistic], resamples)
            rejections[place] += null.rejects(rule, options.alpha)

    power = rejections.ravel() / n_replications
    table = pd.DataFrame(
        {
            "delta": np.repeat(deltas, len(kernels)),
            "h": [kernel.h for kernel in kernels] * len(deltas),
            "power": power,
            "mcse": np.sqrt(power * (1 - power) / n_replications),
        }
    )
    if power.max() < ENOUGH_POWER:
        caution(
            f"no h reaches a power of {ENOUGH_POWER} (the best has {power.max():.2f}), so "
            "the choice may be chance: use a larger delta, other h, or standardize=True"
        )
    first_enough = int(np.minimum(power, ENOUGH_POWER).argmax())
    return BandwidthSelection(float(table["h"][first_enough]), table, alternative, pooled.left_out)


def _check_units(pooled: Pooled) -> None:
    """In a group, as an effect may move it far from the others."""
    distance = typical_distance([pooled.samples()])
    if distance and not suits(distance, DEFAULT_BANDWIDTHS):
        raise InputError(
            f"the rows are typically {distance:.2g} apart, and no default bandwidth, from "
            f"{min(DEFAULT_BANDWIDTHS)} to {max(DEFAULT_BANDWIDTHS)}, suits such units. Give "
            "standardize=True, here and to the test, or `h` and `delta` in the data's units"
        )


@dataclass(frozen=True)
class _SkewNormal:
    """Its location is left out: only the groups' differences matter to the test."""

    scale: Floats
    slant: Floats
    shift: float = 0.0

    @classmethod
    def fitted_to(cls, rows: Floats) -> "_SkewNormal":
        """As QuadratiK does, take the sample moments as the direct parameters."""
        offsets = rows - rows[0]
        centred, spread = offsets - offsets.mean(axis=0), offsets.std(axis=0)
        skewness = ((centred / np.where(spread > 0, spread, 1)) ** 3).mean(axis=0)
        return cls(offsets.std(axis=0, ddof=1), skewness)

    def moved(self, alternative: str, delta: float) -> "_SkewNormal":
        if alternative == "location":
            return replace(self, shift=delta)
        if alternative == "scale":
            return replace(self, scale=self.scale * np.sqrt(1 + delta))
        return replace(self, slant=self.slant + delta)

    def draw(self, rng: np.random.Generator, n: int) -> Floats:
        return self.shift + self.scale * standard_skew_normal(rng, n, self.slant)


def _values(key: str, given: Any, check: valid.Check) -> list[float]:
    values = sorted({check(key, value) for value in np.asarray(given, dtype=object).ravel()})
    if not values:
        raise InputError(f"{key} needs at least one value")
    return values
