"""What differs: which columns, in what way, and most of all in which group.

A shift also moves a column's squares and products. So spread, shape and dependence are judged
after each group has lost what comes before them, and that makes their p-values approximate.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from kbqd.core.arrays import Floats
from kbqd.data.samples import Pooled
from kbqd.inference.omnibus import features
from kbqd.inference.omnibus.scores import TIES, Permutations, surprise

TOGETHER = "(all together)"
_PRIOR_ROWS = 3  # a tiny group's variance leans on the pool's
_WORDS = {
    "location": ("higher", "lower"),
    "spread": ("wider", "narrower"),
    "dependence": ("more correlated", "less correlated"),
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
    if not varies.any():
        return []
    rows = features.rescaled(pooled.rows[:, varies])
    names = [name for name, is_used in zip(pooled.columns, varies) if is_used]
    edges = np.cumsum(pooled.sizes)[:-1]

    def in_groups(function: Callable[[Floats], Floats], values: Floats) -> Floats:
        return np.concatenate([function(part) for part in np.split(values, edges)])

    aligned = list(_candidates(rows, names, in_groups))
    # Aligning can itself set discrete groups apart, so a column must also differ as it stands.
    plain = list(_candidates(rows, names, lambda function, values: function(values)))
    of_columns: dict[Any, float] = {}
    for candidates, pvalues in zip(plain, _adjusted(plain, permutations)):
        for column, pvalue in zip(candidates.columns, pvalues):
            of_columns[column] = min(of_columns.get(column, 1), pvalue)
    found = [
        _finding(
            pooled, candidates.aspect, column, max(pvalue, of_columns[column], overall), departures
        )
        for candidates, pvalues in zip(aligned, _adjusted(aligned, permutations))
        for column, pvalue, departures in zip(
            candidates.columns, pvalues, _departures(candidates, permutations)
        )
    ]
    return sorted(
        found,
        key=lambda candidates: (candidates.adjusted_pvalue, -np.abs(candidates.departures).max()),
    )


def _candidates(
    rows: Floats, names: list[Any], apply: Callable[[Callable[[Floats], Floats], Floats], Floats]
) -> Iterator[_Candidates]:
    # Rounded, or the units would decide whether two residuals tie.
    centred = apply(lambda part: part - np.median(part, axis=0), rows).round(9)
    scaled = apply(lambda part: part / (np.abs(part).mean(axis=0) + 1e-9), centred).round(7)
    location = features.normal_scores(rows)
    yield _Candidates("location", names, location)
    yield _Candidates("spread", names, features.normal_scores(np.abs(centred)))
    yield _Candidates("shape", names, features.shapes(scaled))
    if len(names) > 1:
        distances = np.linalg.norm(centred, axis=1, keepdims=True).round(7)
        yield _Candidates("location", [TOGETHER], location)
        yield _Candidates("spread", [TOGETHER], features.normal_scores(distances))
    if 1 < len(names) <= features.MOST_COLUMNS_FOR_PAIRS:
        products = features.pair_products(apply(features.normal_scores, rows))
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
    direction = _WORDS[aspect][int(z[place] < 0)] if has_sign else "different"
    return Finding(column, aspect, pooled.groups[place], direction, float(pvalue), z)
