"""What a study asks of the code that computes some of its methods.

Users' functions have one runner, and each plug-in has its own. Only `procedure` must be written.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from kbqd.model.cells import Cell, Demand, Family, Method, Output
from kbqd.study.methods.base import Procedure
from kbqd.study.problems import Samples
from kbqd.study.simulate.draws import Batch
from kbqd.study.simulate.recorder import PreparedStep, Recorder

FirstDraws = Callable[[int], Iterator[Samples]]
"""Gives the data of so many replications of one cell."""


class Tried(NamedTuple):
    """What a runner has learnt of a user's function before the run."""

    seconds: float
    """That it adds for one set of samples."""
    why_slow: str = ""


class Runner(ABC):
    @abstractmethod
    def procedure(self, method: Method) -> Procedure:
        """What computes one of its methods."""

    def key_under(self, problem: str, key: str) -> str | None:
        """The key of what computes a test for a problem, or None if it is not valid there."""
        return key

    def run(self, batch: Batch, steps: Sequence[PreparedStep], recorder: Recorder) -> None:
        """Apply its steps to a batch. It gets them all at once, so that they can share work."""
        for place in range(len(batch.cells)):
            replication = recorder.replication(batch, place)
            for step in steps:
                recorder.apply(step, replication, batch, [place], recorder.supervisor.clock())

    def seconds(self, family: Family, cells: Sequence[Cell], outputs: Sequence[Output]) -> float:
        """For one replication of some cells together, by a model. No result depends on it."""
        return 0.0

    def pace(self) -> float:
        """The seconds on this machine for a second of that model."""
        return 1.0

    def work(self, family: Family, outputs: Sequence[Output]) -> float:
        """Of one replication of one cell, in the units of a profile's `work_per_cell`."""
        return 0.0

    def check(self, demand: Demand, draws: FirstDraws, given: Collection[str]) -> None:  # noqa: B027
        """Raise an `InputError` if its outputs do not suit the data. The user gave these keys."""

    def try_function(self, demand: Demand, data: Samples) -> Tried:
        """Call a user's function of one of the plug-in's kinds, and raise what it raises."""
        return Tried(0.0)

    def chosen_settings(self, output: Output) -> Mapping[str, Any]:
        """Those of an output's settings that a study can choose."""
        return output.settings.by_name

    def resampled_test(self, output: Output) -> str | None:
        """What to call a test that decides by a p-value from B resamples. None for any other."""
        return None
