"""Helpers that several test modules use."""

import json
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom, norm

import kbqd
from kbqd.cli.main import main
from kbqd.cli.test.layouts import Request, read_layout
from kbqd.data.limits import MAX_LINEAR_ROWS
from kbqd.data.samples import pool
from kbqd.model.values import Values
from kbqd.spelling import as_flags

ROOT = Path(__file__).parents[1]
REFERENCE = json.loads((ROOT / "tests/reference/values.json").read_text())
KBQD = [sys.executable, "-m", "kbqd"]
ONE_CPU = {"LOKY_MAX_CPU_COUNT": "1"}
"""For a test that is not about worker processes, which take seconds to start."""


def reference_samples(name):
    frame = pd.read_csv(ROOT / f"tests/reference/{name}.csv")
    return [part.drop(columns="group").to_numpy() for _, part in frame.groupby("group")]


def pooled(samples):
    return np.vstack(samples), tuple(map(len, samples))


def assert_rate(rejections, trials, low, high=None):
    """The count lies within the 99.9% binomial range of a true rate from `low` to `high`."""
    assert binom.ppf(0.0005, trials, low) <= rejections <= binom.ppf(0.9995, trials, high or low)


def assert_level_at_most(rejections, trials, alpha=0.05):
    """With enough trials for a level of twice alpha to fail, 95 times in 100."""
    assert binom.cdf(binom.ppf(0.9995, trials, alpha), trials, 2 * alpha) < 0.05, "too few trials"
    assert_rate(rejections, trials, 0, alpha)


def estimates(values, se, quantile):
    """Of a truth of 0, with intervals that reach so many standard errors."""
    zeros, reach = np.zeros(len(values)), quantile * se
    columns = {"estimate": values, "se": se, "low": values - reach, "high": values + reach}
    columns |= {"truth": zeros, "null_value": zeros}
    return Values(np.arange(len(values)), columns, failed=np.zeros(0, int))


def command(*words, **options):
    """The real command, in a process of its own."""
    words = [*KBQD, *map(str, words)]
    return subprocess.run(words, capture_output=True, **{"encoding": "utf-8"} | options)


def run_study(folder, *overrides):
    """`kbqd run` in this process, which saves the start-up time."""
    assert main(["run", "n_jobs=1", *overrides, f"out={folder}"]) == 0
    return pd.read_csv(Path(folder) / "rates.csv")


no_warnings = pytest.mark.filterwarnings("error::kbqd.KbqdWarning")
"""For modules in which each warning is expected by name, so that all other runs show silence."""


def shifted(rng, *, k, n, d, effect):
    return [rng.normal(effect, size=(n, d)), rng.normal(size=(n, d))]


def z_test(x, y):
    return norm.sf((x.mean() - y.mean()) * np.sqrt(len(x) / 2))


def z_power(n, effect):
    return norm.sf(norm.isf(0.05) - effect * np.sqrt(n / 2))


def study(out, scenario=shifted, **keys):
    """A small study in this process, by default of a test whose power is known."""
    usual = {"tests": [z_test], "n": 20, "effect": 1, "N": 40, "n_jobs": 1, "progress": False}
    return kbqd.run_study(scenario, out=out, **usual | keys)


OWN = ["--config-dir", str(ROOT / "tests/study/own"), "scenario=slow"]


def start(*words, **environment):
    """The real command, left running in a process group of its own."""
    return subprocess.Popen(
        [*KBQD, *map(str, words)],
        env=os.environ | environment,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        # A shell starts background jobs with Ctrl-C ignored, and children would inherit that.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


def limiting_memory(gigabytes):
    """A `preexec_fn`. Only Linux enforces such a limit."""
    if sys.platform != "linux":
        pytest.skip("needs Linux")
    import resource

    return lambda: resource.setrlimit(resource.RLIMIT_AS, (gigabytes * 10**9,) * 2)


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)


def same_rates(first, second):
    return (Path(first) / "rates.csv").read_text() == (Path(second) / "rates.csv").read_text()


def files_of(folder, but=None):
    paths = (path for path in folder.rglob("*") if path.is_file() and but not in path.parts)
    return {path.relative_to(folder): path.read_bytes() for path in paths}


def python(script, folder):
    """What a script prints, when run from its own file in `folder`."""
    (folder / "script.py").write_text(script)
    done = subprocess.run([sys.executable, "script.py"], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def examples(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.M | re.S)


def activated(bin_folder):
    """The environment of a shell that has activated this virtual environment."""
    return os.environ | {"PATH": f"{bin_folder}{os.pathsep}{os.environ['PATH']}"}


BLOCKS = re.compile(r"(?:^`(\S+)`\n)?^```(\w+)\n(.*?)^```", re.M | re.S)
"""Of a page: the name of a file if one stands above, the language, and the content."""


def follow_tutorial(page, folder, bin_folder):
    """Write the files that a page shows, and run its commands."""
    for name, language, content in BLOCKS.findall(page):
        if name:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(content)
        elif language == "sh":
            subprocess.run(
                ["sh", "-ec", content], cwd=folder, env=activated(bin_folder), check=True
            )
    return pd.read_csv(folder / "results/rates.csv")


@as_flags()
def pooled_file(*paths, request=(), **choices):
    """The samples that `kbqd test` would test."""
    layout = read_layout(paths, Request(**{"group": ["arm"], **dict(request)}), MAX_LINEAR_ROWS)
    return pool([layout], most_rows=MAX_LINEAR_ROWS, **choices)
