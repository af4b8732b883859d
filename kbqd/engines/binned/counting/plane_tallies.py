"""The hot loop for permutations and subsamples: count each bin's pairs, 256 resamples at once.

A row has one bit for each resample in each of a few *planes*. A pair's membership is then a few
logical operations, and carry-save adders count a run of pairs in all resamples together.
"""

from collections.abc import Callable, Sequence
from functools import cache, reduce
from typing import Any

import numpy as np

from kbqd.arrays import Bools, Ints
from kbqd.engines.binned.counting.row_arrays import RowArray
from kbqd.engines.binned.pairs.binning import RUN, Runs, pair_at
from kbqd.engines.binned.pairs.terms import Term
from kbqd.engines.binned.simd.compiled import hot_loop, inlined
from kbqd.engines.binned.simd.counters import LOW_DIGITS, close, opened, plus_eight, read_out
from kbqd.engines.binned.simd.lanes import PLANE_WORDS, aligned_zeros, load

LEFT_OUT = 255
"""The label of a row that a subsample does not keep."""


class PlaneBatch:
    """For each term, the planes of a pair's one row and of its other.

    Whether both rows are among some groups takes one plane, and an AND. Whether they are in the
    same one takes a plane for each bit of the label, and they are if all the planes differ.
    """

    MOST = 64 * PLANE_WORDS

    def __init__(self, labels: Ints, terms: Sequence[Term], k: int) -> None:
        """`labels` is (resamples, rows)."""
        self.lanes, self.n_terms = -(-len(labels) // 64) * 64, len(terms)
        self._passes: list[tuple[Callable[..., None], RowArray, RowArray]] = []
        for groups, within in terms:
            is_member = labels != LEFT_OUT if len(groups) == k else _is_in(labels, groups)
            if not within:
                plane = _packed(is_member, 1)
                self._passes.append((_loop(1, False), plane, plane))
                continue
            # A row of none of the groups is labelled k on one side and k + 1 on the other.
            depth, is_stranger = planes_for(k, all_kept=bool(is_member.all())), ~is_member
            codes = labels * is_member + np.uint8(k) * is_stranger
            sides = _packed(codes, depth), _packed(~(codes + is_stranger), depth)
            self._passes.append((_loop(depth, True), *sides))

    def tally(self, runs: Runs, tally: Ints) -> None:
        """Add to (slots, terms, lanes)."""
        n_digits = np.frexp(runs.counts)[1]
        room = max(int(n_digits.max()), LOW_DIGITS)
        for term, (count, *sides) in enumerate(self._passes):
            counters = aligned_zeros((len(n_digits) * room, PLANE_WORDS), np.uint64)
            count(runs, *(planes.in_order(runs.rows) for planes in sides), counters, room)
            read_out(counters, room, n_digits, tally, term)


def planes_for(k: int, *, all_kept: bool) -> int:
    """On each side of a pair, to tell whether its rows are in the same one of k groups."""
    return (k - 1 if all_kept else k + 1).bit_length()


def _is_in(labels: Ints, groups: tuple[int, ...]) -> Bools:
    return reduce(np.logical_or, (labels == group for group in groups))


def _packed(codes: Ints | Bools, depth: int) -> RowArray:
    """(rows, planes, words): the lowest bits of (lanes, rows), and zeros for the padding row."""
    planes = np.zeros((depth, 8 * PLANE_WORDS, codes.shape[1] + 1), np.uint8)
    _pack(codes.view(np.uint8), planes)
    return RowArray(np.ascontiguousarray(planes.transpose(2, 0, 1)).view(np.uint64))


@hot_loop
def _pack(codes: Ints, planes: Ints) -> None:
    for lane in range(len(codes)):
        for plane in range(len(planes)):
            lane_codes, eight = codes[lane], planes[plane, lane // 8]
            mask, bit = np.uint8(2**plane), np.uint8(2 ** (lane % 8))
            for row in range(len(lane_codes)):
                eight[row] |= bit if np.uint8(lane_codes[row] & mask) else np.uint8(0)


@cache
def _loop(depth: int, within: bool) -> Callable[..., None]:
    """Each layout of the planes is compiled by itself, so that its loops are unrolled."""

    def count(runs: Runs, ones: Ints, others: Ints, counters: Ints, room: int) -> None:
        for run in range(len(runs.slots)):
            digits = opened(counters, runs.slots[run] * room)
            for first in range(RUN * run, RUN * run + runs.lengths[run], 8):
                digits = plus_eight(digits, _eight(runs.pairs, first, ones, others, depth, within))
            close(counters, runs.slots[run] * room, room, digits)

    return hot_loop(count)


@inlined
def _eight(
    pairs: Ints, first: int, ones: Ints, others: Ints, depth: int, within: bool
) -> tuple[Any, ...]:
    """The lanes in which each of eight pairs counts."""

    def hits(place: int) -> Any:
        i, j = pair_at(pairs, first + place)
        x, y = load(ones, i * depth), load(others, j * depth)
        found = x ^ y if within else x & y
        for plane in range(1, depth):
            found = found & (load(ones, i * depth + plane) ^ load(others, j * depth + plane))
        return found

    return hits(0), hits(1), hits(2), hits(3), hits(4), hits(5), hits(6), hits(7)
