"""kbqd beside its peers, as a Markdown table: python -m benchmarks.speed [SECTION ...]"""

import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import product
from pathlib import Path
from typing import NamedTuple

import joblib
import numpy as np
import pandas as pd
from distributed import Client
from scipy.spatial.distance import pdist
from threadpoolctl import threadpool_limits

import kbqd
from benchmarks import (
    baseline,
    estimators,
    inner_loop,
    many_rows,
    paper,
    release,
    scaling,
    survey,
    users_tests,
)
from benchmarks.clock import Process, both_sides, command, fastest, in_turn, on_both_sides, peer
from benchmarks.designs import tasks_of
from kbqd.core.kernels import Gaussian
from kbqd.core.resampling import SCHEMES
from kbqd.core.statistics import tn
from kbqd.engines.binned.engine import binned_engines
from kbqd.engines.exact import Exact
from kbqd.inference.selection import DEFAULT_BANDWIDTHS
from kbqd.model.cells import Task
from kbqd.paper.penguins import measurements
from kbqd.shipped.procedures import bandwidths_of
from kbqd.study.checks.pilot import Pilot
from kbqd.study.simulate.block import compute
from kbqd.study.simulate.memory import keeping_freed_memory

B, H = 150, 2.2
RELEASE = "7915815"
# Far from the null, nearly every resample is needed. So these are the slowest replications.
TWO = "scenario=cauchy_type1 k=2 d=6 effect=3"
FIVE = "scenario=cauchy_type1 k=5 d=10 effect=3"
SPREAD_OF_MEANS = """
import numpy as np

def spread_of_means(*samples, axis):
    variances = np.var([sample.mean(axis) for sample in samples], axis=0)
    return variances if axis == -1 else variances.sum(axis=-1)
"""


class Line(NamedTuple):
    work: str
    ours: str
    against: str
    result: str


def replications() -> Iterator[Line]:
    for n in (500, 100):
        task = _task(f"{TWO} n={n} tests=tn N={10_000 // n}")
        rows, sizes = _first_draw(task)
        theirs = peer("quadratik", np.split(rows, 2), B=B, h=H, schemes=SCHEMES)
        sums, _ = Exact(rows, sizes).kernel_sums(Gaussian(H))
        deviation = sums.centred(sums.pooled_offsets()).standard_deviation("tn")
        binned = next(binned_engines([rows], sizes)).null([Gaussian(H)], tn, None).observed[0]
        np.testing.assert_allclose(binned / deviation, theirs.value, rtol=1e-3)
        against = "QuadratiK (one h × 25)"
        work = f"replication, k = 2, n = {n}"
        yield _ratio(work, _each(task), against, 25 * theirs.seconds)

    task = _task(f"{FIVE} n=500 tests=tn N=5")
    rows, sizes = _first_draw(task)
    bandwidths = bandwidths_of(task.outputs)
    product = partial(baseline.block_sums, rows, sizes, count=B, share=0.8)
    first_group = Gaussian(H)(pdist(rows[: sizes[0]], "sqeuclidean")).sum()
    np.testing.assert_allclose(product([H])[0, 0, 0], first_group, rtol=1e-4)
    seconds = fastest(partial(product, bandwidths), 2)
    yield _ratio("replication, k = 5, n = 500", _each(task), "float32 product", seconds)


def since_release() -> Iterator[Line]:
    for work, ours, theirs in on_both_sides(RELEASE, release.JOBS):
        yield _ratio(work, ours, RELEASE, theirs)


def whole_paper() -> Iterator[Line]:
    with both_sides(RELEASE) as sides:
        for work, (ours, theirs) in paper.estimates(sides).items():
            yield Line(
                work, f"{ours:,.0f} s", f"{RELEASE}: {theirs:,.0f} s", f"{ours / theirs:.2f}"
            )


def results() -> Iterator[Line]:
    for work, ours, theirs in on_both_sides(RELEASE, release.RESULTS_JOBS):
        yield _ratio(work, ours, RELEASE, theirs)


def users() -> Iterator[Line]:
    for work, ours, name, theirs, per in users_tests.contests():
        here, there = in_turn(ours, theirs)
        yield _ratio(work, here / per, name, there / per)
    for design, calls in users_tests.calls_before_a_run():
        yield Line(f"calls of the scenario before a run of {design}", str(calls), "", "")
    for work, here, there in on_both_sides(RELEASE, release.USERS_JOBS):
        yield _ratio(work, here, RELEASE, there)


def estimates() -> Iterator[Line]:
    for work, ours, name, theirs, _ in estimators.contests():
        here, there = in_turn(ours, theirs)
        yield _ratio(work, here, name, there)
    seconds, gigabytes = estimators.summary_of_a_million()
    yield Line("a million stored estimates, summarised", _time(seconds), "", f"{gigabytes:.2f} GB")


def competitors() -> Iterator[Line]:
    for label, cell, rivals in [
        ("k = 2, n = 100", f"{TWO} n=100 N=100", "energy,mmd"),
        ("k = 2, n = 500", f"{TWO} n=500 N=20", "energy,mmd"),
        ("k = 5, n = 50", f"{FIVE} n=50 N=100", "energy,dcorr,hsic"),
        ("k = 5, n = 500", f"{FIVE} n=500 N=5", "energy,dcorr,hsic"),
    ]:
        tasks = [_task(f"{cell} tests=[{tests}]") for tests in ("tn", f"tn,{rivals}")]
        alone, both = np.min([list(map(_each, tasks)) for _ in range(2)], axis=0)
        work = f"with {rivals.replace(',', ', ')}; {label}"
        yield Line(work, _time(both), f"alone: {_time(alone)}", f"{both / alone - 1:+.0%}")


def one_test() -> Iterator[Line]:
    samples = list(np.random.default_rng(0).normal(size=(2, 500, 6)))
    test = partial(kbqd.ksample_test, *samples, h=H, n_resamples=B, rng=0)
    quadratik = {"h": H, "schemes": ["permutation"]}
    for job, name, settings, value in [
        ("quadratik", "QuadratiK", quadratik, test().standardized),
        ("hyppo", "hyppo's Dcorr", {}, kbqd.competitors.dcorr(*samples).statistic),
        ("dcor", "dcor's energy", {}, kbqd.competitors.energy(*samples).statistic),
    ]:
        theirs = peer(job, samples, B=B, **settings)
        np.testing.assert_allclose(value, theirs.value, rtol=1e-6)
        yield _ratio("exact test, k = 2, n = 500", fastest(test, 20), name, theirs.seconds)


def selection() -> Iterator[Line]:
    birds = measurements().set_index("species")
    samples = [birds.loc[name].to_numpy() for name in ("Adelie", "Chinstrap")]
    select = partial(kbqd.select_h, *samples, h=DEFAULT_BANDWIDTHS, rng=0)
    with warnings.catch_warnings(action="ignore", category=kbqd.KbqdWarning):
        table, seconds = select().power, fastest(select)
    theirs = peer("quadratik_select_h", samples, B=B, h=sorted(set(table["h"])), N=50)
    np.testing.assert_equal(theirs.value, len(table))  # both went through every δ and h
    yield _ratio("`select_h`, two penguin species", seconds, "QuadratiK", theirs.seconds)


def workers() -> Iterator[Line]:
    with ThreadPoolExecutor(2) as both:
        halves = [f"{FIVE} n=500 N=900 n_jobs=1 seed={seed}" for seed in (1, 2)]
        apart = max(run.seconds for run in both.map(_run, halves))
    together = _run(f"{FIVE} n=500 N=1800 n_jobs=2").seconds
    against = f"two runs of half the N: {_time(apart)}"
    yield Line(
        "`kbqd run` with two workers", _time(together), against, f"{together / apart - 1:+.0%}"
    )


def dask() -> Iterator[Line]:
    def timed() -> float:
        keys = {"k": 5, "d": 10, "effect": 3, "n": 500, "N": 900, "block_seconds": 1, "n_jobs": 2}
        with tempfile.TemporaryDirectory() as out:
            started = time.perf_counter()
            kbqd.run_study("cauchy_type1", out=out, progress=False, **keys)
            return time.perf_counter() - started

    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    own, on_dask = [], []
    for _ in range(2):
        own.append(timed())
        with Client(n_workers=2, **options), joblib.parallel_config(backend="dask"):
            on_dask.append(timed())
    yield _ratio("two new Dask workers, blocks of 1 s", min(on_dask), "two of our own", min(own))


def extension() -> Iterator[Line]:
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "mine.py").write_text(SPREAD_OF_MEANS)
        words = ["mine.spread_of_means", "--statistic", "--N", 100, "--max-n", 200]
        run = command("extend", *words, "--config-dir", folder, "--out", Path(folder) / "out")
    work = "`kbqd extend` on every core, a statistic with `axis`, N = 100, n up to 200"
    yield Line(work, _time(run.seconds), "", f"{run.gigabytes:.2f} GB")


def large_cells() -> Iterator[Line]:
    small, large = (
        _each(_task(f"{FIVE} n={n} tests=tn N={count}")) / ((5 * n) ** 2 / 2)
        for n, count in [(500, 5), (3000, 1)]
    )
    against = f"n = 500: {_time(small)}"
    yield Line("a pair, k = 5, n = 3000", _time(large), against, f"{small / large:.2f} ×")
    peak = _run(f"{FIVE} n=3000 N=2 n_jobs=1").gigabytes
    yield Line("a worker's memory there", f"{peak:.2f} GB", "", "")


def command_line() -> Iterator[Line]:
    with tempfile.TemporaryDirectory() as folder:
        small, large = Path(folder) / "small.csv", Path(folder) / "large.csv"
        measurements().to_csv(small, index=False)
        seconds = min(command("test", small, "--group", "species").seconds for _ in range(3))
        yield Line("`kbqd test`, 342 rows", _time(seconds), "", "")
        for total, flags in product((20_000, 100_000), (["--kernel"], [])):
            frame = pd.DataFrame(np.random.default_rng(0).normal(size=(total, 3)), columns=[*"xyz"])
            frame.assign(group=["a", "b"] * (total // 2)).to_csv(large, index=False)
            seconds, peak = command("test", large, "--group", "group", *flags)
            work = f"`{' '.join(['kbqd test', *flags])}`, {total:,} rows"
            yield Line(work, f"{_time(seconds)}, {peak:.2f} GB", "", "")


def a_million_rows() -> Iterator[Line]:
    (full, _), small, large = (
        many_rows.test(n_rows, linear=linear)
        for n_rows, linear in [(10**5, False), (10**5, True), (10**6, True)]
    )
    yield Line("the full test, 100,000 rows", _time(full.seconds), "", f"{full.gigabytes:.2f} GB")
    for work, few, many in zip(["the linear path", "with its findings"], small, large):
        against = f"100,000 rows: {_time(few.seconds)}"
        result = f"{many.seconds / few.seconds:.1f} times as long; {many.gigabytes:.2f} GB"
        yield Line(f"{work}, a million rows", _time(many.seconds), against, result)
    for name, ours, theirs in many_rows.reading():
        yield _ratio(f"reading a million rows of {name}", ours, "pandas", theirs)


def many_cells() -> Iterator[Line]:
    _, small, large = (dict(scaling.seconds_by_stage(levels)) for levels in (1, 10, 100))
    for stage, seconds in large.items():
        against, ratio = f"1,000 cells: {_time(small[stage])}", f"{seconds / small[stage]:.1f} ×"
        yield Line(f"{stage} 10,000 cells", _time(seconds), against, ratio)


def features() -> Iterator[Line]:
    for work, python, shell in survey.times():
        in_python = "" if python is None else _time(python)
        yield Line(work, in_python, f"the command: {_time(shell)}", "")


def hot_loops() -> Iterator[Line]:
    task = _task(f"{FIVE} n=500 N=1")
    yield Line("clock", f"{inner_loop.cycles_per_second() / 1e9:.1f} GHz", "", "")
    for name, cycles in inner_loop.cycles_per_pair(*_first_draw(task)):
        yield Line(name, f"{cycles:.1f} cycles a pair", "", "")


def _first_draw(task: Task) -> tuple[np.ndarray, tuple[int, ...]]:
    (samples,) = Pilot([]).data(task.family, task.cells[0], [0])
    return np.concatenate(samples), tuple(map(len, samples))


def _task(overrides: str) -> Task:
    (task,) = tasks_of(overrides)
    return task


def _each(task: Task) -> float:
    """Seconds for one replication, from drawing its samples to its decisions."""
    return fastest(partial(compute, task, catch=False)) / task.stop


def _run(overrides: str) -> Process:
    with tempfile.TemporaryDirectory() as folder:
        return command("run", *overrides.split(), f"out={folder}")


def _ratio(work: str, ours: float, name: str, theirs: float) -> Line:
    ratio = f"{theirs / ours:,.{0 if theirs > 10 * ours else 2}f} ×"
    return Line(work, _time(ours), f"{name}: {_time(theirs)}", ratio)


def _time(seconds: float) -> str:
    unit, scale = ("s", 1) if seconds >= 1 else ("ms", 1e3) if seconds >= 1e-6 else ("ns", 1e9)
    return f"{float(f'{seconds * scale:.3g}'):g} {unit}"


SECTIONS = {
    section.__name__: section
    for section in (
        replications,
        since_release,
        whole_paper,
        results,
        users,
        estimates,
        competitors,
        one_test,
        selection,
        workers,
        dask,
        extension,
        large_cells,
        command_line,
        a_million_rows,
        many_cells,
        features,
        hot_loops,
    )
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(SECTIONS):
        sys.exit(f"no section {sorted(unknown)} among {list(SECTIONS)}")
    print("| work | kbqd | against | result |\n|---|---|---|---|")
    with keeping_freed_memory(), threadpool_limits(1):
        for name in sys.argv[1:] or SECTIONS:
            for line in SECTIONS[name]():
                print("|", " | ".join(line), "|", flush=True)
