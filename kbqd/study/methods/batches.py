"""Evaluates a function on many sets of samples at once, with the values of one call for each.

A batch can change a value: SciPy's rank tests choose their method by whether any set in it has
ties. So only sets with the same kinds of ties share a batch, and each batch is audited by single
calls.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from kbqd.arrays import Bools, Floats, Ints
from kbqd.errors import FatalInputError
from kbqd.results.store.blocks import FAILED
from kbqd.stopwatch import Stopwatch
from kbqd.study.problems import Samples

ROUNDING = 1e-10
"""By this share of itself, a batch's value may differ from that of a single call."""
DRAWS_RANDOM_NUMBERS = "it draws random numbers"
DIFFERS = "a batch gives other values than single calls"
FEWEST = 4  # a smaller batch saves nothing over its audit
_SETS_AN_AUDIT = 16  # at least, among the small batches of a slow function
_SECONDS = 0.08  # of a batch: too short to fill much memory, whatever a function does with it


class ShortcutError(Exception):
    """A shortcut has proved unsafe, so the work must be done again without it. Says why."""


class Batched(NamedTuple):
    """A function of one stack's sets of samples, in both its forms."""

    stack: Samples
    of_batch: Callable[[Samples], Floats | None]
    """A row for each set. NaN at its start leaves a set to a single call, and None splits all."""
    of_one: Callable[[int], Floats | Sequence[float]]
    """The row of the set at a place. It starts with `FAILED` if the call has failed."""

    def values(self, size: int, *, audits: int, kinds: Ints | None) -> Floats:
        """A row for each set. Sets of different `kinds` never share a batch.

        The first batch has `size` sets, and the time that each takes sizes the next.
        """
        kinds = np.zeros(len(self.stack[0]), int) if kinds is None else kinds
        groups = [np.flatnonzero(kinds == kind) for kind in np.flatnonzero(np.bincount(kinds))]
        found = []
        for places in groups:
            start = 0
            while start < len(places):
                is_last = len(places) - start < size + max(FEWEST, size // 2)
                stop = len(places) if is_last else start + size
                is_due = stop // _SETS_AN_AUDIT > start // _SETS_AN_AUDIT
                watch = Stopwatch()
                found.append(self._values_at(places[start:stop], is_due if start else audits))
                start, size = stop, batch_size(watch.seconds() / (stop - start))
        values = joined(found)
        return values[np.argsort(np.concatenate(groups))] if len(groups) > 1 else values

    def _values_at(self, places: Ints, audits: int) -> Floats:
        if len(places) < FEWEST:
            return joined(list(map(self.of_one, places)))
        are_adjacent = places[-1] - places[0] == len(places) - 1
        chosen = slice(places[0], places[-1] + 1) if are_adjacent else places
        halves = (self._values_at(half, audits) for half in np.array_split(places, 2))
        try:
            values = self.of_batch([sample[chosen] for sample in self.stack])
        except (ShortcutError, FatalInputError):
            raise
        except Exception as error:  # single calls tell which sets are the cause
            if ((values := joined(list(halves)))[:, 0] > FAILED).all():
                raise ShortcutError(f"a batch gives {type(error).__name__}: {error}") from error
            return values
        if values is None:
            return joined(list(halves))
        is_open = np.isnan(values[:, 0])
        self._audit(places[~is_open], values[~is_open], audits)
        if is_open.any():
            values = joined([values, *map(self.of_one, places[is_open])])
            values[np.flatnonzero(is_open)] = values[len(places) :]
        return values[: len(places)]

    def _audit(self, places: Ints, values: Floats, count: int) -> None:
        """Sets from the middle of the values, as two methods often agree on p = 0 or 1."""
        if not len(places):
            return
        order = np.argsort(values[:, -1])
        sizes = np.abs(values[order[[len(order) // 4, 3 * len(order) // 4]]])
        near_zero = 1e-3 * ROUNDING * np.nan_to_num(sizes, posinf=0).max(axis=0)
        for at in order[len(order) * np.arange(1, count + 1) // (count + 1)]:
            single, value, least = joined([self.of_one(places[at]), values[at], near_zero])
            with np.errstate(invalid="ignore"):  # NumPy 1 takes no array as isclose's atol
                is_small = np.abs(single - value) <= np.nan_to_num(least)
            if not (is_small | np.isclose(single, value, ROUNDING, 0, equal_nan=True)).all():
                raise ShortcutError(DIFFERS)


def joined(parts: Sequence[Any]) -> Floats:
    """Rows and matrices as one matrix. The earlier ones lack the outputs that were found later."""
    matrices = [np.array(part, float, ndmin=2) for part in parts]
    width = max(matrix.shape[1] for matrix in matrices)
    for place, matrix in enumerate(matrices):
        if lacking := width - matrix.shape[1]:
            matrices[place] = np.hstack([matrix, np.full((len(matrix), lacking), np.nan)])
    return np.concatenate(matrices)


def batch_size(seconds_each: float) -> int:
    return max(FEWEST, int(_SECONDS / max(seconds_each, 1e-9)))


def tie_patterns(stack: Samples) -> Ints:
    """For each set of samples, a number that says where it has ties or zeros. Most have 0."""
    samples = [sample.reshape(len(sample), -1).astype(float, copy=False) for sample in stack]
    patterns = np.zeros(len(stack[0]), int)
    with np.errstate(over="ignore", under="ignore"):
        # Single precision sorts faster, and misses no tie.
        might_tie = np.any(list(_ties_and_zeros(samples, np.float32)), axis=0)
        if might_tie.any():
            samples = [sample[might_tie] for sample in samples]
            marks = list(_ties_and_zeros(samples, np.float64))
            marks.append(_has_ties(np.hstack(samples)))
            within_a_sample = [_has_ties(sample) for sample in samples]
            is_constant = [(sample == sample[:, :1]).all(axis=1) for sample in samples]
            marks += [np.any(within_a_sample, axis=0), np.any(is_constant, axis=0)]
            patterns[might_tie] = 2 ** np.arange(len(marks)) @ np.array(marks)
    return patterns


def _ties_and_zeros(samples: Samples, precision: type[np.floating[Any]]) -> Iterator[Bools]:
    """Of the absolute values, and of the absolute differences if a test could take pairs."""
    signed = [np.concatenate(samples, axis=1, dtype=precision)]
    if len(samples) == 2 and samples[0].shape == samples[1].shape:
        signed.append((samples[0] - samples[1]).astype(precision))
    for values in signed:
        yield _has_ties(np.abs(values, out=values))
        yield values[:, 0] == 0  # they are sorted now


def _has_ties(rows: Any) -> Bools:
    """It sorts them in place."""
    rows.sort(axis=1)
    return np.asarray((rows[:, 1:] == rows[:, :-1]).any(axis=1))
