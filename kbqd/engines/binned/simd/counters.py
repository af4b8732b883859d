"""Counters for 256 lanes at once: each vector holds one binary digit of all their counts."""

from typing import Any

from kbqd.arrays import Ints
from kbqd.engines.binned.simd.compiled import hot_loop, inlined
from kbqd.engines.binned.simd.lanes import add_to, load, spread, store, zeros

LOW_DIGITS = 6
"""These stay in registers during a run, and overflow at most once in it."""
Digits = tuple[Any, ...]
"""The low digits, and whether they have overflowed."""


@inlined
def opened(counters: Ints, at: int) -> Digits:
    ones, twos, fours = load(counters, at), load(counters, at + 1), load(counters, at + 2)
    d3, d4, d5 = load(counters, at + 3), load(counters, at + 4), load(counters, at + 5)
    return ones, twos, fours, d3, d4, d5, zeros(counters)


@inlined
def plus_eight(digits: Digits, hits: tuple[Any, ...]) -> Digits:
    """Add eight bits to each lane, with a tree of carry-save adders (Harley and Seal)."""
    ones, twos, fours, d3, d4, d5, overflow = digits
    a, ones = _add(ones, hits[0], hits[1])
    b, ones = _add(ones, hits[2], hits[3])
    c, twos = _add(twos, a, b)
    a, ones = _add(ones, hits[4], hits[5])
    b, ones = _add(ones, hits[6], hits[7])
    d, twos = _add(twos, a, b)
    carry, fours = _add(fours, c, d)
    carry, d3 = d3 & carry, d3 ^ carry
    carry, d4 = d4 & carry, d4 ^ carry
    return ones, twos, fours, d3, d4, d5 ^ carry, overflow | (d5 & carry)


@inlined
def close(counters: Ints, at: int, n_digits: int, digits: Digits) -> None:
    for digit in range(LOW_DIGITS):
        store(counters, at + digit, digits[digit])
    carry = digits[LOW_DIGITS]
    for digit in range(at + LOW_DIGITS, at + n_digits):
        old = load(counters, digit)
        store(counters, digit, old ^ carry)
        carry = old & carry


@hot_loop
def read_out(counters: Ints, room: int, n_digits: Ints, tally: Ints, term: int) -> None:
    """Add each slot's counter to its row of `tally`, which is (slots, terms, lanes)."""
    words = tally.shape[2] // 64
    for slot in range(len(n_digits)):
        for lowest in range(0, n_digits[slot], 8):
            highest = slot * room + min(lowest + 8, n_digits[slot]) - 1
            for word in range(words):
                byte = spread(counters[highest, word])
                for digit in range(highest - 1, slot * room + lowest - 1, -1):
                    byte = byte + byte + spread(counters[digit, word])
                add_to(tally, (slot * tally.shape[1] + term) * words + word, byte, lowest)


@inlined
def _add(x: Any, y: Any, z: Any) -> tuple[Any, Any]:
    """The carry and the sum of three bits."""
    return (y & z) | ((y ^ z) & x), (y ^ z) ^ x
