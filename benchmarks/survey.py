"""Each feature of stored results, on small and large folders, from Python and as a command."""

import io
import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import kbqd
from benchmarks import surveyed
from benchmarks.clock import command, fastest

_ROOT = Path(__file__).parents[1]
Times = tuple[str, float | None, float]
"""The work, and its seconds from Python, after the imports, and as a command on two cores."""


def times() -> Iterator[Times]:
    os.environ["PYTHONPATH"] = str(_ROOT)
    with tempfile.TemporaryDirectory() as temporary:
        for name, (make, one_figure) in _FOLDERS.items():
            folder = Path(temporary) / name
            make(out=folder)
            for work, python, shell in _features(folder, one_figure):
                yield f"{work}, {name}", python, shell
        yield from _solving(Path(temporary))
        yield _importing(Path(temporary))


def _features(folder: Path, where: dict[str, object]) -> Iterator[Times]:
    def both(work: str, python: Callable[[], object], *words: object) -> Times:
        seconds = fastest(python, 1)
        if seconds < 2:  # it may have imported much
            seconds = fastest(python, 2)
        return work, seconds, command(*words).seconds

    def load() -> kbqd.StudyResults:
        return kbqd.load_results(folder)

    figure, earlier = folder.with_suffix(".png"), shutil.copytree(folder, f"{folder} before")
    kept = [f"--where={key}={value}" for key, value in where.items()]
    yield both("a table", lambda: str(load().table(**where)), "table", folder, *kept)
    plot = ["plot", folder, *kept, "--out", figure]
    yield both("a figure", lambda: load().plot(**where).savefig(io.BytesIO()), *plot)
    yield "the page", None, command("plot", folder, "--out", f"{folder} page").seconds
    yield both("`compare`", lambda: load().compare(earlier), "compare", folder, earlier)
    verify = partial(kbqd.verify, folder, config_dir=_ROOT, seed=1, blocks=1)
    words = ["verify", folder, "--seed", 1, "--blocks", 1, "--config-dir", _ROOT]
    yield both("`verify` of one block", verify, *words)
    yield "`compact`", None, command("compact", folder).seconds


def _solving(folder: Path) -> Iterator[Times]:
    for effect in (1, 0.5):
        keys = {"scenario": "gumbel_location", "tests": "energy", "effect": effect}
        out = folder / f"solved {effect}"
        solve = partial(kbqd.solve_power, **keys, between=(4, 400), out=out / "a", progress=False)
        words = [f"{key}={value}" for key, value in keys.items()]
        run = command("solve", "n", "--between", 4, 400, *words, f"out='{out / 'b'}'")
        yield f"`solve_power`, energy, effect {effect}", fastest(solve, 1), run.seconds


def _importing(folder: Path) -> Times:
    levels = {"law": range(50), "model": list("ABCD"), "run": range(5000)}
    table = pd.MultiIndex.from_product(levels.values(), names=levels).to_frame(index=False)
    b, se = np.random.default_rng(0).random((2, len(table)))
    table.assign(b=b, se=se).to_csv(path := folder / "estimates.csv", index=False)
    keys = {"estimate": "b", "se": "se", "method": "model", "replication": "run", "by": "law"}
    seconds = fastest(partial(kbqd.import_results, path, out=folder / "a", **keys), 1)
    run = command("import", path, "--out", folder / "b", *(f"--{k}={v}" for k, v in keys.items()))
    return f"`import`, a million rows, in {run.gigabytes:.2f} GB", seconds, run.seconds


def _of_tests(out: Path, **design: object) -> None:
    tests = [stats.ttest_ind, stats.mannwhitneyu, stats.ansari]
    kbqd.run_study(surveyed.skewed, batched=True, tests=tests, out=out, progress=False, **design)


def _of_outputs(out: Path, width: int) -> None:
    design = {"problem": "data", "n": [10, 20, 40], "parameters": {"width": width}, "N": 200}
    methods = {"estimators": surveyed.means, "truth": 0}
    kbqd.run_study(surveyed.columns, out=out, progress=False, **design, **methods)


def _of_the_paper(out: Path) -> None:
    shutil.copytree(_ROOT / "experiments/paper", out)


_EFFECTS = [0, 0.2, 0.4, 0.6, 0.8, 1]
_FOLDERS: dict[str, tuple[Callable[..., None], dict[str, object]]] = {
    "12 cells": (partial(_of_tests, n=[15, 30], effect=_EFFECTS, N=500), {"n": 15}),
    "300 cells": (
        partial(
            _of_tests, n=[15, 20, 30, 40, 60], effect=_EFFECTS, vary={"shape": range(1, 11)}, N=2000
        ),
        {"n": 15},
    ),
    "100 outputs": (partial(_of_outputs, width=100), {"output": "x1"}),
    "1000 outputs": (partial(_of_outputs, width=1000), {"output": "x1"}),
    "the paper": (_of_the_paper, {"scenario": "lognormal", "n": 500, "rule": "paper"}),
}
