"""What differs: which columns, in what way, and most of all in which group.

A shift also moves a column's squares and products. So spread, shape and dependence are judged by
scores from within each group, and that makes their p-values approximate.
"""

from collections.abc import Iterable, Iterator
from itertools import chain, combinations, compress
from typing import Any, NamedTuple

import numpy as np

from kbqd.arrays import Floats
from kbqd.data.meanings.categories import Category
from kbqd.data.pooled import Pooled
from kbqd.inference.omnibus import features, subgroups
from kbqd.inference.omnibus.permutations import Permutations
from kbqd.inference.omnibus.scores import TIES, surprise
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
    tested: Any = None
    """The name of the pooled column, which for a share is its indicator."""


class _Candidate(NamedTuple):
    aspect: str
    column: Any
    values: Floats
    """(rows, features)."""


class _Judged(NamedTuple):
    aspect: str
    column: Any
    pvalue: float
    departures: Floats


def findings(pooled: Pooled, permutations: Permutations, overall: float) -> list[Finding]:
    """Each p-value is adjusted for all the others by their largest (Westfall and Young)."""
    varies = np.ptp(pooled.rows, axis=0) > 0
    if not varies.any() and not pooled.gaps():
        return []
    rows = features.rescaled(pooled.rows[:, varies]).round(9)  # or the units would decide on ties
    names = list(compress(pooled.columns, varies))
    given = rows if pooled.missing is None else np.where(pooled.missing[:, varies], np.nan, rows)
    exact = _summed(chain(_of_locations(given, names), _of_missingness(pooled)), permutations)
    # Scores from within groups are not quite exchangeable, so a column must also differ as it is.
    of_columns: dict[Any, float] = {}
    for plain in _judged(exact + _summed(_as_they_stand(rows, names), permutations), permutations):
        of_columns[plain.column] = min(of_columns.get(plain.column, 1), plain.pvalue)
    aligned = exact + _summed(_within_subgroups(given, names, pooled), permutations)
    found = [
        _finding(pooled, aspect, column, max(pvalue, of_columns[column], overall), z)
        for aspect, column, pvalue, z in _judged(aligned, permutations)
    ]
    found.sort(key=lambda finding: (finding.adjusted_pvalue, -np.abs(finding.departures).max()))
    return found


def _of_locations(rows: Floats, names: list[Any]) -> Iterator[_Candidate]:
    """A missing value has the mean score, and so no say."""
    scores = np.zeros(rows.shape, order="F")
    for place, column in enumerate(rows.T):
        is_there = ~np.isnan(column)
        scores[is_there, place] = features.normal_scores(column[is_there, None])[:, 0]
    is_category = np.array([isinstance(name, Category) for name in names], bool)
    for aspect, chosen in [("location", ~is_category), ("share", is_category)]:
        for at in np.flatnonzero(chosen):
            yield _Candidate(aspect, names[at], scores[:, [at]])
    if np.count_nonzero(~is_category) > 1:
        yield _Candidate(
            "location", TOGETHER, scores[:, ~is_category] if is_category.any() else scores
        )


def _of_missingness(pooled: Pooled) -> Iterator[_Candidate]:
    gaps = pooled.gaps()
    for name, gap in gaps.items():
        yield _Candidate("missingness", name, gap[:, None].astype(float))
    if len(gaps) > 1:
        yield _Candidate("missingness", TOGETHER, np.sum([*gaps.values()], 0, float)[:, None])


def _within_subgroups(rows: Floats, names: list[Any], pooled: Pooled) -> Iterator[_Candidate]:
    def split(fewest: int) -> Subgroups:
        return Subgroups(pooled.sizes, pooled.strata(), fewest)

    def comparable(aspect: str, columns: Any, scores: Iterable[Floats]) -> Iterator[_Candidate]:
        """Less the columns in which no two groups can be compared."""
        for column, values in zip(columns, scores):
            if not np.isnan(values).all():
                yield _Candidate(aspect, column, np.nan_to_num(values).round(7))

    places = [at for at, name in enumerate(names) if not isinstance(name, Category)]
    # Of two values, the spread and the shape follow from the location.
    graded = [at for at in places if len(np.unique(rows[~np.isnan(rows[:, at]), at])) > 2]
    columns = [names[at] for at in graded]
    few, many = split(subgroups.FEWEST_FOR_SPREAD), split(subgroups.FEWEST_FOR_SHAPE)
    total, count = np.zeros((len(rows), 1)), 0
    for found in comparable(
        "spread", columns, (subgroups.spreads(rows[:, at], few) for at in graded)
    ):
        total, count = total + features.standardised(found.values), count + 1
        yield found
    if count > 1:
        yield _Candidate("spread", TOGETHER, total)
    yield from comparable("shape", columns, (subgroups.shapes(rows[:, at], many) for at in graded))
    if 1 < len(names) <= features.MOST_COLUMNS_FOR_PAIRS:
        some = split(subgroups.FEWEST_FOR_DEPENDENCE)
        scores = subgroups.dependences([rows[:, at] for at in places], some)
        yield from comparable("dependence", combinations([names[at] for at in places], 2), scores)


def _as_they_stand(rows: Floats, names: list[Any]) -> Iterator[_Candidate]:
    for name, column in zip(names, rows.T[:, :, None]):
        yield _Candidate("spread", name, features.normal_scores(np.abs(column)))
        yield _Candidate("shape", name, features.shapes(column))
    if len(names) > 1:
        distances = np.linalg.norm(rows, axis=1, keepdims=True).round(7)
        yield _Candidate("spread", TOGETHER, features.normal_scores(distances))
    if 1 < len(names) <= features.MOST_COLUMNS_FOR_PAIRS:
        parts = features.pair_products(features.normal_scores(rows))
        for pair, products in zip(combinations(names, 2), (p for part in parts for p in part.T)):
            yield _Candidate("dependence", pair, products[:, None])


def _summed(candidates: Iterable[_Candidate], permutations: Permutations) -> list[_Candidate]:
    """Each with (2, rows or bins, features): the sums of its scores, and of their squares."""

    def moments(values: Floats) -> Floats:
        scores = (permutations.standardised(values[:, p]) for p in features.parts(*values.shape))
        return np.dstack([[permutations.summed(z), permutations.summed(z**2)] for z in scores])

    return [candidate._replace(values=moments(candidate.values)) for candidate in candidates]


def _judged(candidates: list[_Candidate], permutations: Permutations) -> list[_Judged]:
    widths = np.array([candidate.values.shape[2] for candidate in candidates])
    starts = np.cumsum(widths) - widths
    moments = np.hstack([candidate.values[power] for power in (0, 1) for candidate in candidates])
    evidence = surprise(np.add.reduceat(_welch(moments, permutations), starts))
    pvalues = np.mean(evidence.max(axis=0) >= evidence[:, :1] - TIES, axis=1)

    sizes, members = permutations.sizes[0], np.bincount(permutations.labels[0])
    sums = np.add.reduceat(moments[:, : widths.sum()], np.cumsum(members) - members).T
    z = np.split(sums / np.sqrt(sizes * (1 - sizes / sizes.sum())), starts[1:])
    departures = (each[0] if len(each) == 1 else np.sqrt(np.mean(each**2, axis=0)) for each in z)
    return [_Judged(c.aspect, c.column, *rest) for c, *rest in zip(candidates, pvalues, departures)]


def _welch(moments: Floats, permutations: Permutations) -> Floats:
    """With each group's own variance, lest a small, wide group pass for a shifted one."""
    parts = []
    for n, both in permutations.sums(moments):
        means, mean_squares = np.split(both / n, 2, axis=2)
        weights = n * (n - 1 + _PRIOR_ROWS) / (n * (mean_squares - means**2) + _PRIOR_ROWS)
        centre = (weights * means).sum(axis=1, keepdims=True) / weights.sum(axis=1, keepdims=True)
        parts.append((weights * (means - centre) ** 2).sum(axis=1))
    return np.concatenate(parts).T


def _finding(pooled: Pooled, aspect: str, column: Any, pvalue: float, z: Floats) -> Finding:
    place = int(z.argmax() if len(z) == 2 else np.abs(z).argmax())
    has_sign = aspect in _WORDS and (aspect, column) != ("location", TOGETHER)
    if aspect == "spread" and column != TOGETHER and _sd_disagrees(pooled, column, place, z[place]):
        has_sign = False
    direction = _WORDS[aspect][int(z[place] < 0)] if has_sign else "different"
    tested = column
    if isinstance(column, Category):
        column, direction = column.column, direction.format(column.level)
    return Finding(column, aspect, pooled.groups[place], direction, float(pvalue), z, tested)


def _sd_disagrees(pooled: Pooled, column: Any, group: int, z: float) -> bool:
    """A group may be wider in the bulk and narrower in the tails, and is then neither."""
    at = pooled.columns.index(column)
    (values, groups), strata = pooled.present(at), pooled.strata()
    is_there = slice(None) if pooled.missing is None else ~pooled.missing[:, at]
    of_rows = groups if strata is None else strata[is_there] * len(pooled.sizes) + groups
    if (counts := np.bincount(of_rows)[of_rows]).min() < 2:
        counts = np.bincount(of_rows := groups)[groups]
    means = np.bincount(of_rows, values)[of_rows] / counts
    squares = np.square(values - means) * counts / np.maximum(counts - 1, 1)
    return bool(
        (groups == group).any() and z * (squares[groups == group].mean() - squares.mean()) < 0
    )
