"""Work that this kbqd and a released one can both do. Each side runs this file in a process.

It prints the seconds of one job, so it may use only what both have.
"""

import json
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas  # noqa: F401 (its import is no part of any job)
from scipy import stats

import kbqd
from kbqd.cli.main import main

PAPER = Path(__file__).parents[1] / "experiments/paper"
SCENARIO = """
import numpy as np
import pandas  # noqa: F401 (its import is no part of any job)

def cauchy(rng, *, k, n, d, effect, rows):
    samples = [rng.normal(size=(m, d)) / np.abs(rng.normal(size=(m, 1))) for m in rows]
    return [samples[0] + effect, *samples[1:]]
"""


def study(overrides: str, count: int) -> float:
    """A replication's seconds, as the blocks record them, after a first that compiles."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "mine.py").write_text(SCENARIO)
        run = ["run", "--config-dir", name, *overrides.split(), "n_jobs=1", f"out={name}/results"]
        status = main([*run, "N=1"])
        first = set(folder.glob("results/blocks/*/*.npz"))
        if status or main([*run, f"N={1 + count}"]):
            raise SystemExit("the study failed")
        seconds = 0.0
        for path in set(folder.glob("results/blocks/*/*.npz")) - first:
            header = json.loads(np.load(path)["header"].tobytes())
            seconds += sum(block["seconds"] for block in header.get("blocks", [header]))
    return seconds / count


def test(k: int, n: int) -> float:
    samples = np.random.default_rng(0).normal(size=(k, n, 6))
    started = time.perf_counter()
    kbqd.ksample_test(*samples, rng=0)
    return time.perf_counter() - started


def of_sizes(rows: str, count: int) -> float:
    scenario = (
        f"{{name:s,function:mine.cauchy,parameters:{{rows:[{rows}]}},k:3,n:400,d:6,effect:3}}"
    )
    return study(f"+scenario={scenario}", count)


def shifted(rng: np.random.Generator, *, k: int, n: int, d: int, effect: float) -> list[np.ndarray]:
    return [rng.normal(size=n), rng.normal(effect, size=n)]


def shifted_in_batches(
    rng: np.random.Generator, *, n: int, effect: float, size: int
) -> list[np.ndarray]:
    return [rng.normal(size=(size, n)), rng.normal(effect, size=(size, n))]


def whole_call(scenario: Callable[..., object] = shifted, **design: Any) -> float:
    """The seconds of `run_study` on that scenario, from the call to the tables."""
    with tempfile.TemporaryDirectory() as out:
        started = time.perf_counter()
        kbqd.run_study(scenario, out=out, n_jobs=1, progress=False, **design)
        return time.perf_counter() - started


def warmed_up(**design: Any) -> float:
    """The fastest of three: the first imports, and Python's full garbage collection hits some."""
    return min(whole_call(**design) for _ in range(3))


def paper_table(*, has_tables: bool) -> float:
    """Opening the paper's results and printing one table: in a fresh clone, or after a run."""
    with tempfile.TemporaryDirectory() as name:
        derived = shutil.ignore_patterns(".written.json", "rates.csv", "cache", "level", "power")
        folder = shutil.copytree(PAPER, Path(name) / "paper", ignore=derived)
        if has_tables:  # in another process, which leaves nothing imported here
            words = ["run", "study=gaussian", "profile=paper", f"out={folder}"]
            subprocess.run([sys.executable, "-Pm", "kbqd", *words], check=True, capture_output=True)
        started = time.perf_counter()
        kbqd.load_results(folder).table(scenario="gaussian_one")
        return time.perf_counter() - started


def spread(rng: np.random.Generator, *, n: int, sd: float) -> np.ndarray:
    return rng.normal(0, sd, n)


def by_z(x: np.ndarray) -> kbqd.Estimate:
    return kbqd.Estimate(x.mean(), se=x.std() / np.sqrt(len(x)))


def view_of_a_study(view: Callable[[Any], object]) -> float:
    """The seconds from a folder with 200 cells of three estimators to one view of it."""
    with tempfile.TemporaryDirectory() as out:
        design = {"n": list(range(5, 25)), "vary": {"sd": list(range(1, 11))}, "N": 100}
        methods = {"estimators": [by_z, np.mean, np.median], "truth": 0}
        kbqd.run_study(spread, problem="data", out=out, progress=False, **design, **methods)
        seconds = []
        for _ in range(3):
            started = time.perf_counter()
            view(kbqd.load_results(out))
            seconds.append(time.perf_counter() - started)
    return min(seconds)


def does_nothing(x: np.ndarray, y: np.ndarray) -> float:
    return 0.5


def importing() -> float:
    script = (
        "import numpy, time; started = time.process_time(); import kbqd;"
        "print(time.process_time() - started)"
    )
    return min(float(subprocess.check_output([sys.executable, "-Pc", script])) for _ in range(5))


# Under the null a replication's time varies threefold, with how soon its resampling can stop.
JOBS = {
    "`import kbqd`, after NumPy": importing,
    "Cauchy, k = 5, n = 500, 11 effects": partial(study, "scenario=cauchy_type2 k=5 n=500 d=6", 16),
    "t₄ null, k = 5, n = 1000": partial(study, "scenario=t4_type1 k=5 n=1000 d=6 effect=0", 64),
    "skew-normal, n = 1000, 4 effects": partial(study, "scenario=skew_normal n=1000 d=6", 64),
    "three groups of 400": partial(of_sizes, "400,400,400", 60),
    "groups of 250, 450 and 500": partial(of_sizes, "250,450,500", 5),
    "`ksample_test`, 12,000 rows": partial(test, 2, 6000),
    "`ksample_test`, 30 groups of 40": partial(test, 30, 40),
}
USERS_JOBS = {
    "t and Mann-Whitney, n = 30, two effects, N = 3,000": partial(
        warmed_up, tests=[stats.ttest_ind, stats.mannwhitneyu], n=30, effect=[0, 0.5], N=3000
    ),
    "a replication of a test that does nothing": lambda: (
        warmed_up(tests=does_nothing, n=30, effect=0, N=20_000) / 20_000
    ),
    "a call of `run_study` with N = 1": partial(warmed_up, tests=does_nothing, n=30, effect=0, N=1),
}
RESULTS_JOBS = {
    "open the paper's results and print a table": partial(paper_table, has_tables=True),
    "the same in a fresh clone": partial(paper_table, has_tables=False),
    "open 200 cells of estimators: a table": partial(view_of_a_study, lambda r: r.table()),
    "a figure": partial(view_of_a_study, lambda r: r.plot(x="n", sd=[1, 2])),
    "their differences": partial(view_of_a_study, lambda r: r.difference("mean", "median")),
}

if __name__ == "__main__":
    print((JOBS | USERS_JOBS | RESULTS_JOBS)[sys.argv[1]]())
