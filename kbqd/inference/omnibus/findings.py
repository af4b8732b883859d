"""What differs: which columns, in what way, and most of all in which group.

A shift also moves a column's squares and products. So spread, shape and dependence are judged by
scores from within each group, and that makes their p-values approximate.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations, compress
from typing import Any, NamedTuple

import numpy as np

from kbqd.core.arrays import Floats, group_labels
from kbqd.data.categories import Category
from kbqd.data.samples import Pooled
from kbqd.inference.omnibus import features, subgroups
from kbqd.inference.omnibus.scores import TIES, Permutations, surprise
from kbqd.inference.omnibus.subgroups import Subgroups

TOGETHER = "(all together)"
_PRIOR_ROWS = 3  # a tiny group's variance leans on the pool's
_WORDS = {
    "location": ("higher", "lower"),
    "spread": ("wider", "narrower"),
    "dependence": ("more correlated", "less correlated"),
    "share": ("more often {}", "less often {}"),
    "missingness": ("more often missing", "less often missing"),
}


class Finding(NamedTuple):
    column: Any
    """A column, a pair of columns, or `TOGETHER`."""
    aspect: str
    group: Any
    """The one that stands out most."""
    direction: str
    adjusted_pvalue: float
    departures: Floats
    """Each group's distance from the pool, in standard errors."""


class _Candidates(NamedTuple):
    aspect: str
    columns: Sequence[Any]
    values: Floats
    """(rows, columns × m): m features for each."""


def findings(pooled: Pooled, permutations: Permutations, overall: float) -> list[Finding]:
    """Each p-value is adjusted for all the others by their largest (Westfall and Young)."""
    varies = np.ptp(pooled.rows, axis=0) > 0
    rows = features.rescaled(pooled.rows[:, varies]).round(9)  # or the units would decide on ties
    names = [name for name, is_used in zip(pooled.columns, varies) if is_used]
    is_absent = np.zeros(rows.shape, bool) if pooled.missing is None else pooled.missing[:, varies]
    given = np.where(is_absent, np.nan, rows)
    exact = [*_of_locations(given, names), *_of_missingness(pooled)]
    if not exact:
        return []
    aligned = [*exact, *_within_subgroups(given, names, pooled)]
    # Those scores are not quite exchangeable, so a column must also differ as it stands.
    plain = [*exact, *_as_they_stand(rows, names)]
    of_columns: dict[Any, float] = {}
    for candidates, pvalues in zip(plain, _adjusted(plain, permutations)):
        for column, pvalue in zip(candidates.columns, pvalues):
            of_columns[column] = min(of_columns.get(column, 1), pvalue)
    found = [
        _finding(pooled, candidates.aspect, column, max(pvalue, of_columns[column], overall), z)
        for candidates, pvalues in zip(aligned, _adjusted(aligned, permutations))
        for column, pvalue, z in zip(
            candidates.columns, pvalues, _departures(candidates, permutations)
        )
    ]
    found.sort(key=lambda finding: (finding.adjusted_pvalue, -np.abs(finding.departures).max()))
    return found


def _of_locations(rows: Floats, names: list[Any]) -> Iterator[_Candidates]:
    """A missing value has the mean score, and so no say."""
    scores = np.zeros(rows.shape)
    for place, column in enumerate(rows.T):
        is_there = ~np.isnan(column)
        scores[is_there, place] = features.normal_scores(column[is_there, None])[:, 0]
    is_category = np.array([isinstance(name, Category) for name in names], bool)
    for aspect, chosen in [("location", ~is_category), ("share", is_category)]:
        if chosen.any():
            yield _Candidates(aspect, list(compress(names, chosen)), scores[:, chosen])
    if np.count_nonzero(~is_category) > 1:
        yield _Candidates("location", [TOGETHER], scores[:, ~is_category])


def _of_missingness(pooled: Pooled) -> Iterator[_Candidates]:
    if gaps := pooled.gaps():
        indicators = np.column_stack(list(gaps.values())).astype(float)
        yield _Candidates("missingness", list(gaps), indicators)
        if len(gaps) > 1:
            yield _Candidates("missingness", [TOGETHER], indicators.sum(axis=1, keepdims=True))


def _within_subgroups(rows: Floats, names: list[Any], pooled: Pooled) -> Iterator[_Candidates]:
    def split(fewest: int) -> Subgroups:
        return Subgroups(pooled.sizes, pooled.strata(), fewest)

    measured = [at for at, name in enumerate(names) if not isinstance(name, Category)]
    # Of two values, the spread and the shape follow from the location.
    graded = [at for at in measured if len(np.unique(rows[~np.isnan(rows[:, at]), at])) > 2]
    few, many = split(subgroups.FEWEST_FOR_SPREAD), split(subgroups.FEWEST_FOR_SHAPE)
    spreads = [(names[at], subgroups.spreads(rows[:, at], few)) for at in graded]
    for candidates in _judged("spread", spreads):
        yield candidates
        if len(candidates.columns) > 1:
            total = features.standardised(candidates.values).sum(axis=1, keepdims=True)
            yield _Candidates("spread", [TOGETHER], total)
    yield from _judged("shape", [(names[at], subgroups.shapes(rows[:, at], many)) for at in graded])
    if len(names) <= features.MOST_COLUMNS_FOR_PAIRS:
        some = split(subgroups.FEWEST_FOR_DEPENDENCE)
        pairs = [
            ((names[a], names[b]), subgroups.dependence(rows[:, [a, b]], some))
            for a, b in combinations(measured, 2)
        ]
        yield from _judged("dependence", pairs)


def _judged(aspect: str, scores: list[tuple[Any, Floats]]) -> Iterator[_Candidates]:
    """Less the columns in which no two groups can be compared."""
    if kept := [(name, values) for name, values in scores if not np.isnan(values).all()]:
        columns, values = zip(*kept)
        yield _Candidates(aspect, columns, np.nan_to_num(np.hstack(values)).round(7))


def _as_they_stand(rows: Floats, names: list[Any]) -> Iterator[_Candidates]:
    if not names:
        return
    yield _Candidates("spread", names, features.normal_scores(np.abs(rows)))
    yield _Candidates("shape", names, features.shapes(rows))
    if len(names) > 1:
        distances = np.linalg.norm(rows, axis=1, keepdims=True).round(7)
        yield _Candidates("spread", [TOGETHER], features.normal_scores(distances))
    if 1 < len(names) <= features.MOST_COLUMNS_FOR_PAIRS:
        products = features.pair_products(features.normal_scores(rows))
        yield _Candidates("dependence", list(combinations(names, 2)), products)


def _adjusted(candidates: list[_Candidates], permutations: Permutations) -> list[Floats]:
    evidence = []
    for _, columns, values in candidates:
        scores = _welch(permutations.standardised(values), permutations)
        evidence.append(surprise(scores.reshape(len(columns), -1, scores.shape[1]).sum(axis=1)))
    largest = np.max([found.max(axis=0) for found in evidence], axis=0)
    return [np.mean(largest >= found[:, :1] - TIES, axis=1) for found in evidence]


def _welch(values: Floats, permutations: Permutations) -> Floats:
    """With each group's own variance, lest a small, wide group pass for a shifted one."""
    parts = []
    for n, both in permutations.sums(np.hstack([values, values**2])):
        means, mean_squares = np.split(both / n, 2, axis=2)
        weights = n * (n - 1 + _PRIOR_ROWS) / (n * (mean_squares - means**2) + _PRIOR_ROWS)
        centre = (weights * means).sum(axis=1, keepdims=True) / weights.sum(axis=1, keepdims=True)
        parts.append((weights * (means - centre) ** 2).sum(axis=1))
    return np.concatenate(parts).T


def _departures(candidates: _Candidates, permutations: Permutations) -> Floats:
    """(columns, k). Over several features, the root of their mean square."""
    sizes, values = permutations.sizes[0], permutations.standardised(candidates.values)
    sums = np.add.reduceat(values, np.cumsum(sizes) - sizes).T
    z = (sums / np.sqrt(sizes * (1 - sizes / sizes.sum()))).reshape(
        len(candidates.columns), -1, len(sizes)
    )
    return z[:, 0] if z.shape[1] == 1 else np.sqrt(np.mean(z**2, axis=1))


def _finding(pooled: Pooled, aspect: str, column: Any, pvalue: float, z: Floats) -> Finding:
    place = int(z.argmax() if len(z) == 2 else np.abs(z).argmax())
    has_sign = aspect in _WORDS and (aspect, column) != ("location", TOGETHER)
    if aspect == "spread" and column != TOGETHER and _sd_disagrees(pooled, column, place, z[place]):
        has_sign = False
    direction = _WORDS[aspect][int(z[place] < 0)] if has_sign else "different"
    if isinstance(column, Category):
        column, direction = column.column, direction.format(column.level)
    return Finding(column, aspect, pooled.groups[place], direction, float(pvalue), z)


def _sd_disagrees(pooled: Pooled, column: Any, group: int, z: float) -> bool:
    """A group may be wider in the bulk and narrower in the tails, and is then neither."""
    at = pooled.columns.index(column)
    is_there = np.ones(len(pooled.rows), bool) if pooled.missing is None else ~pooled.missing[:, at]
    values, groups = pooled.rows[is_there, at], group_labels(pooled.sizes)[is_there]
    strata = pooled.strata()
    of_rows = groups if strata is None else strata[is_there] * len(pooled.sizes) + groups
    if (counts := np.bincount(of_rows)[of_rows]).min() < 2:
        counts = np.bincount(of_rows := groups)[groups]
    means = np.bincount(of_rows, values)[of_rows] / counts
    squares = np.square(values - means) * counts / np.maximum(counts - 1, 1)
    return bool(
        (groups == group).any() and z * (squares[groups == group].mean() - squares.mean()) < 0
    )
