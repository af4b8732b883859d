import pandas as pd
import pytest
from support import no_warnings, run_study, study

import kbqd

pytestmark = no_warnings
CASES = [{"sizes": [10, 40], "sd": [3, 1]}, {"sizes": [20, 20, 20], "sd": [1, 1, 2]}]


def spread(rng, *, sizes, effect, sd, skew=0):
    return [
        rng.normal(effect * place, s, n) for place, (n, s) in enumerate(zip(sizes, sd, strict=True))
    ]


def spread_of_first(*samples):
    return 1 / (1 + samples[0].var())


def with_cases(out, cases, **keys):
    return study(out, spread, **{"cases": cases, "n": None, "tests": [spread_of_first]} | keys)


def test_rows_are_crossed_with_the_grid_and_not_with_each_other(tmp_path):
    results = with_cases(tmp_path, CASES, effect=[0, 1], vary={"skew": [0, 1]})
    cells = results.rates.groupby(["sizes", "sd"]).size().to_dict()
    assert cells == {("10:40", "[3, 1]"): 4, ("20:20:20", "[1, 1, 2]"): 4}
    medians = results.pvalues.groupby("sd")["pvalue"].median()
    assert medians["[3, 1]"] < 0.2 < 0.4 < medians["[1, 1, 2]"]
    header, _, *rows = results.table(effect=1, skew=0).split("\n\n")[0].splitlines()
    assert ("sd" in header, "sizes" in header, len(rows)) == (True, True, 2)


def test_factors_that_go_together_leave_no_grid_of_empty_panels(tmp_path):
    cases = [{"sizes": [n, 2 * n], "sd": [n, 1]} for n in range(5, 10)]
    panels = with_cases(tmp_path, cases, effect=[0, 1], N=2).plot().axes
    assert [axes.axison for axes in panels] == [True] * 5 + [False]
    title = " ".join(panels[0].get_title().split())
    assert "sizes = 5:10" in title
    assert "sd = [5, 1]" in title


def test_a_row_gives_the_results_of_that_design_alone(tmp_path):
    alone = with_cases(tmp_path / "alone", None, sizes=[10, 40], parameters={"sd": [3, 1]})
    row = with_cases(tmp_path / "row", pd.DataFrame(CASES[:1]))
    assert row.pvalues["pvalue"].equals(alone.pvalues["pvalue"])
    assert row.rates["sd"].tolist() == ["[3, 1]"]  # a column, though it never varies
    assert "sd" not in alone.rates


def test_a_row_may_set_grid_keys_and_the_command_line_overrides_it(tmp_path):
    (tmp_path / "scenario").mkdir()
    (tmp_path / "scenario/rows.yaml").write_text(
        "{name: rows, function: kbqd.scenarios.elliptical_t, n: 8, effect: 0, tests: fr_ww, N: 5,"
        " parameters: {shifted_share: 1}, cases: [{df: 1, d: 2}, {df: 4, n: [10, 12], N: 3}]}"
    )
    words = ["--config-dir", str(tmp_path), "scenario=rows", "rule=paper"]
    rates = run_study(tmp_path / "a", *words)
    assert rates[["df", "n", "d", "N"]].to_numpy().tolist() == [
        [1, 8, 2, 5],
        [4, 10, 1, 3],
        [4, 12, 1, 3],
    ]
    assert set(run_study(tmp_path / "b", *words, "N=2")["N"]) == {2}
    assert run_study(tmp_path / "c", *words, "cases=[{df:2,sizes:[5,6]}]")["sizes"].tolist() == [
        "5:6"
    ]


@pytest.mark.parametrize(
    ("cases", "message"),
    [
        ([], "cases lists rows"),
        (CASES[0], "cases lists rows"),
        ([CASES[0] | {"sds": 1}], "'sds'"),
        ([CASES[0] | {"seed": 1}], "not seed"),
        ([CASES[0] | {"n": 5}], "n or sizes"),
    ],
)
def test_wrong_rows_are_refused(cases, message, tmp_path):
    with pytest.raises(kbqd.InputError, match=message):
        with_cases(tmp_path, cases)
