"""Every view shows what is stored."""

import io
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from support import no_warnings

import kbqd
from kbqd.cli.main import main
from kbqd.results.store.folder import Store

pytestmark = no_warnings


@pytest.fixture
def study(tmp_path):
    def run(scenario, **keys):
        usual = {"problem": "data", "out": tmp_path, "n_jobs": 1, "progress": False, "N": 200}
        return kbqd.run_study(scenario, **usual | keys)

    return run


def values(results, measure):
    return results.performance.query("measure == @measure")["value"].tolist()


def cells(table):
    """Of a Markdown table's body."""
    lines = [line for line in table.splitlines() if line.startswith("|")]
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines[2:]]


def page_of(results):
    assert main(["plot", str(results.folder)]) == 0
    return (results.folder / "figures/index.html").read_text("utf-8")


def one(rng, *, n):
    return rng.normal(size=n)


def two(rng, *, n, effect):
    return rng.normal(size=n), rng.normal(effect, size=n)


def with_a_level(rng, *, n, level):
    return rng.normal(size=n)


def t_test(x, y):
    t = (y.mean() - x.mean()) / np.sqrt((x.var(ddof=1) + y.var(ddof=1)) / len(x))
    return 2 * special.stdtr(2 * len(x) - 2, -abs(t))


def trimmed(x, share=0.0):
    return stats.trim_mean(x, share)


def fussy(x):
    if len(x) < 10:
        raise ValueError("too few rows")
    return kbqd.Estimate(x.mean(), se=1 / np.sqrt(len(x)))


# Each cell and method that was asked for has a row, and its failures are in every view.


def test_an_estimator_that_always_fails_in_a_cell_has_its_row(study):
    with pytest.warns(kbqd.KbqdWarning, match="200 failures"):
        results = study(one, estimators=[np.mean, fussy], truth=0, n=[5, 20])
    for measure in ("bias", "coverage"):
        assert ["5", "fussy", "–", "0", "200"] in cells(results.table(measure=measure))
    texts = [results.table("latex"), *results.difference("mean", "fussy").attrs["notes"][:1]]
    texts += [results.plot(kind=k).get_supxlabel() for k in ("performance", "estimates", "zipper")]
    for text in (*texts, page_of(results), results.times().attrs["notes"][-1]):
        assert "200 of 200 for fussy" in " ".join(text.split())
        assert "No replication failed" not in text


def test_it_has_a_row_for_each_output_that_it_gives_elsewhere(study):
    def both(x):
        return {"centre": fussy(x), "spread": x.std()}

    with pytest.warns(kbqd.KbqdWarning, match="failures"):
        results = study(one, estimators=both, truth={"centre": 0, "spread": 1}, n=[5, 20], N=9)
    assert cells(results.table(measure="bias", output="spread"))[0] == ["5", "both", "–", "0", "9"]


def test_a_test_that_always_fails_in_a_cell_is_in_every_summary(study):
    def shy(x, y):
        return t_test(x, y) if len(x) > 5 else None + 1

    keys = {"problem": "k_sample", "n": [5, 10, 40], "effect": [0, 1], "N": 60}
    with pytest.warns(kbqd.KbqdWarning, match="failures"):
        results = study(two, tests=[t_test, shy], **keys)
    assert (
        results.difference("shy", "t_test", n=5)[["N", "failures"]].values.tolist() == [[0, 60]] * 2
    )
    assert results.size_adjusted(test="shy")["failures"].tolist() == [60, 0, 0]
    with pytest.warns(kbqd.KbqdWarning, match="in doubt"):
        assert results.sample_size(0.7)["failures"].tolist() == [0, 60]
    for kind in ("rates", "size_adjusted", "pvalues", "size_power"):
        assert "60 of 60 for shy" in " ".join(results.plot(kind=kind).get_supxlabel().split())


def test_what_was_asked_for_and_has_not_run_has_a_row(study):
    keys = {"estimators": np.mean, "truth": 0, "n": range(5, 45), "N": 1, "shards": 2}
    results = study(one, shard=0, **keys)
    counts = results.performance.query("measure == 'bias'")["N"]
    assert (len(counts), set(counts)) == (40, {0, 1})
    assert f"which ran in {counts.sum()} of the 40 cells" in page_of(results)
    assert set(study(one, shard=1, **keys).performance["N"]) == {1}


def test_a_damaged_block_is_named_on_loading_and_not_counted(study):
    folder = study(two, problem="k_sample", tests=t_test, n=9, effect=1).folder
    (block,) = Store(folder).paths()
    block.write_bytes(block.read_bytes()[:300])
    with pytest.warns(kbqd.KbqdWarning, match=block.name):
        assert kbqd.load_results(folder).rates["N"].tolist() == [0]


def test_another_B_for_one_method_hides_no_other(study):
    keys = {"problem": "k_sample", "n": 20, "effect": 1, "N": 20}
    study(two, tests="energy", **keys)
    gap = {"gap": {"statistic": lambda x, y: abs(x.mean() - y.mean())}}
    table = study(two, tests=gap, B=199, **keys).table(gaps=False)
    assert re.match(r"\| effect +\| energy +\| gap +\|", table)
    assert "B = 150 for energy and 199 for gap" in table


def test_estimators_have_times(study):
    times = study(one, estimators=np.mean, n=20).times()
    assert times[["n", "method"]].values.tolist() == [[20, "mean"]]
    assert times["seconds_per_call"].item() > 0


# A level keeps its type and its text, and no two rows share a place.


@pytest.mark.parametrize("is_bare_first", [True, False])
def test_a_default_is_a_level_and_is_not_computed_twice(study, is_bare_first):
    runs = [{"N": 200}, {"vary": {"share": [0, 0.45]}, "N": 100}]
    for keys in runs if is_bare_first else reversed(runs):
        results = study(one, estimators=trimmed, truth=0, n=30, **keys)
    rows = results.performance.query("measure == 'rmse'")
    assert rows[["share", "N"]].values.tolist() == [[0, 200], [0.45, 100]]
    for share, value in zip(rows["share"], rows["value"]):
        (line,) = cells(results.table(measure="rmse", share=share, digits=5))
        assert line[1].startswith(f"{value:.5f}")
    store = Store(results.folder)
    assert sum(block.values.size for block in store.blocks(store.paths())) == 300


def test_a_default_that_no_run_has_recorded_is_still_a_level_of_its_own(study):
    study(one, estimators=trimmed, truth=0, n=30)
    folder = study(one, estimators=trimmed, truth=0, n=30, vary={"share": [0.45]}).folder
    shutil.rmtree(folder / "signatures")
    results = kbqd.load_results(folder)
    assert set(results.performance["share"]) == {0.45, "default"}
    assert len(cells(results.table(share=0.45))) == 1


def test_a_default_that_is_stored_both_given_and_left_out_is_one_level(study, tmp_path):
    keys = {"estimators": trimmed, "truth": 0, "n": 30}
    given = study(one, out=tmp_path / "given", vary={"share": [0, 0.45]}, N=100, **keys).folder
    bare = study(one, out=tmp_path / "bare", **keys).folder
    shutil.copytree(given, bare, dirs_exist_ok=True)
    rows = study(one, out=bare, **keys).performance.query("measure == 'rmse'")
    assert rows[["share", "N"]].values.tolist() == [[0, 200], [0.45, 100]]


def test_the_column_of_measures_takes_a_label(study):
    results = study(one, estimators=np.mean, truth=0, n=[5, 9])
    table = results.table(rows=["measure", "n"], labels={"measure": "criterion"})
    assert table.startswith("| criterion ")


def test_a_case_that_leaves_an_argument_out_is_at_its_default(study):
    def scaled(rng, *, n, sd=1):
        return rng.normal(0, sd, n)

    results = study(scaled, estimators=np.mean, cases=[{"n": 5}, {"n": 9, "sd": 3}], N=5)
    assert [line[:2] for line in cells(results.table(columns="measure"))] == [
        ["1", "5"],
        ["3", "9"],
    ]
    assert len(results.data(0, sd=1)) == 5


@pytest.mark.parametrize(
    ("levels", "printed"),
    [
        (["+", "-"], ["+", "-"]),
        (["01", "1", "1e3"], ["01", "1", "1e3"]),
        (["NA", "True", ""], ["NA", "True", "''"]),
        ([1, "1", True], ["1", "'1'", "True"]),
    ],
)
def test_levels_are_as_they_were_typed(study, levels, printed):
    results = study(with_a_level, estimators=np.mean, n=9, vary={"level": levels}, N=5)
    found = results.performance.query("measure == 'mean'")["level"]
    assert sorted(map(repr, found)) == sorted(map(repr, levels))
    assert sorted(line[0] for line in cells(results.table())) == sorted(printed)
    for level, text in zip(levels, printed):
        assert f"level = {text}," in results.table(level=level)
    in_the_file = pd.read_csv(results.folder / "performance.csv", dtype=str, keep_default_na=False)
    assert not in_the_file["level"].str.match("[=+@-]").any()


def test_objects_with_one_label_are_told_apart(study):
    results = study(
        with_a_level, estimators=np.mean, n=9, vary={"level": [None, "None", (1,), [1]]}, N=5
    )
    assert len({line[0] for line in cells(results.table())}) == 4
    assert results.performance["level"].nunique() == 4


def test_a_corrected_null_effect_gets_lines_of_its_own(study):
    keys = {"problem": "k_sample", "tests": t_test, "n": 9, "effect": 1, "N": 20}
    study(two, **keys)
    assert [line[0] for line in cells(study(two, null_effect=1, **keys).table())] == ["0", "1"]


def middle(x):
    return np.median(x)


def centre(x):
    return np.median(x) + 1


def test_another_function_under_a_name_sets_the_earlier_aside_until_it_is_undone(study):
    keys = {"truth": 0, "n": 20}
    first = values(study(one, estimators={"median": middle}, **keys), "bias")
    with pytest.warns(kbqd.KbqdWarning, match="median of one is now another function"):
        results = study(one, estimators={"median": centre}, **keys)
    assert values(results, "bias") == pytest.approx([first[0] + 1])
    assert [line[0] for line in cells(results.table())] == ["median"]
    paths = Store(results.folder).paths()
    with pytest.warns(kbqd.KbqdWarning, match="another function"):
        assert values(study(one, estimators={"median": middle}, **keys), "bias") == first
    assert Store(results.folder).paths() == paths


def test_a_name_in_another_scenario_is_another_method(study):
    study(one, estimators={"median": middle}, n=20)
    results = study(one, name="other", estimators={"median": centre}, n=20)
    assert [line[:2] for line in cells(results.table())] == [["one", "median"], ["other", "median"]]


@pytest.mark.parametrize(
    "path", ["/private/trial/rows.csv", r"C:\private\rows.csv", Path("/private/a/rows.csv")]
)
def test_what_is_shared_shows_only_the_last_part_of_a_path(study, path):
    def failing(x):
        return x.mean() if x[0] < 1 else None + 1

    with pytest.warns(kbqd.KbqdWarning, match="failures"):
        results = study(with_a_level, estimators=failing, n=9, parameters={"level": path}, N=20)
    texts = [file.read_text() for file in results.folder.glob("*.*")]
    texts += [results.table(), results.table("csv"), repr(results), page_of(results)]
    assert "level = rows.csv" in texts[-4]
    assert not [text for text in texts if "private" in text]


# Methods are compared on the replications that they share.


def test_a_difference_is_on_the_replications_that_both_have(study):
    def test(x):
        return special.ndtr(x[0] - 1.5)

    study(one, tests={"a": test}, n=5, N=2000)
    found = study(one, tests={"b": test}, n=5, N=100).difference("a", "b")
    assert found[["power_difference", "mcse", "N"]].values.tolist() == [[0, 0, 100]]


def test_so_is_a_gap(study):
    keys = {"problem": "k_sample", "n": 20, "effect": [0, 0.4, 0.6]}
    study(two, tests={"a": t_test}, N=400, **keys)
    table = study(two, tests={"b": t_test}, N=50, **keys).table()
    assert [float(gap) for line in cells(table)[-2:] for gap in line[1:]] == [0] * 4
    assert "on the 50 replications that the tests share" in table
    assert "cover 2 cells" in table and "N = 400 for a; 50 for b" in table


def test_a_test_cannot_lead_by_its_failures(study):
    def fragile(x, y):
        if t_test(x, y) > 0.2:
            raise RuntimeError("no convergence")
        return t_test(x, y)

    tests = {"fragile": fragile, "t": t_test, "again": t_test}
    with pytest.warns(kbqd.KbqdWarning, match="failures"):
        table = study(two, problem="k_sample", tests=tests, n=20, effect=0.4).table()
    assert [line[1:] for line in cells(table)[-2:]] == [["", "0.000", "0.000"]] * 2
    assert "leave out fragile, as over 1% of the replications failed" in table


@pytest.mark.parametrize("kind", ["rates", "performance"])
def test_identical_methods_have_one_curve(study, kind):
    methods = {
        "tests": dict.fromkeys("ABCDEFG", t_test),
        "metrics": dict.fromkeys("abcdefg", t_test),
    }
    results = study(two, problem="k_sample", n=99, effect=[0, 0.2, 0.4], N=20, **methods)
    (axes,) = results.plot(x="effect", kind=kind).axes
    curves = [line for line in axes.lines if len(line.get_xdata()) == 3]
    places = {line.get_transform().transform(line.get_xydata()).tobytes() for line in curves}
    assert (len(curves), len(places)) == (7, 1)
    assert places == {axes.transData.transform(curves[0].get_xydata()).tobytes()}
    assert curves[0].get_xdata().tolist() == [0, 0.2, 0.4]


# Every sentence is made from the rows that it describes.


def test_the_page_gives_each_methods_replications_and_cells(study):
    study(one, estimators=np.mean, truth=0, n=[10, 20], N=400)
    page = page_of(study(one, estimators=np.median, truth=0, n=10, N=50))
    assert re.findall("Each cell has[^.]*", page) == [
        "Each cell has N = 400 replications of mean; N = 50 replications of median, which ran in "
        "1 of the 2 cells, from the seed 1"
    ]


def test_a_users_names_are_not_those_of_shipped_tests(study):
    results = study(one, estimators={"auto": np.mean, "tn": np.median}, truth=0, n=20)
    assert [line[0] for line in cells(results.table())] == ["auto", "tn"]
    assert [text.get_text() for text in results.plot().legends[0].texts[:2]] == ["auto", "tn"]
    assert "Tₙ" not in page_of(results)


def test_a_caption_names_no_key_that_the_scenario_lacks(study):
    def pair(rng, *, n):
        return rng.normal(size=(2, n))

    results = study(pair, problem="k_sample", tests=t_test, metrics={"p": t_test}, n=20, N=9)
    texts = [results.table(), results.table(kind="performance")]
    texts += [results.plot(kind=kind).get_supxlabel() for kind in ("rates", "performance")]
    texts += re.findall("<h3>.*?</h3>|<figcaption>.*?</p>", page_of(results), re.S)
    assert not [text for text in texts if re.search(r"effect|\b[kd] = ", text)]
    assert "n = 20" in texts[0]


def test_a_search_says_how_many_replications_failed(tmp_path):
    def fragile(x, y):
        if x[0] - x[1] > 0.358:
            raise RuntimeError("no convergence")
        return t_test(x, y)

    keys = {"between": (3, 200), "effect": 0.8, "tolerance": 0.05, "n_jobs": 1, "progress": False}
    with pytest.warns(kbqd.KbqdWarning, match="fail"):
        found = kbqd.solve_power(two, tests=fragile, out=tmp_path, **keys)
    share = re.fullmatch(
        r"(\d+)% of the replications failed, and the power is that of the rest",
        found["note"].item(),
    )
    error = 100 * np.sqrt(0.24 / (found["replications"].item() - 1000))
    assert abs(int(share[1]) - 40) < 0.5 + 3.3 * error


@pytest.mark.parametrize(("heading", "value"), [("|Bias|", 0.2), ("√MSE", 0.283)])
def test_a_heading_with_a_sign_is_read_with_it(study, heading, value):
    results = study(one, estimators={"low": lambda x: x.mean() - 0.2}, truth=0, n=25, N=1000)
    found = results.compare(pd.DataFrame({"N": [1000], heading: value}))
    assert found.attrs["agrees"] and found.attrs["complete"]
    assert not results.compare(pd.DataFrame({"N": [1000], heading: 0.08})).attrs["agrees"]
    for unknown in ("−Bias", "-bias", "Bias²", "1/MSE", "Bias×100"):
        with pytest.raises(kbqd.InputError, match=r"names no key, method or measure|no result has"):
            results.compare(pd.DataFrame({"N": [1000], unknown: value}))


# A column has one form of number.


@pytest.mark.parametrize("scale", [1e-12, 1, 1e3, 1e12])
def test_a_column_has_one_form_that_shows_two_digits_of_each_error(study, scale):
    def rare(rng, *, n, p):
        return scale * (rng.random(n) < p)

    keys = {"truth": lambda p: scale * p, "vary": {"p": [0.0001, 0.001, 0.01]}}
    results = study(rare, estimators=np.mean, n=1000, **keys)
    texts = [line[-1] for line in cells(results.table(measure="rmse"))]
    forms = {(len(t.split()[0].partition(".")[2]), "e" in t) for t in texts}
    assert len(forms) == 1
    stored = pd.read_csv(io.StringIO(results.table("csv", measure="rmse")))
    for text, value, error in zip(texts, stored["rmse"], stored["rmse mcse"]):
        printed, printed_error = map(float, text.replace("(", "").replace(")", "").split())
        assert abs(printed - value) <= error / 20 >= abs(printed_error - error)


# A call returns the results of its own code.

SCRIPT = """
import kbqd, numpy, pathlib, sys, time

centre = float(sys.argv[1])

def scenario(rng, *, n):
    has_begun = any(pathlib.Path("experiments").glob("*/runs/*"))
    while not centre and has_begun and not pathlib.Path("done").exists():
        time.sleep(0.05)
    return rng.normal(centre, size=n)

while centre and not any(pathlib.Path("experiments").glob("*/code/*")):
    time.sleep(0.05)
results = kbqd.run_study(scenario, problem="data", estimators=numpy.mean, truth=centre, n=20, N=50,
                         n_jobs=1, progress=False)
pathlib.Path("done").touch()
print(*results.performance["value"][:2], len(results.estimates))
"""


def test_two_scripts_in_one_folder_each_get_their_own_results(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, "cwd": tmp_path}
    running = [subprocess.Popen([sys.executable, "script.py", centre], **pipes) for centre in "05"]
    (first, said), (second, _) = (each.communicate(timeout=120) for each in running)
    for printed, centre in [(first, 0), (second, 5)]:
        mean, bias, count = map(float, printed.split())
        assert abs(mean - centre) < 3.3 / np.sqrt(20 * 50)
        assert (bias, count) == (pytest.approx(mean - centre), 50)
    assert "another run has used" in said
