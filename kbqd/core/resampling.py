"""Ways to redraw the groups as if the null hypothesis were true."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from kbqd.arrays import Ints, Sizes, group_labels
from kbqd.errors import InputError

SCHEMES = ("permutation", "bootstrap", "subsampling")
_KEYS_AT_ONCE = 2**15  # so that they stay in the cache

Arrange = Callable[[Ints, Ints, Ints], None]
"""`by_keys`, or a faster function with the same results."""


@dataclass(frozen=True, eq=False)
class Resamples:
    """`rows[i]` lists the pooled rows of resample i, group after group."""

    rows: Ints
    sizes: Sizes
    n_pooled: int
    with_replacement: bool = False
    whole: "Resamples | None" = None
    """The permutations of which these are the first, and whose work an engine may share."""

    def __len__(self) -> int:
        return len(self.rows)

    @cached_property
    def share(self) -> float:
        """The size of a resample, over that of the data."""
        return sum(self.sizes) / self.n_pooled

    @cached_property
    def are_permutations(self) -> bool:
        return not self.with_replacement and sum(self.sizes) == self.n_pooled


def subsample_sizes(sizes: Sizes, share: float) -> Sizes:
    kept = tuple(round(share * size) for size in sizes)
    if min(kept) < 2:
        raise InputError(f"a subsample share of {share:g} keeps fewer than 2 rows of {min(sizes)}")
    return kept


def by_keys(values: Ints, keys: Ints, out: Ints) -> None:
    """Fill each row of `out` with `values`, or their row, in the order of that row's keys."""
    order = _order(keys)
    if values.ndim == 2:
        order += keys.shape[1] * np.arange(len(keys))[:, None]
    values.take(order, out=out, mode="wrap")  # the default mode copies


def draw(
    scheme: str,
    sizes: Sizes,
    count: int,
    rng: np.random.Generator,
    share: float | None = None,
    arrange: Arrange = by_keys,
) -> Resamples:
    """Draw `count` resamples. A smaller count gives the first of the same resamples.

    - permutation: relabel the pooled rows.
    - bootstrap: draw each group from the pooled rows, with replacement.
    - subsampling: keep `share` of each group, and relabel the rows kept.
    - stratified_bootstrap: draw the smallest group's size from each group, with replacement,
      and relabel the rows drawn. This is kernlab's scheme for the MMD.
    """
    total, shuffled = sum(sizes), partial(_shuffled, count, arrange)
    if scheme == "permutation":
        return Resamples(shuffled(np.arange(total, dtype=np.int32), rng), sizes, total)
    if scheme == "bootstrap":
        rows = rng.integers(total, size=(count, total), dtype=np.int32)
        return Resamples(rows, sizes, total, with_replacement=True)

    # A stream for each step, so that no step's random numbers depend on the count.
    *choosers, relabeller = map(np.random.default_rng, rng.integers(2**63, size=len(sizes) + 1))
    groups = np.split(np.arange(total, dtype=np.int32), np.cumsum(sizes)[:-1])
    if scheme == "subsampling" and share is not None:
        kept = subsample_sizes(sizes, share)
        chosen = [shuffled(g, r)[:, :m] for g, m, r in zip(groups, kept, choosers)]
    elif scheme == "stratified_bootstrap":
        kept = (min(sizes),) * len(sizes)
        chosen = [r.choice(g, size=(count, m)) for g, m, r in zip(groups, kept, choosers)]
    else:
        raise ValueError(f"cannot draw by {scheme!r} with share {share}")
    relabelled = shuffled(np.hstack(chosen), relabeller)
    return Resamples(relabelled, kept, total, with_replacement=scheme != "subsampling")


def draw_counts(rows: Ints, sizes: Sizes, n_pooled: int) -> Ints:
    """How often each pooled row enters each group: (resamples, k, M)."""
    shape = (len(rows), len(sizes), n_pooled)
    blocks = np.arange(len(rows))[:, None] * len(sizes) + group_labels(sizes)
    return np.bincount((blocks * n_pooled + rows).ravel(), minlength=np.prod(shape)).reshape(shape)


def _shuffled(count: int, arrange: Arrange, values: Ints, rng: np.random.Generator) -> Ints:
    """`count` rows of `values`, each in a random order of its own.

    That is the order of random 64-bit keys, which NumPy sorts with SIMD instructions, faster than
    its own shuffle.
    """
    shuffled, width = np.empty((count, values.shape[-1]), dtype=np.int32), values.shape[-1]
    step = max(1, _KEYS_AT_ONCE // width)
    for start in range(0, count, step):
        part = slice(start, start + step)
        keys = _keys(shuffled[part].shape, rng)
        arrange(values[part] if values.ndim == 2 else values, keys, shuffled[part])
    return shuffled


def _keys(shape: tuple[int, ...], rng: np.random.Generator) -> Ints:
    if type(rng.bit_generator) is np.random.PCG64:  # the same numbers, sooner
        return rng.bit_generator.random_raw(shape)
    return rng.integers(2**64, size=shape, dtype=np.uint64)


def _order(keys: Ints) -> Ints:
    """`keys.argsort()`, from a sort of their top bits with the places riding in the low ones."""
    width = keys.shape[1]
    short = (keys >> 32).astype(np.uint32) if width <= 2**15 else keys.copy()
    low_bits = short.dtype.type(2 ** (width - 1).bit_length() - 1)
    short &= ~low_bits
    short |= np.arange(width, dtype=short.dtype)
    short.sort(axis=1)
    order, flat = (short & low_bits).astype(np.intp), short.ravel()
    ties = np.flatnonzero(flat[1:] ^ flat[:-1] <= low_bits)
    if len(ties):  # the whole keys put these few right
        row, place = np.divmod(np.union1d(ties, ties + 1), width)
        tied = order[row, place]
        order[row, place] = tied[np.lexsort((keys[row, tied], row))]
    return order
