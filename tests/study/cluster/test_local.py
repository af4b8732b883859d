import os
import re
import sys
from pathlib import Path

import pandas as pd
import pytest
from support import ONE_CPU, OWN, ROOT, command, examples, follow_tutorial, python, same_rates

from kbqd.study.run.workers import available_cpus

TUTORIAL = "docs/own-studies.md"


@pytest.mark.parametrize(
    "sweep", [["effect=0,0.7"], ["cluster=local", "effect=0,0.7", "shards=2"]], ids=str
)
def test_a_multirun_gives_the_counts_of_one_process(sweep, tmp_path, undisturbed):
    done = command("run", "-m", *OWN, *sweep, "out=out", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert same_rates(tmp_path / "out", undisturbed)


def test_a_local_multirun_uses_no_more_processes_than_cores(tmp_path):
    log = tmp_path / "processes"
    spy = [
        "+methods.spy.function=unruly.notes_its_process",
        "tests=spy",
        "cluster=local",
        "shards=5",
    ]
    command(
        "run", "-m", *OWN, *spy, "out=out", cwd=tmp_path, env=os.environ | {"PROCESS_LOG": str(log)}
    )
    trial, *lines = log.read_text().splitlines()  # the command itself tries and times it first
    lines = [line for line in lines[:-120] if line != trial] + lines[-120:]
    assert len(lines) == 120
    assert len(set(lines)) <= available_cpus()


def test_a_job_uses_only_the_cpus_it_was_given(monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    assert available_cpus() == 1


def test_the_tutorial(tmp_path, monkeypatch):
    page, script = (
        re.sub(r"\bN(=|: )100\b", r"N\g<1>20", text)  # a fifth of its time
        for text in ((ROOT / TUTORIAL).read_text(), "\n".join(examples(TUTORIAL, "python")))
    )
    for name, value in ONE_CPU.items():
        monkeypatch.setenv(name, value)
    said = python(script, tmp_path)
    assert "worst gap to the best" in said
    assert "power_difference" in said
    assert all(f"problem = {name}" in said for name in ("paired", "independence", "one_sample"))
    rates, first = follow_tutorial(page, tmp_path, Path(sys.executable).parent), tmp_path / "tails"
    keys = ["test", "sizes", "df", "effect", "N", "rejections"]
    assert len(pd.read_csv(first / "rates.csv")[keys].merge(rates[keys])) == 36 < len(rates)
    assert "median gap" in (tmp_path / "power.tex").read_text()
    for name in ("power.png", "power.pdf", "results/figures/shifted_t_k2_d1_tests.png"):
        assert (tmp_path / name).exists()
