"""kbqd never replaces a file that it did not write."""

import shutil

import numpy as np
import pytest
from support import files_of, no_warnings, shifted, study

import kbqd
from kbqd.cli.main import main

pytestmark = no_warnings
MINE = "a year of work"
EXPORTS = [
    *("performance.csv", "rates.csv", "rates.csv.gz", "failures.csv", "warnings.csv"),
    *("critical_values.csv", "definitions.json", "power/shifted.txt"),
]


def put(path):
    path.parent.mkdir(exist_ok=True)
    path.write_text(MINE)
    return path


@pytest.fixture(scope="module")
def drawn(tmp_path_factory):
    folder = study(tmp_path_factory.mktemp("drawn"), N=5).folder
    assert main(["plot", str(folder)]) == 0
    return folder


@pytest.fixture
def folder(drawn, tmp_path):
    return shutil.copytree(drawn, tmp_path / "copy")


@pytest.mark.parametrize("name", [*EXPORTS, "labels/z_test.json"])
def test_a_first_run_is_refused_before_any_work(name, tmp_path):
    put(tmp_path / name)
    before = files_of(tmp_path)
    with pytest.raises(kbqd.InputError, match=f"{name.split('/')[-1]}, which it did not write"):
        study(tmp_path)
    assert files_of(tmp_path) == before


@pytest.mark.parametrize("name", EXPORTS)
def test_so_is_a_later_one(name, folder):
    put(folder / name)
    before = files_of(folder)
    with pytest.raises(kbqd.InputError, match="did not write"):
        study(folder)
    assert files_of(folder) == before


def test_a_table_without_its_blocks_is_the_only_copy(drawn, tmp_path):
    shutil.copy(drawn / "rates.csv", tmp_path)
    with pytest.raises(kbqd.InputError, match=r"rates\.csv"):
        study(tmp_path)


def test_a_file_that_comes_during_the_run_stays_and_costs_no_work(tmp_path):
    def writing(rng, *, k, n, d, effect):
        if any(tmp_path.glob("runs/*")):
            put(tmp_path / "rates.csv")
        return shifted(rng, k=k, n=n, d=d, effect=effect)

    with pytest.warns(kbqd.KbqdWarning, match="Every replication is stored"):
        assert study(tmp_path, writing).rates["N"].tolist() == [40]
    assert (tmp_path / "rates.csv").read_text() == MINE


@pytest.mark.parametrize("pattern", ["index.html", "*_tests.png", "*_tests.pdf"])
def test_a_page_is_refused_before_anything_is_drawn(pattern, folder, capsys):
    (path,) = folder.glob(f"figures/{pattern}")
    shutil.rmtree(folder / "figures")
    put(path)
    assert main(["plot", str(folder)]) == 2
    assert str(path) in capsys.readouterr().err
    assert list(files_of(folder / "figures").values()) == [MINE.encode()]


@pytest.mark.parametrize("extension", ["png", "pdf", "svg"])
def test_one_figure_replaces_ours_but_none_that_the_user_saved(extension, folder):
    words = ["plot", str(folder), "--out", str(path := folder / f"one.{extension}")]
    assert main(words) == main(words) == 0
    kbqd.load_results(folder).plot().savefig(path)
    before = path.read_bytes()
    assert main(words) == 2
    assert path.read_bytes() == before


def test_our_files_are_known_without_their_list_as_in_a_clone(folder):
    for path in list(folder.rglob(".written.json")):
        path.unlink()
    study(folder, N=6, estimators={"gap": lambda x, y: np.mean(x - y)})
    assert main(["plot", str(folder)]) == 0


def test_an_analysis_replaces_no_table_of_its_name(tmp_path, capsys):
    path = put(tmp_path / "analyses/time_by_test.csv")
    assert main(["run", "study=timing", "profile=smoke", f"out={tmp_path}"]) == 2
    assert str(path) in capsys.readouterr().err
    assert path.read_text() == MINE
