"""The kinds of null hypothesis: which samples are valid, and how they are resampled.

A new problem is a subclass of `Problem`, and an entry in the list at the end. docs/designs.md
defines them.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import accumulate, chain, pairwise
from math import factorial, prod
from typing import Any, ClassVar, Protocol

import numpy as np

from kbqd import validation as valid
from kbqd.arrays import Floats, Ints, Sizes
from kbqd.core.relabelling import Exchange, too_small
from kbqd.errors import InputError
from kbqd.model.cells import ANY_DATA, USUAL_PROBLEM, Family
from kbqd.study.usercode.objects import copied, numbers_in, without_gaps
from kbqd.wording import counted

Samples = list[Floats]
"""Matrices of rows and columns. In a *stack*, each has a leading axis for many sets of them."""
Draw = tuple[Any, Any]
"""The layout of what a scenario has returned, and a copy of its content. It is not yet checked."""
Shape = tuple[int, ...]
VALUES_IN_A_STACK = 2**19
_FLOAT = np.dtype(float)


class Randomness(Protocol):
    """What one replication offers for resampling."""

    def stream(self, purpose: str) -> np.random.Generator: ...

    def permutations(self, counts: Sequence[int]) -> Iterator[Ints]:
        """Of the pooled rows, so many at a time."""

    def null_draws(self, count: int) -> Iterator[Samples]:
        """Stacks of fresh draws of the scenario at its null effect."""


class Problem(ABC):
    """The defaults describe k samples of n rows and d columns each."""

    name: ClassVar[str]
    k: ClassVar[int | None] = None
    """The number of samples, if a design cannot choose it."""
    has_sizes: ClassVar[bool] = False
    """Whether the samples are groups, which may differ in size."""
    has_any_widths: ClassVar[bool] = False
    """Whether a sample may have other than d columns."""
    scheme: ClassVar[str] = "permutation"
    """The `resampling` of a statistic in the results."""
    simulates_the_null: ClassVar[bool] = False
    """Whether the resamples come from the scenario, and not from the samples."""

    @abstractmethod
    def resamples(self, samples: Samples, count: int, source: Randomness) -> Iterator[Samples]:
        """Stacks of samples as the null would give them. A smaller count gives the first ones."""

    def copy_of(self, drawn: Any) -> Draw:
        """A scenario may fill the same array each time. Bytes are the cheapest copy to stack."""
        shapes, parts = [], []
        for sample in drawn:
            if type(sample) is not np.ndarray or sample.dtype is not _FLOAT:
                sample = self._as_floats(sample)
            shapes.append(sample.shape)
            parts.append(sample.tobytes())
        return tuple(shapes), b"".join(parts)

    def arrays_in(self, drawn: Any) -> list[Any]:
        """Of what a batched scenario has returned. Each has an entry for each replication."""
        return list(drawn)

    def replication_in(self, drawn: Any, place: int) -> Any:
        """What a batched scenario would have returned for that one alone."""
        return [np.asanyarray(sample)[place] for sample in drawn]

    def stack_of(self, drawn: Any, size: int) -> tuple[Any, Samples]:
        """The layout and a copy of what a batched scenario has returned."""
        samples = list(map(self._as_floats, self.arrays_in(drawn)))
        layout = tuple(sample.shape[1:] for sample in samples)
        if () in layout:
            raise self._no_samples()
        return layout, [sample.reshape(size, sample.shape[1], -1) for sample in samples]

    def size_of(self, layout: Any, content: Any) -> int:
        return len(content) // _FLOAT.itemsize

    def size_of_stack(self, stack: Samples) -> int:
        """An object counts for a sixty-fourth of the largest."""
        if stack[0].dtype == object:
            return len(stack[0]) * VALUES_IN_A_STACK // 64
        return sum(sample.size for sample in stack)

    def stack(self, layout: Any, contents: Sequence[Any]) -> Samples:
        """Draws of one layout as a stack, in which a vector is a matrix of one column."""
        if () in layout:
            raise self._no_samples()
        rows = np.frombuffer(bytearray().join(contents)).reshape(len(contents), -1)
        parts = zip(layout, pairwise(accumulate(map(prod, layout), initial=0)))
        return [rows[:, slice(*ends)].reshape(len(rows), shape[0], -1) for shape, ends in parts]

    def are_vectors(self, layout: Any) -> tuple[bool, ...]:
        """For each sample, whether the scenario has returned it as a vector."""
        return tuple(len(shape) == 1 for shape in layout)

    def check(self, stack: Samples, family: Family) -> None:
        shapes = [sample.shape[1:] for sample in stack]
        if wanted := self.requirement(shapes, family):
            raise ValueError(f"the scenario must return {wanted}, but their shapes are {shapes}")
        if not all(np.isfinite(sample).all() for sample in stack):
            raise ValueError("the scenario drew a missing or infinite value")

    def requirement(self, shapes: Sequence[Shape], family: Family) -> str | None:
        """What the scenario must return, if these shapes are not that."""
        if list(shapes) == [(family.n, family.d)] * family.k:
            return None
        return f"{counted(family.k, 'sample')} of {family.n} rows and {counted(family.d, 'column')}"

    def values(self, stack: Samples) -> Floats:
        """A row with all the values of each set of samples, from which its checksum is made."""
        return np.hstack([sample.reshape(len(sample), -1) for sample in stack])

    def sizes(self, samples: Samples) -> Sizes:
        return sizes_of(samples)

    def too_small(self, sizes: Sizes, alpha: float) -> list[str]:
        """A warning, if no test by permutation could reject."""
        return []

    def _as_floats(self, sample: Any) -> Floats:
        if isinstance(sample, np.ma.MaskedArray) and np.ma.is_masked(sample):
            raise InputError(
                "it returned a masked array, whose masked values the tests would take for data: "
                "leave those out, as `.compressed()` does for one column"
            )
        values = np.asarray(sample)
        with suppress(TypeError, ValueError):
            return values.astype(float)
        raise self._no_samples()

    def _no_samples(self) -> InputError:
        return InputError(
            f"the problem {self.name} needs samples of numbers, and it returned something else. "
            'For a data frame, a dict or any other object, give problem="data"'
        )


class KSample(Problem):
    """k independent samples. Under the null they have one law."""

    name = USUAL_PROBLEM
    has_sizes = True

    def resamples(self, samples: Samples, count: int, source: Randomness) -> Iterator[Samples]:
        rows, ends = np.concatenate(samples), np.cumsum(sizes_of(samples))[:-1]
        for orders in source.permutations(stack_lengths(count, rows.size)):
            yield [rows.take(chosen, 0) for chosen in np.split(orders, ends, axis=1)]

    def requirement(self, shapes: Sequence[Shape], family: Family) -> str | None:
        if len(shapes) == family.k and all(n >= 2 and d == family.d for n, d in shapes):
            return None
        return f"{family.k} samples of {family.d} columns and at least 2 rows"

    def too_small(self, sizes: Sizes, alpha: float) -> list[str]:
        return too_small(Exchange(sizes), alpha)


class Paired(Problem):
    """k samples whose i-th rows are one subject's. Under the null those rows are exchangeable."""

    name = "paired"

    def resamples(self, samples: Samples, count: int, source: Randomness) -> Iterator[Samples]:
        stacked, rng = np.stack(samples), source.stream("within subjects")
        conditions, subjects = np.indices(stacked.shape[:2])[0], np.arange(len(samples[0]))
        for length in stack_lengths(count, stacked.size):
            orders = rng.permuted(np.tile(conditions, (length, 1, 1)), axis=1)
            yield [stacked[chosen, subjects] for chosen in orders.swapaxes(0, 1)]

    def too_small(self, sizes: Sizes, alpha: float) -> list[str]:
        return _too_few(f"{sizes[0]} subjects", 1 / factorial(len(sizes)) ** sizes[0], alpha)


class Independence(Problem):
    """Two samples of n rows, of any two widths. Under the null they are independent."""

    name = "independence"
    k = 2
    has_any_widths = True

    def resamples(self, samples: Samples, count: int, source: Randomness) -> Iterator[Samples]:
        first, second = samples
        lengths = stack_lengths(count, first.size + second.size)
        for chosen in _stacked_orders(len(first), lengths, source):
            yield [np.tile(first, (len(chosen), 1, 1)), second.take(chosen, 0)]

    def requirement(self, shapes: Sequence[Shape], family: Family) -> str | None:
        is_valid = [n for n, width in shapes if width] == [family.n] * 2 and len(shapes) == 2
        return None if is_valid else f"2 samples of {family.n} rows"

    def too_small(self, sizes: Sizes, alpha: float) -> list[str]:
        return _too_few(f"{sizes[0]} pairs", 1 / factorial(sizes[0]), alpha)


class OneSample(Problem):
    """One sample. Under the null it has the scenario's law at the null effect."""

    name = "one_sample"
    k: ClassVar[int | None] = 1
    scheme = "simulation"
    simulates_the_null = True

    def resamples(self, samples: Samples, count: int, source: Randomness) -> Iterator[Samples]:
        # Draws shared by all replications would make their decisions dependent.
        return source.null_draws(count)

    def copy_of(self, drawn: Any) -> Draw:
        """The sample may come bare, or in a list of its own."""
        return super().copy_of(drawn if len(drawn) == 1 else [drawn])

    def arrays_in(self, drawn: Any) -> list[Any]:
        return list(drawn) if isinstance(drawn, list | tuple) else [drawn]

    def replication_in(self, drawn: Any, place: int) -> Any:
        if isinstance(drawn, list | tuple):
            return super().replication_in(drawn, place)
        return drawn[place]


class AnyData(OneSample):
    """Any object, which a method gets as it is. A stack has objects, unless all are like arrays."""

    name = ANY_DATA
    k = None

    def copy_of(self, drawn: Any) -> Draw:
        is_array = type(drawn) is np.ndarray and drawn.ndim and drawn.dtype.kind in "biuf"
        return (drawn.shape, drawn.dtype) if is_array and drawn.size else None, copied(drawn)

    def arrays_in(self, drawn: Any) -> list[Any]:
        arrays = list(drawn.values()) if isinstance(drawn, dict) else super().arrays_in(drawn)
        if not all(isinstance(array, np.ndarray) for array in arrays):
            raise InputError(
                "a batched scenario must return an array, or a tuple or dict of arrays"
            )
        return arrays

    def replication_in(self, drawn: Any, place: int) -> Any:
        if isinstance(drawn, dict):
            return {name: array[place] for name, array in drawn.items()}
        if isinstance(drawn, list | tuple):
            return getattr(drawn, "_make", type(drawn))(array[place] for array in drawn)
        return drawn[place]

    def stack_of(self, drawn: Any, size: int) -> tuple[Any, Samples]:
        layout, _ = self.copy_of(self.replication_in(drawn, 0))
        if layout:
            return layout, [drawn.copy()]
        contents = [copied(self.replication_in(drawn, place)) for place in range(size)]
        return layout, self.stack(layout, contents)

    def size_of(self, layout: Any, content: Any) -> int:
        """An object takes more room than its numbers."""
        return content.size if layout else VALUES_IN_A_STACK // 64 + len(numbers_in(content))

    def stack(self, layout: Any, contents: Sequence[Any]) -> Samples:
        return [np.array(contents) if layout else np.fromiter(contents, object, len(contents))]

    def are_vectors(self, layout: Any) -> tuple[bool, ...]:
        return (False,)  # it stays as it is

    def check(self, stack: Samples, family: Family) -> None:
        pass

    def values(self, stack: Samples) -> Floats:
        if stack[0].dtype != object:
            return without_gaps(super().values(stack))
        rows = map(numbers_in, stack[0])
        return np.array([[np.arcsinh(row) @ np.cos(np.arange(len(row)))] for row in rows])

    def sizes(self, samples: Samples) -> Sizes:
        return ()


def sizes_of(samples: Samples) -> Sizes:
    """The rows of each, also in a stack."""
    return tuple(sample.shape[-2] for sample in samples)


def stack_lengths(count: int, values_each: int) -> list[int]:
    """How `count` sets of samples are split into stacks of bounded size."""
    most = max(1, VALUES_IN_A_STACK // (values_each or 2**13))
    return [min(most, count - start) for start in range(0, count, most)]


def orders(n: int, count: int, source: Randomness) -> Iterator[Ints]:
    """Of the second sample's rows, for a test of independence. Every test gets the same."""
    return chain.from_iterable(_stacked_orders(n, stack_lengths(count, n), source))


def _stacked_orders(n: int, lengths: Sequence[int], source: Randomness) -> Iterator[Ints]:
    rng = source.stream("second sample")
    return (rng.permuted(np.tile(np.arange(n), (length, 1)), axis=1) for length in lengths)


def _too_few(what: str, smallest_pvalue: float, alpha: float) -> list[str]:
    if smallest_pvalue <= alpha:
        return []
    return [
        f"{what} are too few for any rejection at alpha = {alpha:g}: over all permutations, p is "
        f"at least {smallest_pvalue:.3g}"
    ]


_PROBLEMS = {
    each.name: each for each in (KSample(), Paired(), Independence(), OneSample(), AnyData())
}


def problem_named(name: str) -> Problem:
    return _PROBLEMS[valid.one_of(_PROBLEMS)("problem", name)]
