"""Runs kbqd's tests on a batch, a replication at a time, with the work that they share."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import nullcontext
from math import inf
from typing import Any, TypeVar

import numpy as np

from kbqd.core.resampling import subsample_sizes
from kbqd.model.cells import USUAL_PROBLEM, Cell, Demand, Family, Method, Output, most_resamples
from kbqd.model.settings import RESAMPLING
from kbqd.results.store.blocks import UNBINNED_IF_UNEQUAL
from kbqd.shipped import cost
from kbqd.shipped.kernels import UserKernel, try_kernel
from kbqd.shipped.keys import TESTS, UNDER_OTHER_PROBLEMS
from kbqd.shipped.procedures import PROCEDURES, workload_of
from kbqd.shipped.sharing import EXACT, PERMUTATION, Pooled, Resampler, Scheme, Sharing
from kbqd.shipped.units import check_default_bandwidths
from kbqd.study.methods.base import Procedure
from kbqd.study.problems import Samples, sizes_of
from kbqd.study.simulate.draws import Batch
from kbqd.study.simulate.recorder import PreparedStep, Recorder
from kbqd.study.simulate.runner import FirstDraws, Runner, Tried
from kbqd.study.simulate.supervisor import without_exit
from kbqd.study.usercode.loading import function_at

Item = TypeVar("Item")
_NO_GUARD = nullcontext()
_KEYS_BY_PROBLEM = {
    (problem, TESTS[name].key): key for (problem, name), key in UNDER_OTHER_PROBLEMS.items()
}


class ShippedRunner(Runner):
    def procedure(self, method: Method) -> Procedure:
        if method.is_shipped:
            return PROCEDURES[method.function]
        return UserKernel(function_at(method.function))

    def key_under(self, problem: str, key: str) -> str | None:
        return key if problem == USUAL_PROBLEM else _KEYS_BY_PROBLEM.get((problem, key))

    def run(self, batch: Batch, steps: Sequence[PreparedStep], recorder: Recorder) -> None:
        sharing = _sharing(steps, recorder.flags)
        for index in np.unique(batch.indices).tolist():
            _test_together(_rotated(steps, index), batch, index, sharing, recorder)

    def seconds(self, family: Family, cells: Sequence[Cell], outputs: Sequence[Output]) -> float:
        return cost.replication_seconds(family, cells, outputs)

    def pace(self) -> float:
        return cost.pace()

    def work(self, family: Family, outputs: Sequence[Output]) -> float:
        """Pairs of rows × B."""
        resamples = max(self.chosen_settings(output).get("B", 1) for output in outputs)
        return float(family.n_rows**2 / 2 * resamples)

    def check(self, demand: Demand, draws: FirstDraws, given: Collection[str]) -> None:
        if shares := {output.settings.get("b") for output in demand.outputs} - {None}:
            for data in draws(1):
                subsample_sizes(sizes_of(data), min(shares))
        if "h" not in given:
            check_default_bandwidths(demand, draws)

    def try_function(self, demand: Demand, data: Samples) -> Tried:
        return try_kernel(demand, data)

    def chosen_settings(self, output: Output) -> Mapping[str, Any]:
        settings = output.settings
        if settings.get("h") is not None:
            return settings.by_name
        # Under rule `paper`, a competitor has its package's B.
        fixed = [RESAMPLING, "B"] if settings.get("rule") == "paper" else [RESAMPLING]
        return settings.without(fixed).by_name

    def resampled_test(self, output: Output) -> str | None:
        rule = output.settings.get("rule")
        title = f"{output.method.name} under rule {rule}"
        if rule == "calibrated":
            return title
        is_by_its_package = output.settings.get("h") is None and Scheme.of(output) == PERMUTATION
        return f"{title} (with its package's own B)" if is_by_its_package else None


RUNNER = ShippedRunner()


def _test_together(
    steps: list[PreparedStep], batch: Batch, index: int, sharing: Sharing, recorder: Recorder
) -> None:
    """Run the tests on one replication's sets of samples.

    The first test also does the shared work, so only its time is that of a test run alone. Tests
    and cells therefore take turns at being first. No result depends on their order.
    """
    supervisor = recorder.supervisor
    sets = _rotated(recorder.distinct_sets(batch, index), index // len(steps))
    data_sets = [batch.data(places[0]) for places in sets]
    supervisor.note(supervisor.step("kbqd's count of the pairs", batch.cells[sets[0][0]]), index)
    resampler = Resampler(recorder.task.family, index, sizes_of(batch.stack), sharing)
    engines = resampler.engines(data_sets)
    resampler.draw_all_but(Scheme.of(steps[0].outputs[0]))
    began = supervisor.clock()
    for places, data, engine in zip(sets, data_sets, engines):
        pooled = Pooled(data, resampler, engine)
        for step in steps:
            started = None
            if step is steps[0] and places is sets[0]:
                started = began if workload_of(step.method).shares_pairs else supervisor.clock()
            with _NO_GUARD if step.method.is_shipped else without_exit(step.method):
                recorder.apply(step, pooled, batch, places, started)


def _sharing(steps: Sequence[PreparedStep], flags: Collection[str]) -> Sharing:
    counts: dict[Scheme, int] = {}
    sums = 0.0
    for step in steps:
        workload, scheme = workload_of(step.method), Scheme.of(step.outputs[0])
        if not workload.shares_pairs:
            continue
        if count := most_resamples(step.outputs):
            counts[scheme] = max(count, counts.get(scheme, 0))
        bandwidths = {output.settings.get("h") for output in step.outputs}
        is_plain = scheme == PERMUTATION and step.method.is_shipped
        sums += workload.n_kernels * len(bandwidths) * (count + 1) if is_plain else inf
    return Sharing(
        counts=counts,
        is_exact=EXACT in flags or not sums,
        is_audit=EXACT in flags,
        bins_unequal=UNBINNED_IF_UNEQUAL not in flags,
        permuted_sums=sums,
    )


def _rotated(items: Sequence[Item], turn: int) -> list[Item]:
    first = turn % len(items)
    return [*items[first:], *items[:first]]
