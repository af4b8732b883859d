"""`np.random.default_rng(seed)` for many seeds, in a tenth of the time.

Nearly all of that time goes into `SeedSequence`, which hashes one seed into a generator's state.
NumPy promises never to change that hash, which is M. E. O'Neill's `seed_seq_fe`.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import permutations
from typing import Any

import numpy as np
from numpy.random.bit_generator import ISpawnableSeedSequence

from kbqd.arrays import Ints


def states_of(seeds: Sequence[int]) -> Ints:
    """A row for each seed of up to 128 bits: the state that its `SeedSequence` gives to PCG64."""
    packed = b"".join([seed.to_bytes(16, "little") for seed in seeds])
    hashed = _hasher(0x43B0D7E5, 0x931E8875)
    pool = [hashed(words) for words in np.frombuffer(packed, "<u4").reshape(-1, 4).T]
    for source, target in permutations(range(4), 2):
        mixed = np.uint32(0xCA01F9DD) * pool[target] - np.uint32(0x4973F715) * hashed(pool[source])
        pool[target] = mixed ^ (mixed >> 16)
    halves = np.column_stack(list(map(_hasher(0x8B51F9DD, 0x58F38DED), 2 * pool)))
    states = halves.astype("<u4").view("<u8").astype(np.uint64)
    states.flags.writeable = False  # so that generators can share them
    return states


def _hasher(constant: int, multiplier: int) -> Callable[[Ints], Ints]:
    def hashed(words: Ints) -> Ints:
        nonlocal constant
        words = words ^ np.uint32(constant)
        constant = constant * multiplier % 2**32
        words *= np.uint32(constant)
        return words ^ (words >> 16)

    return hashed


def generators(seeds: Sequence[int], states: Ints) -> Iterator[np.random.Generator]:
    sequences: Any = map(_Hashed, seeds, states)
    return map(np.random.Generator, map(np.random.PCG64, sequences))


class _Hashed(ISpawnableSeedSequence):
    """Stands for a `SeedSequence`, which is only made if more is asked of it than the state."""

    def __init__(self, seed: int, state: Ints) -> None:
        self._seed, self._state = seed, state

    @cached_property
    def _sequence(self) -> np.random.SeedSequence:
        return np.random.SeedSequence(self._seed)

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Any:
        if n_words == 4 and dtype is np.uint64:
            return self._state
        return self._sequence.generate_state(n_words, dtype)

    def spawn(self, n_children: int) -> Any:
        return self._sequence.spawn(n_children)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._sequence, name)

    def __reduce__(self) -> Any:
        return self._sequence.__reduce__()
