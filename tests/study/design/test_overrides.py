"""The design that runs is the design that was typed."""

import shutil
import subprocess
from importlib.metadata import version

import pandas as pd
import pytest
import yaml
from support import KBQD, command, limiting_memory, run_study

import kbqd
from kbqd.cli.main import main

TINY = ["scenario=lognormal", "n=10", "effect=1", "h=1", "N=2", "tests=tn", "n_jobs=1"]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def jobs(capsys, *words):
    assert main(["run", *words, "--cfg", "job", "--resolve"]) == 0
    return list(yaml.safe_load_all(capsys.readouterr().out))


def own_config(folder, name, text):
    (folder / name).parent.mkdir(parents=True, exist_ok=True)
    (folder / name).write_text(text)
    return f"--config-dir={folder}"


def test_a_users_file_wins_over_a_shipped_one(tmp_path):
    scenario = "{name: mine, function: kbqd.scenarios.skew_normal, k: 2, d: 3}"
    mine = own_config(tmp_path / "mine", "scenario/lognormal.yaml", scenario)
    assert set(run_study("out", mine, *TINY)["scenario"]) == {"mine"}


@pytest.mark.parametrize(
    "out", ["2026_12_22", "007", "1e3", "1.10", "true", "größe", "my results (2)", "a=b", "it's"]
)
def test_out_is_the_folder_that_was_typed(out, tmp_path, capsys):
    assert jobs(capsys, *TINY, f"out={out}")[0]["out"] == out
    if out in ("2026_12_22", "größe"):
        assert main(["run", *TINY, f"out={out}"]) == 0
        assert [path.name for path in tmp_path.iterdir()] == [out]


@pytest.mark.parametrize(
    "out",
    [
        r"C:\Users\O'Neil\runs (2)\[a]", r"\\server\share\new", r"\\server\c$", r"runs\new",
        "runs\\", r"runs\'tis", r"C:\(old)", "[a]", "'tis", "{a}", r"..\up", r"runs\[1]\new",
    ],
)  # fmt: skip
def test_a_windows_path_is_taken_as_typed(out, capsys):
    assert jobs(capsys, *TINY, f"out={out}")[0]["out"] == out


def test_quotes_escapes_sweeps_and_interpolations_stay_hydras(capsys):
    for typed, meant in [
        ("'a,b'", ["a,b"]),
        (r"a\,b", ["a,b"]),
        (r"my\ runs", ["my runs"]),
        ("a,'b,c'", ["a", "b,c"]),
        (r"C:\a,D:\b", [r"C:\a", r"D:\b"]),
        (r"C:\runs\${seed}", [r"C:\runs\7"]),
    ]:
        assert [job["out"] for job in jobs(capsys, "-m", *TINY, "seed=7", f"out={typed}")] == meant


def test_a_sweep_is_hydras(tmp_path, capsys):
    swept = jobs(capsys, "-m", "scenario=glob(t4*)", "n=range(10,30,10)")
    assert [(job["scenario"]["name"], job["n"]) for job in swept] == [
        (name, n) for name in ("t4_type1", "t4_type2") for n in (10, 20)
    ]
    params = "# @package _global_\nhydra: {sweeper: {params: {seed: '1,2,3'}}}"
    mine = own_config(tmp_path / "mine", "study/seeds.yaml", params)
    assert main(["run", "-m", mine, "study=seeds", *TINY, "out=out"]) == 0
    assert set(pd.read_csv("out/rates.csv")["seed"]) == {1, 2, 3}


@pytest.mark.parametrize("launcher", [[], ["cluster=local"]], ids=str)
def test_all_jobs_share_one_now(launcher, tmp_path):
    done = command("run", "-m", *TINY, "seed=1,2", *launcher, "out=at/${now:%H-%M-%S-%f}")
    assert done.returncode == 0, done.stderr
    (folder,) = (tmp_path / "at").iterdir()
    assert set(pd.read_csv(folder / "rates.csv")["seed"]) == {1, 2}


def test_too_few_resamples_for_alpha_are_named(capsys):
    design = [*TINY, "tests=energy", "rule=calibrated", "alpha=0.01"]
    run_study("out", *design, "B=19")
    assert "never reject at alpha = 0.01" in (said := capsys.readouterr().err)
    assert "at least 99 resamples" in said
    assert run_study("enough", *design, "B=99", "effect=9", "n=40")["rate"].item() == 1
    assert "never reject" not in capsys.readouterr().err


def test_the_version():
    assert command("--version").stdout == f"kbqd {version('kbqd')}\n"
    assert version("kbqd") == kbqd.__version__


@pytest.mark.parametrize("size", ["n=3e8", "d=2e9", "N=5e9", "B=2e9", "k=1e400"])
def test_a_design_beyond_any_machine_is_refused_in_little_memory(size):
    done = subprocess.run(
        [*KBQD, "run", *TINY, "scenario=t4_type1", size],
        capture_output=True,
        text=True,
        preexec_fn=limiting_memory(4),
    )
    (line,) = done.stderr.splitlines()
    assert done.returncode == 2
    assert line.startswith(f"kbqd: error: {size[0]} ")


def test_slurm_is_asked_for_by_name(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert not shutil.which("sbatch")
    assert main(["run", "-m", *TINY, "cluster=slurm", "out=out"]) == 2
    assert "needs Slurm's sbatch" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_a_folder_named_like_a_key_is_no_config_group(tmp_path):
    for name in ("out", "tests"):
        (tmp_path / name).mkdir()
    done = command("run", "-m", "--config-dir", ".", *TINY, "cluster=local", "seed=1,2", "out=out")
    assert done.returncode == 0, done.stderr
