"""A file that a function opens counts, however few replications a change in it would touch."""

import subprocess
import sys

import numpy as np
import pytest
from support import command, no_warnings, study

import kbqd
from kbqd.cli.main import main

pytestmark = no_warnings
POPULATION = np.random.default_rng(0).normal(size=2000)
WITH_A_TYPO = np.where(np.arange(2000) == 7, 9999, POPULATION)
KEYS = {"problem": "data", "tests": None, "effect": None, "n": 10, "N": 2000}


def spread(results):
    return results.performance.query("measure == 'empirical_se'")["value"].item()


@pytest.mark.parametrize("reader", ["scenario", "estimator"])
def test_one_corrected_value_sets_the_results_aside_until_it_is_undone(tmp_path, reader, capsys):
    file = str(tmp_path / "population.npy")

    def drawn(rng, *, n):
        places = rng.integers(2000, size=n)
        return np.load(file)[places] if reader == "scenario" else places

    def mean(x):
        return x.mean() if reader == "scenario" else np.load(file)[x].mean()

    def run(folder, **keys):
        return spread(study(tmp_path / folder, drawn, estimators=mean, **KEYS, **keys))

    np.save(file, WITH_A_TYPO)
    with_the_typo = run("out")
    assert main(["compact", str(tmp_path / "out")]) == 0
    np.save(file, POPULATION)
    with pytest.warns(kbqd.KbqdWarning, match="has a data file"):
        assert run("out") == run("fresh") < 1 < with_the_typo

    np.save(file, WITH_A_TYPO)
    with pytest.warns(kbqd.KbqdWarning, match="earlier ones that agree are back"):
        assert run("out", progress=True) == with_the_typo
    assert "Nothing to simulate" in capsys.readouterr().err


def test_scratch_files_and_logs_are_no_data(tmp_path):
    scratch, theirs, log = (str(tmp_path / name) for name in ("in.npy", "out.txt", "log.txt"))

    def elsewhere(x):
        np.save(scratch, x)
        with open(log, "a") as file:
            file.write("called\n")
        script = f"open({theirs!r}, 'w').write('{np.load(scratch).mean()}')"
        subprocess.run([sys.executable, "-S", "-c", script], check=True)
        return np.loadtxt(theirs).item()

    for count in (3, 6):
        keys = KEYS | {"N": count}
        results = study(
            tmp_path / "out", lambda rng, n: rng.normal(size=n), metrics=elsewhere, **keys
        )
    assert results.performance["N"].tolist() == [6]


def test_a_file_that_a_configs_module_reads_on_import_counts_too(tmp_path):
    (tmp_path / "resampled.py").write_text(
        "import numpy\nROWS = numpy.load('rows.npy')\n"
        "def draw(rng, n):\n    return rng.choice(ROWS, n)\n"
    )
    (tmp_path / "scenario").mkdir()
    (tmp_path / "scenario/mine.yaml").write_text(
        "{name: mine, function: resampled.draw, problem: data, n: 10, N: 2000,\n"
        " estimators: mean, methods: {mean: {estimator: numpy.mean}}}"
    )
    for rows in (WITH_A_TYPO, POPULATION):
        np.save(tmp_path / "rows.npy", rows)
        done = command("run", "--config-dir", ".", "scenario=mine", "out=out", cwd=tmp_path)
        assert done.returncode == 0, done.stderr
    assert spread(kbqd.load_results(tmp_path / "out")) < 1
