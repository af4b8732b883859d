"""The README and the docs, followed as a reader would."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
from support import BLOCKS, ONE_CPU, ROOT, activated, examples

from kbqd.study.design import declared_methods, grids
from kbqd.study.design.builder import SCENARIO_KEYS
from kbqd.study.design.compose import config_with
from kbqd.study.design.grids import ROOT_KEYS, layer_keys

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/*.md"))]
RUNNERS = {"python": ["python", "-c"], "sh": ["sh", "-ec"]}


def output_of(words, folder):
    environment = activated(Path(sys.executable).parent) | ONE_CPU
    done = subprocess.run(words, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout + done.stderr


@pytest.mark.parametrize(
    ("page", "language", "first", "expected"),
    [
        ("README.md", "python", 0, "The groups differ"),
        ("docs/own-data.md", "python", 0, "adjusted_pvalue"),
        ("docs/own-data.md", "sh", 0, "Adelie and Chinstrap differ"),
        ("docs/first-study.md", "python", 0, "| Mann-Whitney | energy "),
        ("docs/estimators.md", "python", 0, "wald, output = treated"),
        ("docs/summaries.md", "python", 0, "RMSE"),
        ("docs/planning.md", "python", 0, "ttest_ind   64.0"),
        ("docs/results.md", "sh", 0, "Verified."),
        ("docs/tables.md", "python", 0, "$E_n$"),
        ("docs/designs.md", "python", 0, "laplace, permutation"),
        ("docs/cluster.md", "sh", 0, "sweep/rates.csv holds"),
    ],
)
def test_the_examples_run(page, language, first, expected, tmp_path):
    code = "\n".join(examples(page, language)[first:])
    assert expected in output_of([*RUNNERS[language], code], tmp_path)


@pytest.mark.parametrize(
    ("page", "expected"),
    [
        ("extending.md", ["| anderson_darling | MMD ", "for the league and 4 figures", "won"]),
        ("regression-tests.md", ["1 passed", "n = 10, effect = 0, test = trimmed_t, in repl"]),
    ],
)
def test_the_guides_can_be_followed(page, expected, tmp_path):
    """With the files that they show."""
    text, printed = (ROOT / "docs" / page).read_text("utf-8"), ""
    for name, language, content in BLOCKS.findall(text):
        if name:
            (tmp_path / name).write_text(content)
        elif language in RUNNERS:
            printed += output_of([*RUNNERS[language], content], tmp_path)
    assert all(part in printed for part in expected), printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall("^#+ (.*)", target.read_text().lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings]


def test_the_reference_lists_every_config_key_once():
    listed = re.findall(r"^\| `([\w.]+)` \|", (ROOT / "docs/config.md").read_text("utf-8"), re.M)
    shipped = config_with([])
    keys = {*layer_keys(), *ROOT_KEYS, *shipped, "study", "cluster"}
    for prefix, names in {
        "scenario": SCENARIO_KEYS,
        "methods.NAME": declared_methods.method_keys(),
        "grids.NAME": ["scenario", "supplement"],
        "analyses.NAME": ["function", "settings"],
        "profile": shipped["profile"],
        "profile.main": grids._LIMITS,
    }.items():
        keys |= {f"{prefix}.{name}" for name in names}
    assert sorted(listed) == sorted(keys)


def test_the_glossary_defines_each_term_once_and_no_synonym_is_used():
    terms = re.findall("^## (.*)", (ROOT / "docs/glossary.md").read_text("utf-8"), re.M)
    assert terms == sorted(set(terms))
    assert {"Block", "Cell", "Family", "Grid key", "Profile", "Rule"} <= set(terms)
    synonyms = re.compile(
        r"\b(iterations?|repetitions?|replicates of|simulation runs?|"
        r"output (folder|directory)|results directory|rehearsal|presets?|smoothing parameter)\b",
        re.I,
    )
    for path in [*PAGES, *ROOT.glob("kbqd/**/*.py")]:
        assert not synonyms.findall(path.read_text("utf-8")), path


def test_the_committed_results_stay_under_25_mb_and_300_files():
    listing = ["git", "ls-files", "experiments/paper", "figures/paper"]
    names = subprocess.check_output(listing, cwd=ROOT, text=True).splitlines()
    assert sum(name.startswith("experiments") for name in names) <= 300
    assert 0 < sum((ROOT / name).stat().st_size for name in names) < 25e6
