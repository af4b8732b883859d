"""A user's test among the paper's, on its very samples."""

import re
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import ROOT, command, files_of, no_warnings

import kbqd
from kbqd.cli.main import main
from kbqd.paper.page import recipes
from kbqd.results.store.folder import Store
from kbqd.shipped.runner import ShippedRunner
from kbqd.views.report.contents import Contents

pytestmark = no_warnings
PAPER = ROOT / "experiments/paper"
ONE_COLUMN = ["lognormal", "gumbel_location", "gumbel_scale"]
MINE = """
import numpy as np

def gap(x, y, axis):
    return np.abs(np.median(x, axis) - np.median(y, axis))
"""


def energy(x, y, axis):
    """The paper's own, so that its decisions are known. It takes one column."""

    def mean_distance(a, b):
        return np.abs(a[..., :, None] - b[..., None, :]).mean(axis=(-2, -1))

    if axis != -1:
        raise ValueError("one <b>column</b> only")
    return 2 * mean_distance(x, y) - mean_distance(x, x) - mean_distance(y, y)


def extend(out, tests=stats.ks_2samp, **keys):
    usual = {"N": 6, "max_n": 50, "paper": PAPER, "n_jobs": 1, "progress": False}
    return kbqd.extend_paper(tests, out=out, **usual | keys)


@pytest.fixture(scope="module")
def extended(tmp_path_factory):
    """In two runs, neither of which may compute one of the paper's tests."""
    out, before = tmp_path_factory.mktemp("extended"), files_of(PAPER)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ShippedRunner, "run", lambda *_: pytest.fail("a stored test has run"))
        for count in (5, 20):
            results = extend(out, {"mine": {"statistic": energy, "label": "<i>E</i>"}}, N=count)
    assert files_of(PAPER) == before
    return results


def test_the_new_test_gets_the_papers_samples_and_permutations(extended):
    league = extended.league(against="energy")
    assert league["scenario"].tolist() == ONE_COLUMN
    assert not league[["power_difference", "mcse"]].to_numpy().any()
    assert extended.league(against="mmd")["mcse"].any()


def test_the_rivals_are_the_stored_ones_cut_to_the_same_replications(extended):
    assert set(extended.rates["N"]) == {20}
    compared = kbqd.load_results(PAPER)
    with pytest.warns(kbqd.KbqdWarning, match="no result has test = mine"):
        compared = compared.compare(extended)
    assert compared.attrs["agrees"]
    assert compared["differs"].notna().sum() == (extended.rates["test"] != "mine").sum()


def test_only_the_h_of_the_papers_figures_is_copied(extended):
    figures = {recipe.name: recipe.table for recipe in recipes(Contents.of(Store(PAPER)))}
    keys = ["effect", "resampling", "h"]
    theirs = figures["fig09_gumbel_location_comparison"].query("method == 'tn' and n == 50")
    ours = extended.rates.query(
        "test == 'tn' and rule == 'paper' and scenario == 'gumbel_location'"
    )
    assert sorted(ours[keys].to_numpy().tolist()) == sorted(theirs[keys].to_numpy().tolist())
    assert "N = 20" in extended.table(scenario="lognormal")


def test_the_page_opens_with_the_league_and_says_where_the_test_did_not_run(extended):
    page = (extended.folder / "figures/index.html").read_text("utf-8")
    assert re.findall(r'<h2 id="(\w+)"', page)[0] == "league"
    assert "did not run at k = 3 with d = 2, 6 or 10; k = 5 with d = 2, 6 or 10" in page
    assert "<i>E</i>" not in page and "&lt;i&gt;E" in page
    assert re.findall(r'<figure id="fig(\d+)', page) == ["07", "09", "11"]
    stored = pd.read_csv(extended.folder / "league.csv")
    pd.testing.assert_frame_equal(stored, extended.league(), check_dtype=False)


def test_plot_draws_the_same_page_from_the_folder_alone(extended, tmp_path):
    copy = shutil.copytree(extended.folder, tmp_path / extended.folder.name)
    shutil.rmtree(copy / "figures")
    assert main(["plot", str(copy)]) == 0
    page = "figures/index.html"
    assert (copy / page).read_bytes() == (extended.folder / page).read_bytes()


def test_without_stored_results_the_rivals_are_simulated_and_the_run_says_so(tmp_path, capsys):
    (tmp_path / "none").mkdir()
    results = extend(tmp_path / "out", paper=tmp_path / "none", progress=True)
    said = capsys.readouterr().err
    assert re.search(
        "none holds no results, so .* simulated too.\nSimulating 14 cells: about", said
    )
    borrowed = extend(tmp_path / "borrowed")
    assert results.compare(borrowed).attrs["agrees"]
    with pytest.warns(kbqd.KbqdWarning, match="there is no folder"):
        extend(tmp_path / "dry", paper=tmp_path / "misspelt", dry_run=True)
    assert not (tmp_path / "dry").exists()


def test_a_kernel_and_the_papers_choose_their_h_alike(tmp_path):
    def gaussian(r, h, k):
        if k > 2:
            raise ValueError("for two samples")
        return np.exp(-(r**2) / (2 * h**2))

    results = extend(tmp_path, {"same": {"kernel": gaussian}})
    assert not results.league(against="tn", resampling="permutation")["mcse"].any()
    assert (tmp_path / "figures/fig06_lognormal_by_h.png").exists()


def test_shards_of_the_command_give_the_rates_of_one_process(tmp_path):
    (tmp_path / "mine.py").write_text(MINE)
    words = ["extend", "mine.gap", "--statistic", "--N", 6, "--max-n", 50, "--paper", PAPER]
    for more in (["--out", "one"], ["-m", "shards=3", "--out", "three"]):
        done = command(*words, *more, cwd=tmp_path)
        assert done.returncode == 0 and "warning" not in done.stderr, done.stderr
    for name in ("rates.csv", "league.csv"):
        assert (tmp_path / "one" / name).read_text() == (tmp_path / "three" / name).read_text()
    assert kbqd.verify(tmp_path / "three", config_dir=tmp_path, blocks=2).complete


def test_other_samples_than_the_papers_are_refused(tmp_path):
    """As if another NumPy had drawn them."""
    kbqd.run_study("lognormal", n=50, N=10, out=tmp_path / "a", n_jobs=1, progress=False)
    for _, blocks in Store(tmp_path / "a").families():
        for block in blocks:
            other = replace(block, values=block.values[:, ::-1], versions={"numpy": "1.0"})
            Store(tmp_path / "paper").write(other)
    with pytest.raises(kbqd.InputError, match=r"install NumPy 1\.0"):
        extend(tmp_path / "out", paper=tmp_path / "paper")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"tests": {"energy": stats.ks_2samp}}, "give yours another name"),
        ({"tests": lambda x, y: 1 / 0}, "failed on all of 30 tries.*ZeroDivisionError"),
        ({"max_n": 10}, "max_n must be a whole number of at least 50"),
        ({"out": PAPER / "mine"}, "is only read"),
    ],
)
def test_a_wrong_call_is_refused_before_any_work(tmp_path, keys, message):
    with pytest.raises(kbqd.InputError, match=message):
        extend(**{"out": tmp_path / "out"} | keys)
    assert not (tmp_path / "out").exists() and not (PAPER / "mine").exists()


def test_another_study_and_a_users_league_are_left_alone(tmp_path):
    kbqd.run_study("lognormal", n=20, N=2, tests="fr_ww", out=tmp_path / "a", progress=False)
    with pytest.raises(kbqd.InputError, match="holds another study"):
        extend(tmp_path / "a")
    (tmp_path / "league.csv").write_text("team,points\n")
    with pytest.raises(kbqd.InputError, match=r"would replace .*league\.csv"):
        extend(tmp_path)


def test_the_command_keeps_to_the_papers_designs(capsys):
    assert main(["extend", "mine.gap", "seed=2"]) == 2
    assert "designs are fixed" in capsys.readouterr().err
