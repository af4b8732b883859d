"""`results.plot()`."""

import pandas as pd
import pytest

import kbqd
from kbqd.cli.main import main
from kbqd.paper.page import recipes
from kbqd.results.store.folder import Store
from kbqd.views.report.contents import Contents


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return kbqd.run_study(
        "t4_type1", k=2, n=[10, 14], d=[1, 2], effect=[0, 1], h=[1, 2], B=[20, 40], N=20,
        tests=["tn", "energy"], resampling="permutation", n_jobs=1,
        out=tmp_path_factory.mktemp("views"),
    )  # fmt: skip


def curve(axes, place):
    return list(axes.lines[place].get_ydata())


def stored(results, condition):
    return list(results.rates.query(condition)["rate"])


def test_every_factor_that_varies_gets_panels_and_the_settings_are_stated(results):
    figure = results.plot()
    assert len(figure.axes) == 4
    cell = "n == 14 and d == 2 and rule == 'calibrated' and B == 40"
    assert curve(figure.axes[3], 1) == stored(results, f"{cell} and test == 'energy'")
    assert "B = 40 (of 20, 40)" in figure.get_supxlabel().replace("\n", " ")


def test_a_test_without_h_is_a_level_line_against_h(results):
    (axes,) = results.plot(x="h", n=10, d=1, effect=1, rule="paper", B=20).axes
    cell = "n == 10 and d == 1 and effect == 1 and rule == 'paper'"
    assert curve(axes, 0) == stored(results, f"{cell} and test == 'tn' and B == 20")
    assert curve(axes, 1) == 2 * stored(results, f"{cell} and test == 'energy'")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"x": "size"}, "x must be one of"),
        ({"x": "n", "rows": "n"}, "different columns"),
        ({"d": 7}, "no rate has d = 7; there are 1, 2"),
        ({"efect": 1}, "did you mean 'effect'"),
        ({"columns": "b"}, "none of these tests has a setting b"),
    ],
)
def test_a_wrong_layout_is_named(results, arguments, message):
    with pytest.raises(kbqd.InputError, match=message):
        results.plot(**arguments)


def test_labels_and_colours(results):
    (axes,) = (figure := results.plot(
        n=10, d=1, labels={"energy": "E", "effect": "shift"}, colours={"energy": "red"}
    )).axes  # fmt: skip
    assert axes.lines[1].get_color() == "#ff0000"
    assert figure.legends[0].texts[1].get_text() == "E"
    assert figure.get_supxlabel().startswith("shift")


def test_the_command_draws_one_figure_of_a_layout(results, tmp_path):
    layout = ["--x", "B", "--rows", "d", "--where", "effect=1", "--colour", "tn=black"]
    assert main(["plot", str(results.folder), *layout, "--out", str(tmp_path / "by_B.svg")]) == 0
    assert [path.name for path in tmp_path.iterdir()] == ["by_B.svg"]


def test_the_default_figures_show_every_rate_but_those_at_another_h(results):
    contents = Contents.of(Store(results.folder))
    figures = recipes(contents)
    shown = pd.concat([recipe.table for recipe in figures if recipe.name.endswith("_tests")])
    keys, rates = ["n", "d", "effect", "method", "rule", "B"], contents.results.table
    assert len(rates.loc[shown["_row"]].drop_duplicates(keys)) == len(rates.drop_duplicates(keys))
    assert len({recipe.name for recipe in figures}) == len(figures)
