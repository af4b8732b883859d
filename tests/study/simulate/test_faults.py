"""A fault of the machine is no result."""

import errno
import os
import signal
import sys

import pytest
from support import command, no_warnings, study, z_test

from kbqd.study.run.workers import available_cpus

pytestmark = no_warnings
FAULTS = {
    "memory": MemoryError(),
    "disk": OSError(errno.ENOSPC, "No space left on device"),
    "stale": OSError(errno.ESTALE, "Stale file handle"),
}


def fragile(x, y):
    if (fault := os.environ.get("FAULT")) and x[0] > 2.5:
        if fault == "wrapped":
            raise RuntimeError("cannot go on") from MemoryError()
        raise FAULTS[fault]
    return z_test(x, y)


@pytest.mark.parametrize("fault", [*FAULTS, "wrapped"])
def test_the_next_run_computes_what_a_fault_has_stopped(fault, tmp_path, monkeypatch):
    monkeypatch.setenv("FAULT", fault)
    with pytest.raises((MemoryError, OSError, RuntimeError)):
        study(tmp_path, tests=[fragile], N=100)
    monkeypatch.delenv("FAULT")
    rates = study(tmp_path, tests=[fragile], N=100).rates
    assert rates[["N", "failures"]].to_numpy().tolist() == [[100, 0]]


def test_a_fault_that_an_earlier_kbqd_has_stored_is_tried_again(tmp_path, monkeypatch):
    with monkeypatch.context() as released, pytest.warns(match="failures left out"):
        released.setenv("FAULT", "disk")
        released.setattr("kbqd.study.checks.trial_run.is_fault", lambda error: False)
        released.setattr("kbqd.study.simulate.supervisor.is_fault", lambda error: False)
        study(tmp_path, tests=[fragile], N=100)
    assert study(tmp_path, tests=[fragile], N=100).rates["N"].item() == 100


def test_a_library_of_a_shipped_test_that_does_not_load_is_a_fault(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "rustworkx", None)
    with pytest.raises(RuntimeError, match="rustworkx"):
        study(tmp_path, tests="crossmatch", d=2)
    assert not list(tmp_path.glob("blocks/*/*"))


def test_without_the_compiler_a_run_says_so_and_stores_no_failure(tmp_path):
    words = ["run", "scenario=t4_type1", "k=2", "n=200", "d=2", "N=2", "n_jobs=1", "out=out"]
    done = command(*words, cwd=tmp_path, env=os.environ | {"NUMBA_DISABLE_JIT": "1"})
    assert done.returncode == 1
    assert "NUMBA_DISABLE_JIT" in done.stderr
    assert "Traceback" not in done.stderr
    assert not list(tmp_path.glob("out/blocks/*/*"))


@pytest.mark.skipif(os.name != "posix" or available_cpus() < 2, reason="needs signals and workers")
@pytest.mark.parametrize(
    ("name", "cause"), [("SIGSEGV", "segmentation fault"), ("SIGKILL", "memory")]
)
def test_a_worker_that_dies_is_blamed_on_memory_only_if_it_was_killed(tmp_path, name, cause):
    parent = os.getpid()

    def crashes(x, y):
        if os.getpid() != parent:
            os.kill(os.getpid(), getattr(signal, name))
        return z_test(x, y)

    with pytest.raises(RuntimeError, match=cause) as caught:
        study(tmp_path, tests=crashes, n_jobs=2)
    assert ("memory" in str(caught.value)) == (name == "SIGKILL")
