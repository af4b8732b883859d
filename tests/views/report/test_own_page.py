"""The page of a user's study: its title, its design in words, its captions and its downloads."""

import base64
import html
import io
import re

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from support import z_test

import kbqd
from kbqd.cli.main import main


def trial(rng, *, n, effect, tail):
    draw = rng.normal if tail == "light" else rng.laplace
    return draw(effect, size=n), draw(size=n)


def gap(x, y):
    return kbqd.Estimate(x.mean() - y.mean(), se=np.sqrt(2 / len(x)))


def fragile(x, y, cut):
    if x[0] > cut:
        raise ValueError("too large")
    return np.median(x - y)


def padded(x, y, pad):
    return min(z_test(x, y) + pad, 1)


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    tests = {"z": z_test, "padded": {"function": padded, "parameters": {"pad": 0.01}}, "tn": "tn"}
    with pytest.warns(kbqd.KbqdWarning, match="failures"):
        found = kbqd.run_study(
            trial, n=12, effect=[0, 1], vary={"tail": ["light", "heavy"]}, tests=tests,
            estimators={"gap": gap, "fragile": {"function": fragile, "parameters": {"cut": 2}}},
            truth="effect", h=[1, 2], B=19, resampling="permutation", rule="calibrated", N=40,
            seed=7, out=tmp_path_factory.mktemp("own"), n_jobs=1, progress=False,
        )  # fmt: skip
    assert main(["plot", str(found.folder), "--label", "heavy=Laplace"]) == 0
    return found


@pytest.fixture(scope="module")
def page(results):
    return html.unescape((results.folder / "figures/index.html").read_text("utf-8"))


def exhibit(page, ending):
    return re.search(rf'<figure id="\w+_{ending}">.*?</figure>', page, re.S).group()


def embedded(page, ending, kind):
    return io.BytesIO(
        base64.b64decode(re.search(f'{kind};base64,(.*?)"', exhibit(page, ending))[1])
    )


def test_it_opens_with_its_title_and_its_design(page, results):
    assert "<h1>A simulation study of 5 methods under trial</h1>" in page
    design = dict(re.findall(r"<dt>(.*?)</dt>\s*<dd>(.*?)</dd>", page))
    failed = results.performance["failures"].max()
    for heading, words in {
        "Data-generating mechanisms": "tail = light or Laplace. That makes 4 cells, fully crossed.",
        "Estimands and targets": "For gap and fragile, the estimand is the value of effect.",
        "Methods": "z, padded (pad = 0.01) and Tₙ (by permutation; B = 19 resamples; h = 1 or 2;",
        "Performance measures": "rejection rate at α = 0.05",
        "Replications": "N = 40 replications, from the seed 7.",
        "Failures": f"For fragile, up to {failed} of 40 failed in one cell.",
    }.items():
        assert words in design.pop(heading)
    assert not design and page.index("<dl>") < page.index("<nav")


def test_a_title_can_be_given_and_any_data_need_no_sizes(tmp_path):
    keys = {"problem": "data", "estimators": np.mean, "truth": 0.5, "N": 9, "progress": False}
    kbqd.run_study(lambda rng: rng.random(5), name="five", out=tmp_path, n_jobs=1, **keys)
    assert main(["plot", str(tmp_path), "--title", "Means <of> five"]) == 0
    page = (tmp_path / "figures/index.html").read_text("utf-8")
    assert page.count(">Means &lt;of&gt; five<") == 2
    assert "each replication draws one data set. That makes 1 cell.</dd>" in page
    assert "the estimand is 0.5." in page and "No replication failed." in page


@pytest.mark.parametrize(
    ("ending", "named", "unnamed"),
    [
        ("tests", ["B = 19", "pad = 0.01", "h by held-out", "alpha", "Bands"], ["Bars"]),
        ("by_h", ["B = 19", "alpha"], ["pad", "held-out"]),
        ("pvalues", ["pad = 0.01"], ["B = ", "rule", "h by", "alpha", "even replications"]),
        ("size_power", ["pad = 0.01"], ["B = ", "rule", "h by", "alpha"]),
        ("performance", ["alpha", "Bars"], ["Bands", "pad"]),
        ("estimates", ["cut = 2"], ["alpha"]),
    ],
)
def test_a_caption_names_only_the_settings_of_its_figure(page, ending, named, unnamed):
    caption = re.search("<figcaption>.*?</p>", exhibit(page, ending), re.S).group()
    assert [words for words in named + unnamed if words in caption] == named


def test_the_caption_stands_once_but_the_figures_file_keeps_it(page, results):
    shown = np.asarray(Image.open(embedded(page, "tests", "webp")))
    (path,) = results.folder.glob("figures/*_tests.png")
    whole = np.asarray(Image.open(path).convert("RGB"))
    assert np.array_equal(shown, whole[: len(shown)])
    assert shown[-2:].min() == 255 > 100 > whole[len(shown) :].min()
    pdfs = embedded(page, "tests", "pdf").getvalue(), path.with_suffix(".pdf").read_bytes()
    heights = [float(re.search(rb"MediaBox \[ 0 0 \S+ (\S+)", pdf)[1]) for pdf in pdfs]
    assert heights[0] / heights[1] == pytest.approx(len(shown) / len(whole), abs=0.01)


def test_a_download_holds_the_numbers_that_are_shown(page, results):
    adjusted = pd.read_csv(embedded(page, "size_adjusted", "csv"))
    assert sorted(adjusted["rate"]) == sorted(results.size_adjusted()["rate"])
    assert "rejections" not in adjusted
    plain = pd.read_csv(embedded(page, "tests", "csv"))
    assert plain["rate"].tolist() == pytest.approx(plain["rejections"] / plain["N"])
    table = pd.read_csv(embedded(page, "table", "csv"))
    assert f"<td>{table['z'][1]:.3f} ({table['z mcse'][1]:.3f})</td>" in exhibit(page, "table")
