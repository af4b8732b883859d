"""The competitors as users call them."""

from dataclasses import dataclass, field
from typing import Any

from kbqd import validation as valid
from kbqd.competitors import distances, fuse, matching, trees
from kbqd.competitors.base import Competitor, Trial
from kbqd.core.decisions import RULES
from kbqd.core.relabelling import Exchange, too_small
from kbqd.core.resampling import draw
from kbqd.data.pooled import Pooled
from kbqd.data.samples import pool
from kbqd.engines.exact import Exact
from kbqd.engines.threads import threads_for
from kbqd.errors import InputError, caution

_USUAL_LEVEL = 0.05


@dataclass(frozen=True)
class CompetitorResult:
    """The result of any test in `kbqd.competitors`.

    Attributes
    ----------
    statistic : float
        The statistic, as the package that the test follows reports it.
    pvalue : float
        Its p-value.
    left_out : dict
        The columns and rows that hold no observations, each with the reason.

    Examples
    --------
    >>> from kbqd import competitors
    >>> competitors.energy([1, 2, 3, 4], [3, 4, 5, 6], rng=0).statistic
    3.5
    """

    statistic: float
    pvalue: float
    left_out: dict[Any, str] = field(default_factory=dict, hash=False)

    def __repr__(self) -> str:
        left_out = f", left_out={self.left_out}" * bool(self.left_out)
        return f"CompetitorResult(statistic={self.statistic}, pvalue={self.pvalue}{left_out})"


def energy(
    *samples: Any,
    groups: Any = None,
    rule: str = "calibrated",
    n_resamples: int | None = None,
    drop_missing: bool = False,
    rng: Any = None,
    **choices: Any,
) -> CompetitorResult:
    """The energy test of Székely and Rizzo, as in R's `energy::eqdist.etest`.

    The statistic is Σ_{l<m} n_l n_m/(n_l + n_m) × (2A_lm - A_ll - A_mm), with A the mean Euclidean
    distance between or within groups.

    Parameters
    ----------
    *samples : array_like, table, dict or groupby
        Two or more samples, in any form that `kbqd.ksample_test` takes.
    groups : array_like or str, optional
        For one table of pooled rows: their labels, or the name of that column.
    rule : {"calibrated", "paper"}, default "calibrated"
        A permutation p-value under both rules.
    n_resamples : int, optional
        By default 999, or 150 under rule "paper".
    drop_missing : bool, default False
        Drop rows with a missing or infinite value, instead of raising an error.
    rng : int or numpy.random.Generator, optional
        The source of the random numbers.
    **choices
        `columns`, `exclude`, `match_case` and `missing`, as for `kbqd.ksample_test`.

    Returns
    -------
    CompetitorResult
        The statistic and its p-value.

    References
    ----------
    .. [1] G. J. Székely and M. L. Rizzo, "Testing for equal distributions in high dimension",
       InterStat, November (5), 2004.

    Examples
    --------
    >>> import kbqd, numpy as np
    >>> x, y = np.random.default_rng(0).normal(size=(2, 40, 3))
    >>> kbqd.competitors.energy(x, 3 * y + 1, rng=0).pvalue < 0.05
    True
    """
    pooled = pool(samples, groups, drop_missing=drop_missing, **_checked(choices))
    return _test("energy", distances.ENERGY, pooled, rule, n_resamples, rng)


def mmd(
    *samples: Any,
    groups: Any = None,
    rule: str = "calibrated",
    n_resamples: int | None = None,
    drop_missing: bool = False,
    rng: Any = None,
    **choices: Any,
) -> CompetitorResult:
    """The maximum mean discrepancy test of Gretton et al., as in R's `kernlab::kmmd`.

    The statistic is the unbiased MMD² of the first min(n_1, n_2) rows of each sample, with the
    kernel exp(-r²/median r²).

    Parameters
    ----------
    *samples : array_like, table, dict or groupby
        Two samples, in any form that `kbqd.ksample_test` takes.
    groups : array_like or str, optional
        For one table of pooled rows: their labels, or the name of that column.
    rule : {"calibrated", "paper"}, default "calibrated"
        A permutation p-value, or under "paper" that of kernlab's bootstrap.
    n_resamples : int, optional
        By default 999, or 150 under rule "paper".
    drop_missing : bool, default False
        Drop rows with a missing or infinite value, instead of raising an error.
    rng : int or numpy.random.Generator, optional
        The source of the random numbers.
    **choices
        `columns`, `exclude`, `match_case` and `missing`, as for `kbqd.ksample_test`.

    Returns
    -------
    CompetitorResult
        The statistic and its p-value.

    References
    ----------
    .. [1] A. Gretton et al., "A kernel two-sample test", Journal of Machine Learning Research,
       2012.

    Examples
    --------
    >>> import kbqd, numpy as np
    >>> x, y = np.random.default_rng(0).normal(size=(2, 40, 3))
    >>> kbqd.competitors.mmd(x, 3 * y + 1, rng=0).pvalue < 0.05
    True
    """
    pooled = pool(samples, groups, drop_missing=drop_missing, **_checked(choices))
    return _test("mmd", distances.MMD, pooled, rule, n_resamples, rng)


def mmd_fuse(
    *samples: Any,
    groups: Any = None,
    rule: str = "calibrated",
    n_resamples: int | None = None,
    drop_missing: bool = False,
    rng: Any = None,
    **choices: Any,
) -> CompetitorResult:
    """MMD-FUSE of Biggs, Schrab and Gretton.

    The statistic is a soft maximum of the normalised MMD² under ten Gaussian and ten Laplace
    kernels. The MMD² is summed over the pairs of groups.

    Parameters
    ----------
    *samples : array_like, table, dict or groupby
        Two or more samples, in any form that `kbqd.ksample_test` takes.
    groups : array_like or str, optional
        For one table of pooled rows: their labels, or the name of that column.
    rule : {"calibrated", "paper"}, default "calibrated"
        A permutation p-value under both rules.
    n_resamples : int, optional
        By default 999, or 2000 under rule "paper".
    drop_missing : bool, default False
        Drop rows with a missing or infinite value, instead of raising an error.
    rng : int or numpy.random.Generator, optional
        The source of the random numbers.
    **choices
        `columns`, `exclude`, `match_case` and `missing`, as for `kbqd.ksample_test`.

    Returns
    -------
    CompetitorResult
        The statistic and its p-value.

    References
    ----------
    .. [1] F. Biggs, A. Schrab and A. Gretton, "MMD-FUSE: learning and combining kernels for two-
       sample testing without data splitting", NeurIPS, 2023.

    Examples
    --------
    >>> import kbqd, numpy as np
    >>> x, y = np.random.default_rng(0).normal(size=(2, 40, 3))
    >>> kbqd.competitors.mmd_fuse(x, 3 * y + 1, rng=0).pvalue < 0.05
    True
    """
    pooled = pool(samples, groups, drop_missing=drop_missing, **_checked(choices))
    return _test("mmd_fuse", fuse.MMD_FUSE, pooled, rule, n_resamples, rng)


def dcorr(
    *samples: Any,
    groups: Any = None,
    rule: str = "calibrated",
    n_resamples: int | None = None,
    drop_missing: bool = False,
    rng: Any = None,
    **choices: Any,
) -> CompetitorResult:
    """The distance correlation test of Székely and Rizzo, as in hyppo's `KSample("Dcorr")`.

    The statistic is the bias-corrected correlation of the Euclidean distances with the indicator
    that two rows are in different groups.

    Parameters
    ----------
    *samples : array_like, table, dict or groupby
        Two or more samples, in any form that `kbqd.ksample_test` takes.
    groups : array_like or str, optional
        For one table of pooled rows: their labels, or the name of that column.
    rule : {"calibrated", "paper"}, default "calibrated"
        A permutation p-value, or under "paper" hyppo's χ² approximation from 21 rows on.
    n_resamples : int, optional
        By default 999; the approximation needs none.
    drop_missing : bool, default False
        Drop rows with a missing or infinite value, instead of raising an error.
    rng : int or numpy.random.Generator, optional
        The source of the random numbers.
    **choices
        `columns`, `exclude`, `match_case` and `missing`, as for `kbqd.ksample_test`.

    Returns
    -------
    CompetitorResult
        The statistic and its p-value.

    References
    ----------
    .. [1] G. J. Székely and M. L. Rizzo, "Partial distance correlation with methods for
       dissimilarities", Annals of Statistics 42, 2382-2412, 2014.

    Examples
    --------
    >>> import kbqd, numpy as np
    >>> x, y = np.random.default_rng(0).normal(size=(2, 40, 3))
    >>> kbqd.competitors.dcorr(x, 3 * y + 1, rng=0).pvalue < 0.05
    True
    """
    pooled = pool(samples, groups, drop_missing=drop_missing, **_checked(choices))
    return _test("dcorr", distances.DCORR, pooled, rule, n_resamples, rng)


def hsic(
    *samples: Any,
    groups: Any = None,
    rule: str = "calibrated",
    n_resamples: int | None = None,
    drop_missing: bool = False,
    rng: Any = None,
    **choices: Any,
) -> CompetitorResult:
    """The Hilbert-Schmidt criterion of Gretton et al., as in hyppo's `KSample("Hsic")`.

    The statistic is that of `dcorr` with the distance 1 - exp(-r²/2s²), s being the median of r.

    Parameters
    ----------
    *samples : array_like, table, dict or groupby
        Two or more samples, in any form that `kbqd.ksample_test` takes.
    groups : array_like or str, optional
        For one table of pooled rows: their labels, or the name of that column.
    rule : {"calibrated", "paper"}, default "calibrated"
        A permutation p-value, or under "paper" hyppo's χ² approximation from 21 rows on.
    n_resamples : int, optional
        By default 999; the approximation needs none.
    drop_missing : bool, default False
        Drop rows with a missing or infinite value, instead of raising an error.
    rng : int or numpy.random.Generator, optional
        The source of the random numbers.
    **choices
        `columns`, `exclude`, `match_case` and `missing`, as for `kbqd.ksample_test`.

    Returns
    -------
    CompetitorResult
        The statistic and its p-value.

    References
    ----------
    .. [1] A. Gretton et al., "A kernel statistical test of independence", NeurIPS, 2007.

    Examples
    --------
    >>> import kbqd, numpy as np
    >>> x, y = np.random.default_rng(0).normal(size=(2, 40, 3))
    >>> kbqd.competitors.hsic(x, 3 * y + 1, rng=0).pvalue < 0.05
    True
    """
    pooled = pool(samples, groups, drop_missing=drop_missing, **_checked(choices))
    return _test("hsic", distances.HSIC, pooled, rule, n_resamples, rng)


def fr_ww(
    *samples: Any,
    groups: Any = None,
    rule: str = "calibrated",
    n_resamples: int | None = None,
    drop_missing: bool = False,
    rng: Any = None,
    **choices: Any,
) -> CompetitorResult:
    """Friedman and Rafsky's runs test, as in GSAR's `WWtest`.

    The runs are 1 + the edges of the minimum spanning tree that join the groups. The statistic is
    their standardised number, and small values reject.

    Parameters
    ----------
    *samples : array_like, table, dict or groupby
        Two samples, in any form that `kbqd.ksample_test` takes.
    groups : array_like or str, optional
        For one table of pooled rows: their labels, or the name of that column.
    rule : {"calibrated", "paper"}, default "calibrated"
        A permutation p-value under both rules.
    n_resamples : int, optional
        By default 999, or 1000 under rule "paper".
    drop_missing : bool, default False
        Drop rows with a missing or infinite value, instead of raising an error.
    rng : int or numpy.random.Generator, optional
        The source of the random numbers.
    **choices
        `columns`, `exclude`, `match_case` and `missing`, as for `kbqd.ksample_test`.

    Returns
    -------
    CompetitorResult
        The statistic and its p-value.

    References
    ----------
    .. [1] J. H. Friedman and L. C. Rafsky, "Multivariate generalizations of the Wald-Wolfowitz
       and Smirnov two-sample tests", Annals of Statistics 7, 697-717, 1979.

    Examples
    --------
    >>> import kbqd, numpy as np
    >>> x, y = np.random.default_rng(0).normal(size=(2, 40, 3))
    >>> kbqd.competitors.fr_ww(x, 3 * y + 1, rng=0).pvalue < 0.05
    True
    """
    pooled = pool(samples, groups, drop_missing=drop_missing, **_checked(choices))
    return _test("fr_ww", trees.FR_WW, pooled, rule, n_resamples, rng)


def fr_ks(
    *samples: Any,
    groups: Any = None,
    rule: str = "calibrated",
    n_resamples: int | None = None,
    drop_missing: bool = False,
    rng: Any = None,
    **choices: Any,
) -> CompetitorResult:
    """Friedman and Rafsky's Smirnov test, as in GSAR's `KStest`.

    The statistic is √(n_1 n_2/M) × the largest gap between the groups' cumulative shares, along a
    preorder walk of the minimum spanning tree.

    Parameters
    ----------
    *samples : array_like, table, dict or groupby
        Two samples, in any form that `kbqd.ksample_test` takes.
    groups : array_like or str, optional
        For one table of pooled rows: their labels, or the name of that column.
    rule : {"calibrated", "paper"}, default "calibrated"
        A permutation p-value under both rules.
    n_resamples : int, optional
        By default 999, or 1000 under rule "paper".
    drop_missing : bool, default False
        Drop rows with a missing or infinite value, instead of raising an error.
    rng : int or numpy.random.Generator, optional
        The source of the random numbers.
    **choices
        `columns`, `exclude`, `match_case` and `missing`, as for `kbqd.ksample_test`.

    Returns
    -------
    CompetitorResult
        The statistic and its p-value.

    References
    ----------
    .. [1] J. H. Friedman and L. C. Rafsky, "Multivariate generalizations of the Wald-Wolfowitz
       and Smirnov two-sample tests", Annals of Statistics 7, 697-717, 1979.

    Examples
    --------
    >>> import kbqd, numpy as np
    >>> x, y = np.random.default_rng(0).normal(size=(2, 40, 3))
    >>> kbqd.competitors.fr_ks(x, 3 * y + 1, rng=0).pvalue < 0.05
    True
    """
    pooled = pool(samples, groups, drop_missing=drop_missing, **_checked(choices))
    return _test("fr_ks", trees.FR_KS, pooled, rule, n_resamples, rng)


def fr_ks_radial(
    *samples: Any,
    groups: Any = None,
    rule: str = "calibrated",
    n_resamples: int | None = None,
    drop_missing: bool = False,
    rng: Any = None,
    **choices: Any,
) -> CompetitorResult:
    """Friedman and Rafsky's radial Smirnov test, as in GSAR's `RKStest`.

    The statistic is that of `fr_ks`, with the rows ordered outwards from the centre of the tree.

    Parameters
    ----------
    *samples : array_like, table, dict or groupby
        Two samples, in any form that `kbqd.ksample_test` takes.
    groups : array_like or str, optional
        For one table of pooled rows: their labels, or the name of that column.
    rule : {"calibrated", "paper"}, default "calibrated"
        A permutation p-value under both rules.
    n_resamples : int, optional
        By default 999, or 1000 under rule "paper".
    drop_missing : bool, default False
        Drop rows with a missing or infinite value, instead of raising an error.
    rng : int or numpy.random.Generator, optional
        The source of the random numbers.
    **choices
        `columns`, `exclude`, `match_case` and `missing`, as for `kbqd.ksample_test`.

    Returns
    -------
    CompetitorResult
        The statistic and its p-value.

    References
    ----------
    .. [1] J. H. Friedman and L. C. Rafsky, "Multivariate generalizations of the Wald-Wolfowitz
       and Smirnov two-sample tests", Annals of Statistics 7, 697-717, 1979.

    Examples
    --------
    >>> import kbqd, numpy as np
    >>> x, y = np.random.default_rng(0).normal(size=(2, 40, 3))
    >>> kbqd.competitors.fr_ks_radial(x, 3 * y + 1, rng=0).pvalue < 0.05
    True
    """
    pooled = pool(samples, groups, drop_missing=drop_missing, **_checked(choices))
    return _test("fr_ks_radial", trees.FR_KS_RADIAL, pooled, rule, n_resamples, rng)


def radial_mean_deviation(
    *samples: Any,
    groups: Any = None,
    rule: str = "calibrated",
    n_resamples: int | None = None,
    drop_missing: bool = False,
    rng: Any = None,
    **choices: Any,
) -> CompetitorResult:
    """The radial mean deviation test, as in GSAR's `RMDtest`.

    The statistic is the summed gap between the groups' cumulative shares along the radial order.
    Row i of the first group has the weight i^0.25, so it depends on the order of the rows.

    Parameters
    ----------
    *samples : array_like, table, dict or groupby
        Two samples, in any form that `kbqd.ksample_test` takes.
    groups : array_like or str, optional
        For one table of pooled rows: their labels, or the name of that column.
    rule : {"calibrated", "paper"}, default "calibrated"
        A permutation p-value under both rules.
    n_resamples : int, optional
        By default 999, or 1000 under rule "paper".
    drop_missing : bool, default False
        Drop rows with a missing or infinite value, instead of raising an error.
    rng : int or numpy.random.Generator, optional
        The source of the random numbers.
    **choices
        `columns`, `exclude`, `match_case` and `missing`, as for `kbqd.ksample_test`.

    Returns
    -------
    CompetitorResult
        The statistic and its p-value.

    References
    ----------
    .. [1] Y. Rahmatallah, B. Zybailov, F. Emmert-Streib and G. Glazko, "GSAR: Bioconductor
       package for gene set analysis in R", BMC Bioinformatics 18, 61, 2017.

    Examples
    --------
    >>> import kbqd, numpy as np
    >>> x, y = np.random.default_rng(0).normal(size=(2, 40, 3))
    >>> kbqd.competitors.radial_mean_deviation(x, 3 * y + 1, rng=0).pvalue < 0.05
    True
    """
    pooled = pool(samples, groups, drop_missing=drop_missing, **_checked(choices))
    return _test(
        "radial_mean_deviation", trees.RADIAL_MEAN_DEVIATION, pooled, rule, n_resamples, rng
    )


def crossmatch(
    *samples: Any,
    groups: Any = None,
    rule: str = "calibrated",
    n_resamples: int | None = None,
    drop_missing: bool = False,
    rng: Any = None,
    **choices: Any,
) -> CompetitorResult:
    """Rosenbaum's cross-match test, as in R's `crossmatch`.

    The statistic counts the mixed pairs in a minimum-distance matching of at most 2,000 rows, and
    small values reject.

    Parameters
    ----------
    *samples : array_like, table, dict or groupby
        Two samples, in any form that `kbqd.ksample_test` takes.
    groups : array_like or str, optional
        For one table of pooled rows: their labels, or the name of that column.
    rule : {"calibrated", "paper"}, default "calibrated"
        The p-value is exact under both rules.
    n_resamples : int, optional
        Not used.
    drop_missing : bool, default False
        Drop rows with a missing or infinite value, instead of raising an error.
    rng : int or numpy.random.Generator, optional
        The source of the random numbers.
    **choices
        `columns`, `exclude`, `match_case` and `missing`, as for `kbqd.ksample_test`.

    Returns
    -------
    CompetitorResult
        The statistic and its p-value.

    References
    ----------
    .. [1] P. R. Rosenbaum, "An exact distribution-free test comparing two multivariate
       distributions based on adjacency", Journal of the Royal Statistical Society B 67, 515-530,
       2005.

    Examples
    --------
    >>> import kbqd, numpy as np
    >>> x, y = np.random.default_rng(0).normal(size=(2, 40, 3))
    >>> kbqd.competitors.crossmatch(x, 3 * y + 1, rng=0).pvalue < 0.05
    True
    """
    pooled = pool(samples, groups, drop_missing=drop_missing, **_checked(choices))
    return _test("crossmatch", matching.CROSSMATCH, pooled, rule, n_resamples, rng)


def _checked(choices: dict[str, Any]) -> dict[str, Any]:
    """`pool` also takes blocks and units, which these tests would ignore."""
    if unknown := sorted(choices.keys() - {"columns", "exclude", "match_case", "missing"}):
        raise TypeError(f"this test has no argument {unknown[0]!r}")
    return choices


def _test(
    name: str, competitor: Competitor, pooled: Pooled, rule: str, n_resamples: int | None, rng: Any
) -> CompetitorResult:
    total, generator = len(pooled.rows), valid.generator(rng)
    if competitor.two_samples_only and len(pooled.sizes) != 2:
        raise InputError(f"{name} compares two samples, not {len(pooled.sizes)}")
    scheme, count = competitor.calibration(valid.one_of(RULES)("rule", rule), total, 999)
    if count and n_resamples is not None:
        count = valid.whole(1)("n_resamples", n_resamples)
    caution(*too_small(Exchange(pooled.sizes), _USUAL_LEVEL))
    priority = generator.permutation(total)
    trial = Trial(Exact(pooled.rows, pooled.sizes), lambda: priority)
    resamples = draw(scheme, pooled.sizes, count, generator) if count else None
    with threads_for(total, len(pooled.sizes), count or 1):
        evidence = competitor.weigh(trial, resamples)
        return CompetitorResult(evidence.statistic(), evidence.pvalue(), pooled.left_out)
