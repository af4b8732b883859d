"""One sample. Under the null it has the scenario's law at the null effect."""

from collections.abc import Iterator
from typing import Any

from kbqd.study.problems.base import Problem, Randomness, Samples


class OneSample(Problem):
    name = "one_sample"
    k = 1
    scheme = "simulation"
    simulates_the_null = True

    def resamples(self, samples: Samples, count: int, source: Randomness) -> Iterator[Samples]:
        # Draws shared by all replications would make their decisions dependent.
        return source.null_draws(count)

    def samples_of(self, drawn: Any) -> Samples:
        """The sample may come bare, or in a list of its own."""
        return super().samples_of(drawn if len(drawn) == 1 else [drawn])
