"""Seeds the generators that a user's function may draw from in place of `rng`.

Those are the global ones of NumPy and `random`, and any that the function holds, as a frozen SciPy
distribution does. Left alone, they would give workers and top-ups the same numbers.
"""

import os
import pickle
import random
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from copy import deepcopy
from functools import partial
from types import BuiltinMethodType, FrameType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from kbqd.study.usercode.fingerprints import closed_over
from kbqd.study.usercode.modules import library_versions
from kbqd.study.usercode.objects import GLOBAL_GENERATORS
from kbqd.study.usercode.syntax import nested

_KINDS = (np.random.Generator, np.random.RandomState, random.Random)
CLOCK, _SYSTEM = "clock", "system"
_MOST_OBJECTS, _MOST_ITEMS = 5000, 100


class Generators:
    """Those within reach of one function."""

    def __init__(self, function: Any, *arguments: Any) -> None:
        self._held = held_generators(function, *arguments)
        self._sources = [getattr(g, "bit_generator", g) for g in (*GLOBAL_GENERATORS, *self._held)]
        self._spawning: list[Any] = [
            held.bit_generator for held in self._held if isinstance(held, np.random.Generator)
        ]

    def seed(self, seed: int) -> None:
        """Give each generator a state of its own, from 128 bits."""
        words = np.frombuffer(seed.to_bytes(16, "little"), "<u4").tolist()
        np.random.seed([*words, 0])  # noqa: NPY002
        random.seed(seed)
        for place, generator in enumerate(self._held, 1):
            if isinstance(generator, np.random.Generator):
                # In place, and with a new seed sequence: SciPy's QMC engines spawn from that.
                bits = generator.bit_generator
                type(bits).__init__(bits, [*words, place])
            elif isinstance(generator, np.random.RandomState):
                generator.seed([*words, place])
            else:
                generator.seed(seed + (place << 128))

    def watch(self) -> Callable[[], bool]:
        """A function that tells whether any has been used since."""
        before = self._traces()
        return lambda: self._traces() != before

    @contextmanager
    def restored(self) -> Iterator[None]:
        """Afterwards each goes on as if nothing had drawn from it."""
        states = self._states()
        sequences = [deepcopy(bits.seed_seq) for bits in self._spawning]
        try:
            yield
        finally:
            for source, state in zip(self._sources, states):
                source.__setstate__(state)
            for bits, sequence in zip(self._spawning, sequences):
                state = bits.state
                type(bits).__init__(bits, sequence)
                bits.state = state

    def _states(self) -> list[Any]:
        return [source.__getstate__() for source in self._sources]

    def _traces(self) -> bytes:
        """Any draw changes them, and so does a generator that is spawned."""
        return pickle.dumps([self._states(), [bits.seed_seq for bits in self._spawning]])


def held_generators(*objects: Any) -> list[Any]:
    """Those within their reach, apart from the global ones."""
    return list(filter(_is_private_generator, reachable(*objects)))


@contextmanager
def sighting_entropy() -> Iterator[set[str]]:
    """Yields a set of the sources of fresh entropy that may have been used, as by `default_rng()`.

    The `CLOCK` is one where the user's own code reads it, perhaps to report a time.
    """
    sighted = {CLOCK, _SYSTEM} if sys.getprofile() else set()  # a running profiler must stay

    def look(frame: FrameType, event: str, called: Any) -> None:
        is_unseeded = frame.f_code is random.Random.seed.__code__ and frame.f_locals["a"] is None
        if (event == "call" and is_unseeded) or called is os.urandom:
            sighted.add(_SYSTEM)
        is_a_clock = event == "c_call" and getattr(called, "__module__", None) == "time"
        if is_a_clock and _is_users_module(frame.f_globals.get("__name__")):
            sighted.add(CLOCK)

    if sighted:
        yield sighted
        return
    sys.setprofile(look)
    try:
        yield sighted
    finally:
        sys.setprofile(None)


def _is_private_generator(value: Any) -> bool:
    is_generator = any(type(value) is kind for kind in _KINDS)
    if not is_generator or any(value is known for known in GLOBAL_GENERATORS):
        return False
    return type(value) is not np.random.RandomState or "MT19937" in repr(value)


def reachable(*roots: Any) -> list[Any]:
    """The nearest objects first, in an order that is the same in every process."""
    found, seen = list(roots), set(map(id, roots))
    for value in found:
        with suppress(Exception):  # an object may run any code when it is looked at
            for part in _parts(value):
                is_plain = part is None or issubclass(type(part), int | float | str | np.ndarray)
                if not is_plain and id(part) not in seen and len(found) < _MOST_OBJECTS:
                    seen.add(id(part))
                    found.append(part)
    return found


def _parts(value: Any) -> Iterable[Any]:
    if isinstance(value, FunctionType):
        return _used_by(value)
    if isinstance(value, partial):
        return value.func, value.args, value.keywords
    if isinstance(value, MethodType | BuiltinMethodType):
        return value.__self__, getattr(value, "__func__", None)
    if isinstance(value, dict | list | tuple):
        items = value.values() if isinstance(value, dict) else value
        return items if len(value) <= _MOST_ITEMS else ()
    if isinstance(value, ModuleType) or (
        isinstance(value, type) and not _is_users_module(value.__module__)
    ):
        return ()
    if type(value).__module__.startswith("numba."):  # the rest of it is the compiler's state
        return [getattr(value, "py_func", None)]
    return *getattr(value, "__dict__", {}).values(), type(value)


def _used_by(function: FunctionType) -> Iterator[Any]:
    yield from (*closed_over(function), function.__defaults__, function.__kwdefaults__)
    if not _is_users_module(function.__module__):
        return
    names = [name for code in nested(function.__code__) for name in code.co_names]
    for value in (function.__globals__[name] for name in names if name in function.__globals__):
        yield value
        if isinstance(value, ModuleType) and library_versions(value.__name__) is None:
            yield from (vars(value).get(name) for name in names)


def _is_users_module(name: Any) -> bool:
    module = str(name or "__main__")
    return module == "__main__" or library_versions(module) is None
