"""Splits a task's outputs into steps. A step is all that one call of a test gives."""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from math import inf
from typing import NamedTuple

from kbqd.engines.protocol import Workload
from kbqd.results.store.cells import Output
from kbqd.study.methods.base import Decide
from kbqd.study.methods.replication import Scheme, Sharing
from kbqd.study.methods.user_defined import DecideBatch, SelfCalibrated, UserStatistic
from kbqd.study.usercode.loading import method_of

Shortcuts = Mapping[Hashable, int]
"""The user's scenarios and steps that draw from no generator but `rng`, and so need none seeded.

Each has the most sets of samples that one call may be given. The trial run finds them.
"""


class Step(NamedTuple):
    output: Output
    """The first of them."""
    places: list[int]
    """Of its outputs, among the task's."""
    decide: Decide
    decide_batch: DecideBatch | None
    """For a user's test that needs no resamples."""
    workload: Workload


def by_step(outputs: Sequence[Output]) -> list[list[int]]:
    places = defaultdict(list)
    for place, output in enumerate(outputs):
        places[output.step].append(place)
    return list(places.values())


def steps_of(outputs: Sequence[Output], shortcuts: Shortcuts) -> list[Step]:
    steps = []
    for places in by_step(outputs):
        of_step = [outputs[place] for place in places]
        method = method_of(of_step[0])
        if isinstance(method, UserStatistic):
            method.at_once = shortcuts.get(of_step[0].step, 1)
        of_batch = method.prepare_batch(of_step) if isinstance(method, SelfCalibrated) else None
        decide = method.prepare(of_step)
        steps.append(Step(of_step[0], places, decide, of_batch, method.workload))
    return steps


def sharing_of(
    outputs: Sequence[Output], steps: Sequence[Step], exact: bool, bins_unequal: bool
) -> Sharing:
    counts: dict[Scheme, int] = {}
    sums = 0.0
    for step in (step for step in steps if step.workload.shares_pairs):
        of_step = [outputs[place] for place in step.places]
        count, scheme = max(o.B or 0 for o in of_step), (step.output.resampling, step.output.b)
        if count:
            counts[scheme] = max(count, counts.get(scheme, 0))
        kernels = step.workload.n_kernels * len({output.h for output in of_step})
        is_plain = step.output.resampling == "permutation" and not step.output.is_kernel
        sums += kernels * (count + 1) if is_plain else inf
    return Sharing(counts, exact or not sums, bins_unequal, sums)
