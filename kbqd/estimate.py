"""What an estimator returns."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Estimate:
    """An estimate with its uncertainty. An estimator that has none may return a bare number.

    For several outputs, return a dict of these, or give each field as a Series or a dict.

    Attributes
    ----------
    value : float
        The estimate.
    se : float, optional
        Its standard error.
    df : float, optional
        The degrees of freedom of the t law from which, with `se`, the interval is made. Without
        them it is the normal law.
    interval : (float, float), optional
        The confidence interval, if it is not `value` ± a quantile × `se`. An end may be infinite.
        For several outputs, give each end by output, or a dict with a pair for each.
    truth : float, optional
        The true value, where that varies by replication.

    Examples
    --------
    >>> import kbqd
    >>> def mean(x):
    ...     return kbqd.Estimate(x.mean(), se=x.std(ddof=1) / len(x) ** 0.5, df=len(x) - 1)
    """

    value: Any
    se: Any = None
    df: Any = None
    interval: Any = None
    truth: Any = None
