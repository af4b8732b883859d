"""Scores of spread, shape and dependence that no shift of a group can move.

Each is computed within a *subgroup*: a group, or its rows in one stratum. A subgroup's mean score
estimates the aspect there with next to no bias, whatever its size, and even for tied values.
"""

from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import combinations

import numpy as np

from kbqd.arrays import Floats, Ints, Sizes, group_labels
from kbqd.core.relabelling import Exchange
from kbqd.inference.omnibus import features

FEWEST_FOR_SPREAD, FEWEST_FOR_DEPENDENCE, FEWEST_FOR_SHAPE = 4, 6, 20  # rows in a subgroup
_ORDERS = range(3, 7)
_FEWEST_OFF_THE_MODE = 10


class Subgroups:
    """A stratum is a large block, or all small ones that hold the groups in the same numbers."""

    def __init__(self, sizes: Sizes, blocks: Ints | None, fewest: int) -> None:
        groups, self._fewest = group_labels(sizes), fewest
        self._strata = np.zeros_like(groups)
        if blocks is not None:
            counts = Exchange(sizes, blocks).exchanged()
            is_large = np.count_nonzero(counts >= fewest, axis=1) > 1
            kinds = np.column_stack([counts, is_large * np.arange(1, len(counts) + 1)])
            self._strata = np.unique(kinds, axis=0, return_inverse=True)[1].ravel()[blocks]
        self._of_rows = self._strata * len(sizes) + groups
        order = np.argsort(self._of_rows, kind="stable")
        self._members = np.split(order, 1 + np.flatnonzero(np.diff(self._of_rows[order])))

    def scores(self, function: Callable[[Floats], Floats], values: Floats, width: int) -> Floats:
        """(rows, width), less their mean in each stratum. NaN where they cannot be compared."""
        found = np.full((len(values), width), np.nan)
        is_there = np.asarray(~np.isnan(values.reshape(len(values), -1)).any(axis=1))
        for members in self._members:
            if len(rows := members[is_there[members]]) >= self._fewest:
                found[rows] = function(values[rows]).reshape(-1, width)
        is_scored = ~np.isnan(found).any(axis=1)
        for stratum in np.flatnonzero(np.bincount(self._strata[is_scored])):
            rows = np.flatnonzero(is_scored & (self._strata == stratum))
            found[rows] -= found[rows].mean(axis=0) if np.ptp(self._of_rows[rows]) else np.nan
        return found

    def apart(self, function: Callable[[Floats], Floats], values: Floats) -> Floats:
        """What a function makes of each subgroup's rows."""
        found = np.empty_like(values)
        for members in self._members:
            found[members] = function(values[members])
        return found

    def usual_deviation(self, values: Floats) -> float:
        """The upper quartile of the deviations from the subgroups' medians, zeros apart."""
        parts = (values[rows][~np.isnan(values[rows])] for rows in self._members)
        sizes = np.abs(np.concatenate([part - np.median(part) for part in parts if len(part)]))
        return float(np.quantile(sizes[sizes > 1e-9], 0.75)) if (sizes > 1e-9).any() else 1.0


def spreads(column: Floats, subgroups: Subgroups) -> Floats:
    """Gini's mean difference. Differences are capped, or one outlier would drown the rest."""
    cap = 2 * subgroups.usual_deviation(column)
    return subgroups.scores(lambda values: _mean_differences(values, cap), column, 1)


def shapes(column: Floats, subgroups: Subgroups) -> Floats:
    """Hosking's L-moment ratios of order 3 to 6, which no change of scale moves either."""
    return subgroups.scores(_l_moment_ratios, column, len(_ORDERS))


def dependences(columns: list[Floats], subgroups: Subgroups) -> Iterator[Floats]:
    """For each pair of columns, the correlation of their normal scores."""

    def of_ranks(both: Floats) -> Floats:
        return features.normal_scores(both).prod(axis=1)

    # Without gaps, a column has the same scores in every pair.
    scores = {
        place: subgroups.apart(features.normal_scores, column[:, None])
        for place, column in enumerate(columns)
        if not np.isnan(column).any()
    }
    for a, b in combinations(range(len(columns)), 2):
        if a in scores and b in scores:
            yield subgroups.scores(np.asarray, scores[a] * scores[b], 1)
        else:
            yield subgroups.scores(of_ranks, np.column_stack([columns[a], columns[b]]), 1)


def _mean_differences(values: Floats, cap: float) -> Floats:
    """The jackknife's pseudo-values of the mean of min(|x - y|, cap) over the pairs."""
    n, ordered = len(values), np.sort(values)
    sums = np.concatenate([[0], np.cumsum(ordered)])
    low, at, high = (ordered.searchsorted(values + gap) for gap in (-cap, 0, cap))
    near = values * (2 * at - low - high) + sums[low] + sums[high] - 2 * sums[at]
    to_others = (near + cap * (n - high + low)) / (n - 1)
    return (2 * (n - 1) * to_others - n * to_others.mean()) / (n - 2)


def _l_moment_ratios(values: Floats) -> Floats:
    """The jackknife's pseudo-values. NaN if so many values are equal that they have no shape."""
    n, order = len(values), np.argsort(values)
    _, level, counts = np.unique(values, return_inverse=True, return_counts=True)
    if n - counts.max() < _FEWEST_OFF_THE_MODE:
        return np.full((n, len(_ORDERS)), np.nan)
    ordered = _with_short_tails(values[order])
    whole, weights = ordered @ _l_weights(n), _l_weights(n - 1)
    # Without a value, those below it keep their ranks, and those above it move down by one.
    without = np.zeros((n, weights.shape[1]))
    without[1:] += np.cumsum(ordered[:-1, None] * weights, axis=0)
    without[:-1] += np.cumsum((ordered[1:, None] * weights)[::-1], axis=0)[::-1]
    pseudo = n * whole[1:] / whole[0] - (n - 1) * without[:, 1:] / without[:, :1]
    return np.asarray(pseudo[np.cumsum(counts)[level] - 1])  # equal values get equal scores


def _with_short_tails(ordered: Floats) -> Floats:
    """L-moments need a mean. A trimmed centre and scale, unlike quantiles, do not jump at ties."""
    middle = ordered[len(ordered) // 10 : -(len(ordered) // 10)]
    scale = np.abs(middle - middle.mean()).mean() or np.abs(ordered - middle.mean()).mean()
    return np.tanh((ordered - middle.mean()) / (5 * scale))


@lru_cache(maxsize=4)
def _l_weights(n: int) -> Floats:
    """(n, 5): of the order statistics, in the unbiased L-moments of order 2 to 6."""
    ranks = 2 * np.arange(n) - (n - 1.0)
    polynomials = [np.ones(n), ranks / (n - 1)]  # the discrete Legendre polynomials
    for r in range(1, _ORDERS[-1] - 1):
        term = (2 * r + 1) * ranks * polynomials[r] - r * (n + r) * polynomials[r - 1]
        polynomials.append(term / ((r + 1) * (n - r - 1)))
    return np.column_stack(polynomials[1:]) / n
