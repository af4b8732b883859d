"""All that precedes a run's work: its checks, its plan and its trial run. Nothing is written."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence, Set
from functools import partial
from typing import NamedTuple

from kbqd.errors import InputError
from kbqd.model.cells import Demand
from kbqd.study.checks.code_changes import CodeChanges
from kbqd.study.checks.pairing import (
    check_rows_may_be_resampled,
    check_rows_may_be_thinned,
    check_runs_are_independent,
)
from kbqd.study.checks.pilot import Pilot
from kbqd.study.checks.pitfalls import pitfalls
from kbqd.study.checks.repeats import check_draws_differ
from kbqd.study.checks.replay import hidden_generators
from kbqd.study.checks.state import check_methods_keep_no_state
from kbqd.study.checks.trial_run import trial_run
from kbqd.study.checks.truth_fits import check_truth_fits
from kbqd.study.plan.blocks import Plan
from kbqd.study.plan.cost import Timings
from kbqd.study.problems import Samples
from kbqd.study.run.job import Job, plan_of
from kbqd.study.run.shared_folder import SharedFolder
from kbqd.study.simulate.draws import wrong_sizes
from kbqd.study.simulate.runners import by_runner
from kbqd.study.usercode.loading import is_users_code

_SEED_IT = "Make or seed that generator in each call, from the argument `rng`"


class Prepared(NamedTuple):
    pilot: Pilot
    plan: Plan
    timings: Timings
    changes: list[CodeChanges]
    """For each folder."""
    notices: list[str]
    """They wait for the last check, as none is true of a run that is refused."""


def prepare(folders: Sequence[SharedFolder], *, is_launched: bool) -> Prepared:
    jobs = [job for folder in folders for job in folder.jobs]
    for job in jobs:
        job.check_out()
    pilot = Pilot([demand for job in jobs for demand in job.demands])
    given = _given_keys(jobs)
    _try_drawing(pilot, jobs)
    _check_by_runners(pilot, given)

    notices: list[str] = []
    changes = [
        CodeChanges(folder.store, folder.demands, folder.earlier, pilot, notices.append)
        for folder in folders
    ]
    for job in jobs:
        job.follow_revisions()
    for folder in folders:
        folder.declare_truths()
    plan = plan_of(jobs)
    timings = trial_run(pilot, [*plan.tasks, *plan.later], notices.append)

    if plan.tasks:
        check_methods_keep_no_state(pilot)
        notices += _keep_generators_apart(jobs, pilot, plan, timings, is_launched)
    for job in jobs:
        check_truth_fits(pilot, job.demands, job.study.truths)
    check_draws_differ(pilot)
    check_runs_are_independent(pilot)
    notices += pitfalls(pilot)
    check_rows_may_be_resampled(pilot, given)
    check_rows_may_be_thinned(pilot)
    return Prepared(pilot, plan, timings, changes, notices)


def _keep_generators_apart(
    jobs: Sequence[Job], pilot: Pilot, plan: Plan, timings: Timings, is_launched: bool
) -> list[str]:
    """A generator that kbqd cannot seed uses each number once only in one process, run once."""
    has_other_runs = is_launched or any(job.has_other_runs(plan) for job in jobs)
    if not has_other_runs and not any(job.has_workers(plan, timings) for job in jobs):
        return []
    hidden = list(hidden_generators(pilot))
    if hidden and has_other_runs:
        raise InputError(
            f"{hidden[0]}, so other jobs and earlier runs may have the same numbers. {_SEED_IT}, "
            "or compute all replications in one run, into a new `out`"
        )
    for job in jobs if hidden else ():
        job.n_jobs, job.backend = 1, None
    return [f"{cause}, so this run takes no workers. {_SEED_IT}" for cause in hidden]


def _try_drawing(pilot: Pilot, jobs: Sequence[Job]) -> None:
    with_sizes = {family for job in jobs for family in job.study.with_sizes}
    cells = defaultdict(list)
    for demand in pilot.demands:
        cells[demand.family].append(demand.cell)
    for family in cells:
        for cell, sizes in pilot.first_draws(family, cells[family]):
            if family in with_sizes and sizes != family.group_sizes:
                refusal = wrong_sizes(sizes, family.group_sizes)
                raise InputError(f"scenario {cell.scenario.name}: {refusal}")


def _given_keys(jobs: Sequence[Job]) -> dict[str, Set[str]]:
    """By the name of a scenario, the keys that the user has given in all its cells."""
    given: dict[str, Set[str]] = {}
    for job in jobs:
        for name, keys in job.study.given.items():
            given[name] = given.get(name, keys) & keys
    return given


def _check_by_runners(pilot: Pilot, given: Mapping[str, Set[str]]) -> None:
    distinct: dict[Hashable, Demand] = {}
    for demand in pilot.demands:
        # The cells of a shipped scenario are all among them, and one stands for its family.
        which = demand.cell if is_users_code(demand.cell.scenario) else demand.cell.scenario.name
        distinct.setdefault((demand.family, which, id(demand.outputs)), demand)
    for demand in distinct.values():
        draws = partial(_first_draws, pilot, demand)
        for runner, outputs in by_runner(demand.outputs).items():
            runner.check(
                demand._replace(outputs=tuple(outputs)), draws, given[demand.cell.scenario.name]
            )


def _first_draws(pilot: Pilot, demand: Demand, count: int) -> Iterator[Samples]:
    return pilot.data(demand.family, demand.cell, range(count))
