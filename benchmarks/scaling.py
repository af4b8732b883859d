"""Whether a study's overheads grow in proportion to its cells."""

import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

import kbqd
from kbqd.paper.page import PaperPage
from kbqd.results.exports.writing import write_exports
from kbqd.results.store.folder import Store
from kbqd.views.report.publishing import publish


def seconds_by_stage(n_levels: int) -> Iterator[tuple[str, float]]:
    """For 100 cells at each of `n_levels` values of a parameter."""
    with tempfile.TemporaryDirectory() as folder:
        run = partial(
            kbqd.run_study, "t4_type1", k=2, n=[8, 12], d=1, effect=np.arange(50) / 25, N=2,
            vary={"df": range(1, n_levels + 1)}, tests=["tn", "energy"], h=1, B=19,
            resampling="permutation", rule="calibrated", n_jobs=1, progress=False, out=folder,
        )  # fmt: skip
        store = Store(Path(folder))
        stages: dict[str, Callable[[], object]] = {
            "plan": partial(run, dry_run=True),
            "run": run,
            "tabulate": lambda: (write_exports(store), kbqd.load_results(folder).table()),
            "plot": partial(publish, store, store.folder / "figures", 1, PaperPage),
        }
        for name, stage in stages.items():
            started = time.perf_counter()
            stage()
            yield name, time.perf_counter() - started
