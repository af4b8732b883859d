"""The page of a study with many cells says which method leads, and what it has left out."""

import html
import re
import shlex

import numpy as np
import pytest
from support import study, z_test

import kbqd
from kbqd.cli.main import main


def shifted(rng, *, n, effect, sd):
    return [rng.normal(effect, sd, n), rng.normal(0, sd, n)]


def gap(x, y):
    return kbqd.Estimate(x.mean() - y.mean(), se=np.sqrt((x.var() + y.var()) / len(x)))


def eager(x, y):
    return z_test(x, y) / 10


@pytest.fixture(scope="module")
def place(tmp_path_factory):
    folder = tmp_path_factory.mktemp("findings")
    estimators = {"gap": gap, "first": lambda x, y: x[0] - y[0]}
    design = {"n": [8, 30], "effect": [0, 0.4], "vary": {"sd": np.arange(1, 22) / 10}}
    keys = {"tests": [z_test, eager], "estimators": estimators, "truth": "effect", "N": 20}
    study(folder / "runs/a b", shifted, **design, **keys).drop(sd=2.1)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        assert main(["plot", "runs/a b", "--label", "sd=Noise"]) == 0
    return folder


def text_of(place):
    return html.unescape((place / "runs/a b/figures/index.html").read_text("utf-8"))


def test_it_opens_with_the_leaders_and_their_worst_cells(place):
    opening = text_of(place).partition('id="design"')[0]
    assert "Over 80 cells, gap has the least root MSE. It leads first by" in opening
    assert "eager has the most power" in opening
    assert "The level of eager is above alpha" in opening
    assert re.search(r"<td>first</td>.*<td>Noise = 2, n = \d+, effect = ", opening)
    assert opening.count("<img") == 2


def test_its_commands_work_from_where_it_was_drawn(place, monkeypatch, capsys):
    monkeypatch.chdir(place)
    commands = re.findall("<pre><code>(.*?)</code>", text_of(place))
    assert "kbqd drop './runs/a b' --undo" in commands
    views = [command for command in commands if "--where" in command]
    assert any("--kind zipper" in command for command in views)
    for command in views:
        assert main(shlex.split(command)[1:]) == 0
    assert "| Noise " in capsys.readouterr().out


def test_no_method_leads_on_other_cells_than_its_rival(tmp_path):
    keys = {"tests": None, "truth": "effect", "parameters": {"sd": 1}, "N": 5}
    study(tmp_path, shifted, estimators={"small": gap}, n=[8, 30], **keys)
    study(tmp_path, shifted, estimators={"large": gap}, n=[30, 300], **keys)
    assert main(["plot", str(tmp_path)]) == 0
    text = (tmp_path / "figures/index.html").read_text("utf-8")
    assert "the estimates on average" in text
    assert "has the least" not in text
