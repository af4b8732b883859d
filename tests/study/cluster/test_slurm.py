"""Against the real Slurm that scripts/with-slurm starts."""

import os
import re
import subprocess

import pandas as pd
import pytest
from support import OWN, command, run_study, same_rates

pytestmark = pytest.mark.slurm


def submit(folder, *overrides, status=0, **environment):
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
    assert done.returncode == status, done.stderr
    logs = folder.glob("multirun/*/.submitit/*/*_log.*")
    return done.stderr + "".join(path.read_text() for path in logs)


def test_more_jobs_than_an_array_may_hold_give_the_counts_of_one_process(tmp_path, undisturbed):
    submit(tmp_path, "effect=0,0.7", "shards=3")
    assert len(list(tmp_path.glob("multirun/*/.submitit/*_[0-3]"))) == 6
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
    assert len(set(log.read_text().splitlines())) == 2  # the command tries it first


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


def test_a_dead_job_is_named_once_the_others_have_finished(tmp_path):
    dying = "scenario.function=unruly.dies_under_the_null"
    said = submit(tmp_path, dying, "effect=0,0.7,1", status=1, PAUSE="0.3")
    (log,) = re.findall(r"job #0 \(.*effect=0 .*\) died .* Its log: (\S+)", said)
    assert (tmp_path / log).is_file()
    assert "1 of 3 jobs did not finish" in said
    rates = pd.read_csv(tmp_path / "out/rates.csv")
    assert set(zip(rates["effect"], rates["N"])) == {(0, 0), (0.7, 60), (1, 60)}


def test_a_job_gets_all_the_cpus_that_it_asked_for(tmp_path):
    if int(subprocess.check_output(["sinfo", "-ho", "%c"])) < 2:
        pytest.skip("the node has one CPU")
    # The pause makes the work long enough to be worth workers.
    assert "on 2 cores" in submit(tmp_path, "hydra.launcher.cpus_per_task=2", PAUSE="0.1")
    (script,) = tmp_path.glob("multirun/*/.submitit/*/*_submission.sh")
    assert "SRUN_CPUS_PER_TASK" in script.read_text()


def test_a_users_setup_and_squeue_settings_change_nothing_else(tmp_path, undisturbed):
    """With those settings squeue lists no job, and one that takes long would seem to be dead."""
    setup = """hydra.launcher.setup=['echo "cache in $NUMBA_CACHE_DIR"']"""
    logs = submit(tmp_path, setup, PAUSE="0.3", SQUEUE_STATES="SUSPENDED", SQUEUE_NAMES="other")
    assert re.search(r"cache in /\S+", logs)
    (script,) = tmp_path.glob("multirun/*/.submitit/*/*_submission.sh")
    assert "#SBATCH --requeue" in script.read_text()
    assert same_rates(tmp_path / "out", undisturbed)


def test_each_problem_gives_the_counts_of_one_process(tmp_path):
    words = ["n=10", "effect=0.5", "N=8", "B=19"]
    scenarios = ["paired_normal", "correlated_normal", "skewed_sample"]
    sweep = ["-m", f"scenario={','.join(scenarios)}", "cluster=slurm"]
    done = command("run", *sweep, *words, "out=out", cwd=tmp_path, timeout=900)
    assert done.returncode == 0, done.stderr
    for scenario in scenarios:
        run_study(tmp_path / "here", f"scenario={scenario}", *words)
    assert same_rates(tmp_path / "out", tmp_path / "here")


def test_an_extension_of_the_paper_gives_the_league_of_one_process(tmp_path):
    words = ["extend", "scipy.stats.ks_2samp", "--N", 10, "--max-n", 50]
    for more in (["--out", "one"], ["-m", "cluster=slurm", "shards=2", "--out", "two"]):
        done = command(*words, *more, cwd=tmp_path, timeout=900)
        assert done.returncode == 0, done.stderr
    assert len(list(tmp_path.glob("multirun/*/.submitit/*_[01]"))) == 2
    assert (tmp_path / "one/league.csv").read_text() == (tmp_path / "two/league.csv").read_text()
    assert (tmp_path / "two/figures/index.html").exists()
