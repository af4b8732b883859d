"""The words for a study's work.

A *cell* is a scenario at one effect. A *family* holds the cells that share a seed, sizes and d.
An *output* is one named value of a *method*, such as its p-value, under given settings. A *demand*
asks for N replications of some outputs on a cell, and a *task* is a range of those to compute.
"""

import hashlib
import json
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from kbqd.arrays import Ints
from kbqd.model.seeds import generators, states_of
from kbqd.model.settings import RESAMPLES, Settings
from kbqd.wording import assignments

USUAL_PROBLEM, ANY_DATA = "k_sample", "data"
ESTIMATING = ("estimator", "metric")
"""The kinds of method that are no tests."""
OF_THE_DATA = ("function", "statistic", "decision", *ESTIMATING)
"""The kinds of users' functions that are called with the data. Any other kind is a plug-in's."""
BESIDE_AN_ESTIMATE = ("se", "df", "low", "high", "truth")
IMPORTED = "<imported>"
"""Stands for the function of a scenario or a method whose results come from a table."""
LABEL = "__label__"
"""The key that marks a stand-in for a parameter's value."""
_SEEDS_AT_ONCE = 512


def digest(value: Any, length: int = 8) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:length]


@lru_cache(maxsize=128)
def _seeds(family: "Family", purpose: str, first: int) -> tuple[list[int], Ints]:
    """Some replications' seeds, and their generators' states. One at a time, they are slow."""
    key = family[:6] if family.sizes else family[:5]  # the problem does not change the samples
    # The JSON of [*key, replication, purpose].
    before, after = f"{json.dumps(key)[:-1]}, ".encode(), f", {json.dumps(purpose)}]".encode()
    seeds = [
        int.from_bytes(hashlib.sha256(b"%b%d%b" % (before, replication, after)).digest()[:16])
        for replication in range(first, first + _SEEDS_AT_ONCE)
    ]
    return seeds, states_of(seeds)


def slug(name: str) -> str:
    """A user's name for something, made safe and distinct as a file name."""
    safe = re.sub(r"[^a-z0-9_]", "_", name)[:60]
    return safe if safe == name else f"{safe}_{digest(name)}"


def can_be_imported(path: str) -> bool:
    """False for a closure, or a function of a script or a notebook."""
    return not path.startswith("__main__.") and "<" not in path


def label_of(value: Any) -> Any:
    """A parameter's value, as tables show it."""
    return value[LABEL] if isinstance(value, dict) and LABEL in value else value


def labels_of(parameters: str) -> dict[str, Any]:
    return {name: label_of(value) for name, value in json.loads(parameters).items()}


@lru_cache(maxsize=256)
def names_of(parameters: str) -> frozenset[str]:
    return frozenset(json.loads(parameters))


def sizes_text(sizes: Iterable[object]) -> str:
    return ":".join(map(str, sizes))


class Scenario(NamedTuple):
    name: str
    function: str
    parameters: str
    """The function's further arguments, as JSON."""
    version: int
    null_effect: float
    fingerprint: str = ""
    """Of a user's code. Empty for kbqd's own, and in format 1."""
    batched: bool = False
    """Whether one call draws many replications, as many as its argument `size` says."""


class Family(NamedTuple):
    """Cells that share their random numbers, and so are computed together."""

    seed: int
    distribution: str
    k: int
    n: int
    """0 if the scenario has none, as it may under the problem `data`."""
    d: int
    sizes: tuple[int, ...] = ()
    """Of unequal groups. Then n is the largest."""
    problem: str = USUAL_PROBLEM

    @property
    def group_sizes(self) -> tuple[int, ...]:
        return self.sizes or (self.n,) * self.k

    @property
    def n_rows(self) -> int:
        return sum(self.sizes) or self.k * self.n

    @property
    def has_columns(self) -> bool:
        """Whether d says anything of the data."""
        return self.problem != ANY_DATA or self.d > 1

    def seed_for(self, replication: int, purpose: str) -> int:
        """128 bits for one purpose in a replication. They ignore the effect, N and the methods."""
        place = replication % _SEEDS_AT_ONCE
        return _seeds(self, purpose, replication - place)[0][place]

    def stream(self, replication: int, purpose: str) -> np.random.Generator:
        return next(self.streams(replication, replication + 1, purpose))

    def streams(self, start: int, stop: int, purpose: str) -> Iterator[np.random.Generator]:
        for first in range(start - start % _SEEDS_AT_ONCE, stop, _SEEDS_AT_ONCE):
            wanted = slice(max(start - first, 0), stop - first)
            seeds, states = _seeds(self, purpose, first)
            yield from generators(seeds[wanted], states[wanted])

    @property
    def facts(self) -> dict[str, Any]:
        """The keys that identify this family in a message."""
        if self.problem == USUAL_PROBLEM:
            return {"k": self.k, "n": self.n}
        sizes = {"k": self.k if self.k > 2 else 0, "n": self.n}
        return {"problem": self.problem} | {key: size for key, size in sizes.items() if size}

    def __str__(self) -> str:
        groups = f"sizes {sizes_text(self.sizes)}" if self.sizes else assignments(self.facts)
        text = f"{self.distribution}, {groups}"
        return f"{text}, d = {self.d}" if self.has_columns else text

    @property
    def folder(self) -> str:
        kind = f"-sizes{digest(self.sizes)}" if self.sizes else ""
        kind += "" if self.problem == USUAL_PROBLEM else f"-{slug(self.problem)}"
        return f"{slug(self.distribution)}{kind}-k{self.k}-n{self.n}-d{self.d}-seed{self.seed}"


class Cell(NamedTuple):
    scenario: Scenario
    effect: float


class Method(NamedTuple):
    """A test, an estimator or a metric, with one value for each of its parameters."""

    name: str
    function: str
    parameters: str = "{}"
    version: int = 1
    kind: str = "shipped"
    """Or the key under which a user declares it, such as function, statistic or estimator."""
    fingerprint: str = ""
    samples: str = ""
    """How samples of one column arrive, if the user has said: as "vectors" or as "matrices"."""
    batched: bool | None = None
    """True if each sample has a leading axis, and False if the user has forbidden batches."""

    @property
    def is_shipped(self) -> bool:
        """Whether it is a plug-in's own test, whose `function` is a key of that plug-in."""
        return self.kind == "shipped"

    @property
    def noun(self) -> str:
        return self.kind if self.kind in ESTIMATING else "test"

    @property
    def gets_the_samples(self) -> bool:
        return self.kind in OF_THE_DATA


class Output(NamedTuple):
    method: Method
    settings: Settings
    alpha: float
    value: str = "reject"
    """Or "pvalue", the standardised "critical_value", "estimate", or one that stands beside it."""
    name: str = ""
    """Its key, if the method returns a dict or a Series."""

    @property
    def is_asked_for(self) -> bool:
        """Any other is only found when the method returns it."""
        return not self.name and self.value not in BESIDE_AN_ESTIMATE

    @property
    def resamples(self) -> int:
        """Their number, which is 0 for a method that the study does not resample."""
        return self.settings.get(RESAMPLES.name) or 0

    def pick(self, values: Mapping[str, Any]) -> Any:
        """Its own, among a method's named values. A p-value also gives the decision at any α."""
        return values[self.value] if self.value in values else values["pvalue"] <= self.alpha

    def as_pvalue(self) -> "Output":
        """The p-value behind a decision, which is the same for every α."""
        return self._replace(value="pvalue", alpha=0.0)


def most_resamples(outputs: Iterable[Output]) -> int:
    return max((output.resamples for output in outputs), default=0)


def with_pvalues(outputs: Sequence[Output], *, of_all: bool) -> tuple[Output, ...]:
    """Add p-value outputs for the user's tests, or with `of_all` for every test."""
    decided = (o for o in outputs if o.value == "reject" and o.method.kind != "decision")
    kept = (o.as_pvalue() for o in decided if of_all or o.method.gets_the_samples)
    return tuple(dict.fromkeys([*outputs, *kept]))


class Demand(NamedTuple):
    """The first `replications` of some outputs on one cell."""

    family: Family
    cell: Cell
    outputs: tuple[Output, ...]
    replications: int
    mcse: tuple[tuple[str, float], ...] = ()
    """Targets by measure, where "" is every measure. With any, `replications` is a cap."""


class Task(NamedTuple):
    """A block of work: these outputs on these cells, for replications `start` to `stop - 1`."""

    family: Family
    cells: tuple[Cell, ...]
    outputs: tuple[Output, ...]
    start: int
    stop: int

    @property
    def scenarios(self) -> list[Scenario]:
        return list({cell.scenario: None for cell in self.cells})

    @property
    def functions(self) -> list[Scenario | Method]:
        """Its distinct scenarios, and then its methods."""
        methods = {output.method: None for output in self.outputs}
        return [*self.scenarios, *methods]


def outputs_in(work: Iterable[Demand | Task]) -> list[Output]:
    """The distinct ones. They are slow to hash, and most items share one tuple of them."""
    shared = {id(item.outputs): item.outputs for item in work}
    return list(dict.fromkeys(chain.from_iterable(dict.fromkeys(shared.values()))))


def methods_in(work: Iterable[Demand | Task]) -> list[Method]:
    return list({output.method: None for output in outputs_in(work)})


def with_methods(outputs: Sequence[Output], change: Callable[[Any], Any]) -> tuple[Output, ...]:
    changed = {method: change(method) for method in {output.method for output in outputs}}
    return tuple(output._replace(method=changed[output.method]) for output in outputs)


def with_items(demands: Sequence[Demand], change: Callable[[Any], Any]) -> list[Demand]:
    """The demands, with `change` applied to each scenario and method."""
    distinct = {id(demand.outputs): demand.outputs for demand in demands}
    outputs = {key: with_methods(old, change) for key, old in distinct.items()}
    return [
        Demand(family, cell._replace(scenario=change(cell.scenario)), outputs[id(old)], n, mcse)
        for family, cell, old, n, mcse in demands
    ]
