"""The order and the labels of a factor's levels, and folders that hold several studies."""

import io

import numpy as np
import pandas as pd
import pytest
from support import no_warnings, study

import kbqd
from kbqd.cli.main import main

pytestmark = no_warnings
GIVEN = ["none", "mild", "strong"]


def skewed(rng, *, n, effect, skew, sd=1):
    return rng.normal(effect, sd, n), rng.normal(0, sd, n)


def plain(rng, *, n, effect):
    return rng.normal(effect, 1, n), rng.normal(0, 1, n)


def gap(x, y):
    return np.mean(x - y)


def column(results, key, **options):
    table = pd.read_csv(io.StringIO(results.table("csv", gaps=False, **options)))
    return table[key].drop_duplicates().tolist()


def titles(figure):
    return [axes.get_title() for axes in figure.axes]


def test_levels_keep_the_order_in_which_they_were_given(tmp_path):
    study(tmp_path, skewed, vary={"skew": GIVEN, "sd": [2, 1]}, estimators=gap, truth=1)
    results = kbqd.load_results(tmp_path)
    assert column(results, "skew") == column(results, "skew", kind="performance") == GIVEN
    assert column(results, "sd") == [1, 2]
    assert titles(results.plot(columns="skew", sd=1)) == [f"skew = {name}" for name in GIVEN]
    for kind in ("rates", "performance"):
        ticks = results.plot(x="skew", sd=1, kind=kind).axes[-1].get_xticklabels()
        assert [tick.get_text() for tick in ticks] == GIVEN
    assert "none, mild, strong" in repr(results)

    more = study(tmp_path, skewed, vary={"skew": ["strong", "none", "extreme"], "sd": [1]})
    assert column(more, "skew", sd=1) == ["strong", "mild", "none", "extreme"]


def test_so_do_cases_and_scenarios(tmp_path):
    cases = [{"skew": name} for name in GIVEN]
    results = study(tmp_path, {"wide": skewed, "narrow": skewed}, cases=cases)
    assert (column(results, "scenario"), column(results, "skew")) == (["wide", "narrow"], GIVEN)


def test_labels_rename_levels_in_their_order(tmp_path, capsys):
    results = study(tmp_path, skewed, vary={"skew": GIVEN, "sd": [1, 2]})
    labels = {"skew": "skewness", "none": "zero", "skew:strong": "a lot", "sd:1": "unit"}
    assert column(results, "skew", labels=labels) == ["zero", "mild", "a lot"]
    assert column(results, "sd", labels=labels) == ["unit", "2"]
    assert "skewness = zero" in results.table(labels=labels, skew="none")
    figure = results.plot(columns="skew", sd=1, labels=labels)
    assert titles(figure) == [f"skewness = {name}" for name in ("zero", "mild", "a lot")]
    assert main(["table", str(tmp_path), "--label", "sd:2=double"]) == 0
    assert "| double " in capsys.readouterr().out
    for wrong, message in [
        ({"none": "mild"}, "two levels of skew would have the same label"),
        ({"mold": "a"}, "did you mean 'mild'"),
        ({"skew": {"none": "zero"}}, "as in 'skew:level'"),
    ]:
        with pytest.raises(kbqd.InputError, match=message):
            results.table(labels=wrong)


@pytest.mark.parametrize("levels", [{"sd": [1, 2], "skew": [0]}, {"skew": GIVEN}])
def test_scenarios_with_different_parameters_are_drawn_together(tmp_path, levels):
    keys = {"effect": [0, 1], "estimators": gap, "truth": "effect"}
    study(tmp_path, plain, **keys)
    results = study(tmp_path, skewed, vary=levels, **keys)
    lines = [
        line for axes in results.plot().axes for line in axes.lines if line.get_marker() != "None"
    ]
    assert sorted(y for line in lines for y in line.get_ydata()) == sorted(results.rates["rate"])
    for kind in ("pvalues", "size_adjusted", "performance", "estimates"):
        assert results.plot(kind=kind).axes


def test_a_run_says_if_its_folder_holds_other_studies(tmp_path, capsys):
    def summaries(scenario, **keys):
        results = study(tmp_path, scenario, progress=True, **keys)
        return capsys.readouterr().err, repr(results)

    for keys in ({}, {"N": 60}, {"n": [20, 30]}):
        assert not any("also holds" in text for text in summaries(plain, **keys))
    assert all("include them: n = 30." in text for text in summaries(plain))
    said = summaries(skewed, parameters={"skew": "none"})
    assert all("also holds other studies" in text and "scenario = plain." in text for text in said)
