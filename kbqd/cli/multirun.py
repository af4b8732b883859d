"""Handing jobs to Hydra's launchers."""

import sys
from collections.abc import Sequence

import hydra
from omegaconf import DictConfig

from kbqd.cli.composing import plain
from kbqd.cli.job import Job
from kbqd.cli.messages import HOW_TO_RESUME, say
from kbqd.configuration import CONFIG_FOLDER
from kbqd.errors import InputError
from kbqd.study.loading import allow_imports_from
from kbqd.study.runner import available_cpus


def launch(jobs: Sequence[Job], overrides: list[str], imports: list[str]) -> int:
    """Wait for all jobs. `shards=S` turns each combination of the sweep into S of them."""
    if all(job.shard is None for job in jobs) and (shards := max(job.shards for job in jobs)) > 1:
        if any(job.shards != shards for job in jobs):
            raise InputError("shards takes one value, not a sweep")
        overrides = [*overrides, f"shard=range({shards})"]
    if "cluster=local" in overrides:  # first, so that the user's own override wins
        at_once = available_cpus() // max(job.n_jobs for job in jobs)
        overrides = [f"hydra.launcher.n_jobs={at_once}", *overrides]

    def run_job(config: DictConfig) -> None:
        allow_imports_from(imports)
        Job(plain(config), imports).run()

    # Hydra reads its arguments from the process, and exits after printing a job's error.
    original, sys.argv = sys.argv, ["kbqd", "--multirun", "hydra/job_logging=none", *overrides]
    try:
        hydra.main(str(CONFIG_FOLDER), "config", version_base="1.3")(run_job)()
    except SystemExit:
        say(f"kbqd: error: a job failed. {HOW_TO_RESUME}")
        return 1
    finally:
        sys.argv = original
    return 0
