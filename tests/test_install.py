"""The installed package, away from this repository."""

import json
import shutil
import subprocess
import sys
import venv

import pytest
from nbclient import NotebookClient
from nbformat.v4 import new_code_cell, new_notebook
from support import ROOT, examples

pytestmark = pytest.mark.install


def run(*words, **options):
    return subprocess.run(
        list(map(str, words)), check=True, stdout=subprocess.PIPE, text=True, **options
    ).stdout


@pytest.fixture(scope="module")
def bin_folder(tmp_path_factory):
    """One environment for both sources, as its dependencies take a minute to install."""
    folder = tmp_path_factory.mktemp("env")
    venv.create(folder, with_pip=True)
    return folder / "bin"


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_commands_work_in_an_empty_folder(source, bin_folder, tmp_path, monkeypatch):
    target = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        run(sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "-w", tmp_path, ROOT)
        (target,) = tmp_path.glob("*.whl")
    pip, work = [bin_folder / "pip", "--quiet"], tmp_path / "work"
    run(*pip, "uninstall", "--yes", "kbqd")
    run(*pip, "install", "-c", ROOT / "requirements.lock", target, "ipykernel")
    work.mkdir()

    kbqd = bin_folder / "kbqd"
    run(kbqd, "run", "study=gaussian", "profile=smoke", cwd=work)
    run(kbqd, "plot", "experiments/smoke", cwd=work)
    assert (work / "figures/smoke/fig13_gaussian_power.png").exists()
    assert (work / "figures/smoke/index.html").exists()
    shutil.copy(ROOT / "tests/reference/five_heavy.csv", work)
    result = json.loads(
        run(kbqd, "test", "five_heavy.csv", "--group", "group", "--h", "1.6", "--json", cwd=work)
    )
    assert result["standardized"] == pytest.approx(1.5808734353296845)
    if source == "wheel":
        check_the_tutorial_in_jupyter(work, bin_folder, monkeypatch)


def check_the_tutorial_in_jupyter(folder, bin_folder, monkeypatch):
    run(bin_folder / "python", "-m", "ipykernel", "install", "--name=wheel", "--prefix", folder)
    monkeypatch.setenv("JUPYTER_PATH", str(folder / "share/jupyter"))
    cells = [examples("docs/own-studies.md", "python")[0], "results.plot()", "kbqd.__file__"]
    notebook = new_notebook(cells=list(map(new_code_cell, cells)))
    NotebookClient(notebook, kernel_name="wheel").execute(cwd=str(folder))
    study, plot, origin = (cell.outputs for cell in notebook.cells)
    assert {output.name for output in study} == {"stdout"}
    said = "".join(output.text for output in study)
    assert "100%" in said
    assert "worst gap to the best" in said
    assert "image/png" in plot[0].data
    assert "site-packages" in origin[0].data["text/plain"]
