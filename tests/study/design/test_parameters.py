"""`vary` and `sizes`."""

import numpy as np
import pandas as pd
import pytest
from support import assert_rate, run_study

import kbqd
from kbqd import InputError
from kbqd.cli.main import main
from kbqd.model.cells import Family, digest

T4 = ["scenario=t4_type1", "k=2", "n=12", "d=2", "effect=[0,1]", "h=1", "tests=[tn,energy]", "N=8"]


@pytest.fixture
def study(tmp_path):
    def run(scenario, **keys):
        usual = {"effect": 0, "tests": "energy", "rule": "calibrated", "N": 3, "out": tmp_path}
        return kbqd.run_study(scenario, **usual | keys, n_jobs=1, progress=False)

    return run


def normal(rng, *, k, n, d, effect, scale=1, **ignored):
    return list(scale * rng.normal(size=(k, n, d)))


def first_size(*samples):
    return len(samples[0]) / 1000


def test_vary_gives_the_counts_of_a_multirun(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    varied = run_study("varied", *T4, "+vary.df=[2,9]")
    assert "t4_type1 (df = 2, 9; shifted_share = 1)" in capsys.readouterr().err
    pd.testing.assert_frame_equal(
        varied, run_study("swept", "-m", *T4, "scenario.parameters.df=2,9")
    )
    assert varied.groupby("df")["rejections"].sum().nunique() == 2
    assert "df = 9" in (tmp_path / "varied/power/t4_type1.txt").read_text()
    assert main(["verify", "varied"]) == 0


def test_a_parameter_goes_to_the_function_that_takes_it(study):
    def constant(*samples, level):
        return level

    vary = {"scale": np.linspace(0.1, 0.3, 3), "level": [0.01, 0.9]}
    rates = study(normal, n=5, tests=["energy", constant], vary=vary).rates
    own = rates.query("test == 'constant'")
    assert sorted(own[["scale", "level", "rate"]].values.tolist()) == [
        [scale, level, level < 0.05] for scale in (0.1, 0.2, 0.3) for level in (0.01, 0.9)
    ]
    assert rates.query("test == 'energy'")["level"].isna().tolist() == [True] * 3


def test_levels_of_any_kind_get_a_column(study):
    vary = {"shape": [[1, 2], [3]], "side": ["=1+1", None], "flag": [True, False]}
    results = study(normal, n=5, vary=vary, parameters={"same": [1, 2]})
    assert {key: set(results.rates[key]) for key in list(results.rates)[-3:]} == {
        "flag": {True, False},
        "shape": {"[1, 2]", "[3]"},
        "side": {"=1+1", "None"},
    }
    assert ",'=1+1\n" in (results.folder / "rates.csv").read_text()
    assert len(results.plot(x="shape").axes) == 4


def test_a_released_name_that_collides_gets_a_prefix(study):
    names = {"alpha": 2, "sizes": 3, "parameter_alpha": 4, "_x": 5}
    rates = study(normal, n=5, parameters=names).rates
    assert rates[[f"parameter_{name}" for name in names]].values.tolist() == [[2, 3, 4, 5]]
    assert rates[["alpha", "sizes"]].values.tolist() == [[0.05, "5:5"]]


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (["+vary.alpha=[1,2]"], "give alpha=[...] itself"),
        (["+vary.n=[5,6]"], "give n=[...] itself"),
        (["+vary.dg=[1,2]", "+vary.fd=1"], "nor a test has a parameter 'dg'"),
        (["+vary.df=[]"], "vary.df needs at least one value"),
        (["vary.df=[1]"], "write +vary.df="),
        (["vary=3"], "vary must be a mapping"),
        (["+methods.tn.vary.share=[1]"], "tn has no parameter 'share'"),
        (["+methods.x.label=y", "tests=x"], "either the key 'function' or"),
        (["+methods.t={function:scipy.stats.ttest_ind,vary:{df:[1]}}", "tests=t"], "both have"),
        (["sizes=[[20,80]]"], "give n or sizes, not both"),
        (["n=null", "sizes=[[5,6,7]]"], "has [3] groups, not [2]"),
        (["n=null", "sizes=[[20]]"], "two or more groups"),
        (["n=null", "sizes=[[20,1]]"], "each size must be a whole number of at least 2"),
        (["n=null", "k=null", "scenario=gaussian_one", "sizes=[5,6]"], "has k = 3, not 2"),
        (["keep_pvalues=2"], "must be true or false"),
    ],
)
def test_a_wrong_factor_gets_one_line(overrides, message, tmp_path, capsys):
    assert main(["run", *T4, *overrides, f"out={tmp_path / 'out'}"]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert not (tmp_path / "out").exists()


def test_equal_sizes_are_k_and_n_and_unequal_ones_stand_beside_them(tmp_path):
    equal = run_study(tmp_path / "equal", *T4)
    both = run_study(tmp_path / "both", *T4, "k=null", "n=null", "sizes=[[12,12],[5,12],[12,5]]")
    assert len(both) == 3 * len(both.merge(equal)) == 3 * len(equal)
    assert set(both["sizes"]) == {"12:12", "5:12", "12:5"}
    assert main(["verify", str(tmp_path / "both")]) == main(["status", str(tmp_path / "both")]) == 0


def test_unequal_sizes_leave_the_streams_of_equal_ones_alone():
    assert Family(1, "t4", 2, 12, 2).stream(0, "data").integers(2**62) == np.random.default_rng(
        int(digest([1, "t4", 2, 12, 2, 0, "data"], 32), 16)
    ).integers(2**62)


def test_a_scenario_whose_rows_come_in_order_keeps_its_null_under_sizes(study):
    def ordered(rng, *, k, n, d, effect):
        return list(np.sort(rng.normal(rng.normal(0, 9), size=(k, n, d)), axis=1))

    rates = study(ordered, sizes=[8, 30], B=19, N=600).rates
    assert_rate(rates["rejections"].item(), 600, 0.05)


def test_a_scenario_may_take_the_sizes_itself(study):
    def knowing(rng, *, sizes, d, effect):
        return [rng.normal(size=(n, d)) for n in sizes]

    results = study(knowing, sizes=[[3, 9], [4, 4]], tests=first_size)
    assert set(zip(results.pvalues["sizes"], results.pvalues["pvalue"])) == {
        ("3:9", 0.003),
        ("4:4", 0.004),
    }


def test_sizes_that_a_scenario_sets_are_shown_and_cannot_be_overruled(study):
    def lopsided(rng, *, k, n, d, effect, ratio):
        return [rng.normal(size=n), rng.normal(size=n * ratio or rng.integers(4, 6))]

    results = study(lopsided, n=6, vary={"ratio": [0, 2]}, N=30)
    assert set(results.rates["sizes"]) == {"6:4–5", "6:12"}
    assert "6:12" in results.table()
    assert "sizes 6:12" in results.plot(x="effect", columns="ratio").axes[1].get_title()
    for sizes in ([6, 6], [3, 6]):
        with pytest.raises(InputError, match="drew 6:12 rows when asked for 6:6"):
            study(lopsided, sizes=sizes, parameters={"ratio": 2})
