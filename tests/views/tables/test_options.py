"""What makes a table or a figure fit to submit."""

import shutil
import subprocess

import pytest
from matplotlib.text import Text
from scipy import stats
from support import command, no_warnings, shifted, study, z_test

import kbqd
from kbqd.views.tables.kinds import KINDS

pytestmark = no_warnings
LABELS = {"z": r"$\bar z_{n}$, 5% of $|x|$", "n": "$n$"}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    tests = {
        "z": z_test,
        "t": {"function": stats.ttest_ind, "parameters": {"alternative": "greater"}},
        "energy": "energy",
    }
    keys = {"n": [10, 40], "effect": [0, 0.6], "rule": "calibrated", "B": 19, "keep_pvalues": True}
    folder = tmp_path_factory.mktemp("options")
    return study(folder, tests=tests, metrics={"gap": lambda x, y: (x - y).mean()}, N=150, **keys)


def table_of(results, kind, format="markdown", **options):
    where = {"test": ["z", "t"]} if kind == "difference" else {}
    if kind == "performance" and "labels" in options:
        options["labels"] = {"gap": options["labels"]["z"]}
    return results.table(format, kind=kind, power=0.6, where=where, **options)


def texts(figure):
    figure.draw_without_rendering()
    return {text.get_text(): text for text in figure.findobj(Text)}


@pytest.mark.parametrize("kind", KINDS)
def test_a_label_is_a_formula_only_if_asked(results, kind):
    assert r"$\bar z_{n}$, 5\% of $|x|$" in table_of(
        results, kind, "latex", labels=LABELS, math=True
    )
    assert r"\$\textbackslash{}bar z\_" in table_of(results, kind, "latex", labels=LABELS)
    assert r"$\bar z_{n}$, 5% of $\vert x\vert $" in table_of(
        results, kind, labels=LABELS, math=True
    )


def test_a_figure_typesets_the_formulas_of_labels_and_nothing_else(results):
    labels = LABELS | {"t": "costs $5"}
    plain, math = (texts(results.plot(labels=labels, math=flag)) for flag in (False, True))
    assert math[LABELS["z"]].get_parse_math() and not plain[LABELS["z"]].get_parse_math()
    assert math["$n$ = 10"].get_parse_math() and not math["costs $5"].get_parse_math()
    with pytest.raises(kbqd.InputError, match=r"cannot draw the formula \$\\nosuch\$"):
        results.plot(labels={"z": r"$\nosuch$"}, math=True)


def test_tests_keep_the_order_in_which_they_were_given(results, tmp_path):
    assert results.table("csv").startswith("n,effect,z,z mcse,z N,t,t mcse,t N,energy,")
    assert results.table("csv", test=["energy", "z"]).startswith("n,effect,energy,")
    assert [text.get_text() for text in results.plot().legends[0].texts[:3]] == ["z", "t", "energy"]
    assert results.times()["test"].tolist()[:3] == ["z", "t", "energy"]
    for names, order in [("cb", "cb"), ("a", "cba"), ("ac", "abc")]:
        header = study(tmp_path, tests=dict.fromkeys(names, z_test), N=2).table().splitlines()[0]
        assert "".join(header.replace("|", " ").split()[1:]) == order


def test_levels_have_an_axis_of_their_own(results):
    level, power = results.plot(x="n", columns="effect").axes
    assert level.get_ylim()[1] < 0.25 and power.get_ylim()[1] > 0.9
    assert (level.get_ylabel(), power.get_ylabel()) == ("level", "power")


def test_the_caption_and_the_gaps_can_be_left_out(results):
    for format in ("markdown", "latex", "csv"):
        assert "gap" in results.table(format, caption=False)
        assert "Monte Carlo" not in results.table(format, caption=False)
        assert "gap" not in results.table(format, gaps=False)
    assert results.plot(caption=False).get_supxlabel() == "effect"
    flags = ["--no-caption", "--no-gaps", "--math", "--label", "z=$z$", "--format", "latex"]
    printed = command("table", results.folder, *flags).stdout
    assert printed == results.table(
        "latex", labels={"z": "$z$"}, math=True, caption=False, gaps=False
    )
    assert printed.endswith("\\end{tabular}\n")


def test_a_parameter_of_such_a_name_can_still_be_selected(tmp_path):
    def holes(rng, *, k, n, d, effect, gaps):
        return shifted(rng, k=k, n=n, d=d, effect=effect)

    assert "gaps = 3" in study(tmp_path, holes, vary={"gaps": [2, 3]}, N=2).table(gaps=3)


def test_one_tests_parameter_is_captioned_as_its_own(results):
    assert "alternative = greater for t," in results.table()
    assert "alternative = greater, alpha" in results.table(test="t")


def test_summaries_have_words_for_headers_and_times_can_be_selected(results):
    for kind in KINDS[2:]:
        assert "_" not in table_of(results, kind).splitlines()[0]
    assert "seconds_per_call" in table_of(results, "times", "csv")
    assert results.times(n=10, test="t")[["n", "test"]].to_numpy().tolist() == [[10, "t"]]
    assert len(results.times(B=19)) == len(results.times()) == 8
    printed = command("table", results.folder, "--kind", "times", "--where", "n=40").stdout
    assert printed.count("| 40 ") == 4 and "| 10 " not in printed


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex, with booktabs")
def test_each_kind_of_table_compiles(results, tmp_path):
    tables = [
        table_of(results, kind, "latex", labels=LABELS, math=math)
        for kind in KINDS
        for math in (False, True)
    ]
    start = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    (tmp_path / "all.tex").write_text("\n\n".join([start, *tables, r"\end{document}"]), "utf-8")
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "all.tex"], cwd=tmp_path, capture_output=True
    )
    assert done.returncode == 0, done.stdout.decode()[-800:]
