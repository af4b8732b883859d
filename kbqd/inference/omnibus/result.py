"""What the omnibus test returns."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from kbqd.core.arrays import Floats, group_labels
from kbqd.errors import caution
from kbqd.inference.omnibus.blocks import pairs_without_blocks
from kbqd.inference.omnibus.findings import TOGETHER, Finding, findings
from kbqd.inference.omnibus.scores import Permutations, combined, views
from kbqd.inference.outcome import Outcome, verdict
from kbqd.inference.pairs import enough_resamples, pairwise_table

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_LISTED, _DRAWN, _MOST_GROUPS_FOR_PAIRS = 8, 12, 12
_SETTLING = 10  # permutations at least as extreme as the data


@dataclass(frozen=True, repr=False, eq=False)
class OmnibusResult(Outcome):
    """The result of `omnibus_test`.

    Attributes
    ----------
    statistic : float
        Minus the log of a weighted harmonic mean of approximate p-values.
    pvalue : float
        Its permutation p-value.
    critical_value : float
        What `statistic` must exceed.
    reject : bool
        Whether the groups differ at the level `alpha`.
    null_distribution : numpy.ndarray
        The statistic of each permutation.
    findings : pandas.DataFrame
        For each `column` and `aspect`: the `group` that stands out, the `direction`, an
        `adjusted_pvalue` and `reject`. The aspects are location, spread, shape and dependence, a
        category's share, and missingness. One that cannot be judged is left out.
    alpha : float
        The level.
    groups, sizes, columns : tuple
        The labels and the sizes of the groups, and the names of the columns that were tested.
    n_dropped : int
        The rows that were dropped for missing values.

    Examples
    --------
    >>> import kbqd, numpy as np
    >>> x, y = np.random.default_rng(0).normal(size=(2, 60, 2))
    >>> result = kbqd.omnibus_test(x, y + [2, 0], rng=0)
    >>> result.pvalue, result.findings["aspect"][0]
    (0.001, 'location')
    """

    statistic: float
    pvalue: float
    critical_value: float
    reject: bool
    alpha: float
    null_distribution: Floats
    _strongest: str = field(kw_only=True)
    _permutations: Permutations = field(kw_only=True)
    _seed: int = field(kw_only=True)

    @property
    def findings(self) -> "pd.DataFrame":
        """Each column's location, spread and shape, and each pair's dependence, the clearest first.

        The p-values are adjusted for all the others, and none is below that of the test.
        """
        import pandas as pd

        table = pd.DataFrame(self._findings, columns=Finding._fields).drop(columns="departures")
        return table.assign(reject=table["adjusted_pvalue"] <= self.alpha)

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
        >>> kbqd.omnibus_test(x, y, z + 2, rng=0).pairwise()[["first", "second", "reject"]]
           first  second  reject
        0      1       2   False
        1      1       3    True
        2      2       3    True
        """
        for message in pairs_without_blocks(self.groups, self._permutations.exchange):
            caution(message)
        rng, count = np.random.default_rng(self._seed), len(self.null_distribution)
        most = enough_resamples(count, len(self.groups), self.alpha)

        def pvalue(a: int, b: int) -> float:
            if len(self.groups) == 2:
                return self.pvalue
            # Only a pair that a first look does not settle needs the many permutations.
            first = self._of_pair(a, b, min(count, 199) if most > count else count, rng)
            is_settled = most == count or first * (1 + min(count, 199)) > _SETTLING
            return first if is_settled else self._of_pair(a, b, most, rng)

        return pairwise_table(self.groups, pvalue, self.alpha, progress)

    def plot(self) -> "Figure":
        """Draw each group's departure in the clearest findings, and which pairs differ.

        Returns
        -------
        matplotlib.figure.Figure
            A pyplot figure, so ``plt.show()`` and notebooks display it.

        Examples
        --------
        >>> import kbqd, numpy as np
        >>> x, y = np.random.default_rng(0).normal(size=(2, 60, 2))
        >>> kbqd.omnibus_test(x, y + [2, 0], rng=0).plot().get_suptitle()
        'The groups differ (p = 0.001)'
        """
        from kbqd.inference.plotting import plot_findings

        shown = self._findings[:_DRAWN]
        has_pairs = self.reject and 2 < len(self.groups) <= _MOST_GROUPS_FOR_PAIRS
        return plot_findings(
            title=f"{verdict(self.reject)} (p = {self.pvalue:.3g})",
            names=[f"{_subject(finding)}: {_aspect(finding)}" for finding in shown],
            pvalues=[finding.adjusted_pvalue for finding in shown],
            departures=np.reshape(
                [finding.departures for finding in shown], (-1, len(self.groups))
            ),
            groups=self.groups,
            alpha=self.alpha,
            pairs=self.pairwise()["adjusted_pvalue"].to_numpy() if has_pairs else None,
        )

    def __repr__(self) -> str:
        facts = {
            "groups": self._groups_in_words(),
            "permutations": self._permuting(),
            "p-value": f"{self.pvalue:.4g}",
        }
        lines = [f"  {label:<15} {text}" for label, text in facts.items()]
        finding = f"{verdict(self.reject)} at the {100 * self.alpha:g}% level."
        return "\n".join(
            [f"Omnibus test of {len(self.groups)} samples", *lines, finding, *self._in_words()]
        )

    @cached_property
    def _findings(self) -> list[Finding]:
        with self._permutations.threads():
            found = findings(self._pooled, self._permutations, self.pvalue)
        # That the columns differ together is news only if none does alone.
        clear = {
            f.aspect for f in found if f.adjusted_pvalue <= self.alpha and f.column != TOGETHER
        }
        return [f for f in found if f.column != TOGETHER or f.aspect not in clear]

    def _in_words(self) -> list[str]:
        if not self.reject:
            return []
        clear = [finding for finding in self._findings if finding.adjusted_pvalue <= self.alpha]
        if not clear:
            return [f"No single column shows it. The evidence is strongest in {self._strongest}."]
        lines = [
            f"  {_subject(finding)}: {finding.aspect}, {finding.direction} "
            f"in group {finding.group} (p = {finding.adjusted_pvalue:.3g})"
            for finding in clear[:_LISTED]
        ]
        more = [f"  and {len(clear) - _LISTED} more"] if len(clear) > _LISTED else []
        return ["What differs, with p adjusted for all that was looked at:", *lines, *more]

    def _permuting(self) -> str:
        exchange, count = self._permutations.exchange, len(self.null_distribution)
        if exchange.blocks is None:
            return str(count)
        noun = "units" if exchange.blocks is self._pooled.units else "blocks"
        outer = "" if exchange.outer is None else f" within {exchange.outer.max() + 1} blocks"
        how = "of" if exchange.whole else "within"
        return f"{count}, {how} {exchange.blocks.max() + 1} {noun}{outer}"

    def _of_pair(self, a: int, b: int, count: int, rng: np.random.Generator) -> float:
        exchange = self._permutations.exchange.among(a, b)
        is_used = np.isin(group_labels(self.sizes), (a, b))
        permutations = Permutations.of(exchange, exchange.labels(count, rng))
        gaps = [gap[is_used] for gap in self._pooled.gaps().values()]
        found = views(self._pooled.rows[is_used], permutations, gaps=gaps)
        return float(combined(found, count)[0].pvalue()[0])


def _aspect(finding: Finding) -> str:
    is_share = finding.aspect == "share"
    return f"share of {finding.direction.split(' ', 2)[2]}" if is_share else finding.aspect


def _subject(finding: Finding) -> str:
    if finding.column == TOGETHER:
        return "the columns together"
    columns = finding.column if finding.aspect == "dependence" else [finding.column]
    return " and ".join(f"column {c}" if isinstance(c, int) else str(c) for c in columns)
