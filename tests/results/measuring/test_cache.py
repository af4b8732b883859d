"""The cache gives what the blocks give, and the exports are read only where there are no blocks."""

import shutil

import numpy as np
import pandas as pd
import pytest
from support import files_of, no_warnings, study

import kbqd
from kbqd.cli.main import main
from kbqd.results.measuring.cache import CACHE, state_of, write_summary
from kbqd.results.measuring.reading import Snapshot
from kbqd.results.store.folder import Store
from kbqd.results.summary import opening

pytestmark = no_warnings


def scaled(rng, *, n, effect, code):
    return rng.normal(effect, size=n), rng.normal(size=n)


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    estimators = {"gap": lambda x, y: {"mean": np.mean(x - y), "median": np.median(x - y)}}
    keys = {"estimators": estimators, "truth": "effect", "vary": {"code": ["01", "1"]}}
    return study(tmp_path_factory.mktemp("cached"), scaled, effect=[0, 1], **keys)


@pytest.fixture
def folder(results, tmp_path):
    return shutil.copytree(results.folder, tmp_path / "copy")


def assert_opens_as(folder, results):
    before, opened = files_of(folder), kbqd.load_results(folder)
    pd.testing.assert_frame_equal(opened.rates, results.rates)
    pd.testing.assert_frame_equal(opened.performance, results.performance)
    for kind in ("rates", "performance"):
        assert opened.table(kind=kind) == results.table(kind=kind)
    assert files_of(folder) == before


def test_the_cache_spares_the_counting(folder, results, monkeypatch):
    monkeypatch.delattr(opening, "count")
    assert_opens_as(folder, results)


@pytest.mark.parametrize("share", [0, 0.05, 0.3, 0.6, 0.9, 0.999])
def test_a_damaged_cache_is_passed_over(folder, results, share):
    content = bytearray((folder / CACHE).read_bytes())
    place = int(share * len(content))
    content[place : place + 8] = bytes(255 - byte for byte in content[place : place + 8])
    (folder / CACHE).write_bytes(content)
    assert_opens_as(folder, results)


def test_no_export_is_read_back(folder, results):
    for name in ("rates.csv", "performance.csv", "definitions.json"):
        (folder / name).write_text("")
    assert_opens_as(folder, results)
    (folder / CACHE).unlink()
    assert_opens_as(folder, results)


def test_a_folder_without_blocks_opens_by_its_exports(folder, results):
    shutil.rmtree(folder / "blocks")
    assert_opens_as(folder, results)
    (folder / "definitions.json").unlink()
    assert kbqd.load_results(folder).rates["rate"].tolist() == results.rates["rate"].tolist()


def test_verify_finds_a_cache_that_the_blocks_contradict(tmp_path, capsys):
    study(tmp_path, "gumbel_location", tests="fr_ww", N=5)
    assert main(["verify", str(tmp_path)]) == 0
    snapshot = Snapshot.of(Store(tmp_path))
    summary = opening.open_folder(snapshot).summary
    summary.measures["value"] = summary.measures["value"] + 0.1
    write_summary(tmp_path, summary, state_of(snapshot, snapshot.store.paths()))
    assert main(["verify", str(tmp_path)]) == 1
    assert "parquet: DIFFERS from the blocks" in capsys.readouterr().out
