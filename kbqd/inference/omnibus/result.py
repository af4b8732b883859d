"""What the omnibus test returns."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations
from math import isnan
from typing import TYPE_CHECKING

import numpy as np

from kbqd.arrays import Floats, Ints, group_labels
from kbqd.data.meanings.categories import Category
from kbqd.errors import caution
from kbqd.inference.omnibus import effects, wording
from kbqd.inference.omnibus.blocks import pairs_without_blocks
from kbqd.inference.omnibus.effects import Effect
from kbqd.inference.omnibus.findings import TOGETHER, Finding, findings
from kbqd.inference.omnibus.permutations import Permutations
from kbqd.inference.omnibus.scores import combined, views
from kbqd.inference.outcome import Outcome

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_LISTED, _DRAWN, _MOST_GROUPS_FOR_PAIRS = 8, 12, 12
_OF_AN_EFFECT = ["effect", "effect_low", "effect_high"]
_MOST_IMBALANCE = 0.1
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
        category's share, and missingness. One that cannot be judged is left out. The `effect` sets
        that group against the rest, with a 95% interval from `effect_low` to `effect_high`. For a
        location it is the chance that a value is the larger, for a spread a ratio, and for a share
        a difference. ``.attrs["notes"]`` says why any is left out.
    effect_size : float
        For all columns together: about 0 for equal groups, and 0.06 for a shift of half a standard
        deviation in a single column.
    path : str
        "full", or "linear" for the test whose time grows in proportion to the rows.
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
    >>> result = kbqd.omnibus_test(x, y + [2, 0], rng=0)
    >>> result.pvalue, result.findings["aspect"][0]
    (0.001, 'location')
    """

    _strongest: str = field(kw_only=True)
    _permutations: Permutations = field(kw_only=True)

    @property
    def findings(self) -> "pd.DataFrame":
        """Each column's location, spread and shape, and each pair's dependence, the clearest first.

        The p-values are adjusted for all the others, and none is below that of the test.
        """
        import pandas as pd

        rows = [(*f[:5], f.adjusted_pvalue <= self.alpha, *self._effect(f)) for f in self._findings]
        table = pd.DataFrame(rows, columns=[*Finding._fields[:5], "reject", *_OF_AN_EFFECT])
        table.attrs["notes"] = self._limits_of_effects
        return table.astype({"reject": bool})

    @cached_property
    def effect_size(self) -> float:
        """One less the mean distance within groups over that between them, on ranks."""
        return effects.effect_size(self._pooled.samples(), np.random.default_rng(self._seed))

    @property
    def path(self) -> str:
        """Either "full" or "linear"."""
        return "full" if self._permutations.bins is None else "linear"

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
            For each pair of a `first` and a `second` group: `pvalue`, `adjusted_pvalue`, `reject`
            and `effect_size`. `effect` and its interval set the second against the first, in the
            `column` and `aspect` of the clearest finding that has an effect.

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
        caution(*pairs_without_blocks(self.groups, self._permutations.exchange))
        rng, count = np.random.default_rng(self._seed), len(self.null_distribution)
        most = self._enough_resamples()

        def pvalue(a: int, b: int) -> float:
            if len(self.groups) == 2:
                return self.pvalue
            # Only a pair that a first look does not settle needs the many permutations.
            first = self._of_pair(a, b, min(count, 199) if most > count else count, rng)
            is_settled = most == count or first * (1 + min(count, 199)) > _SETTLING
            return first if is_settled else self._of_pair(a, b, most, rng)

        table = self._pairwise(pvalue, progress)
        samples, pairs = self._pooled.samples(), list(combinations(range(len(self.groups)), 2))
        table["effect_size"] = [
            effects.effect_size([samples[a], samples[b]], rng, len(pairs))
            if len(pairs) > 1
            else self.effect_size
            for a, b in pairs
        ]
        clearest = next(filter(_has_an_effect, self._findings), None)
        table["column"], table["aspect"] = clearest[:2] if clearest else (None, None)
        found = [self._effect(clearest, b, a) if clearest else Effect() for a, b in pairs]
        return table.assign(**dict(zip(_OF_AN_EFFECT, np.transpose(found))))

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
        from kbqd.inference.plotting import Row, plot_findings

        rows = [
            Row(
                wording.title(f),
                wording.in_short(f, self._effect(f)),
                f.adjusted_pvalue,
                f.departures,
            )
            for f in self._findings[:_DRAWN]
        ]
        has_pairs = self.reject and 2 < len(self.groups) <= _MOST_GROUPS_FOR_PAIRS
        pairs = self.pairwise()["adjusted_pvalue"].to_numpy() if has_pairs else None
        return plot_findings(self, rows, self.effect_size, pairs)

    def __repr__(self) -> str:
        facts = {
            "permutations": self._permuting(),
            "p-value": f"{self.pvalue:.4g}",
            "effect size": f"{self.effect_size:.2g}",
        }
        return "\n".join([self._summary("Omnibus test", facts), *self._in_words()])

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
        lines = []
        for finding in clear[:_LISTED]:
            lines.append(
                f"  {wording.subject(finding)}: {finding.aspect}, {finding.direction} "
                f"in group {finding.group} (p = {finding.adjusted_pvalue:.3g})"
            )
            if not isnan((effect := self._effect(finding)).value):
                others = [group for group in self.groups if group != finding.group]
                rest = f"group {others[0]}" if len(others) == 1 else "the others"
                counts = np.unique(self._values(finding)[0], return_counts=True)[1]
                has_ties = bool(counts @ (counts - 1) > 0.05 * counts.sum() ** 2)
                lines.append(
                    "    " + wording.in_a_sentence(finding, effect, rest, has_ties=has_ties)
                )
        more = [f"  and {len(clear) - _LISTED} more"] if len(clear) > _LISTED else []
        heading = "What differs, with p adjusted for all that was looked at"
        heading += ":" if self._limits_of_effects else ", and with 95% intervals:"
        return [heading, *lines, *more, *self._limits_of_effects]

    def _effect(self, finding: Finding, group: int | None = None, other: int = -1) -> Effect:
        """Of the finding's group against the rest, or of one group against another."""
        if not _has_an_effect(finding) or self._is_confounded:
            return Effect()
        values, labels = self._values(finding)
        group = self.groups.index(finding.group) if group is None else group
        x, y = values[labels == group], values[labels == other if other >= 0 else labels != group]
        if min(len(x), len(y)) < 2:
            return Effect()
        if finding.aspect == "share":
            of_categories = (name for name in self._pooled.columns if isinstance(name, Category))
            levels = sum(name.column == finding.column for name in of_categories)
            effect = effects.share_difference(x, y, levels)
        elif finding.aspect == "spread":
            effect = effects.spread_ratio(x, y)
        else:
            effect = effects.superiority(x, y)
        return Effect(effect.value) if self._limits_of_effects else effect

    def _values(self, finding: Finding) -> tuple[Floats, Ints]:
        return self._pooled.present(self._pooled.columns.index(finding.tested))

    @cached_property
    def _is_confounded(self) -> bool:
        """Whether the blocks hold the groups in different proportions, and so bias an effect."""
        counts = self._permutations.exchange.exchanged()
        expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / counts.sum()
        return bool(np.abs(counts - expected).sum() > _MOST_IMBALANCE * counts.sum())

    @property
    def _limits_of_effects(self) -> list[str]:
        if self._is_confounded:
            return ["Effects are left out: the blocks hold the groups in different proportions."]
        if not self._permutations.exchange.ties_rows:
            return []
        return ["Effects have no intervals, as those would take the rows for independent."]

    def _permuting(self) -> str:
        exchange, count = self._permutations.exchange, len(self.null_distribution)
        if exchange.blocks is None:
            return f"{count}" + ", of bins of rows (the linear path)" * (self.path == "linear")
        noun = "units" if exchange.blocks is self._pooled.units else "blocks"
        outer = "" if exchange.outer is None else f" within {exchange.outer.max() + 1} blocks"
        how = "of" if exchange.whole else "within"
        return f"{count}, {how} {exchange.blocks.max() + 1} {noun}{outer}"

    def _of_pair(self, a: int, b: int, count: int, rng: np.random.Generator) -> float:
        exchange = self._permutations.exchange.among(a, b)
        is_used = np.isin(group_labels(self.sizes), (a, b))
        permutations = Permutations.drawn(exchange, count, rng, linear=self.path == "linear")
        gaps = [gap[is_used] for gap in self._pooled.gaps().values()]
        found = views(self._pooled.rows[is_used], permutations, gaps=gaps, rng=rng)
        return float(combined(found, count)[0].pvalue()[0])


def _has_an_effect(finding: Finding) -> bool:
    return finding.aspect in ("location", "spread", "share") and finding.column != TOGETHER
