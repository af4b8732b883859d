"""Refuses designs too large for any machine, and warns of tests that could never reject."""

from collections.abc import Iterator, Sequence
from math import ceil

from kbqd.errors import InputError
from kbqd.inference.options import MAX_DRAWN_ROWS
from kbqd.results.store.cells import Demand, Family, Output, output_sets
from kbqd.study.problems import problem_named

MAX_JOBS = 100_000
MAX_VALUES_OF_A_KEY = 100_000
_MAX_CELLS = 1_000_000


def check_cells(count: int) -> None:
    if count > _MAX_CELLS:
        raise InputError(f"a grid has {count:,} cells, and the limit is {_MAX_CELLS:,}")


def check_size(family: Family, n_cells: int, outputs: Sequence[Output], count: int) -> None:
    rows, resamples = family.k * family.n, max(output.B or 0 for output in outputs)
    for what, size, limit in [
        ("k", family.k, 1000),
        ("n", family.n, 10**7),
        ("d", family.d, 10**6),
        ("B", resamples, 10**6),
        ("N", count, 10**7),
        ("k × n × d", rows * family.d, 10**8),
        ("k × n × B", rows * resamples, MAX_DRAWN_ROWS),
        ("N × the rates of one k, n and d", count * n_cells * len(outputs), 5 * 10**8),
    ]:
        if size > limit:
            raise InputError(f"{what} is {size:,}, and the limit is {limit:,}")


def too_few_resamples(demands: Sequence[Demand]) -> Iterator[str]:
    """A p-value from B resamples is at least 1/(B + 1)."""
    hopeless: dict[tuple[int, float], dict[str, None]] = {}
    for output in (o for outputs in output_sets(demands) for o in outputs):
        has_package_count = output.rule == "paper" and output.h is None
        by_pvalue = output.rule == "calibrated" or (
            has_package_count and output.resampling == "permutation"
        )
        if output.B and by_pvalue and 0 < output.alpha < 1 / (output.B + 1):
            label = f"{output.method.name} under rule {output.rule}"
            label += " (with its package's own B)" if has_package_count else ""
            hopeless.setdefault((output.B, output.alpha), {})[label] = None
    for (count, alpha), tests in hopeless.items():
        yield (
            f"with B = {count}, {' and '.join(tests)} can never reject at alpha = {alpha:g}, and "
            f"will show a rate of 0: that alpha needs at least {ceil(1 / alpha - 1)} resamples"
        )


def too_few_rows(demands: Sequence[Demand]) -> Iterator[str]:
    small = {
        (d.family.problem, d.family.group_sizes): d.outputs for d in demands if d.family.n_rows < 40
    }
    for (problem, sizes), outputs in small.items():
        if levels := [o.alpha for o in outputs if o.alpha and o.resampling == "permutation"]:
            yield from problem_named(problem).too_small(sizes, min(levels))
