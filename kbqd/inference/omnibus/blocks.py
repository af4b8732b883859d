"""Finds blocks that do not suit the data."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import scipy

from kbqd.arrays import Bools, Floats, Ints, group_labels
from kbqd.core.relabelling import Exchange
from kbqd.data.pooled import Pooled
from kbqd.errors import InputError
from kbqd.spelling import option, option_name
from kbqd.wording import listed

_FALSE_ALARMS = 0.005
_LEAST_SHARE = 0.1  # of the variance, that rows of one block and group have in common


def unsuitable_blocks(pooled: Pooled, exchange: Exchange) -> Iterator[str]:
    if exchange.blocks is None:
        return
    if not exchange.ties_rows:
        noun = "unit" if exchange.blocks is pooled.units else "block"
        yield (
            f"each {noun} has one row, so the {noun}s change nothing, and the rows are taken as "
            "independent. If several rows come from one animal, tank or patient, name that instead"
        )
    sets = _comparable_sets(exchange.exchanged() > 0)
    for groups in sorted(sets, key=len)[:-1] if len(sets) < len(pooled.sizes) else ():
        names = listed([repr(pooled.groups[group]) for group in groups])
        yield (
            f"group {names} shares no block with the others, and cannot be compared with them "
            "within blocks: the test says nothing of that difference. Test it without the blocks"
        )
    if exchange.strata is None:
        return
    if (share := exchange.mixed_blocks()[exchange.strata].mean()) < 0.5:
        yield (
            f"{1 - share:.0%} of the rows are in blocks that hold a single group, and have no say: "
            "labels are permuted within blocks. Is a label wrong?"
        )


def check_blocks_are_no_units(pooled: Pooled, exchange: Exchange) -> None:
    """Taken for blocks, units would give a p-value that is far too small."""
    strata = exchange.strata
    if strata is not None and _subgroups_cluster(pooled.rows, group_labels(pooled.sizes), strata):
        raise InputError(
            "the rows of one group in one block resemble each other, beyond what the block and the "
            "group explain. If the blocks are tanks, cages or patients that are numbered afresh "
            f"in each group, give them as {option_name('units')} and not as "
            f"{option_name('blocks')}. If they are strata in which the groups differ in different "
            f"ways, add {option('units', False)}"
        )


def pairs_without_blocks(groups: Sequence[Any], exchange: Exchange) -> Iterator[str]:
    """The test of all groups may link two through a third, but the test of that pair cannot."""
    is_in_block = exchange.exchanged() > 0
    apart = np.argwhere(np.triu(~(is_in_block.T @ is_in_block)))
    if len(apart):
        pairs = listed([f"{groups[first]!r} and {groups[second]!r}" for first, second in apart])
        yield f"these pairs share no block, so their p-value of 1 says nothing about them: {pairs}"


def _comparable_sets(is_in_block: Bools) -> list[list[int]]:
    """The groups that blocks link, directly or through others. The first group's set is last."""
    from scipy.sparse.csgraph import connected_components  # slow to import

    count, of_groups = connected_components(is_in_block.T @ is_in_block)
    return [np.flatnonzero(of_groups == at).tolist() for at in reversed(range(count))]


def _subgroups_cluster(rows: Floats, groups: Ints, blocks: Ints) -> bool:
    """The F test of an interaction of blocks and groups, on each column with its tails clipped."""
    k = groups.max() + 1
    subgroups, of_rows, counts = np.unique(
        blocks * k + groups, return_inverse=True, return_counts=True
    )
    if len(subgroups) == len(rows):
        return False
    pvalues = []
    for column in rows.T:
        means = np.bincount(of_rows, column) / counts
        residuals = column - means[of_rows]
        if not (reach := 2 * np.quantile(np.abs(residuals), 0.95)):
            continue
        clipped = means[of_rows] + residuals.clip(-reach, reach)
        means = np.bincount(of_rows, clipped) / counts
        # Each group has a variance of its own, which leans on the pooled one by a few rows.
        squares = np.bincount(groups, np.square(clipped - means[of_rows]))
        freedom = np.bincount(subgroups % k, counts - 1)
        variances = (squares + 2 * squares.sum() / freedom.sum()) / (freedom + 2)
        left, df = _beyond_additive(
            means, counts / variances[subgroups % k], subgroups // k, subgroups % k
        )
        if df > 0 and left / df > 1 + _LEAST_SHARE * counts.mean():
            pvalues.append(scipy.special.fdtrc(df, freedom.sum(), left / df))
    return bool(min(pvalues, default=1) * rows.shape[1] < _FALSE_ALARMS)


def _beyond_additive(
    means: Floats, weights: Floats, blocks: Ints, groups: Ints
) -> tuple[float, int]:
    """The weighted squares that the blocks' and the groups' effects leave, and their df."""
    both = np.column_stack([means, np.eye(groups.max() + 1)[groups]])
    sums = np.zeros((blocks.max() + 1, both.shape[1]))
    np.add.at(sums, blocks, both * weights[:, None])
    block_means = sums / np.bincount(blocks, weights)[:, None]
    both = (both - block_means[blocks]) * np.sqrt(weights)[:, None]
    effects, _, rank, _ = np.linalg.lstsq(both[:, 1:], both[:, 0], rcond=1e-9)
    left = np.square(both[:, 0] - both[:, 1:] @ effects).sum()
    return float(left), len(means) - len(sums) - int(rank)
