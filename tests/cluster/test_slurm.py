"""Against the real Slurm that scripts/with-slurm starts."""

import os
import subprocess

import pytest
from support import OWN, command, same_rates

pytestmark = pytest.mark.slurm


def submit(folder, *overrides, **environment):
    done = command(
        "run",
        "-m",
        *OWN,
        "cluster=slurm",
        *overrides,
        "out=out",
        cwd=folder,
        env=os.environ | environment,
        timeout=900,
    )
    assert done.returncode == 0, done.stderr
    return "".join(path.read_text() for path in folder.glob("multirun/*/.submitit/*/*_log.*"))


def test_an_array_gives_the_counts_of_one_process(tmp_path, undisturbed):
    submit(tmp_path, "effect=0,0.7", "shards=2")
    assert len(list(tmp_path.glob("multirun/*/.submitit/*_[0-3]"))) == 4
    assert same_rates(tmp_path / "out", undisturbed)


def test_a_job_uses_only_its_own_cpu(tmp_path):
    log = tmp_path / "processes"
    spy = [
        "+methods.spy.function=unruly.notes_its_process",
        "tests=spy",
        "n_jobs=8",
        "block_seconds=0.001",
    ]
    assert "on 1 core" in submit(tmp_path, *spy, PROCESS_LOG=str(log), PAUSE="0.02")
    assert len(set(log.read_text().splitlines())) == 1


def test_a_job_out_of_time_is_requeued_and_goes_on(tmp_path, undisturbed):
    cpus = min(2, int(subprocess.check_output(["sinfo", "-ho", "%c"])))
    limits = [
        f"hydra.launcher.{setting}"
        for setting in ("timeout_min=2", "signal_delay_s=50", f"cpus_per_task={cpus}")
    ]
    logs = submit(tmp_path, *limits, "block_seconds=0.001", PAUSE=str(0.6 * cpus))
    assert "Requeued job" in logs
    assert len(list(tmp_path.glob("out/blocks/*/*.npz"))) == 60
    assert same_rates(tmp_path / "out", undisturbed)
