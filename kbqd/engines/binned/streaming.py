"""One permutation test on many rows. Each block of pairs is binned, counted and dropped."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from kbqd.arrays import Floats, Ints
from kbqd.core.decisions import ROUNDING, Null
from kbqd.core.kernels import Kernel, evaluate
from kbqd.engines.binned.counting.plane_tallies import PlaneBatch, planes_for
from kbqd.engines.binned.pairs import binning
from kbqd.engines.binned.pairs.terms import Term
from kbqd.engines.binned.simd.distances import points_of
from kbqd.engines.exact import Advance
from kbqd.engines.pairs import binned_quantiles, from_the_centre_out

_BLOCK = 2048  # rows a side
_TALLIES_AT_ONCE = 32  # terms × batches; each has up to 7 MB of counts
_PLANE_BYTES_AT_ONCE = 2**28
_BEFORE_OVERFLOW = 2**32 - 1 - _BLOCK**2  # pairs


@dataclass(frozen=True)
class BinnedStatistics:
    """The statistic of any kernel is its values at `squared_distances`, times `weighed`."""

    squared_distances: Floats
    pairs: Ints
    weighed: Floats
    """(bins, 1 + permutations)."""
    magnitudes: Floats

    def quantiles(self, levels: Sequence[float], *, positive: bool = False) -> Floats:
        return binned_quantiles(self.squared_distances, self.pairs, levels, positive=positive)

    def null(self, kernels: Sequence[Kernel]) -> Null:
        evaluated = evaluate(kernels, self.squared_distances)
        values = evaluated @ self.weighed
        return Null(values[:, 0], values[:, 1:], ROUNDING * evaluated @ self.magnitudes)


def binned_statistics(
    rows: Floats, labels: Ints, terms: Sequence[Term], weights: Floats, progress: Advance | None
) -> BinnedStatistics:
    """`labels` has a row for the data, and one for each permutation.

    A term's weight is one number, or one for each row of `labels`.
    """
    k = int(labels[0].max()) + 1
    weights = np.broadcast_to(weights.reshape(len(terms), -1), (len(terms), len(labels)))
    counted = [at for at, term in enumerate(terms) if not term.is_every_pair(k)]
    parts = [slice(at, at + PlaneBatch.MOST) for at in range(0, len(labels), PlaneBatch.MOST)]
    jobs = [(at, part) for part in parts for at in counted]
    planes = 2 * planes_for(k, all_kept=False) if any(term.within for term in terms) else 1
    at_once = min(_TALLIES_AT_ONCE, _PLANE_BYTES_AT_ONCE // (32 * planes * len(rows)))
    rounds = [jobs[at : at + at_once] for at in range(0, len(jobs), at_once)]
    weighed, magnitudes = np.zeros((0, len(labels))), np.zeros(0)
    for round_jobs in rounds:
        batches = [PlaneBatch(labels[part], [terms[at]], k) for at, part in round_jobs]
        for bins, tallies in _tallies(rows, batches, progress, len(round_jobs) / len(jobs)):
            used = len(bins.keys)
            more = (0, max(used - len(weighed), 0))
            weighed, magnitudes = np.pad(weighed, (more, (0, 0))), np.pad(magnitudes, more)
            for (at, part), tally in zip(round_jobs, tallies):
                counts = tally[:used, 0, : len(labels[part])]
                weighed[:used, part] += counts * weights[at, part]
                magnitudes[:used] += counts[:, 0] * abs(weights[at, 0]) * (part.start == 0)
    slots = bins.occupied()
    pairs, of_all = bins.pairs[slots], np.delete(weights, counted, axis=0).sum(axis=0)
    return BinnedStatistics(
        bins.mean_squared_distances(slots),
        pairs,
        weighed[slots] + np.outer(pairs, of_all),
        magnitudes[slots] + pairs * abs(of_all[0]),
    )


def _tallies(
    rows: Floats, batches: list[PlaneBatch], progress: Advance | None, share: float
) -> Iterator[tuple[binning.Bins, list[Ints]]]:
    """The bins so far and each batch's counts since the last time, before those could overflow."""
    bins, held = binning.NO_BINS, 0
    tallies: list[Ints] = [np.zeros((0, 1, batch.lanes), np.uint32) for batch in batches]
    blocks = np.split(from_the_centre_out(rows), range(_BLOCK, len(rows), _BLOCK))
    for left, right in combinations_with_replacement(blocks, 2):
        both, first = (left, 0) if left is right else (np.append(left, right), len(left))
        points, one_group = points_of(rows[both]), np.zeros_like(both)
        bins, runs = binning.sort_pairs(
            points, binning.Layer(both, first, len(left)), one_group, bins
        )
        if (lacking := len(bins.keys) - len(tallies[0])) > 0:
            tallies = [np.pad(tally, ((0, lacking + 256), (0, 0), (0, 0))) for tally in tallies]
        for batch, tally in zip(batches, tallies):
            batch.tally(runs, tally)
        held += (n_pairs := int(runs.counts.sum()))
        if progress:
            progress(share * 2 * n_pairs / (len(rows) * (len(rows) - 1)))
        if held > _BEFORE_OVERFLOW:
            yield bins, tallies
            tallies, held = [np.zeros_like(tally) for tally in tallies], 0
    yield bins, tallies
