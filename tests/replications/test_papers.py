"""The two other papers' studies, at a small N."""

import numpy as np
import pytest
from scipy import stats
from support import ROOT, no_warnings

import kbqd
from kbqd.cli.main import main
from kbqd.replications import delacre2019

pytestmark = no_warnings
TABLES = ROOT / "kbqd/replications"


def test_the_three_tests_of_means_are_the_textbooks():
    rng = np.random.default_rng(0)
    x, y, z = (rng.normal(0, sd, (4, n)) for sd, n in [(1, 9), (3, 5), (2, 14)])
    np.testing.assert_allclose(
        delacre2019.anova(x, y, z, axis=-1), stats.f_oneway(x, y, z, axis=-1).pvalue
    )
    of_two = stats.ttest_ind(x, y, axis=-1, equal_var=False).pvalue  # which both become
    for test in (delacre2019.welch, delacre2019.brown_forsythe):
        np.testing.assert_allclose(test(x, y, axis=-1), of_two)
        assert test(x[0], y[0], z[0], axis=0) == pytest.approx(test(x, y, z, axis=-1)[0])


def test_all_of_delacres_rates_are_reproduced_and_swapped_tests_are_not(tmp_path):
    results = kbqd.run_study(study="delacre2019", N=100, out=tmp_path, n_jobs=1, progress=False)
    found = results.compare(TABLES / "delacre2019.csv")
    assert found.attrs["agrees"] and found["z"].count() == 1440
    swapped = found.assign(test=found["test"].replace({"anova": "welch", "welch": "anova"}))
    table = swapped[["sizes", "sd_last", "effect", "test"]].assign(rate=found["published_rate"])
    assert not results.compare(table.assign(N=10**6)).attrs["agrees"]
    assert main(["verify", str(tmp_path), "--blocks", "1"]) == 0


def test_biggs_study_has_each_cell_of_its_table(tmp_path):
    keys = {"tests": "energy", "N": 2, "B": 19, "n_jobs": 1, "progress": False}
    results = kbqd.run_study(study="biggs2023", out=tmp_path, **keys)
    table = (TABLES / "biggs2023.csv").read_text().replace("mmd_fuse", "energy")
    (tmp_path / "table.csv").write_text(table)
    assert results.compare(tmp_path / "table.csv")["z"].count() == len(results.rates) == 24
    assert set(results.rates.query("scenario == 'clusters'")["null_effect"]) == {1}


def test_neither_is_part_of_the_papers_study():
    everything = (ROOT / "configs/study/all.yaml").read_text()
    assert "penguins" in everything and "delacre" not in everything and "biggs" not in everything
