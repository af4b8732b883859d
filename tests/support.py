"""Helpers that several test modules use."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import binom

from kbqd.cli.main import main

ROOT = Path(__file__).parents[1]
REFERENCE = json.loads((ROOT / "tests/reference/values.json").read_text())
KBQD = [sys.executable, "-m", "kbqd"]


def reference_samples(name):
    frame = pd.read_csv(ROOT / f"tests/reference/{name}.csv")
    return [part.drop(columns="group").to_numpy() for _, part in frame.groupby("group")]


def pooled(samples):
    return np.vstack(samples), tuple(map(len, samples))


def assert_rate(rejections, trials, low, high=None):
    """The count lies within the 99.9% binomial range of a true rate from `low` to `high`."""
    assert binom.ppf(0.0005, trials, low) <= rejections <= binom.ppf(0.9995, trials, high or low)


def command(*words, **options):
    """The real command, in a process of its own."""
    return subprocess.run([*KBQD, *map(str, words)], capture_output=True, text=True, **options)


def run_study(folder, *overrides):
    """`kbqd run` in this process, which saves the start-up time."""
    assert main(["run", "n_jobs=1", *overrides, f"out={folder}"]) == 0
    return pd.read_csv(Path(folder) / "rates.csv")
