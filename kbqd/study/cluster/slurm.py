"""Submits jobs as Slurm arrays, and waits for them.

Hydra's submitit launcher runs each job, but does not submit them here: it would make a single
array, stop waiting at the first job that dies, and wait for ever on a cluster without accounting.
"""

import getpass
import os
import re
import shutil
import subprocess
import time
from collections.abc import Sequence
from typing import Any

from hydra.core.singleton import Singleton
from hydra.core.utils import JobReturn

from kbqd.errors import InputError
from kbqd.study.run.progress import Progress
from kbqd.wording import counted

_COMMON_KEYS = {
    *("timeout_min", "cpus_per_task", "gpus_per_node", "tasks_per_node", "mem_gb", "nodes"),
    *("name", "stderr_to_stdout"),
}
# In Slurm 22.05 to 23.02, srun does not inherit --cpus-per-task.
_ALL_CPUS = 'export SRUN_CPUS_PER_TASK="${SLURM_CPUS_PER_TASK:-1}"'
# Nodes with different processors must not share compiled code.
_OWN_CACHE = [
    'kbqd_cache="$(mktemp -d)"',
    """trap 'rm -rf "$kbqd_cache"' EXIT""",
    'export NUMBA_CACHE_DIR="$kbqd_cache"',
]
_GRACE = 15  # seconds, for a result to show on a network file system


def check_installed() -> None:
    if not all(map(shutil.which, ("sbatch", "srun"))):
        raise InputError(
            "cluster=slurm needs Slurm's sbatch and srun, and they are not on the PATH: "
            "run this on a login node, or use cluster=local"
        )


def run_arrays(
    launcher: Any, overrides: Sequence[list[str]], first: int, progress: Progress
) -> list[tuple[str, JobReturn | str]]:
    """For each job, its log, and its result or else what became of it."""
    # Both come with the slurm extra.
    from hydra_plugins.hydra_submitit_launcher.submitit_launcher import SlurmLauncher
    from submitit.core.utils import FailedJobError

    is_slurm = isinstance(launcher, SlurmLauncher)
    executor, state = _executor(launcher, "slurm" if is_slurm else "local"), Singleton.get_state()
    calls = [
        (job_overrides, "hydra.sweep.dir", number, f"job_id_for_{number}", state)
        for number, job_overrides in enumerate(overrides, first)
    ]
    size, jobs, refusal = (is_slurm and _largest_array()) or len(calls), [], ""
    try:
        for start in range(0, len(calls), size):
            jobs += executor.map_array(launcher, *zip(*calls[start : start + size]))
    except FailedJobError as error:
        refusal = f"was refused: {' '.join(str(error).split())}"
    if jobs:
        progress.say(f"Waiting for {counted(len(jobs), 'job')}, the first being {jobs[0].job_id}.")
    _wait(jobs, is_slurm)
    return [*map(_ending, jobs), *[("", refusal)] * (len(calls) - len(jobs))]


def _executor(launcher: Any, kind: str) -> Any:
    import submitit

    settings = dict(launcher.params)
    folder, specific = settings.pop("submitit_folder"), {}
    if kind == "slurm":
        specific["slurm_max_num_timeout"] = settings.pop("max_num_timeout")
        settings["setup"] = [_ALL_CPUS, *_OWN_CACHE, *(settings["setup"] or [])]
        flags = dict(settings["additional_parameters"] or {})
        if not any(flag.endswith("requeue") for flag in flags):  # a site's default may forbid it
            flags["requeue"] = True
        settings["additional_parameters"] = flags
    executor = submitit.AutoExecutor(folder, cluster=kind, **specific)
    executor.update_parameters(
        **{key if key in _COMMON_KEYS else f"{kind}_{key}": v for key, v in settings.items()}
    )
    return executor


def _largest_array() -> int | None:
    config = _ask("scontrol", "show", "config") or ""
    limits = re.findall(r"(?:MaxArraySize\s*|max_array_tasks)=\s*(\d+)", config)
    return max(min(map(int, limits)), 1) if limits else None


def _wait(jobs: Sequence[Any], is_slurm: bool) -> None:
    began = asked = time.monotonic()
    gone_since: dict[str, float] = {}
    while waiting := [job for job in jobs if not job.paths.result_pickle.exists()]:
        now = time.monotonic()
        if now - asked > min(3 + (now - began) / 20, 60):  # the scheduler is everyone's
            asked, queue = now, _queue() if is_slurm else None
            gone = (
                j.job_id for j in waiting if (j.done() if queue is None else j.job_id not in queue)
            )
            gone_since = {job_id: gone_since.get(job_id, now) for job_id in gone}
            if all(now - gone_since.get(job.job_id, now) > _GRACE for job in waiting):
                return
        time.sleep(1)


def _queue() -> set[str] | None:
    listing = _ask(
        "squeue", "--noheader", "--all", "--array", "--format=%i", f"--user={getpass.getuser()}"
    )
    return None if listing is None else set(listing.split())


def _ending(job: Any) -> tuple[str, JobReturn | str]:
    log = str(job.paths.stderr if job.paths.stderr.exists() else job.paths.stdout)
    if job.paths.result_pickle.exists() and job.exception() is None:
        return log, job.results()[0]
    return log, f"died as Slurm's job {job.job_id}"


def _ask(*command: str) -> str | None:
    # SQUEUE_STATES, SQUEUE_PARTITION and their like would hide jobs, or change the listing.
    env = {name: value for name, value in os.environ.items() if not name.startswith("SQUEUE_")}
    try:
        return subprocess.run(
            command, capture_output=True, text=True, check=True, timeout=60, env=env
        ).stdout
    except (OSError, subprocess.SubprocessError):
        return None
