"""Rosenbaum's cross-match test."""

import numpy as np
import scipy

from kbqd.arrays import Floats, Ints
from kbqd.competitors.base import ClosedForm, Competitor, Evidence, Trial
from kbqd.core.resampling import Resamples
from kbqd.engines.protocol import Workload
from kbqd.errors import InputError

MAX_ROWS = 2000  # the matching takes cubic time


def _crossmatch(trial: Trial, resamples: Resamples | None) -> Evidence:
    total, priority = len(trial.engine.rows), trial.priority()
    if total > MAX_ROWS:
        raise InputError(f"crossmatch takes at most {MAX_ROWS:,} rows in all, not {total:,}")
    in_first = priority[matched_pairs(trial.engine.rows[priority])] < trial.engine.sizes[0]
    mixed = int(np.count_nonzero(in_first[:, 0] != in_first[:, 1]))
    pvalue = at_most_mixed(mixed, int(in_first.sum()), in_first.size)
    return Evidence(lambda: float(mixed), ClosedForm(lambda: pvalue))


def matched_pairs(rows: Floats) -> Ints:
    """Those with the least sum of distances. Of an odd number of rows, one is left out."""
    if rows.shape[1] == 1 and len(rows) % 2 == 0 and len(np.unique(rows)) == len(rows):
        return np.argsort(rows[:, 0]).reshape(-1, 2)  # on a line, each goes with its neighbour
    import rustworkx

    distances = scipy.spatial.distance.pdist(rows)
    # The library maximises whole-number weights.
    closeness = np.rint(2**52 * (1 - distances / (2 * distances.max() or 1))).astype(np.int64)
    graph: rustworkx.PyGraph[None, int] = rustworkx.PyGraph()
    graph.add_nodes_from([None] * len(rows))
    first, second = np.triu_indices(len(rows), 1)
    graph.add_edges_from(list(zip(first.tolist(), second.tolist(), closeness.tolist())))
    return np.array(list(rustworkx.max_weight_matching(graph, max_cardinality=True, weight_fn=int)))


def at_most_mixed(mixed: int, m: int, total: int) -> float:
    """The chance of so few mixed pairs, when `m` of `total` matched rows are of the first group."""
    counts = np.arange(m % 2, min(m, total - m) + 1, 2)
    pairs = np.array([counts, (m - counts) / 2, (total - m - counts) / 2])
    log_factorials = scipy.special.gammaln(pairs + 1)
    unmixed = log_factorials[1] + log_factorials[2]
    chances = scipy.special.softmax(counts * np.log(2) - log_factorials[0] - unmixed)
    return min(float(chances[counts <= mixed].sum()), 1.0)


CROSSMATCH = Competitor(_crossmatch, "exact", two_samples_only=True, workload=Workload("matching"))
