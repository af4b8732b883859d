"""`results.table()` and `kbqd table`."""

import io
import os
import shutil
import subprocess

import pandas as pd
import pytest
from support import command, study, z_test

import kbqd
from kbqd.cli.main import main

LABEL = r"=a_b 5% & $x | <i> [α] \ ^~#{}"


def steady(rng, *, k, n, d, effect, tail):
    return [[effect, tail], [rng.random(), 0]]


def ready(x, y, share):
    """It rejects about `share` of all samples under the null, and `tail` times as many else."""
    return float(y[0] > share * (x[1] if x[0] else 1))


def fragile(x, y):
    return 1 / int(y[0] > 0.1 or x[1] == 2)


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    tests = {
        "ready": {"function": ready, "vary": {"share": [0.05, 0.2]}, "label": LABEL},
        "fragile": fragile,
    }
    with pytest.warns(kbqd.KbqdWarning, match="failures"):
        return kbqd.run_study(
            steady, tests=tests, n=2, effect=[0, 1], vary={"tail": [2, 4]}, N=200, n_jobs=1,
            out=tmp_path_factory.mktemp("tables"),
        )  # fmt: skip


def rate(results, condition):
    return results.rates.query(condition)["rate"].item()


def test_csv_holds_the_rates_their_errors_marks_and_gaps(results):
    table = pd.read_csv(
        io.StringIO(results.table("csv", labels={"ready": "r"})), dtype={"tail": str}
    )
    body, (mean, worst) = table.iloc[:4], table["r, share = 0.05"].iloc[4:]
    stored = results.rates.query("share == 0.2").sort_values(["tail", "effect"])
    assert list(body["r, share = 0.2"]) == list(stored["rate"])
    assert list(body["r, share = 0.2 mcse"]) == list(stored["mcse"])
    assert list(body["r, share = 0.2 misses alpha"]) == [True, False, True, False]
    assert "r, share = 0.05 misses alpha" not in table
    gaps = [
        rate(results, f"{cell} and share == 0.2") - rate(results, f"{cell} and share == 0.05")
        for cell in ("tail == 2 and effect == 1", "tail == 4 and effect == 1")
    ]
    assert (mean, worst) == pytest.approx((sum(gaps) / 2, max(gaps)))


def test_any_factor_goes_down_or_across_and_the_rest_still_shows(results, capsys):
    words = ["--rows", "test", "--columns", "share", "--where", "effect=1", "--label", "tail=ν"]
    assert main(["table", str(results.folder), *words, "--digits", "2"]) == 0
    header, _, *rows = capsys.readouterr().out.splitlines()
    assert [cell.strip() for cell in header.split("|")[1:5]] == [
        "ν",
        "test",
        "share = 0.05",
        "share = 0.2",
    ]
    assert f"{rate(results, 'tail == 4 and effect == 1 and share == 0.2'):.2f} (" in rows[2]


@pytest.mark.parametrize("format", ["markdown", "csv", "latex"])
def test_failures_are_noted_where_they_touch(results, format):
    assert "Failed replications are left out" in results.table(format, tail=4)
    assert "Failed" not in results.table(format, tail=2)


def test_failures_are_noted_in_figures_pages_and_plain_tables(results):
    assert "Failed replications" in results.plot().get_supxlabel().replace("\n", " ")
    assert main(["plot", str(results.folder)]) == 0
    page = (results.folder / "figures/index.html").read_text("utf-8")
    assert '<p class="notice">Failed replications' in page
    assert "<i>" not in page
    assert "! Failed replications" in (results.folder / "level/steady.txt").read_text()
    assert set(pd.read_csv(results.folder / "failures.csv")["parameters"]) == {"tail = 4"}


def test_a_label_stays_text(results):
    assert r"=a_b 5% & \$x \| \<i\> \[α\] \\ ^\~#{}" in results.table()
    assert f"'{LABEL}, share = 0.2" in pd.read_csv(io.StringIO(results.table("csv")))
    assert r"=a\_b 5\% \& \$x" in results.table("latex")


def test_the_latex_compiles(results, tmp_path):
    if not shutil.which("pdflatex"):
        pytest.skip("needs pdflatex")
    layouts = [
        {},
        {"rows": "test", "columns": ["tail", "effect"]},
        {"kind": "size_adjusted"},
        {"kind": "difference", "test": ["fragile", "ready"]},
        {"kind": "sample_size"},
        {"kind": "times"},
    ]
    body = "\n".join(results.table("latex", **layout) for layout in layouts)
    start = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    (tmp_path / "tables.tex").write_text(f"{start}\n{body}\\end{{document}}\n", "utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "tables.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-900:]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"format": "html"}, "format must be one of"),
        ({"rows": "tale"}, "rows must be one of"),
        ({"rows": "tail", "columns": "tail"}, "different columns"),
        ({"labels": {"redy": "r"}}, "did you mean 'ready'"),
        ({"kind": "difference"}, "needs two tests"),
    ],
)
def test_a_wrong_table_is_named(results, arguments, message):
    with pytest.raises(kbqd.InputError, match=message):
        results.table(**arguments)


def test_gaps_are_over_the_cells_that_all_tests_have(tmp_path):
    study(tmp_path, effect=[0.5, 9])
    results = study(tmp_path, effect=[0.5, 0.2], tests={"weak": lambda x, y: z_test(x[:5], y[:5])})
    powers = results.rates.query("effect == 0.5").set_index("test")["rate"]
    table = pd.read_csv(io.StringIO(results.table("csv")), index_col=0)
    gaps = table.loc["mean gap to the best", ["weak", "z_test"]].tolist()
    assert gaps == pytest.approx([powers["z_test"] - powers["weak"], 0])
    assert "not all of the tests have" in results.table()


def test_a_pipe_gets_utf_8_whatever_the_code_page(undisturbed):
    env = os.environ | {"PYTHONIOENCODING": "cp1252"}
    assert "Tₙ" in command("table", undisturbed, env=env, encoding="utf-8").stdout
