"""The page in a real browser."""

import shutil

import pandas as pd
import pytest
from playwright.sync_api import sync_playwright
from support import run_study

from kbqd.cli.main import main

pytestmark = pytest.mark.browser

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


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


@pytest.mark.parametrize("width", [1280, 360])
def test_everything_shows_and_fits(page, smoke, width):
    page.set_viewport_size({"width": width, "height": 800})
    page.goto((smoke / "figures/smoke/index.html").as_uri())
    page.click("#cauchy_power summary")
    assert page.locator("#cauchy_power table").is_visible()
    assert page.evaluate("[...document.images].filter(image => image.naturalWidth).length") == 27
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    with page.expect_download() as download:
        page.click("#penguins_two_species a")
    assert pd.read_csv(download.value.path())["statistic"][0] == pytest.approx(1.346008)


def test_the_explorer_shows_the_stored_rates(page, smoke):
    page.goto((smoke / "figures/smoke/index.html").as_uri())
    choice = {"scenario": "t4_type1", "k": 5, "n": 50, "d": 6, "resampling": "subsampling"}
    for key, value in choice.items():
        page.select_option(f"[name={key}]", str(value))
    rates = pd.read_csv(smoke / "experiments/smoke/rates.csv").merge(pd.DataFrame([choice]))
    rates = rates.query("rule == 'paper' and effect > 0").sort_values(["effect", "h"])
    expected = [f"h = {h:g}: {rate:.3f}" for h, rate in zip(rates["h"], rates["rate"])]
    assert page.locator("#power circle title").all_text_contents() == expected
    assert page.locator("#level circle").count() == 25


def test_names_stay_text(page, tmp_path):
    name = "</script><b id=bold>a & b</b>"
    grid = ["n=10", "h=[1,2]", "N=2"]
    run_study(tmp_path, "scenario=lognormal", f"scenario.name='{name}'", *grid)
    assert main(["plot", str(tmp_path)]) == 0
    page.goto((tmp_path / "figures/index.html").as_uri())
    assert page.input_value("[name=scenario]") == name
    assert page.inner_text("figure h3").startswith(name)
    assert page.locator("#bold, #verdicts").count() == 0
