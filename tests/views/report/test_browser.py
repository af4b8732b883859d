"""The page in a real browser."""

import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright
from support import ROOT, run_study, study

import kbqd
from kbqd.cli.main import main

pytestmark = pytest.mark.browser

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
AXE = ROOT / ".venv/node_modules/axe-core/axe.min.js"  # `make test-browser` installs it
CHOICE = {"scenario": "t4_type1", "k": 5, "n": 50, "d": 6, "resampling": "subsampling"}


@pytest.fixture
def page():
    found = [shutil.which(name) for name in ("chromium", "chromium-browser", "google-chrome")]
    assert any(found), "install Chromium or Chrome"
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=next(filter(None, found)), args=QUIET)
        page, errors = browser.new_page(offline=True), []
        page.on("pageerror", errors.append)
        page.on("console", lambda message: errors.append(message.text))
        yield page
        assert not errors


@pytest.fixture
def paper(page, smoke):
    page.goto((smoke / "figures/smoke/index.html").as_uri())
    return page


@pytest.fixture(scope="module")
def own_page(tmp_path_factory):
    def gap(x, y):
        return kbqd.Estimate(x.mean() - y.mean(), se=np.sqrt(2 / len(x)))

    folder = tmp_path_factory.mktemp("own")
    study(folder, effect=[0, 1], estimators=gap, truth="effect")
    study(folder, effect=[0, 1], tests="tn", h=[1, 2], resampling="permutation", rule="calibrated")
    assert main(["plot", str(folder)]) == 0
    return folder / "figures/index.html"


def saved(page, link):
    with page.expect_download() as download:
        page.click(link)
    return download.value.path()


def faults(page):
    page.evaluate(AXE.read_text("utf-8"))
    found = page.evaluate("axe.run({resultTypes: ['violations']})")["violations"]
    return {fault["id"]: [node["html"][:99] for node in fault["nodes"][:3]] for fault in found}


@pytest.mark.parametrize("width", [1280, 360])
def test_everything_shows_and_fits(paper, width):
    paper.set_viewport_size({"width": width, "height": 800})
    paper.click("#cauchy_power summary")
    assert paper.locator("#cauchy_power table").is_visible()
    assert paper.evaluate("[...document.images].filter(image => image.naturalWidth).length") == 27
    assert paper.evaluate("document.documentElement.scrollWidth") <= width
    table = pd.read_csv(saved(paper, "#penguins_two_species [download]"))
    assert table["statistic"][0] == pytest.approx(1.346008)
    hidden = paper.locator("figure .wide").evaluate_all(
        "boxes => boxes.map(box => box.scrollWidth - box.clientWidth)"
    )
    assert any(hidden) == (width == 360)


@pytest.mark.parametrize(("width", "theme"), [(1280, "light"), (360, "dark")])
def test_axe_finds_no_fault(page, smoke, own_page, width, theme):
    page.set_viewport_size({"width": width, "height": 800})
    page.emulate_media(color_scheme=theme)
    for path in (smoke / "figures/smoke/index.html", own_page):
        page.goto(path.as_uri())
        for summary in page.locator("#charts summary, #cauchy_power summary").all():
            summary.click()
        assert faults(page) == {}
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        background = page.evaluate("getComputedStyle(document.body).backgroundColor")
        assert (background == "rgb(255, 255, 255)") == (theme == "light")
    page.locator(".enlarge").first.click()
    assert faults(page) == {}


def test_a_claim_leads_to_its_figure_and_that_back_to_the_evidence(paper):
    paper.click("#cauchy_power >> text=Figure 15")
    assert paper.locator(":target").get_attribute("id") == "fig15_cauchy_power"
    assert not paper.locator("#cauchy_power table").is_visible()
    paper.click("#fig15_cauchy_power [href='#cauchy_power-evidence']")
    assert paper.locator("#cauchy_power table").is_visible()


def test_a_figure_opens_large_by_the_keyboard_and_can_be_saved(paper, smoke):
    name = "#fig15_cauchy_power"
    paper.locator(f"{name} .enlarge").press("Enter")
    large, small = (paper.locator(f"{box} img").bounding_box() for box in ("#large", name))
    assert large["width"] > 1.2 * small["width"]
    paper.keyboard.press("Escape")
    assert not paper.locator("#large").is_visible()
    assert paper.locator(f"{name} :focus").inner_text() == "Open it large"
    pdf = saved(paper, f"{name} >> text=Save the PDF").read_bytes()
    assert pdf == (smoke / "figures/smoke/fig15_cauchy_power.pdf").read_bytes()


def test_the_explorer_shows_the_stored_rates(paper, smoke):
    for key, value in CHOICE.items():
        paper.select_option(f"[name={key}]", str(value))
    rates = pd.read_csv(smoke / "experiments/smoke/rates.csv").merge(pd.DataFrame([CHOICE]))
    rates = rates.query("rule == 'paper' and effect > 0 and h > 0").sort_values(["h", "effect"])
    rates["text"] = [f"{rate:.3f} ({mcse:.3f})" for rate, mcse in zip(rates["rate"], rates["mcse"])]
    assert paper.locator("#power td").all_text_contents() == rates["text"].tolist()
    assert paper.locator("#level td").count() == 25

    def assert_reads(h):
        expected = [
            f"effect {row.effect:g}: {row.text}" for row in rates[rates["h"] == h].itertuples()
        ]
        assert paper.locator("#power .readout li").all_inner_texts() == expected != []
        assert paper.inner_text("#power .readout p").startswith(f"At h = {h},")

    chart = paper.locator("#power svg")
    chart.hover(position={"x": chart.bounding_box()["width"] - 5, "y": 50})
    assert_reads(9.8)
    for key in ("Home", "ArrowRight"):
        chart.press(key)
    assert_reads(0.6)

    paper.click("nav >> text=Tables")
    address, view = paper.url, paper.inner_text("#charts")
    paper.goto("about:blank")
    paper.goto(address)
    assert {key: paper.input_value(f"[name={key}]") for key in CHOICE} == {
        key: str(value) for key, value in CHOICE.items()
    }
    assert_reads(0.6)
    assert paper.inner_text("#power") in view


def test_names_stay_text(page, tmp_path):
    name = "</script><b id=bold>a & b</b>"
    grid = ["n=10", "h=[1,2]", "N=2"]
    run_study(tmp_path, "scenario=lognormal", f"scenario.name='{name}'", *grid)
    assert main(["plot", str(tmp_path)]) == 0
    page.goto((tmp_path / "figures/index.html").as_uri() + "?scenario=<b id=bold>&h=x")
    assert page.input_value("[name=scenario]") == name
    assert page.inner_text("figure h3").startswith(name)
    assert name in page.inner_text("h1") and name in page.inner_text("dl")
    assert page.locator("#bold, #verdicts").count() == 0


def test_the_manuals_menu_opens_by_the_keyboard_when_narrow(page, tmp_path):
    (tmp_path / "index.md").write_text("# Start\n\n```{toctree}\nmore\n```\n")
    (tmp_path / "more.md").write_text("# More\n")
    build = [sys.executable, "-m", "sphinx", "-qc", ROOT / "docs", tmp_path, tmp_path / "site"]
    subprocess.run(build, check=True)
    page.set_viewport_size({"width": 360, "height": 800})
    page.goto((tmp_path / "site/index.html").as_uri())
    link = page.locator(".sidebar-drawer >> text=More")
    page.keyboard.press("Tab")
    for key in ("Enter", "Escape", "Space"):
        page.keyboard.press(key)
        link.wait_for(state="hidden" if key == "Escape" else "visible", timeout=5000)
    link.press("Enter")
    page.wait_for_url("**/more.html", timeout=5000)


@pytest.mark.parametrize("width", [1280, 360])
def test_a_long_table_keeps_its_headings_and_keys_in_view(page, tmp_path, width):
    def draw(rng, *, n, law):
        return rng.normal(size=n)

    laws = [f"a law with a rather long name, number {number}" for number in range(12)]
    estimators = {"it": lambda x: kbqd.Estimate(x.mean(), se=1), "median": np.median}
    design = {"problem": "data", "n": [5, 9], "effect": None, "vary": {"law": laws}}
    study(tmp_path, draw, tests=None, estimators=estimators, truth=0, N=5, **design)
    assert main(["plot", str(tmp_path)]) == 0
    page.set_viewport_size({"width": width, "height": 700})
    page.goto((tmp_path / "figures/index.html").as_uri())
    box = page.locator("#draw_performance_table .long")
    box.evaluate("box => box.scrollTo(box.scrollWidth, box.scrollHeight)")
    frame = box.bounding_box()
    heading, line = box.locator("th").last.bounding_box(), box.locator("tr").last
    first, last = (line.locator(".key").nth(at).bounding_box() for at in (0, -1))
    assert box.evaluate("box => box.scrollTop") > 100
    assert (heading["y"], first["x"]) == pytest.approx((frame["y"], frame["x"]), abs=1)
    assert last["x"] + last["width"] < frame["x"] + 0.65 * frame["width"]
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert not faults(page)
