"""The statistic: many scores, each an approximate p-value, in one weighted harmonic mean.

Every array here has a column for the data and one for each permutation, and all columns are
treated alike. So the approximations cost power at worst, and the test stays exact.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy

from kbqd.arrays import Bools, Floats
from kbqd.core.decisions import Null
from kbqd.engines.exact import Advance
from kbqd.inference.omnibus import features, linear
from kbqd.inference.omnibus.kernels import traces_and_densities
from kbqd.inference.omnibus.permutations import Permutations

TIES = 1e-6
# The weights, here and below, sum to about 100. These go from the finest bandwidth to the widest.
_KERNELS = np.array([0.5, 1, 2, 3.5, 5, 5, 5, 5, 5, 5])
_BANDS = np.array([0, 2.5, 7, 7, 5, 5, 2.5, 0])


class View(NamedTuple):
    name: str
    weights: Floats | float
    """For each score, or for them all together."""
    scores: Floats


def views(
    rows: Floats,
    permutations: Permutations,
    progress: Advance | None = None,
    gaps: Sequence[Bools] = (),
    rng: np.random.Generator | None = None,
) -> list[View]:
    """`gaps` tell, for each column that has any, in which rows a value was filled in.

    Only the linear path needs `rng`.
    """
    varies = np.ptp(rows, axis=0) > 0
    rows = rows if varies.all() else rows[:, varies]
    found: list[View] = []
    with permutations.threads():
        if rows.size:
            found += _of_kernels(features.rescaled(rows), permutations, progress, rng)
            found += _of_ranks(rows, permutations)
        if gaps:
            found += _of_gaps(np.column_stack(gaps).astype(float), permutations)
    return found


def combined(found: list[View], count: int) -> tuple[Null, str]:
    """The statistic for the first `count` permutations, and the view that weighs most in it."""
    terms, total = {"none": np.full(1 + count, -np.inf)}, 0.0
    for name, weights, scores in (view for view in found if len(view.scores)):
        shares = np.broadcast_to(
            weights if np.ndim(weights) else weights / len(scores), len(scores)
        )
        evidence = surprise(scores[:, : 1 + count])
        is_live = evidence.any(axis=1) & (shares > 0)
        if is_live.any():
            term = scipy.special.logsumexp(evidence[is_live], axis=0, b=shares[is_live, None])
            terms[name] = np.logaddexp(terms.get(name, -np.inf), term)
            total += shares[is_live].sum()
    values = np.zeros(1 + count)
    if total:
        values = scipy.special.logsumexp(list(terms.values()), axis=0) - np.log(total)
    return Null(values[:1], values[None, 1:], np.array([TIES])), max(
        terms, key=lambda n: terms[n][0]
    )


def surprise(scores: Floats) -> Floats:
    """-log p, from a χ² law with each score's first three moments (Wilson and Hilferty).

    Without the skewness, the scores with the longest tails would always win.
    """
    z = _z_scores(scores)
    skew = np.clip(np.mean(z**3, axis=1, keepdims=True), 0.05, np.sqrt(8))
    normal = 6 / skew * (np.cbrt(1 + skew * z / 2) - 1) + skew / 6
    return -scipy.special.log_ndtr(-normal) * z.any(axis=1, keepdims=True)


def _of_kernels(
    rows: Floats, permutations: Permutations, progress: Advance | None, rng: Any
) -> Iterator[View]:
    if permutations.bins is None:
        exchange, labels, sizes = permutations.exchange, permutations.labels, permutations.sizes
        traces, densities = traces_and_densities(rows, exchange, labels, sizes, progress)
    else:
        traces, densities = linear.traces_and_densities(rows, permutations, rng, progress)
        yield View("local structure", 10.0, linear.ripples(rows, permutations))
    yield View("the joint distribution", _KERNELS, traces)

    # What a kernel sees beyond one two steps wider: structure at its own scale alone.
    z = _z_scores(traces)
    bands = z[:-2] - np.mean(z[:-2] * z[2:], axis=1, keepdims=True) * z[2:]
    yield View("local structure", _BANDS, bands * (bands.std(axis=1, keepdims=True) > 1e-4))
    yield View("spread", 3.0, permutations.between(permutations.reduced(densities.T)))


def _of_ranks(rows: Floats, permutations: Permutations) -> Iterator[View]:
    def between(parts: Iterable[Floats]) -> Floats:
        return permutations.between(np.hstack(list(map(permutations.reduced, parts))))

    (total, width), normal = rows.shape, features.normal_scores(rows)
    location, dependence = between([normal]), between(features.pair_products(normal))
    yield View("location", 16.0, location.sum(axis=0, keepdims=True))
    yield View("location", 12.0, location)
    whitened = permutations.summed(features.whitened(permutations.standardised(normal)))
    yield View("location", 1.7, permutations.between(whitened).sum(axis=0, keepdims=True))
    yield View("spread", 1.7, between([normal**2]))
    shapes = between(features.shapes(rows[:, part]) for part in features.parts(4 * total, width))
    yield View("shape", 1.0, shapes.reshape(width, 4, -1).sum(axis=1))
    yield View("dependence", 0.8, dependence)
    yield View("dependence", 0.8, dependence.sum(axis=0, keepdims=True))


def _of_gaps(gaps: Floats, permutations: Permutations) -> Iterator[View]:
    for indicators in (gaps, gaps.sum(axis=1, keepdims=True)):
        yield View("missingness", 5.0, permutations.between(permutations.reduced(indicators)))


def _z_scores(scores: Floats) -> Floats:
    """Zero for a score that no permutation moves by more than rounding."""
    centred = scores - scores.mean(axis=1, keepdims=True)
    spread = centred.std(axis=1, keepdims=True)
    floor = 1e-9 * np.abs(scores).max(axis=1, keepdims=True, initial=0) + 1e-14
    return centred / np.where(spread > floor, spread, np.inf)
