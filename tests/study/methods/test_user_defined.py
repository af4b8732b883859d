"""Users' tests and statistics, and the p-values that a study keeps."""

import re
import time

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.spatial.distance import cdist
from support import assert_rate, run_study

import kbqd
from kbqd import InputError
from kbqd.cli.main import main
from kbqd.study.run import fan_out


@pytest.fixture
def study(tmp_path):
    def run(tests, **keys):
        usual = {
            "n": 10,
            "k": 2,
            "d": 1,
            "effect": 1,
            "N": 20,
            "rule": "calibrated",
            "progress": False,
        }
        return kbqd.run_study("t4_type1", tests=tests, **usual | {"out": tmp_path} | keys, n_jobs=1)

    return run


def by_test(results):
    return results.pvalues.pivot(index="replication", columns="test", values="pvalue")


@pytest.mark.filterwarnings("ignore:p-value", "ignore:Parameter")
def test_scipys_tests_work_as_they_are(study):
    names = "ks_2samp mannwhitneyu ttest_ind kruskal levene anderson_ksamp cramervonmises_2samp"
    tests = {name: getattr(stats, name) for name in names.split()}
    tests["vectors"] = lambda x, y: stats.ks_2samp(np.sort(x)[:], y + 0 * (x @ y))
    tests["columns"] = lambda x, y: stats.ks_2samp(x[:, 0], y[:, 0])
    tests["released"] = lambda x, y, rng: stats.ks_2samp(x.T[0, :], y.T[0, :])
    pvalues = by_test(study(tests))
    assert pvalues.shape == (20, 10)
    assert (pvalues.nunique() > 2).all()
    for name in ("vectors", "columns", "released"):
        assert list(pvalues[name]) == list(pvalues["ks_2samp"])


@pytest.mark.parametrize(
    ("test", "keys", "message"),
    [
        (stats.ks_2samp, {"d": [1, 3]}, "returned 3 values, not one pvalue"),
        (stats.epps_singleton_2samp, {"k": [2, 3]}, "one would be taken for t"),
        (lambda x: 0.5, {}, r"cannot be called with \(2 samples\)"),
        (lambda x, y, share: 0.5, {}, "missing a required argument: 'share'"),
        (lambda x, y: x.mode(), {}, "failed on all of 30 tries.*no attribute 'mode'"),
        ({"statistic": lambda x, y: np.nan}, {}, "the statistic is not a number"),
        ({"function": stats.ks_2samp, "parameters": {"sides": 1}}, {}, "unexpected keyword"),
    ],
)
def test_a_test_that_cannot_work_fails_before_the_run(study, test, keys, message, tmp_path):
    with pytest.raises(InputError, match=message):
        study({"mine": test}, N=10**5, **keys)
    assert not list(tmp_path.iterdir())


def test_a_statistic_is_calibrated_on_the_permutations_of_the_built_in_tests(study):
    def energy(x, y):
        return 2 * cdist(x, y).mean() - cdist(x, x).mean() - cdist(y, y).mean()

    tests = {"mine": {"statistic": energy}, "energy": "energy"}
    pvalues = by_test(study(tests, n=None, sizes=[4, 5], d=2, keep_pvalues=True))  # so, with ties
    assert list(pvalues["mine"]) == list(pvalues["energy"])


def test_a_statistic_keeps_its_level(study):
    gap = {"statistic": lambda x, y: abs(x.mean() - y.mean())}
    rates = study({"gap": gap}, effect=0, B=19, N=1000).rates
    assert_rate(rates["rejections"].item(), 1000, 0.05)


def test_the_estimate_includes_users_code(study, capsys):
    def slow(x, y):
        time.sleep(0.03)
        return 0.5

    study({"slow": slow}, N=2000, dry_run=True, progress=True)
    amount, unit = re.search(r"about (\d+) (\w+)", capsys.readouterr().err).groups()
    assert unit != "s" or int(amount) >= 60


ALL = "tests=[tn,trace,auto,energy,mmd,dcorr,fr_ww,ks]"
KEPT = ["scenario=gumbel_scale", "n=150", "effect=[1,1.2]", "h=[0.6,2]", "B=[40,150]", "N=10", ALL]
KEPT += ["+methods.ks.function=scipy.stats.ks_2samp"]


def test_kept_pvalues_are_whole_and_give_the_rates_at_any_alpha(tmp_path, monkeypatch, capsys):
    direct = run_study(tmp_path / "direct", *KEPT, "alpha=[0.05,0.3]")
    assert set(kbqd.load_results(tmp_path / "direct").pvalues["test"]) == {"ks"}
    run_study(tmp_path / "kept", *KEPT, "keep_pvalues=true")
    assert main(["verify", str(tmp_path / "kept"), "--config-dir", "."]) == 0

    monkeypatch.delattr(fan_out, "compute")
    derived = run_study(tmp_path / "kept", *KEPT, "alpha=0.3")
    assert "Nothing to simulate" in capsys.readouterr().err
    pd.testing.assert_frame_equal(derived, direct)

    pvalues = kbqd.load_results(tmp_path / "kept").pvalues
    keys = list(pvalues)[:-2]
    both = pvalues.merge(direct, on=keys).eval("rejects = pvalue <= alpha")
    counts = both.groupby([*keys, "alpha", "rejections"], dropna=False, as_index=False)[
        "rejects"
    ].sum()
    assert len(counts) == len(direct)
    assert list(counts["rejects"]) == list(counts["rejections"])
    null = pvalues.query("test == 'tn' and effect == 1 and h == 2 and B == 150")
    null = null.query("resampling == 'permutation' and rule == 'calibrated'")["pvalue"]
    assert stats.kstest(null, "uniform").pvalue > 0.001  # early stopping would heap them near 1


def test_a_label_costs_no_simulation(study, capsys):
    study({"ks": stats.ks_2samp})
    results = study({"ks": {"function": stats.ks_2samp, "label": "Smirnov"}}, progress=True)
    assert "Nothing to simulate" in capsys.readouterr().err
    assert "Smirnov" in results.table()
    assert "Smirnov" in [text.get_text() for text in results.plot().legends[0].texts]


def test_the_help_lists_tests_scenarios_and_studies(capsys):
    with pytest.raises(SystemExit):
        main(["run", "--help"])
    assert {"crossmatch", "gumbel_scale", "penguins"} <= set(
        re.findall(r"\w+", capsys.readouterr().out)
    )
