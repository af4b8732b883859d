"""The omnibus test on up to a million rows of ten columns, and the reading of such a file."""

import resource
import sys
import time
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import kbqd
from benchmarks.clock import Process, in_turn, one_core, output_of
from kbqd.cli.test.layouts import Request, read_layout
from kbqd.data.limits import MAX_LINEAR_ROWS
from kbqd.data.samples import pool


def table(n_rows: int) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(n_rows, 10)), columns=[*"abcdefghij"])
    is_treated = rng.random(n_rows) < 0.5
    frame["a"] += 0.05 * is_treated
    return frame.assign(arm=np.where(is_treated, "treated", "control"))


def test(n_rows: int, *, linear: bool) -> tuple[Process, Process]:
    """The call, and the call with its findings and effects, in a process of their own."""
    call, whole = output_of("benchmarks.many_rows", n_rows, linear).splitlines()
    return Process(*map(float, call.split())), Process(*map(float, whole.split()))


def reading() -> Iterator[tuple[str, float, float]]:
    """From the file to the checked samples, beside pandas' time for a data frame."""
    frame = table(10**6)
    users = [f"{number:016x}" for number in np.random.default_rng(1).integers(2**62, size=10**6)]
    files = {
        "CSV": frame.to_csv,
        "CSV, with two decimals and a column of identifiers": frame.round(2)
        .assign(id=users)
        .to_csv,
        "Parquet": frame.to_parquet,
    }
    with TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"), one_core():
        for name, save in files.items():
            save(path := Path(folder) / "data", index=False)
            ours = partial(_samples_in, path)
            theirs = partial(pd.read_parquet if name == "Parquet" else pd.read_csv, path)
            yield name, *in_turn(ours, theirs)


def _samples_in(path: Path) -> None:
    layout = read_layout([path], Request(["arm"]), MAX_LINEAR_ROWS)
    pool([layout], most_rows=MAX_LINEAR_ROWS)


def _report(started: float) -> None:
    print(time.perf_counter() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6)


if __name__ == "__main__":
    data, is_linear = table(int(sys.argv[1])), sys.argv[2] == "True"
    with threadpool_limits(1):
        kbqd.omnibus_test(data[:5000], groups="arm", linear=is_linear)  # it imports and compiles
        began = time.perf_counter()
        result = kbqd.omnibus_test(data, groups="arm", linear=is_linear, rng=0)
        _report(began)
        assert "exceeds" in str(result)
        _report(began)
