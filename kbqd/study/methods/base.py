"""What a study needs from a test: its outputs for a grid, and their values on a replication."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import Any, ClassVar

from kbqd.core.arrays import Floats
from kbqd.engines.protocol import Workload
from kbqd.results.store.cells import Cell, Family, Method, Output
from kbqd.study.grids import Grid
from kbqd.study.methods.replication import Replication
from kbqd.study.problems import problem_named

Decide = Callable[[Replication], Floats | Sequence[float]]


class Procedure(ABC):
    """What computes a method. Subclasses say which outputs it has, and how they are found."""

    kind: ClassVar[str] = "shipped"
    """Or the key under which a user declares such a function."""
    version = 1
    """Raise it with any change that can alter a decision, so that old results are kept apart."""
    workload = Workload("shared pairs")

    def found(self) -> Sequence[Output]:
        """The further outputs that the prepared function has given, after those asked for."""
        return ()

    def in_cell(self, method: Method, family: Family, cell: Cell) -> Method:
        """The method as it is called there."""
        return method

    def check(self, method: Method, family: Family) -> None:  # noqa: B027
        """Raise an `InputError` if the method cannot work on this family."""

    def settings(self, grid: Grid, family: Family) -> Iterator[dict[str, Any]]:
        """The fields of each output, apart from its method and α. By default it is resampled."""
        scheme = problem_named(family.problem).scheme
        return ({"resampling": scheme, "rule": "calibrated", "B": count} for count in grid["B"])

    @abstractmethod
    def prepare(self, outputs: Sequence[Output]) -> Decide:
        """A function that computes `outputs`, which share their scheme and subsample share."""
