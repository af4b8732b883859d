"""Timing our own code, our commands and the peers, all on one thread."""

import compileall
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

_HERE = Path(__file__).parent
_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL", "NUMBA")}
_ONE_THREAD["VECLIB_MAXIMUM_THREADS"] = "1"


class Peer(NamedTuple):
    seconds: float
    value: float


class Process(NamedTuple):
    seconds: float
    gigabytes: float


def fastest(work: Callable[[], object], repeats: int = 3) -> float:
    seconds = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - started)
    return min(seconds)


def in_turn(*works: Callable[[], object], repeats: int = 4) -> list[float]:
    """The fastest time of each. They take turns, so that a slow spell of the machine hits all."""
    return list(map(min, zip(*([fastest(work, 1) for work in works] for _ in range(repeats)))))


@contextmanager
def one_core() -> Iterator[None]:
    """For readers that start threads of their own. Only Linux can hold them all to a core."""
    if not hasattr(os, "sched_getaffinity"):
        yield
        return

    def allow(cores: set[int]) -> None:
        for thread in os.listdir("/proc/self/task"):
            os.sched_setaffinity(int(thread), cores)

    allowed = os.sched_getaffinity(0)
    allow({min(allowed)})
    try:
        yield
    finally:
        allow(allowed)


def peer(job: str, samples: Sequence[np.ndarray], **settings: Any) -> Peer:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "samples.npz"
        np.savez(path, *samples)
        python = _HERE.parent / ".venv-peers/bin/python"
        output = subprocess.check_output(
            [python, "-W", "ignore", _HERE / "peers.py", path, job, json.dumps(settings)],
            env=os.environ | _ONE_THREAD,
        )
    return Peer(**json.loads(output.splitlines()[-1]))


def command(*words: object) -> Process:
    """`kbqd` from start to finish, and its peak memory."""
    measuring = (
        "import resource, subprocess, sys;"  # a small parent, as a child inherits the peak so far
        "subprocess.run(sys.argv[1:], check=True, capture_output=True);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    started = time.perf_counter()
    peak = subprocess.check_output(
        [sys.executable, "-Sc", measuring, sys.executable, "-m", "kbqd", *map(str, words)],
        env=os.environ | _ONE_THREAD,
    )
    unit = 1 if sys.platform == "darwin" else 1024
    return Process(time.perf_counter() - started, int(peak) * unit / 1e9)


def output_of(module: str, *words: object) -> bytes:
    """A child inherits the peak memory so far, so a small parent stands between."""
    between = [sys.executable, "-Sc", "import subprocess, sys; subprocess.check_call(sys.argv[1:])"]
    return subprocess.check_output([*between, sys.executable, "-m", module, *map(str, words)])


@contextmanager
def both_sides(commit: str) -> Iterator[list[dict[str, str]]]:
    """The environments in which `kbqd` is this checkout's and that of a commit, on one thread."""
    with tempfile.TemporaryDirectory() as released:
        archive = subprocess.check_output(
            ["git", "archive", commit, "kbqd", "configs", "benchmarks"], cwd=_HERE.parent
        )
        subprocess.run(["tar", "-x", "-C", released], input=archive, check=True)
        for source in (_HERE.parent, Path(released)):  # as an install does
            compileall.compile_dir(source / "kbqd", quiet=1)
        paths = str(_HERE.parent), released
        yield [os.environ | _ONE_THREAD | {"PYTHONPATH": path} for path in paths]


def on_both_sides(commit: str, jobs: Iterable[str]) -> Iterator[tuple[str, float, float]]:
    """Each job of release.py, with its seconds here and at a commit, the faster of two runs."""
    with both_sides(commit) as sides:
        for job in jobs:
            words = [sys.executable, "-P", _HERE / "release.py", job]
            runs = [
                subprocess.run(words, env=side, capture_output=True, check=True).stdout
                for side in 2 * sides
            ]
            yield job, min(map(float, runs[::2])), min(map(float, runs[1::2]))
