"""What a method gets, which is one replication of one cell, and what a study needs from it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import Any, ClassVar

import numpy as np

from kbqd.arrays import Floats, Ints
from kbqd.core.resampling import draw
from kbqd.model.cells import Cell, Family, Method, Output
from kbqd.model.settings import Settings
from kbqd.study.problems import Samples, sizes_of

Options = Mapping[str, Sequence[Any]]
"""The values that a design has for α, and for each of a method's settings."""


@dataclass
class Replication:
    """One cell's data in one replication. What only some tests need is made when they ask."""

    family: Family
    index: int
    data: Samples
    are_vectors: Sequence[bool] = ()
    """For each sample, whether the scenario has returned it as a vector."""
    null_draws: Callable[[int], Iterator[Samples]] = lambda count: iter(())
    kept_permutations: dict[int, Ints] = field(default_factory=dict)
    """By their number. The cells of a replication may share them."""

    def permutations(self, counts: Sequence[int]) -> Iterator[Ints]:
        """Of the pooled rows, so many at a time."""
        if len(counts) == 1 and counts[0] in self.kept_permutations:
            yield self.kept_permutations[counts[0]]
            return
        rng = self.stream("permutation")
        for count in counts:
            rows = draw("permutation", sizes_of(self.data), count, rng).rows
            if len(counts) == 1:  # few enough to keep
                self.kept_permutations[count] = rows
            yield rows

    def stream(self, purpose: str) -> np.random.Generator:
        return self.family.stream(self.index, purpose)


Decide = Callable[[Any], Floats | Sequence[float]]
"""From a `Replication`, or what the method's runner makes of one, to a value for each output."""


class Procedure(ABC):
    """What computes a method. Subclasses say which outputs it has, and how they are found."""

    kind: ClassVar[str] = "shipped"
    """Or the key under which a user declares such a function."""
    version = 1
    """Raise it with any change that can alter a decision, so that old results are kept apart."""
    keys: Sequence[str] = ()
    """The names of the settings that it takes."""

    def found(self) -> Sequence[Output]:
        """The further outputs that the prepared function has given, after those asked for."""
        return ()

    def in_cell(self, method: Method, family: Family, cell: Cell) -> Method:
        """The method as it is called there."""
        return method

    def check(self, method: Method, family: Family) -> None:  # noqa: B027
        """Raise an `InputError` if the method cannot work on this family."""

    def expand(self, decision: Output, options: Options, family: Family) -> Iterator[Output]:
        """The outputs that stand for a decision at one α: by default, one for each setting."""
        for values in product(*(options[key] for key in self.keys)):
            yield decision._replace(settings=Settings.of(dict(zip(self.keys, values))))

    @abstractmethod
    def prepare(self, outputs: Sequence[Output]) -> Decide:
        """A function that computes `outputs`, which are those of one step."""
