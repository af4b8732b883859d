"""What a test returns."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from kbqd.arrays import Floats
from kbqd.engines.threads import threads_for
from kbqd.inference.calibration import calibrate
from kbqd.inference.options import Options
from kbqd.inference.outcome import Outcome

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False)
class KSampleResult(Outcome):
    """The result of `ksample_test`.

    With ``h="auto"``, `statistic`, `critical_value` and `null_distribution` are those of the score
    that combines the bandwidths in `h_grid`. `h` is then the one with the strongest evidence, and
    `standardized` and `matrix` are computed at it. By default, that is after the columns have been
    given the geometric mean of their spreads.

    Attributes
    ----------
    statistic : float
        T_n or the trace.
    standardized : float
        The statistic over its standard deviation, as the paper's Table 2 prints it.
    pvalue : float
        The share of the resampled values that reach the statistic, which counts as one of them.
    critical_value : float
        What `statistic` must exceed.
    reject : bool
        Whether the groups differ at the level `alpha`.
    h : float or tuple of float
        The bandwidth, or one for each column.
    h_grid : tuple of float or None
        The bandwidths that ``h="auto"`` tried.
    matrix : numpy.ndarray
        The k×k matrix distance, in the order of `groups`.
    eigenvalues, eigenvectors : numpy.ndarray
        Those of `matrix`, the largest first, with the vectors in columns.
    null_distribution : numpy.ndarray
        The resampled values that `statistic` was compared with.
    normalized : bool
        False if the kernel's constant is out of a float's range, and so was left out.
    alpha : float
        The level.
    groups, sizes, columns : tuple
        The labels and the sizes of the groups, and the names of the columns that were tested.
    n_dropped : int
        The rows that were dropped for missing values.
    left_out : dict
        The columns and rows that hold no observations, each with the reason.

    Examples
    --------
    >>> import kbqd, numpy as np
    >>> x, y = np.random.default_rng(0).normal(size=(2, 60, 2))
    >>> result = kbqd.ksample_test(x, y + 1, h=1, rng=0)
    >>> result.reject, result.sizes, result.matrix.shape
    (True, (60, 60), (2, 2))
    """

    standardized: float
    h: float | tuple[float, ...]
    h_grid: tuple[float, ...] | None
    matrix: Floats
    normalized: bool
    _options: Options = field(kw_only=True)
    _is_standardized: bool = field(kw_only=True)

    @property
    def eigenvalues(self) -> Floats:
        """Of the matrix distance, the largest first."""
        return np.linalg.eigh(self.matrix)[0][::-1]

    @property
    def eigenvectors(self) -> Floats:
        """In columns. The first is the combination of groups that is farthest from the pool."""
        vectors = np.linalg.eigh(self.matrix)[1][:, ::-1]
        return vectors * np.where(vectors[0] < 0, -1, 1)

    def pairwise(self, *, progress: bool = False) -> "pd.DataFrame":
        """Find which groups differ: the same test on each pair, with Holm's adjustment.

        With many pairs it takes more resamples than `n_resamples`, so that a pair can be rejected.

        Parameters
        ----------
        progress : bool, default False
            Show a progress bar if the work takes more than two seconds.

        Returns
        -------
        pandas.DataFrame
            For each pair of a `first` and a `second` group: `pvalue`, `adjusted_pvalue`, `reject`.

        Examples
        --------
        >>> import kbqd, numpy as np
        >>> x, y, z = np.random.default_rng(0).normal(size=(3, 40, 2))
        >>> kbqd.ksample_test(x, y, z + 2, rng=0).pairwise()[["first", "second", "reject"]]
           first  second  reject
        0      1       2   False
        1      1       3    True
        2      2       3    True
        """
        rng, samples = np.random.default_rng(self._seed), self._pooled.samples()
        count = self._enough_resamples()
        options = self._options._replace(n_resamples=count)

        def pvalue(a: int, b: int) -> float:
            rows, sizes = np.vstack([samples[a], samples[b]]), (self.sizes[a], self.sizes[b])
            with threads_for(len(rows), 2, count):
                return float(calibrate(rows, sizes, options, rng).null.pvalue(options.rule)[0])

        return self._pairwise(pvalue, progress)

    def plot(self) -> "Figure":
        """Draw the null distribution beside the matrix distance.

        Returns
        -------
        matplotlib.figure.Figure
            A pyplot figure, so ``plt.show()`` and notebooks display it.

        Examples
        --------
        >>> import kbqd, numpy as np
        >>> x, y = np.random.default_rng(0).normal(size=(2, 60, 2))
        >>> kbqd.ksample_test(x, y + 1, rng=0).plot().axes[0].get_title()
        'p = 0.001'
        """
        from kbqd.inference.plotting import plot_test

        return plot_test(self, self.matrix)

    def __repr__(self) -> str:
        options = self._options
        name = {"tn": "T_n", "trace": "trace"}[options.statistic]
        bandwidth = ", ".join(f"{h:.4g}" for h in np.atleast_1d(self.h))
        statistic = f"{name} = {self.statistic:.4g}, standardized {self.standardized:.4g}"
        if self.h_grid:
            bandwidth = (
                f"automatic, {self.h_grid[0]:.3g} to {self.h_grid[-1]:.3g}; strongest "
                f"at {bandwidth}"
            )
            statistic = f"{self.statistic:.4g} ({name}, combined over the bandwidths)"
        facts = {
            "h": bandwidth,
            "statistic": statistic,
            "critical value": (
                f"{self.critical_value:.4g} ({options.resampling}, B = {options.n_resamples}, "
                f"rule {options.rule})"
            ),
            "p-value": f"{self.pvalue:.4g}",
        }
        return self._summary("Kernel-based quadratic distance test", facts)
