"""A finished task: the unit in which results are computed and stored."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kbqd.model.cells import Method, Output, Scenario, Task

FAILED, NAMED = -np.inf, np.inf
"""What an output holds in place of a value. `NAMED` says that the method gave its values by name.

The values beside an estimate have no such marks, so there an infinity is itself.
"""
UNBINNED_IF_UNEQUAL = "unbinned if unequal"
"""The flag of a block whose file does not say that it `bins_unequal` groups."""
ValueArray = NDArray[np.floating[Any]]


def precision(outputs: Iterable[Output]) -> type[np.floating[Any]]:
    """The float type for some outputs. In single precision, a p-value of 1/20 would exceed 0.05."""
    return np.float64 if any(o.value in ("pvalue", "estimate") for o in outputs) else np.float32


def agree(first: ValueArray, second: ValueArray) -> NDArray[np.bool_]:
    """Decisions must be equal, and p-values and critical values equal but for rounding."""
    return np.isclose(first, second, rtol=1e-4, atol=1e-6, equal_nan=True)


class StreamChecksums(NamedTuple):
    """Checksums of a block's random draws. Files store them as `witness`."""

    resamples: str
    samples: list[float | None]
    """A number made from each cell's first replication, unless that failed."""


@dataclass
class Block:
    task: Task
    values: ValueArray
    """(cells, replications, outputs): 1 for a rejection, 0 for none, a number, or a mark.

    The task's outputs include those that were found. They are NaN where they were absent.
    """
    failures: list[dict[str, Any]] = field(default_factory=list)
    checksums: StreamChecksums | None = None
    seconds: float = 0.0
    versions: dict[str, str] = field(default_factory=dict)
    sizes: list[list[list[int]] | None] | None = None
    """For each cell, the fewest and the most rows that each group had. Format 1 does not say."""
    timings: dict[int, float] = field(default_factory=dict)
    """A step's seconds on one set of samples, by the place of its first output."""
    flags: frozenset[str] = frozenset()
    """They tell a runner how it was computed, if not in the usual way."""
    draws: ValueArray | None = None
    """(cells, replications): a checksum of each set of samples from a user's scenario, else NaN.

    None if no user's code ran, or if it ran before kbqd seeded the generators other than `rng`.
    """
    warnings: list[dict[str, Any]] = field(default_factory=list)
    """As the failures, but each with all its `replications`."""
    files: dict[str, str] = field(default_factory=dict)
    """The checksum of each data file that the user's code has read, by a digest of its name."""
    path: Path | None = None
    """The file that it was read from."""
    spent: dict[Scenario | Method, float] = field(default_factory=dict)
    """Seconds in all, for each of the user's scenarios and tests. It is not stored."""
    dropped: dict[Scenario | Method, str] = field(default_factory=dict)
    """Those of them whose shortcut proved unsafe, and why. It is not stored."""

    def select(self, outputs: Sequence[Output]) -> ValueArray:
        """The values of these outputs, and NaN for one that it does not have."""
        places = {output: place for place, output in enumerate(self.task.outputs)}
        padded = np.pad(self.values, [(0, 0), (0, 0), (0, 1)], constant_values=np.nan)
        return padded[..., [places.get(output, -1) for output in outputs]]

    def draw_checksums(self, count: int | None = None) -> ValueArray:
        """(cells, replications, 2): `draws`, and the checksum of each first draw, or else NaN."""
        found = np.full((*self.values[:, :count].shape[:2], 2), np.nan)
        if self.draws is not None:
            found[..., 0] = self.draws[:, :count]
        if self.checksums:
            found[:, 0, 1] = np.array(self.checksums.samples, float)
        return found


def hit_by(failure: dict[str, Any], outputs: Iterable[Output]) -> list[Output]:
    """The outputs that a failure affects: one test's, or all if the scenario failed."""
    test = failure["test"], failure.get("parameters", "{}")
    return [
        o
        for o in outputs
        if failure["test"] is None or (o.method.name, o.method.parameters) == test
    ]
