"""Checks stored decisions of the binned path against the exact one."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy

from kbqd.model.cells import Output
from kbqd.results.store.blocks import Block
from kbqd.shipped.cost import exact_seconds, pass_of
from kbqd.shipped.procedures import workload_of
from kbqd.shipped.runner import RUNNER
from kbqd.shipped.sharing import EXACT
from kbqd.study.checks.audit import recompute_some
from kbqd.study.checks.replay import Recomputed, narrowed
from kbqd.study.simulate.runners import runner_of

BINNING_ERROR = 1 / 500
_EXACT_SECONDS = 1.0
_LONGEST_EXACT = 6.0
_FALSE_ALARMS = 1e-5


def on_the_exact_path(block: Block, rng: np.random.Generator) -> Recomputed | None:
    """Recompute one cell at a few h on the exact path, which is slow and has no compiled code."""
    task = block.task
    cell = task.cells[rng.integers(len(task.cells))]
    binned = list(filter(_is_binned, task.outputs))
    passes = list(dict.fromkeys(map(pass_of, binned)))
    passes = [passes[place] for place in rng.permutation(len(passes))]
    for count in (8, 4, 2, 1):
        chosen = {output for output in binned if pass_of(output) in passes[:count]}
        part = narrowed(block, cell.__eq__, chosen.__contains__)
        seconds = exact_seconds(task.family, part.task.outputs)
        if seconds < _EXACT_SECONDS / 8:
            break
    if not passes or seconds > _LONGEST_EXACT:
        return None
    exact = replace(part, flags=part.flags | {EXACT})
    return recompute_some(exact, _EXACT_SECONDS / seconds, 2 * _EXACT_SECONDS, rng)


def binning_explains(checks: Sequence[Recomputed]) -> bool:
    """Whether the differences are within the error of binning.

    One near-tie can flip a replication at every h, so a replication counts as one trial.
    """
    shares = [
        share
        for check in checks
        for share in check.differs.sum(axis=(0, 2)) / check.compared.sum(axis=(0, 2)).clip(1)
    ]
    most = scipy.stats.binom.isf(_FALSE_ALARMS, len(shares) or 1, BINNING_ERROR)
    return bool(sum(shares) <= most)


def _is_binned(output: Output) -> bool:
    is_a_decision = not output.name and output.value == "reject"
    is_ours = runner_of(output.method) is RUNNER
    return is_a_decision and is_ours and workload_of(output.method).shares_pairs
