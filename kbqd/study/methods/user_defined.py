"""Users' tests: a function that gives a p-value, or a statistic that the study calibrates."""

import json
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from kbqd.core.arrays import Floats
from kbqd.core.decisions import Null
from kbqd.engines.protocol import Workload
from kbqd.errors import InputError
from kbqd.results.store.cells import Family, Output
from kbqd.study.grids import Grid
from kbqd.study.methods.base import ByPermutation, Decide, Method, output_value
from kbqd.study.methods.replication import Replication
from kbqd.study.methods.signatures import Caller

OfRows = Callable[[Floats], Any]


class UserMethod(Method):
    workload = Workload("samples")
    caller: Caller

    def _observe(self, replication: Replication, output: Output) -> tuple[Any, OfRows]:
        """Call the function on the samples. Also return it as a function of any pooled rows."""
        rows, edges = replication.engine.rows, np.cumsum([0, *replication.engine.sizes]).tolist()
        rng = partial(replication.stream, f"test {output.test}")

        def of_rows(pooled: Floats) -> Any:
            samples = [pooled[start:stop] for start, stop in pairwise(edges)]
            return self.caller.call(samples, rng, json.loads(output.parameters))

        def of_vector(pooled: Floats) -> Any:
            return of_rows(pooled[:, 0])

        # Code for matrices fails aloud on vectors, and code for vectors may not on matrices.
        if rows.shape[1] == 1 and self.caller.prefers_vectors:
            try:
                return of_vector(rows.copy()), of_vector
            except (IndexError, TypeError, ValueError):
                if self.caller.is_scipys:
                    raise
        return of_rows(rows.copy()), of_rows  # a copy, so that no test changes the next one's


class UserTest(UserMethod):
    """A function of the samples that returns a p-value, or a result with `.pvalue`."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.caller = Caller.of(function, is_statistic=False)

    def settings(self, grid: Grid, family: Family) -> Iterator[dict[str, Any]]:
        yield {"resampling": "own", "rule": "own"}

    def prepare(self, outputs: Sequence[Output]) -> Decide:
        def decide(replication: Replication) -> list[float]:
            result, _ = self._observe(replication, outputs[0])
            pvalue = _one_value(result, "pvalue")
            if isinstance(pvalue, bool) or not 0 <= float(pvalue) <= 1:
                raise ValueError(f"the test returned {pvalue!r}, which is not a p-value")
            return [output_value(output, float(pvalue)) for output in outputs]

        return decide


class UserStatistic(UserMethod, ByPermutation):
    """A function of the samples whose large values reject."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.caller = Caller.of(function, is_statistic=True)

    def pvalues(
        self, replication: Replication, outputs: Sequence[Output]
    ) -> Callable[[int], float]:
        count, rows = max(output.B or 0 for output in outputs), replication.engine.rows
        observed, of_rows = self._observe(replication, outputs[0])
        orders = replication.draws.resamples(("permutation", None), count).rows[:count]
        results = [observed, *(of_rows(rows[order]) for order in orders)]
        values = np.array([_one_value(result, "statistic") for result in results], dtype=float)
        if np.isnan(values).any():
            raise ValueError("the statistic is not a number, on the samples or on a permutation")
        null = Null(values[:1], values[None, 1:], _tie_tolerance(values))
        return lambda count: float(null.first(count).pvalue()[0])


def _one_value(result: Any, field: str) -> Any:
    value = np.asarray(getattr(result, field, result))
    if value.size != 1:
        raise InputError(
            f"it returned {value.size} values, not one {field}; a univariate test needs d = 1"
        )
    return value.item()


def _tie_tolerance(values: Floats) -> Floats:
    """How far rounding may move the statistic when the same groups come in another order.

    A statistic near 0 has no scale, so this takes one from the first 20 values, which do not
    depend on B.
    """
    if not np.isfinite(values[0]):
        return np.zeros(1)
    gaps = np.abs(values[:20] - values[0])
    return np.array([1e-13 * abs(values[0]) + 1e-9 * np.quantile(gaps[np.isfinite(gaps)], 0.75)])
