"""A run from start to finish: record its jobs, let them work, and write the tables."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path
from typing import NamedTuple

from kbqd.core.resampling import subsample_sizes
from kbqd.errors import FatalInputError, InputError, RunError
from kbqd.model.cells import Demand
from kbqd.results.rates.write import Counts, count_rates, has_all_its_tables, write_rates
from kbqd.results.store.code_versions import Source
from kbqd.results.store.files import FileInUseError
from kbqd.results.store.folder import Store
from kbqd.results.store.ownership import (
    ForeignFileError,
)
from kbqd.study.config.outline import other_studies
from kbqd.study.execute import workers
from kbqd.study.execute.job import Job, plan_of
from kbqd.study.execute.progress import HOW_TO_RESUME, Progress, watching_tries
from kbqd.study.plan.cost import Timings
from kbqd.study.plan.pilot import Pilot
from kbqd.study.plan.pitfalls import check_truth_fits, pitfalls, too_few_resamples, too_few_rows
from kbqd.study.plan.trial_run import trial_run
from kbqd.study.problems import sizes_of
from kbqd.study.simulate.draws import WrongGuess, wrong_sizes
from kbqd.study.verify.code_changes import CodeChanges
from kbqd.study.verify.replay import hidden_generators
from kbqd.study.verify.symptoms import powers_below_the_level, repeated_samples
from kbqd.wording import counted

Launcher = Callable[[Sequence[Job], Timings], None]


class Outcome(NamedTuple):
    counts: dict[Path, Counts]
    """Of each folder whose tables were written."""
    error: RunError | None = None
    unwritten: Sequence[str] = ()
    """A message for each folder whose tables could not be replaced."""


def run_jobs(jobs: Sequence[Job], progress: Progress, launch: Launcher | None = None) -> Outcome:
    """Plan, try, run and count. Without a launcher there is one job, and it runs here."""
    try:
        return _run(jobs, progress, launch)
    except WrongGuess:
        return _run([Job(job.config, job.code, progress) for job in jobs], progress, launch)


def _run(jobs: Sequence[Job], progress: Progress, launch: Launcher | None) -> Outcome:
    by_folder: dict[Path, list[Job]] = defaultdict(list)
    for job in jobs:
        job.check_out()
        by_folder[job.store.folder].append(job)
        job.store = by_folder[job.store.folder][0].store  # so they share its code versions
    # None is true of a run that the trial refuses.
    notices = list({notice: None for job in jobs for notice in job.design.notices})
    pilot = Pilot(_demands(jobs))
    with watching_tries(progress.warn):
        _try_drawing(pilot, jobs)
        changes = [
            CodeChanges(sharing[0].store, _demands(sharing), pilot, notices.append)
            for sharing in by_folder.values()
        ]
        for job in jobs:
            job.follow_revisions()
        plan = plan_of(jobs)
        timings = trial_run(pilot, [*plan.tasks, *plan.later], notices.append)
        # One process that runs once uses each of a generator's numbers once.
        is_shared = launch or any(job.shares_the_work(plan, timings) for job in jobs)
        if is_shared and plan.tasks and (hidden := list(hidden_generators(pilot))):
            notices += hidden
            for job in jobs:
                job.n_jobs, job.backend = 1, None
        for job in jobs:
            check_truth_fits(pilot, job.demands, job.design.estimands)
        notices += pitfalls(pilot, {name for job in jobs for name in job.design.without_a_problem})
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
        return Outcome({})
    for job in jobs:
        job.record()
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
    finished = {}
    for folder, sharing in by_folder.items():
        if sharing[0].store.damaged or not has_all_its_tables(Store(folder)):
            _record_repeats(Store(folder), sharing)
            finished[folder] = _finish(Store(folder), progress)
        else:
            progress.say(f"The tables in {folder} are up to date.")
            progress.warn(*Store(folder).warnings())
        progress.say_all(other_studies(Store(folder), _demands(sharing)))
        progress.warn(*powers_below_the_level(Store(folder), _demands(sharing)))
    for job in () if error else jobs:
        progress.warn(*job.doubts())
    in_use = [report for _, report in finished.values() if report]
    return Outcome({folder: counts for folder, (counts, _) in finished.items()}, error, in_use)


def failure_report(folder: Path, counts: Counts, retry: str) -> str | None:
    if counts.failures.empty:
        return None
    return (
        f"{counted(len(counts.failures), 'failure')} left out of N, the first with "
        f"{counts.failures['error'].iloc[0]}. See {folder / 'failures.csv'}; "
        f"after a fix, add {retry}."
    )


def warning_reports(folder: Path, counts: Counts) -> Iterator[tuple[str, str]]:
    """The category and the text of the commonest warnings of the user's code, each once."""
    totals = counts.warnings.groupby("message")["count"].sum()
    for message, count in totals.sort_values(ascending=False, kind="stable")[:3].items():
        category, _, text = str(message).partition(": ")
        yield category, f"{text} (in {counted(count, 'call')}; see {folder / 'warnings.csv'})"


def _demands(jobs: Sequence[Job]) -> list[Demand]:
    return [demand for job in jobs for demand in job.demands]


def _try_drawing(pilot: Pilot, jobs: Sequence[Job]) -> None:
    """Draw once. An `InputError` means a wrong config; any other may be this draw's alone."""
    with_sizes = {family for job in jobs for family in job.design.with_sizes}
    for family, cell, outputs, *_ in pilot.demands:
        for data in pilot.data(family, cell, [0], strict=True, guessed=jobs[0].design.has_guessed):
            if family in with_sizes and sizes_of(data) != family.group_sizes:
                refusal = wrong_sizes(sizes_of(data), family.group_sizes)
                raise InputError(f"scenario {cell.scenario.name}: {refusal}")
            if shares := [output.b for output in outputs if output.b]:
                subsample_sizes(sizes_of(data), min(shares))


def _record_repeats(store: Store, jobs: list[Job]) -> None:
    """So that the warning comes with the results, wherever they are opened."""
    entries = store.code_versions.entries
    scenarios = {Source.of(demand.cell.scenario) for job in jobs for demand in job.demands}
    repeats = repeated_samples(store, scenarios & entries.keys())
    for source in scenarios & entries.keys():
        if entries[source].repeats != repeats.get(source, ""):
            entries[source] = entries[source]._replace(repeats=repeats.get(source, ""))
            store.code_versions.write(source)


def _finish(store: Store, progress: Progress) -> tuple[Counts, str | None]:
    try:
        counts, report = write_rates(store), None
        if len(counts.rates) or counts.performance.empty:
            rates = counted(len(counts.rates), "rate")
            progress.say(f"{store.folder / 'rates.csv'} holds {rates}.")
        if count := len(counts.performance):
            progress.say(f"{store.folder / 'performance.csv'} holds {counted(count, 'measure')}.")
    except FileInUseError as error:
        counts = count_rates(store)
        report = (
            f"{error.filename} is out of date, as kbqd {error.strerror}. Every replication is "
            "stored: close the file and repeat the run, which then only writes the tables"
        )
    except ForeignFileError as error:  # it has come there during the run
        counts = count_rates(store)
        report = (
            f"{error}. Every replication is stored, so the same run then only writes the tables"
        )
    for method, measures in counts.performance.groupby("method")["measure"]:
        if "empirical_se" in set(measures) and "bias" not in set(measures):
            progress.say(f"Without a truth, bias, MSE and coverage are left out for {method}.")
    progress.warn(*store.warnings())
    return counts, report
