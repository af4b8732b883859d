import os
import shutil

import pytest
from support import run_study

from kbqd.cli.main import main


@pytest.mark.parametrize("content", ["", "config: [", "format: 1"])
def test_a_damaged_record_of_a_run_is_named(content, undisturbed, tmp_path, capsys):
    shutil.copytree(undisturbed, tmp_path, dirs_exist_ok=True)
    (record,) = tmp_path.glob("runs/*.yaml")
    record.write_text(content)
    assert main(["plot", str(tmp_path)]) == 2
    assert f"{record} is damaged" in capsys.readouterr().err


@pytest.mark.parametrize(
    "overrides",
    [
        ["h=[1,2]"],
        ["h=1", "effect=0", "n=[10,20]"],
        ["tests=dcorr", "rule=paper"],
        ["h=1", "B=[20,40]", "b=[0.6,0.9]"],
    ],
)
def test_any_run_gets_default_plots(overrides, tmp_path):
    run_study(
        tmp_path, "scenario=t4_type1", "k=2", "n=12", "d=1", "effect=[0,1]", "N=3", *overrides
    )
    assert main(["plot", str(tmp_path)]) == 0
    assert (tmp_path / "figures/t4_type1_k2_d1_tests.png").exists()


def test_seeds_are_drawn_apart(tmp_path):
    design = ["scenario=t4_type1", "k=2", "n=10", "d=2", "effect=0", "tests=energy", "N=2"]
    for seed in (1, 2):
        run_study(tmp_path, *design, f"seed={seed}")
    assert main(["plot", str(tmp_path)]) == 0
    assert {path.name for path in tmp_path.glob("figures/[!.]*")} == {
        "seed1-alpha0.05",
        "seed2-alpha0.05",
    }


def test_an_empty_folder_is_named(tmp_path, capsys):
    assert main(["plot", str(tmp_path)]) == 2
    assert f"{tmp_path} holds no results" in capsys.readouterr().err


def test_plot_goes_by_content_and_removes_only_its_own_old_figures(tmp_path):
    design = ["scenario=t4_type1", "k=2", "n=10", "effect=[0,1]", "h=1", "tests=[tn,energy]", "N=2"]
    here, cluster = tmp_path / "here", tmp_path / "cluster"
    run_study(here, *design, "d=2")
    run_study(cluster, *design, "d=3")
    assert main(["plot", str(here)]) == 0
    before = {path.name for path in here.glob("figures/*_d2_*")}
    assert before
    (here / "figures/mine_d2_.png").write_text("not kbqd's")

    shutil.rmtree(here / "blocks")
    for path in shutil.copytree(cluster / "blocks", here / "blocks").rglob("*"):
        os.utime(path, (0, 0))
    assert main(["plot", str(here)]) == 0
    assert {path.name.replace("d3", "d2") for path in here.glob("figures/*_d3_*")} == before
    assert [path.name for path in here.glob("figures/*_d2_*")] == ["mine_d2_.png"]
