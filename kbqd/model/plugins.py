"""Plug-ins: methods that are no plain functions of the data, with settings of their own.

The framework knows them only through this registry. docs/development.md says how to write one.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from kbqd.model.cells import Method, Output
from kbqd.model.settings import RESAMPLES, Setting, Settings


class OfferedTest(NamedTuple):
    """A test that a study can list by its name."""

    key: str
    """What stands for it in stored results, as a dotted name does for a user's function."""
    label: str


class PlugIn(ABC):
    """It is imported with kbqd, so it leaves what is slow to import to its methods."""

    tests: Mapping[str, OfferedTest]
    """By name, in the order in which tables show them."""
    settings: Sequence[Setting] = ()
    kinds: Sequence[str] = ()
    """The further keys under which users may declare a function, for this plug-in to call."""

    @abstractmethod
    def runner(self) -> Any:
        """The `Runner` that computes its methods in a study."""

    def presenter(self) -> Any:
        """The `Presenter` that shows them in tables and figures, if they need one."""
        return None

    def has_key(self, key: str) -> bool:
        return any(test.key == key for test in self.tests.values())

    def functions(self) -> Sequence[Any]:
        """Its scenarios and other functions that stored results may name, and that are safe."""
        return ()

    def digests(self) -> Mapping[int, str]:
        """By its id, what such a function adds to the fingerprint of a script that uses it."""
        return {}


class Step(NamedTuple):
    """The outputs of one step come from one call of their method."""

    method: Method
    settings: Settings


_registered: dict[type[PlugIn], PlugIn] = {}


def register(plug_in: PlugIn) -> None:
    if type(plug_in) not in _registered:
        _registered[type(plug_in)] = plug_in
        _of_a_step.cache_clear()


def plug_ins() -> tuple[PlugIn, ...]:
    return tuple(_registered.values())


def plug_in_of(method: Method) -> PlugIn | None:
    """None for a user's function that the framework calls itself."""
    for plug_in in _registered.values():
        if plug_in.has_key(method.function) if method.is_shipped else method.kind in plug_in.kinds:
            return plug_in
    return None


def is_a_key(path: str) -> bool:
    """Whether a dotted name stands for a plug-in's test."""
    return any(plug_in.has_key(path) for plug_in in _registered.values())


def offered_tests() -> dict[str, OfferedTest]:
    return {name: test for each in _registered.values() for name, test in each.tests.items()}


def known_settings() -> dict[str, Setting]:
    of_plug_ins = (setting for each in _registered.values() for setting in each.settings)
    return {setting.name: setting for setting in (RESAMPLES, *of_plug_ins)}


def step_of(output: Output) -> Step:
    return Step(output.method, _of_a_step(output.settings))


@lru_cache(maxsize=4096)
def _of_a_step(settings: Settings) -> Settings:
    shared = [name for name, setting in known_settings().items() if not setting.needs_own_call]
    return settings.without(shared)
