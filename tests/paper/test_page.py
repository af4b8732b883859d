import base64
import io
import os
import re
import shlex

import pandas as pd
from support import ONE_CPU, ROOT, command

from kbqd.configuration import declared
from kbqd.paper.verdicts.judging import as_markdown, judge
from kbqd.results.store.folder import Store
from kbqd.views.report.contents import Contents

PAPER = "https://arxiv.org/abs/2407.16374"


def exhibit(page, name):
    return re.search(f'<figure id="{name}">.*?</figure>', page, re.S).group()


def test_the_page_has_every_claim_figure_and_table(smoke):
    page = (smoke / "figures/smoke/index.html").read_text()
    # The first section's claims need the timings of QuadratiK.
    names = [name for section in declared("claims")["sections"][1:] for name in section["claims"]]
    need_larger_samples = ("univariate_schemes_meet", "cauchy_subsampling_level")
    judged = re.findall(r'class="claim" id="(\w+)"', page)
    assert judged == [name for name in names if name not in need_larger_samples]
    names = [*declared("figures")["figures"], *declared("figures")["tables"]]
    assert re.findall(r'<figure id="(\w+)"', page) == names
    assert re.findall(r'(?:src|href)="(?!data:|#)(.*?)"', page) == [PAPER]
    assert str(smoke) not in page


def test_every_link_leads_to_one_place_and_claims_and_figures_to_each_other(smoke):
    page = (smoke / "figures/smoke/index.html").read_text()
    ids = re.findall(r' id="([\w-]+)"', page)
    assert len(set(ids)) == len(ids) and set(re.findall(r'href="#(.*?)"', page)) <= set(ids)
    contents = re.search("<nav.*?</nav>", page, re.S).group()
    assert all(f'"#{name}"' in contents for name in re.findall(r'<figure id="(\w+)"', page))
    specs = {
        k: v for section in declared("claims")["sections"] for k, v in section["claims"].items()
    }
    for name, text in re.findall(r'class="claim" id="(\w+)"(.*?)<details', page, re.S):
        assert set(re.findall('href="#(.*?)"', text)) == set(specs[name]["figures"]) != set()
        assert all(f'"#{name}-evidence"' in exhibit(page, each) for each in specs[name]["figures"])
    assert "Marianthi Markatou and Giovanni Saraceno" in page and 'id="cite"' in page


def test_a_verdict_shows_its_bound(smoke):
    for name in ("index.html", "verdicts.md"):
        text = (smoke / "figures/smoke" / name).read_text()
        assert re.search("do not exceed.{0,200}mean over h up to 5.8: ≤ 0.065", text, re.S)


def test_a_figure_comes_with_its_rates_and_a_command_that_remakes_it(smoke, tmp_path):
    name = "fig12_gaussian_level"
    figure = exhibit((smoke / "figures/smoke/index.html").read_text(), name)
    table = pd.read_csv(io.BytesIO(base64.b64decode(re.search('csv;base64,(.*?)"', figure)[1])))
    assert len(table.merge(pd.read_csv(smoke / "experiments/smoke/rates.csv"))) == len(table) == 6
    for line in re.search("<code>(.*?)</code>", figure)[1].split(" &amp;&amp; "):
        assert (
            command(*shlex.split(line)[1:], cwd=tmp_path, env=os.environ | ONE_CPU).returncode == 0
        )
    drawn = f"figures/smoke/{name}.png"
    assert (tmp_path / drawn).read_bytes() == (smoke / drawn).read_bytes()


def test_the_docs_hold_the_verdicts_of_the_committed_results():
    folder = ROOT / "experiments/paper"
    expected = as_markdown(judge(Contents.of(Store(folder))))
    assert (ROOT / "docs/verdicts.md").read_text() == expected
    assert len(re.findall(r"^\d\. \*\*", expected, re.M)) == len(declared("findings")["findings"])


def test_no_committed_number_is_a_negative_zero():
    for name in ("docs/verdicts.md", "figures/paper/index.html"):
        assert not re.findall(r"[-−]0\.0+(?!\d)", (ROOT / name).read_text())
