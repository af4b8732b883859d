"""Evaluates a function on many sets of samples at once, with the values of one call for each.

A batch can change a value: SciPy's rank tests choose their method by whether any set in it has
ties. So only sets with the same kinds of ties share a batch, and each batch is audited by single
calls.
"""

import time
from collections.abc import Callable, Sequence
from math import isclose
from typing import Any, NamedTuple

import numpy as np

from kbqd.core.arrays import Bools, Floats, Ints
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
    of_batch: Callable[[Samples], Floats]
    """A row for each set. NaN leaves a set to a single call."""
    of_one: Callable[[int], Floats | Sequence[float]]
    """The row of the set at a place. It is not finite if the call has failed."""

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
                stop = start + size if start + size + FEWEST <= len(places) else len(places)
                is_due = stop // _SETS_AN_AUDIT > start // _SETS_AN_AUDIT
                began = time.perf_counter()
                found.append(self._values_at(places[start:stop], is_due if start else audits))
                start, size = stop, batch_size((time.perf_counter() - began) / (stop - start))
        values = np.concatenate(found)
        return values[np.argsort(np.concatenate(groups))] if len(groups) > 1 else values

    def _values_at(self, places: Ints, audits: int) -> Floats:
        if len(places) < FEWEST:
            return np.array([self.of_one(place) for place in places], dtype=float)
        is_whole = len(places) == len(self.stack[0])
        try:
            values = self.of_batch(self.stack if is_whole else [s[places] for s in self.stack])
        except ShortcutError:
            raise
        except Exception as error:  # single calls tell which sets are the cause
            values = np.concatenate([self._values_at(h, audits) for h in np.array_split(places, 2)])
            if np.isfinite(values).all():
                raise ShortcutError(f"a batch gives {type(error).__name__}: {error}") from error
            return values
        is_open = np.isnan(values).any(axis=1)
        self._audit(places[~is_open], values[~is_open], audits)
        for at in np.flatnonzero(is_open):
            values[at] = self.of_one(places[at])
        return values

    def _audit(self, places: Ints, values: Floats, count: int) -> None:
        """Sets from the middle of the values, as two methods often agree on p = 0 or 1."""
        if not len(places):
            return
        order = np.argsort(values[:, -1])
        sizes = np.abs(values[order[[len(order) // 4, 3 * len(order) // 4]], -1])
        near_zero = 1e-3 * ROUNDING * sizes[np.isfinite(sizes)].max(initial=0)
        for at in order[len(order) * np.arange(1, count + 1) // (count + 1)]:
            for single, value in zip(self.of_one(places[at]), values[at]):
                if not isclose(single, value, rel_tol=ROUNDING, abs_tol=near_zero):
                    raise ShortcutError(DIFFERS)


def batch_size(seconds_each: float) -> int:
    return max(FEWEST, int(_SECONDS / max(seconds_each, 1e-9)))


def tie_patterns(stack: Samples) -> Ints:
    """For each set of samples, a number that says where it has ties or zeros. Most have 0."""
    samples = [sample.reshape(len(sample), -1) for sample in stack]
    patterns = np.zeros(len(stack[0]), int)
    with np.errstate(over="ignore", under="ignore"):
        # Single precision sorts faster, and misses no tie.
        might_tie = np.any(_ties_and_zeros(samples, np.float32), axis=0)
        if might_tie.any():
            samples = [sample[might_tie] for sample in samples]
            marks = [
                *_ties_and_zeros(samples, np.float64),
                _has_ties(np.hstack(samples)),
                np.any([_has_ties(sample) for sample in samples], axis=0),
                np.any([(sample == sample[:, :1]).all(axis=1) for sample in samples], axis=0),
            ]
            patterns[might_tie] = 2 ** np.arange(len(marks)) @ np.array(marks)
    return patterns


def _ties_and_zeros(samples: Samples, precision: type[np.floating[Any]]) -> list[Bools]:
    """Of the absolute values, and of the absolute differences if a test could take pairs."""
    signed = [np.concatenate(samples, axis=1, dtype=precision)]
    if len(samples) == 2 and samples[0].shape == samples[1].shape:
        signed.append((samples[0] - samples[1]).astype(precision))
    return [
        mark for each in signed for mark in (_has_ties(np.abs(each)), np.asarray(~each.all(axis=1)))
    ]


def _has_ties(rows: Any) -> Bools:
    ordered = np.sort(rows, axis=1)
    return np.asarray((ordered[:, 1:] == ordered[:, :-1]).any(axis=1))
