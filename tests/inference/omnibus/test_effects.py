"""How large a difference is."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.spatial.distance import cdist, pdist
from statsmodels.stats.proportion import confint_proportions_2indep
from support import assert_rate, no_warnings

from benchmarks import effects as benchmark
from kbqd import InputError, KbqdWarning, ksample_test, omnibus_test
from kbqd.cli.main import main
from kbqd.inference.omnibus import effects

pytestmark = no_warnings
EFFECT = ["effect", "effect_low", "effect_high"]


def trial(n=150, arms="ab"):
    rng, arm = np.random.default_rng(0), np.repeat(list(arms), n)
    is_last = arm == arms[-1]
    return pd.DataFrame(
        {
            "arm": arm,
            "score": rng.normal(0.8 * is_last).round(1),
            "time": rng.normal(0, 1 + is_last),
            "device": np.where(rng.random(len(arm)) < 0.3 + 0.3 * is_last, "phone", "pc"),
        }
    )


def test_each_effect_is_the_textbooks():
    frame = trial()
    a, b = (part for _, part in frame.groupby("arm"))
    found = omnibus_test(frame, groups="arm", rng=0).findings.set_index(["column", "aspect"])

    wins = stats.mannwhitneyu(b["score"], a["score"]).statistic / 150**2
    assert found.loc[("score", "location"), "effect"] == pytest.approx(wins)
    deviations = [np.abs(part["time"] - part["time"].median()).mean() for part in (b, a)]
    assert found.loc[("time", "spread"), "effect"] == pytest.approx(np.divide(*deviations))
    phones = [(part["device"] == "phone").sum() for part in (b, a)]
    newcombe = confint_proportions_2indep(phones[0], 150, phones[1], 150, method="newcomb")
    assert found.loc[("device", "share"), EFFECT].tolist() == pytest.approx(
        [(phones[0] - phones[1]) / 150, *newcombe]
    )
    assert found.loc[("time", "shape"), EFFECT].isna().all()


def test_complete_separation_has_a_bound():
    assert effects.superiority(np.arange(10.0, 18), np.arange(5.0)) == (1, 0.025 ** (1 / 5), 1)


def test_the_intervals_cover_in_large_samples(tmp_path):
    results = benchmark.study(tmp_path, 1500, sizes=[200, 200], n_jobs=1, progress=False)
    coverage = results.performance.query("measure == 'coverage'")
    assert len(coverage) == 12
    for row in coverage.itertuples():
        assert_rate(round(row.value * row.N), row.N, 0.94, 0.955)


def test_the_effect_size_is_its_definition_and_ignores_the_groups_sizes():
    rng = np.random.default_rng(0)
    x, y = rng.poisson(2, (30, 2)), rng.poisson(3, (50, 2))

    def ranked(rows):
        places = [((g[:, None] < rows) + (g[:, None] == rows) / 2).mean(axis=0) for g in (x, y)]
        return np.mean(places, axis=0)

    within = (pdist(ranked(x)).mean() + pdist(ranked(y)).mean()) / 2
    expected = 1 - within / cdist(ranked(x), ranked(y)).mean()
    assert omnibus_test(x, y, rng=0).effect_size == pytest.approx(expected)
    # The standard error is at most 0.006.
    for sizes in [(3000, 3000), (5000, 50_000), (60_000, 60_000)]:
        samples = [rng.normal(shift, size=(n, 1)) for shift, n in zip((0, 0.5), sizes)]
        assert effects.effect_size(samples, rng) == pytest.approx(0.06, abs=0.02)


@pytest.mark.parametrize("width", [1, 3, 40])
def test_on_many_rows_a_tiny_effect_size_is_not_lost_in_noise(width, monkeypatch):
    rng = np.random.default_rng(0)
    samples = [rng.normal(size=(n, width)).round(1) for n in (1500, 900, 1200)]
    samples[0][:, 0] += 0.3
    exact = effects.effect_size(samples, rng)
    monkeypatch.setattr(effects, "_MOST_PAIRS", 0)
    assert 0 < exact < 0.02
    assert effects.effect_size([np.full((900, width), 0.1)] * 2, rng) == 0
    # With 500 directions, the standard error is at most √(2/500) of the value.
    assert effects.effect_size(samples, rng) == pytest.approx(exact, rel=0.2 if width > 1 else 1e-9)


def test_the_words_the_pairs_the_plot_and_the_json_have_them(tmp_path, capsys):
    frame = trial(arms="abc")
    result = omnibus_test(frame[["arm", "score"]], groups="arm", rng=0)
    value, low, high = result.findings.loc[0, EFFECT]
    words = f"from the others {value:.0%} of the time ({low:.0%} to {high:.0%})"
    assert f"a value from group c exceeds one {words}" in str(result)
    labels = [label.get_text() for label in result.plot().axes[0].get_yticklabels()]
    assert f"c exceeds {value:.0%} ({low:.0%} to {high:.0%})" in labels[0]

    pairs, scores = result.pairwise(), frame.groupby("arm")["score"].agg(list)
    for pair in pairs.itertuples():
        wins = stats.mannwhitneyu(scores[pair.second], scores[pair.first]).statistic / 150**2
        assert pair.effect_low < pair.effect == pytest.approx(wins)
    assert pairs["effect_size"][0] < 0.02 < pairs["effect_size"][1]

    frame.to_csv(path := tmp_path / "trial.csv", index=False)
    main(["test", str(path), "--group", "arm", "--columns", "score", "--omnibus", "--json"])
    printed = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)
    assert [printed["findings"][0][key] for key in EFFECT] == [value, low, high]
    assert (printed["effect_size"], printed["path"]) == (result.effect_size, "full")
    assert printed["pairwise"][1]["effect"] == pairs["effect"][1]


def test_dependent_rows_get_no_interval_and_uneven_blocks_no_effect():
    frame = trial()[["arm", "score"]]
    for option in ("blocks", "units"):
        result = omnibus_test(frame, groups="arm", rng=0, **{option: np.arange(300) % 15})
        assert result.findings.loc[0, EFFECT].isna().tolist() == [False, True, True]
        assert "no intervals, as those would take the rows for independent" in str(result)
    centres = np.repeat([0, 1, 0, 1], [120, 30, 30, 120])
    result = omnibus_test(frame, groups="arm", blocks=centres, rng=0)
    assert result.findings["effect"].isna().all()
    assert "different proportions" in result.findings.attrs["notes"][0]


@pytest.mark.parametrize("option", ["blocks", "units"])
def test_units_of_one_row_are_warned_of_and_change_nothing(option):
    frame = trial(30)
    with pytest.warns(KbqdWarning, match=f"each {option[:-1]} has one row"):
        result = omnibus_test(frame, groups="arm", rng=0, **{option: np.arange(60)})
    assert not result.findings.attrs["notes"]


@pytest.mark.parametrize("test", [omnibus_test, ksample_test])
def test_codes_of_missing_values(test):
    frame = trial(30)
    frame.loc[[1, 40], "time"], frame.loc[2, "score"], frame.loc[3, "device"] = -99, -9.9, "Refused"
    frame = frame.astype({"score": "float32"})
    with pytest.raises(InputError, match=r"give `missing=\[-99]"):
        test(frame[["arm", "time"]], groups="arm")
    found = test(frame, groups="arm", missing=[-99, -9.9, "refused"], drop_missing=True, rng=0)
    expected = test(frame.drop([1, 2, 3, 40]), groups="arm", rng=0)
    assert (found.statistic, found.n_dropped) == (expected.statistic, 4)
    with pytest.raises(InputError, match=r"row 1, column .* has a missing value"):
        test(frame, groups="arm", missing=-99)


def test_indexes_that_differ_in_part_are_named_and_the_advice_works():
    frame = trial(30).sample(frac=1, random_state=0).sort_values("time")
    data, groups = frame[["score"]].drop([3, 4]), frame["arm"].sort_index().drop([7, 8])
    with pytest.raises(
        InputError, match=r"groups lacks (7, 8|8, 7), and the data lack 3, 4"
    ) as said:
        omnibus_test(data, groups=groups)
    assert "position" not in str(said.value)
    names = {"data": data, "groups": groups}
    exec(str(said.value).partition("first: ")[2], names)
    expected = omnibus_test(frame[["arm", "score"]].drop([3, 4, 7, 8]), groups="arm", rng=0)
    found = omnibus_test(names["data"], groups=names["groups"], rng=0)
    assert found.effect_size == pytest.approx(expected.effect_size)
