"""The worker processes of a run.

They are not joblib's shared pool. That outlives a call, and would keep the working folder, the
environment and the user's modules as they were when it started.
"""

import multiprocessing
import os
import re
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import as_completed
from functools import cache
from typing import Any

import joblib
from joblib.externals.loky import ProcessPoolExecutor

from kbqd.study.run.packing import pack, unpack
from kbqd.study.run.warning_filters import with_our_filters
from kbqd.study.usercode.fingerprints import Fingerprints
from kbqd.study.usercode.loading import Code

_ONE_THREAD = {"VECLIB_MAXIMUM_THREADS": "1"} | {
    f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "NUMBA", "NUMEXPR")
}

_pools: dict[tuple[int, bytes], Any] = {}
"""At most one. The jobs of a multirun share it, until `shut_down`."""
_pickled_code = b""
"""In a worker, the pickled code of its run."""


def available_cpus() -> int:
    """joblib heeds affinity and cgroups. Slurm may set neither, and only name the job's share."""
    if multiprocessing.current_process().daemon:  # it may have no children
        return 1
    granted = os.environ.get("SLURM_CPUS_PER_TASK") or os.environ.get("SLURM_CPUS_ON_NODE")
    return min(joblib.cpu_count(), int(granted)) if granted else joblib.cpu_count()


def map_on_workers(
    work: Callable[[Any], Any], items: Sequence[Any], n_jobs: int, code: Code
) -> Iterator[Any]:
    """Call `work` on each item in a worker process, and yield the results as they come."""
    work = with_our_filters(work)
    key = n_jobs, pack(code)
    if key not in _pools:
        shut_down()
        _pools[key] = ProcessPoolExecutor(
            n_jobs, initializer=_receive, initargs=(key[1], os.getpid()), env=_ONE_THREAD
        )
    try:
        for future in as_completed(_pools[key].submit(_with_code, work, item) for item in items):
            yield future.result()
    except BaseException:
        shut_down(at_once=True)
        raise


def cause_of_death(error: Exception) -> str:
    """From the exit codes that joblib lists. A system that runs out of memory sends SIGKILL."""
    found = re.search(r"exit codes of the workers are \{(\w+)\((-?\d+)", str(error))
    if not found:
        return ""
    if found[1] == "SIGKILL":
        return ", perhaps for lack of memory"
    if found[1] in ("SIGSEGV", "SIGBUS", "SIGILL", "SIGFPE", "SIGABRT"):
        kind = "a segmentation fault" if found[1] == "SIGSEGV" else found[1]
        return f" of {kind}, which is a crash in compiled code that a scenario or a test calls"
    return f" with exit code {found[2]}" if found[1] == "EXIT" else f" of {found[1]}"


def shut_down(*, at_once: bool = False) -> None:
    while _pools:
        _pools.popitem()[1].shutdown(kill_workers=at_once)


@cache
def end_with(parent: int) -> None:
    """End this process when its parent has gone, even if that was killed outright."""

    def wait() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=wait, daemon=True).start()


def _receive(pickled_code: bytes, parent: int) -> None:
    global _pickled_code
    _pickled_code = pickled_code
    if os.name == "posix":  # elsewhere a launcher stands between the two
        end_with(parent)


@cache
def _own_code() -> Code:
    code = unpack(_pickled_code)
    with code.available():
        Fingerprints().check(code.fingerprints)
    return code


def _with_code(work: Callable[[Any], Any], item: Any) -> Any:
    with _own_code().available():
        return work(item)
