"""A run from start to finish: record its jobs, let them work, and write the tables."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence, Set
from concurrent.futures.process import BrokenProcessPool
from functools import partial
from pathlib import Path
from typing import NamedTuple

from kbqd.errors import FatalInputError, InputError, RunError
from kbqd.model.cells import Demand
from kbqd.results.exports.writing import Counted
from kbqd.study.execute import workers
from kbqd.study.execute.finishing import finish
from kbqd.study.execute.job import Job, plan_of
from kbqd.study.execute.progress import HOW_TO_RESUME, Progress, watching_tries
from kbqd.study.execute.shared_folder import SharedFolder
from kbqd.study.plan.cost import Timings
from kbqd.study.plan.pairing import check_rows_may_be_resampled
from kbqd.study.plan.pilot import Pilot
from kbqd.study.plan.pitfalls import pitfalls, too_few_resamples, too_few_rows
from kbqd.study.plan.trial_run import trial_run
from kbqd.study.plan.truth_fits import check_truth_fits
from kbqd.study.problems import Samples, sizes_of
from kbqd.study.simulate.draws import wrong_sizes
from kbqd.study.simulate.runners import by_runner
from kbqd.study.verify.code_changes import CodeChanges
from kbqd.study.verify.replay import hidden_generators
from kbqd.wording import counted

Launcher = Callable[[Sequence[Job], Timings], None]


class Outcome(NamedTuple):
    folders: Sequence[SharedFolder]
    counts: dict[Path, Counted]
    """Of each folder whose tables were written, as this run's own code and truths give them."""
    error: RunError | None = None
    unwritten: Sequence[str] = ()
    """A message for each folder whose tables could not be replaced."""


def run_jobs(jobs: Sequence[Job], progress: Progress, launch: Launcher | None = None) -> Outcome:
    """Plan, try, run and count. Without a launcher there is one job, and it runs here."""
    by_folder: dict[Path, list[Job]] = defaultdict(list)
    for job in jobs:
        by_folder[job.store.folder].append(job)
    folders = [SharedFolder(sharing) for sharing in by_folder.values()]
    for job in jobs:
        job.check_out()
    # None is true of a run that the trial refuses.
    notices = list[str]()
    pilot = Pilot(_demands(jobs))
    with watching_tries(progress.warn):
        _try_drawing(pilot, jobs)
        _check_by_runners(pilot, given := _given_keys(jobs))
        changes = [
            CodeChanges(folder.store, folder.demands, folder.earlier, pilot, notices.append)
            for folder in folders
        ]
        for job in jobs:
            job.follow_revisions()
        for folder in folders:
            folder.declare_truths(notices.append)
        plan = plan_of(jobs)
        timings = trial_run(pilot, [*plan.tasks, *plan.later], notices.append)
        # One process that runs once uses each of a generator's numbers once.
        is_shared = launch or any(job.shares_the_work(plan, timings) for job in jobs)
        if is_shared and plan.tasks and (hidden := list(hidden_generators(pilot))):
            notices += hidden
            for job in jobs:
                job.n_jobs, job.backend = 1, None
        for job in jobs:
            check_truth_fits(pilot, job.demands, job.study.truths)
        notices += pitfalls(pilot)
        check_rows_may_be_resampled(pilot, given)
    progress.warn(*notices)
    progress.say_all(jobs[0].outline(demands := _demands(jobs)))
    progress.warn(*too_few_resamples(demands), *too_few_rows(demands))
    progress.say_all(timings.slow_tests([*plan.tasks, *plan.later]))
    if launch:
        work = f"{counted(len(jobs), 'job')} with {counted(plan.n_cells, 'cell')} to simulate"
        how_long = timings.in_words(plan.tasks, plan.later)
        progress.say(f"The sweep has {work}: {how_long} on one core.")
    if any(job.settings.dry_run for job in jobs):
        if not launch:
            jobs[0].announce(plan, timings)
        return Outcome(folders, {})
    for folder in folders:
        folder.record()
    for change in changes:
        change.write()

    error = None
    try:
        if launch:
            launch(jobs, timings)
        else:
            jobs[0].run(timings, plan, pilot)
    except BrokenProcessPool as cause:
        error = RunError(f"a worker process died{workers.cause_of_death(cause)}. {HOW_TO_RESUME}")
    except FatalInputError as cause:
        error = cause
    except RunError as cause:
        error = RunError(f"{cause}. {HOW_TO_RESUME}")
    except (KeyboardInterrupt, OSError, MemoryError):
        progress.say(HOW_TO_RESUME)
        raise
    finally:
        workers.shut_down()
    counts, unwritten = {}, list[str]()
    for folder in folders:
        if counted_now := finish(folder, progress, unwritten.append):
            counts[folder.store.folder] = counted_now
    for job in () if error else jobs:
        progress.warn(*job.doubts())
    return Outcome(folders, counts, error, unwritten)


def _demands(jobs: Sequence[Job]) -> list[Demand]:
    return [demand for job in jobs for demand in job.demands]


def _try_drawing(pilot: Pilot, jobs: Sequence[Job]) -> None:
    """Draw once. An `InputError` means a wrong config; any other may be this draw's alone."""
    with_sizes = {family for job in jobs for family in job.study.with_sizes}
    for family, cell, *_ in pilot.demands:
        for data in pilot.data(family, cell, [0], strict=True):
            if family in with_sizes and sizes_of(data) != family.group_sizes:
                refusal = wrong_sizes(sizes_of(data), family.group_sizes)
                raise InputError(f"scenario {cell.scenario.name}: {refusal}")


def _given_keys(jobs: Sequence[Job]) -> dict[str, Set[str]]:
    """By the name of a scenario, the keys that the user has given in all its cells."""
    given: dict[str, Set[str]] = {}
    for job in jobs:
        for name, keys in job.study.given.items():
            given[name] = given.get(name, keys) & keys
    return given


def _check_by_runners(pilot: Pilot, given: Mapping[str, Set[str]]) -> None:
    for demand in pilot.demands:
        draws = partial(_first_draws, pilot, demand)
        for runner, outputs in by_runner(demand.outputs).items():
            runner.check(
                demand._replace(outputs=tuple(outputs)), draws, given[demand.cell.scenario.name]
            )


def _first_draws(pilot: Pilot, demand: Demand, count: int) -> Iterator[Samples]:
    return pilot.data(demand.family, demand.cell, range(count))
