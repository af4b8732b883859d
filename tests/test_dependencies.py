"""What kbqd takes from other packages is declared, and public but for two names."""

import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions

import numpy as np
import pytest
from numba import njit
from numba.core.errors import NumbaError
from support import ROOT, command

from kbqd.engines.binned.simd.compiled import hot_loop

SOURCES = sorted(ROOT.glob("kbqd/**/*.py"))


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def normalised(requirement):
    return re.match(r"[\w.-]+", requirement)[0].lower().replace("_", "-")


def test_every_imported_package_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    required = project["dependencies"] + extras["slurm"] + extras["readstat"] + ["distributed"]
    assert extras["dask"][0].startswith("dask[distributed]")
    imported = {name.partition(".")[0] for path in SOURCES for name in imports_of(path)}
    providers = packages_distributions()
    for package in imported - {"kbqd", *sys.stdlib_module_names}:
        assert {*map(normalised, providers[package])} & {*map(normalised, required)}, package


def test_one_private_module_is_imported_in_one_place():
    private = [
        (path.name, name)
        for path in SOURCES
        for name in imports_of(path)
        if re.search(r"\._[^_]", name)
    ]
    assert private == [("sweeps.py", "hydra._internal.callbacks.Callbacks")]


def test_hydras_private_callbacks_class_still_calls_a_users_callback(tmp_path):
    """If this fails on a new Hydra, mend kbqd/study/cluster/sweeps.py or bound the version."""
    (tmp_path / "hooks.py").write_text(
        "from hydra.experimental.callback import Callback\n"
        "class Talks(Callback):\n"
        "    def on_multirun_start(self, *_, **__): print('began')\n"
        "    def on_job_end(self, *_, **__): print('job')\n"
        "    def on_multirun_end(self, *_, **__): print('ended')\n"
    )
    design = ["scenario=lognormal", "n=9", "effect=1", "tests=fr_ww", "N=1", "n_jobs=1", "seed=1,2"]
    hook = "+hydra.callbacks.talks._target_=hooks.Talks"
    done = command("run", "-m", *design, hook, cwd=tmp_path)
    said = re.findall("^(began|job|ended)$", done.stdout, re.M)
    assert said == ["began", "job", "job", "ended"], done.stderr


def test_numbas_private_option_still_turns_reference_counting_off():
    """If this fails on a new Numba, the hot loops have slowed down: see simd/compiled.py."""

    def allocates():
        return np.zeros(3).sum()

    assert njit(allocates)() == 0
    with pytest.raises(NumbaError):  # an array cannot be made without a count of its references
        hot_loop(allocates)()
