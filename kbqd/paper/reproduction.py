"""Rerunning a small part of the paper's study, and checking it against the committed results."""

import os
from datetime import datetime

from joblib.externals.loky import ProcessPoolExecutor

from kbqd.paper.page import PaperPage
from kbqd.results.analysis.comparison import Comparison, compare
from kbqd.results.store.folder import Store
from kbqd.study.design.compose import config_with
from kbqd.study.run.job import Job
from kbqd.study.run.progress import Progress
from kbqd.study.run.stages import run_jobs
from kbqd.study.run.workers import available_cpus
from kbqd.study.usercode.loading import Code
from kbqd.views.report.folders import figures_folder
from kbqd.views.report.publishing import Published, publish


def reproduce(
    profile: str, committed: Store, progress: Progress
) -> tuple[Comparison, Published, Published]:
    """Rerun a profile, compare its decisions with the committed ones, and draw both."""
    # The committed results are drawn meanwhile, whenever the rerun leaves a core idle.
    background = ProcessPoolExecutor(1, initializer=getattr(os, "nice", None), initargs=(19,))
    try:
        drawing = background.submit(
            publish, committed, figures_folder(committed.folder), 1, PaperPage
        )
        fresh = _rerun(profile, progress)
        comparison = compare(fresh, committed)
        comparison.record_in(fresh.folder)
        progress.say(f"{comparison.summary} Drawing the figures.")
        n_jobs = available_cpus() if drawing.done() else max(available_cpus() - 1, 1)
        page, *_ = publish(fresh, figures_folder(fresh.folder), n_jobs, PaperPage)
        return comparison, page, drawing.result()[0]
    finally:
        background.shutdown(kill_workers=True)


def _rerun(profile: str, progress: Progress) -> Store:
    job = Job(config_with(["study=all", f"profile={profile}"]), Code(), progress)
    folder = job.store.folder
    if folder.exists():  # its decisions may be those of other code
        aside = folder.parent / "earlier" / f"{folder.name}-{datetime.now():%Y-%m-%d-%H%M%S}"
        aside.parent.mkdir(exist_ok=True)
        folder.rename(aside)
        progress.say(f"Starting afresh: {folder} is now {aside}.")
    if error := run_jobs([job], progress).error:
        raise error
    return job.store
