"""Handing a sweep's jobs to Hydra's launchers."""

import io
import os
from collections.abc import Iterator, Sequence
from contextlib import redirect_stderr
from dataclasses import replace
from pathlib import Path
from typing import Any

from hydra.core.hydra_config import HydraConfig
from hydra.core.plugins import Plugins
from hydra.core.utils import JobReturn, configure_log
from omegaconf import DictConfig, OmegaConf

from kbqd.errors import InputError, RunError
from kbqd.study.cluster import slurm
from kbqd.study.cluster.sweeps import Sweep
from kbqd.study.design.compose import resolved
from kbqd.study.design.grids import MAX_JOBS
from kbqd.study.plan.cost import Timings
from kbqd.study.run.job import Job
from kbqd.study.run.progress import Progress
from kbqd.study.run.workers import available_cpus, end_with
from kbqd.study.usercode.fingerprints import Fingerprints
from kbqd.wording import counted


def check_launcher(sweep: Sweep, jobs: Sequence[Job]) -> None:
    if sum(len(_shards(job)) for job in jobs) > MAX_JOBS:
        raise InputError(f"with its shards, the sweep has more jobs than the limit of {MAX_JOBS:,}")
    if _launcher(sweep).endswith("SlurmLauncher") and not jobs[0].settings.dry_run:
        slurm.check_installed()


def launch(jobs: Sequence[Job], timings: Timings, sweep: Sweep) -> None:
    """Wait for all jobs, whatever becomes of some. `shards=S` turns each into S of them."""
    master, progress = sweep.master, jobs[0].progress
    work = [
        (job, [*job_overrides, *shard])
        for job, job_overrides in zip(jobs, sweep.overrides)
        for shard in _shards(job)
    ]
    # What must be as it was planned here, whenever and wherever a job starts.
    folders = [str(job.store.folder) for job, _ in work]
    spellings = {str(job.store.folder): job.spellings for job in jobs}
    code = replace(jobs[0].code, fingerprints={})
    expected = {path: found for job in jobs for path, found in job.code.fingerprints.items()}
    job_of = jobs[0].maker()
    parent = os.getpid() if "Joblib" in _launcher(sweep) and os.name == "posix" else None

    def run_job(config: DictConfig) -> None:
        if parent and parent != os.getpid():
            end_with(parent)
        with code.available():
            Fingerprints().check(expected)
            out = folders[HydraConfig.get().job.num]
            job = job_of(resolved(config) | {"out": out}, code, progress)
            job.spellings = spellings[out]
            job.run(timings)

    if parent and master.hydra.launcher.n_jobs == -1:
        master.hydra.launcher.n_jobs = available_cpus() // max(job.n_jobs for job in jobs)
    master.hydra.overrides.hydra.append("hydra/job_logging=none")
    configure_log(master.hydra.hydra_logging, master.hydra.verbose)
    Path(master.hydra.sweep.dir).mkdir(parents=True, exist_ok=True)
    OmegaConf.save(master, Path(master.hydra.sweep.dir) / "multirun.yaml")
    launcher = Plugins.instance().instantiate_launcher(sweep.context, run_job, master)

    sweep.context.callbacks.on_multirun_start(config=master, config_name="config")
    overrides = [job_overrides for _, job_overrides in work]
    size = max(master.hydra.sweeper.get("max_batch_size") or 0, 0) or len(work)
    problems = [
        problem
        for first in range(0, len(work), size)
        for problem in _run_batch(launcher, overrides[first : first + size], first, progress)
    ]
    sweep.context.callbacks.on_multirun_end(config=master, config_name="config")
    progress.warn(*problems)
    if problems:
        raise RunError(f"{len(problems):,} of {counted(len(work), 'job')} did not finish")


def _run_batch(
    launcher: Any, overrides: list[list[str]], first: int, progress: Progress
) -> Iterator[str]:
    """Launch some jobs, and yield a message for each that failed."""
    if "submitit" in type(launcher).__module__:
        endings = slurm.run_arrays(launcher, overrides, first, progress)
    else:
        endings = [("", result) for result in launcher.launch(overrides, first)]
    for number, (job_overrides, (log, result)) in enumerate(zip(overrides, endings), first):
        if cause := _cause(result):
            yield f"job #{number} ({' '.join(job_overrides)}) {cause}" + (
                f". Its log: {log}" if log else ""
            )


def _cause(result: JobReturn | str) -> str | None:
    if isinstance(result, str):
        return result
    try:
        with redirect_stderr(io.StringIO()):  # Hydra prints a line, and raises the job's error
            _ = result.return_value
    except Exception as error:
        return f"failed with {type(error).__name__}: {error}"
    return None


def _shards(job: Job) -> list[list[str]]:
    is_whole = job.settings.shard is not None or job.settings.shards == 1
    return [[]] if is_whole else [[f"shard={shard}"] for shard in range(job.settings.shards)]


def _launcher(sweep: Sweep) -> str:
    return str(sweep.master.hydra.launcher._target_)
