"""A run from start to finish: record its jobs, let them work, and write the tables."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path
from typing import NamedTuple

from kbqd.errors import FatalInputError, RunError
from kbqd.results.exports.writing import Counted
from kbqd.study.checks.pitfalls import too_few_resamples, too_few_rows
from kbqd.study.plan.cost import Timings
from kbqd.study.run import workers
from kbqd.study.run.finishing import finish, repeats_found
from kbqd.study.run.job import Job
from kbqd.study.run.preparing import Prepared, prepare
from kbqd.study.run.progress import HOW_TO_RESUME, Progress, watching_tries
from kbqd.study.run.shared_folder import SharedFolder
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
    """Check, plan, run and count. Without a launcher there is one job, and it runs here."""
    by_folder: dict[Path, list[Job]] = defaultdict(list)
    for job in jobs:
        by_folder[job.store.folder].append(job)
    folders = [SharedFolder(sharing) for sharing in by_folder.values()]
    with watching_tries(progress.warn):
        prepared = prepare(folders, is_launched=launch is not None)
    _announce(jobs, prepared, progress, is_launched=launch is not None)
    if any(job.settings.dry_run for job in jobs):
        if not launch:
            jobs[0].announce(prepared.plan, prepared.timings)
        return Outcome(folders, {})

    for folder in folders:
        folder.record()
    for change in prepared.changes:
        change.write()
    error = _work(jobs, prepared, progress, launch)

    counts, unwritten = {}, list[str]()
    for folder in folders:
        if counted_now := finish(folder, progress, unwritten.append):
            counts[folder.store.folder] = counted_now
        for repeats in repeats_found(folder):
            error = error or FatalInputError(repeats)
    if not error:
        progress.warn(*(doubt for job in jobs for doubt in job.doubts()))
    return Outcome(folders, counts, error, unwritten)


def _announce(
    jobs: Sequence[Job], prepared: Prepared, progress: Progress, *, is_launched: bool
) -> None:
    plan, timings = prepared.plan, prepared.timings
    demands = [demand for job in jobs for demand in job.demands]
    progress.warn(*prepared.notices)
    progress.say_all(jobs[0].outline(demands))
    progress.warn(*too_few_resamples(demands), *too_few_rows(demands))
    progress.say_all(timings.slow_tests([*plan.tasks, *plan.later]))
    if is_launched:
        work = f"{counted(len(jobs), 'job')} with {counted(plan.n_cells, 'cell')} to simulate"
        how_long = timings.in_words(plan.tasks, plan.later)
        progress.say(f"The sweep has {work}: {how_long} on one core.")


def _work(
    jobs: Sequence[Job], prepared: Prepared, progress: Progress, launch: Launcher | None
) -> RunError | None:
    """Run the jobs. After an error that it returns, the finished blocks are still counted."""
    try:
        if launch:
            launch(jobs, prepared.timings)
        else:
            jobs[0].run(prepared.timings, prepared.plan, prepared.pilot)
    except BrokenProcessPool as cause:
        return RunError(f"a worker process died{workers.cause_of_death(cause)}. {HOW_TO_RESUME}")
    except FatalInputError as cause:
        return cause
    except RunError as cause:
        return RunError(f"{cause}. {HOW_TO_RESUME}")
    except (KeyboardInterrupt, OSError, MemoryError):
        progress.say(HOW_TO_RESUME)
        raise
    finally:
        workers.shut_down()
    return None
