"""Results survive whatever happens to the processes that make them."""

import getpass
import gzip
import os
import re
import shlex
import shutil
import signal
import socket
import subprocess
import threading
import warnings
import zipfile

import pandas as pd
import pytest
from support import KBQD, OWN, ROOT, command, run_study, same_rates, start, wait_until

import kbqd
from kbqd.cli.main import main
from kbqd.results.store.folder import Store
from kbqd.study.run import progress
from kbqd.study.run.workers import available_cpus

SMALL_BLOCKS = [*OWN, "block_seconds=0.001"]
FLAKY = [*OWN, "scenario.function=unruly.flaky", "effect=0.7", "n_jobs=1"]


def a_worker_of(process):
    found = subprocess.run(
        ["pgrep", "-P", str(process.pid), "-f", "LokyProcess"], capture_output=True
    )
    return int(found.stdout.split()[0])


BLOWS = {
    "sigkill": (lambda process: os.killpg(process.pid, signal.SIGKILL), -9, ""),
    "ctrl-c": (lambda process: os.killpg(process.pid, signal.SIGINT), 130, "interrupted"),
    "sigterm": (lambda process: process.terminate(), 143, "terminated"),
    "sigkill of the parent alone": (lambda process: process.kill(), -9, ""),
    "dead worker": (
        lambda process: os.kill(a_worker_of(process), signal.SIGKILL),
        1,
        "a worker process died",
    ),
}


@pytest.mark.parametrize("name", BLOWS)
def test_only_blocks_in_progress_are_lost(name, tmp_path, undisturbed):
    if name == "dead worker" and available_cpus() < 2:
        pytest.skip("one core runs no worker processes")
    strike, status, message = BLOWS[name]
    store = Store(tmp_path)
    for _ in range(3 if name == "sigkill" else 1):
        process = start("run", *SMALL_BLOCKS, "n_jobs=2", f"out={tmp_path}", PAUSE="0.05")
        enough = len(store.paths()) + 3
        wait_until(lambda enough=enough: len(store.paths()) >= enough)
        finished = set(store.paths())
        strike(process)
        assert message in process.communicate()[1]  # it waits for the workers, which share the pipe
        assert process.returncode == status
    assert len(store.paths()) < 60
    run_study(tmp_path, *SMALL_BLOCKS)
    assert finished < set(store.paths())
    assert len(store.paths()) == 60  # nothing was computed twice
    assert same_rates(tmp_path, undisturbed)


def test_a_full_disk(tmp_path, undisturbed):
    (tmp_path / "disk").mkdir()
    private = ["unshare", "--map-root-user", "--mount", "sh", "-c"]
    mount = "mount -t tmpfs -o size=64k none disk"
    if not shutil.which("unshare") or subprocess.run([*private, mount], cwd=tmp_path).returncode:
        pytest.skip("cannot mount a small file system here")
    run = shlex.join([*KBQD, "run", *SMALL_BLOCKS, "n_jobs=1", "out=disk"])
    script = (
        f"{mount}; {run} || cp -r disk full; mount -o remount,size=9m disk; {run} && cp "
        "-r disk done"
    )
    done = subprocess.run([*private, script], cwd=tmp_path, capture_output=True, text=True)
    assert "kbqd: error: No space left on device" in done.stderr
    before, after = (
        {path.name for path in Store(tmp_path / name).paths()} for name in ("full", "done")
    )
    assert set() < before < after
    assert len(after) == 60
    assert same_rates(tmp_path / "done", undisturbed)


def test_overlapping_jobs_count_nothing_twice(tmp_path, undisturbed):
    jobs = [
        start("run", *OWN, "n_jobs=1", f"out={tmp_path}", *own, PAUSE="0.03")
        for own in (["block_seconds=0.001"], ["N=45", "block_seconds=0.02"])
    ]
    assert [job.communicate() and job.returncode for job in jobs] == [0, 0]
    store = Store(tmp_path)
    assert sum(b.task.stop - b.task.start for b in store.blocks(store.paths())) > 60
    assert same_rates(tmp_path, undisturbed)


@pytest.mark.parametrize(
    "damage",
    [lambda b: b[: len(b) // 2], lambda b: b"", lambda b: b[:300] + bytes([b[300] ^ 1]) + b[301:]],
    ids=["truncated", "empty", "one bit"],
)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_damaged_block_is_reported_and_recomputed(damage, tmp_path, undisturbed, capsys):
    shutil.copytree(undisturbed, tmp_path, dirs_exist_ok=True)
    path = Store(tmp_path).paths()[0]
    path.write_bytes(damage(path.read_bytes()))
    assert main(["status", str(tmp_path)]) == 0
    out, err = capsys.readouterr()
    assert f"{path} is damaged" in err
    assert "Time left" in out
    assert main(["verify", str(tmp_path), *OWN[:2]]) == 1
    capsys.readouterr()
    run_study(tmp_path, *OWN)
    assert f"{path} is damaged" in capsys.readouterr().err
    assert same_rates(tmp_path, undisturbed)
    assert main(["verify", str(tmp_path), *OWN[:2]]) == 0


def test_a_failure_is_recorded_replayed_and_not_drawn_again(
    tmp_path, undisturbed, monkeypatch, capsys
):
    done = command("run", *FLAKY, f"out={tmp_path}")
    assert done.returncode == 1
    assert "RuntimeError: cannot open table.csv" in done.stderr
    failures, rates = (pd.read_csv(tmp_path / name) for name in ("failures.csv", "rates.csv"))
    assert 5 < len(failures) < 35
    assert (rates["N"] == 60 - len(failures)).all()
    assert (rates["failures"] == len(failures)).all()
    assert main(["status", str(tmp_path)]) == 0
    assert f"{len(failures)} replications failed" in capsys.readouterr().out

    replay = command("verify", tmp_path, "--replay-failures", *OWN[:2])
    assert f"replication {failures['replication'][0]}" in replay.stdout
    assert "in flaky" in replay.stderr

    monkeypatch.setenv("FIXED", "1")
    assert main(["run", *FLAKY, f"out={tmp_path}"]) == 1
    expected = pd.read_csv(undisturbed / "rates.csv").query("effect == 0.7")
    assert list(run_study(tmp_path, *FLAKY, "retry_failed=true")["rejections"]) == list(
        expected["rejections"]
    )
    assert pd.read_csv(tmp_path / "failures.csv").empty


def test_a_failing_test_leaves_the_others_whole(tmp_path):
    tests = ["+methods.bad.function=unruly.no_pvalue", "tests=[tn,bad]"]
    assert main(["run", *OWN, *tests, "n_jobs=1", f"out={tmp_path}"]) == 1
    counts = pd.read_csv(tmp_path / "rates.csv").groupby("test")["N"]
    assert counts.min()["tn"] == 60 > counts.max()["bad"]
    assert "not a p-value" in (tmp_path / "failures.csv").read_text()


def test_results_name_no_user_host_or_path(tmp_path):
    out = tmp_path / "out"
    command("run", "-m", *FLAKY, "n=10,11", "N=9", "cluster=local", f"out={out}", cwd=tmp_path)
    texts = []
    for path in filter(lambda path: path.is_file(), out.rglob("*")):
        if path.suffix == ".npz":
            texts.append(zipfile.ZipFile(path).read("header.npy"))
        else:
            texts.append(
                gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
            )
    text = b"\n".join(texts).decode(errors="ignore")
    assert "RuntimeError" in text
    for private in (str(tmp_path), str(ROOT)):
        assert private not in text
    assert not {getpass.getuser(), socket.gethostname()} & set(re.findall(r"[\w.-]+", text))


def test_a_test_that_hangs_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(progress, "LEAST_PATIENCE", 0.5)
    said, named = [], threading.Event()
    calls = iter(range(1000))

    def stuck(*samples, rng):
        return 0.5 if next(calls) != 20 or named.wait(60) else None

    design = {"n": 10, "effect": 1, "N": 30, "n_jobs": 1, "progress": False}
    with warnings.catch_warnings(action="always"):
        warnings.showwarning = lambda message, *_: (said.append(str(message)), named.set())
        kbqd.run_study("lognormal", tests=["energy", stuck], **design, out=tmp_path)
    assert "running the test stuck on lognormal, k = 2, n = 10, d = 1, effect 1, rep" in said[0]
