"""Calls a scenario for one replication, and checks the samples that it returns."""

import json
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from kbqd.core.arrays import Floats, Sizes
from kbqd.errors import InputError
from kbqd.results.store.cells import Cell, Family, sizes_text
from kbqd.study.methods.signatures import scenario_arguments
from kbqd.study.usercode.generators import Generators, restoring
from kbqd.study.usercode.loading import is_builtin, locate

USE_RNG = (
    "Draw every random number from `rng`, the generator that kbqd passes as the first argument, "
    "and set no seed; SciPy's distributions take it as random_state=rng"
)


def draw_samples(family: Family, cell: Cell, index: int) -> tuple[Floats, Sizes]:
    """The pooled rows and the group sizes."""
    function, parameters = locate(cell.scenario.function), json.loads(cell.scenario.parameters)
    grid = scenario_arguments(function, family, cell.effect, parameters)
    drawn = function(family.stream(index, "data"), **grid, **parameters)
    samples = [np.asarray(sample, dtype=float).reshape(len(sample), -1) for sample in drawn]
    shapes = [sample.shape for sample in samples]
    if len(shapes) != family.k or any(n < 2 or d != family.d for n, d in shapes):
        raise ValueError(
            f"the scenario must return {family.k} samples of {family.d} columns and at least "
            f"2 rows, but their shapes are {shapes}"
        )
    if family.sizes:
        check_sizes(tuple(map(len, samples)), grid.get("sizes", (family.n,) * family.k))
        samples = _thinned(samples, family.sizes, family.stream(index, "sizes"))
    rows = np.concatenate(samples)
    if not np.isfinite(rows).all():
        raise ValueError("the scenario drew a missing or infinite value")
    return rows, tuple(map(len, samples))


@contextmanager
def seeded(family: Family, cell: Cell, index: int, salt: str = "") -> Iterator[None]:
    """For a draw outside a block: seed the scenario's other generators as a block would."""
    if is_builtin(cell.scenario.function):
        yield
        return
    generators = Generators(locate(cell.scenario.function))
    with restoring([generators]):
        generators.seed(family.seed_for(index, f"other generators{salt}"))
        yield


def draw_apart(family: Family, cell: Cell, index: int, salt: str = "") -> tuple[Floats, Sizes]:
    with seeded(family, cell, index, salt):
        return draw_samples(family, cell, index)


def check_sizes(drawn: Sizes, asked: Sizes) -> None:
    if drawn != asked:
        raise InputError(
            f"it drew {sizes_text(drawn)} rows when asked for {sizes_text(asked)}, so `sizes` "
            "cannot set them"
        )


def _thinned(samples: list[Floats], sizes: Sizes, rng: np.random.Generator) -> list[Floats]:
    """Keep a random subset of each sample's rows, as a scenario may put its outliers first."""
    return [rows[np.sort(rng.permutation(len(rows))[:size])] for rows, size in zip(samples, sizes)]
