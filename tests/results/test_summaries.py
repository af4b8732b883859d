"""Further measures, averages, common replications, and the tables and figures of them."""

import numpy as np
import pandas as pd
import pytest
from support import no_warnings, study

import kbqd

pytestmark = no_warnings
FEW = {"problem": "data", "n_jobs": 1, "progress": False}


def noisy(rng, *, n, sd, size):
    return 2 + sd * rng.normal(size=(size, n))


def by_z(x, axis=None):
    return kbqd.Estimate(x.mean(axis), se=x.std(axis, ddof=1) / np.sqrt(x.shape[-1]))


def picky(x):
    if x[0] > 3:
        raise ValueError("too large")
    return x.mean()


def run(out, **keys):
    usual = {"estimators": [by_z, np.median], "truth": 2, "n": [5, 20], "vary": {"sd": [1, 2, 3]}}
    return kbqd.run_study(noisy, batched=True, out=out, **FEW, **usual | {"N": 400} | keys)


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return run(tmp_path_factory.mktemp("noisy"))


def test_further_measures_follow_their_formulas(results):
    cell = {"n": 5, "sd": 2, "method": "median"}
    b = results.estimates.query("n == 5 and sd == 2 and method == 'median'")["estimate"]
    terms = {"relative_bias": (b - 2) / 2, "mae": (b - 2).abs(), "variance": (b - b.mean()) ** 2}
    found = results.summarize([*terms, "median_bias"], **cell).set_index("measure")
    values = [terms["relative_bias"].mean(), terms["mae"].mean(), b.var(), b.median() - 2]
    assert found["value"].tolist() == pytest.approx(values)
    assert found["mcse"].tolist()[:3] == pytest.approx([u.std() / 20 for u in terms.values()])
    assert 0.6 < found.loc["median_bias", "mcse"] / (1.2533 * b.std() / 20) < 1.6


def test_without_arguments_a_summary_is_the_performance(results):
    keys = ["n", "sd", "method", "measure"]
    ours, stored = (t.sort_values(keys) for t in (results.summarize(), results.performance))
    pd.testing.assert_frame_equal(ours.reset_index(drop=True), stored.reset_index(drop=True))


@pytest.mark.parametrize("average", [None, "sd", ["n", "sd"]])
def test_a_users_measure_has_the_value_and_about_the_error_of_ours(results, average):
    measures = {"mine": lambda e: (e.estimate - e.truth).mean() * e.n[0] / e.n.max(), "it": "bias"}
    found = results.summarize(measures, average=average, method="by_z")
    mine, ours = (found[found["measure"] == name] for name in measures)
    assert mine["value"].tolist() == pytest.approx(ours["value"].tolist())
    assert mine["mcse"].tolist() == pytest.approx(ours["mcse"].tolist(), rel=0.2)  # four errors


def test_the_error_of_an_average_is_its_true_one(results):
    """The levels of sd have the same normal numbers, so their mean is that of sd = 2."""
    (row,) = results.summarize("bias", average=True, method="by_z").to_dict("records")
    assert row["mcse"] == pytest.approx(2 * np.sqrt((1 / 5 + 1 / 20) / 400) / 2, rel=0.12)
    assert (row["cells"], row["N"], "sd" in row, "n" in row) == (6, 400, False, False)


def test_errors_of_averages_match_the_spread_over_repeated_studies(tmp_path):
    count, rng = 150, np.random.default_rng(0)
    shared = rng.normal(size=(count, 1, 100))
    b = shared * np.array([1, 2, 3])[:, None] + rng.normal(size=(count, 3, 100))
    keys = pd.MultiIndex.from_product(map(range, b.shape), names=["study", "level", "run"])
    table = pd.DataFrame({"b": b.ravel()}, keys)
    imported = kbqd.import_results(
        table, estimate="b", replication="run", by=["study", "level"], truth=0, out=tmp_path
    )
    found = imported.summarize(["bias", "rmse", "variance", "median_bias"], average="level")
    for _, own in found.groupby("measure"):
        ratio = own["value"].std() / np.sqrt((own["mcse"] ** 2).mean())
        assert ratio == pytest.approx(1, abs=4 / np.sqrt(2 * count))


def test_levels_and_powers_are_never_averaged_together(tmp_path):
    results = study(tmp_path, n=[10, 20], effect=[0, 0.3, 0.6], N=100)
    rates = results.rates
    by_effect = results.summarize(average="n")
    assert by_effect["value"].tolist() == pytest.approx(rates.groupby("effect")["rate"].mean())
    whole = results.summarize(average=True)
    assert whole["value"].item() == pytest.approx(rates.query("effect > 0")["rate"].mean())
    assert "leaves out the null effect" in results.table(average=True)
    assert results.plot(average="n").axes[0].get_lines()


def test_tuned_tests_are_averaged_at_the_bandwidths_that_their_cells_take(tmp_path):
    keys = {"tests": ["tn", "energy"], "h": [0.5, 2], "B": 19, "resampling": "permutation"}
    results = study(tmp_path, n=[10, 20], effect=[0, 1], **keys)
    cells, averages = results.summarize(effect=1), results.summarize(average="n", effect=1)
    means = cells.groupby("method", sort=False)["value"].mean()
    assert averages["value"].tolist() == pytest.approx(means.tolist())
    assert "h by" in results.table(average="n")
    assert results.plot(average="n").axes


def test_common_replications_and_cells_that_a_method_lacks(tmp_path):
    with pytest.warns(kbqd.KbqdWarning, match="fail"):
        results = run(tmp_path, estimators=[by_z, picky], n=5, labels={"failures": "no fit"})
    found = results.summarize("bias", common=True, sd=2)
    assert found["value"].nunique() == found["N"].nunique() == 1
    assert (found["N"] + found["failures"] == 400).all()
    assert found["N"].iloc[0] < 350
    assert "no fit" in results.table().splitlines()[0]
    with pytest.warns(kbqd.KbqdWarning, match="fail"):
        results = run(tmp_path, estimators=by_z, n=9)
    averages = results.summarize("bias", average=True)
    assert averages["cells"].tolist() == [3, 3]
    assert "3 cells that a method lacks" in averages.attrs["notes"][0]


def test_there_is_no_relative_bias_of_a_truth_of_zero(tmp_path):
    results = run(tmp_path, truth=lambda sd: sd - 1, n=5, N=20)
    found = results.summarize("relative_bias")
    assert set(found["sd"]) == {2, 3}
    assert "the truth is 0" in found.attrs["notes"][0]
    with pytest.raises(kbqd.InputError, match="the truth is 0"):
        results.summarize("relative_bias", sd=1)


def test_tables_take_digits_and_labels_by_measure(results):
    keys = {"measure": ["bias", "coverage"], "method": "by_z", "n": 5, "sd": 1, "mcse": False}
    text = results.table(digits={"bias": 1, "coverage": 4}, labels={"bias": "Bias"}, **keys)
    header, _, line = (each.replace("|", " ").split() for each in text.splitlines()[:3])
    assert header[-2:] == ["Bias", "coverage"]
    assert [len(figure.partition(".")[2]) for figure in line[-2:]] == [1, 4]
    assert r"\multicolumn{2}{c}{median}" in results.table(
        "latex", columns="method", measure=["bias", "mae"]
    )


def test_labels_stay_with_the_results_until_they_are_taken_back(tmp_path):
    run(tmp_path, N=10, labels={"sd": "Noise", "bias": "Mean error"})
    again = run(tmp_path, N=10, labels={"sd": None})
    assert "Mean error" in again.table()
    assert "Noise" not in again.table()
    assert again.plot(measure="bias").get_supylabel() == "Mean error"
    with pytest.warns(kbqd.KbqdWarning, match="did you mean 'bias'"):
        run(tmp_path, N=10, labels={"biass": "B"})


def test_a_rejection_excludes_the_null_value(tmp_path):
    found = run(tmp_path, estimators=by_z, null_value=2, N=50).performance
    by_measure = found.groupby("measure")["value"].mean()
    assert by_measure["rejection"] == pytest.approx(1 - by_measure["coverage"])


def test_outputs_are_series_and_have_differences(tmp_path, results):
    both = run(tmp_path, estimators={"fit": lambda x: {"a": x.mean(), "b": np.median(x)}})
    keys = {"measure": ["mae", "median_bias"], "n": 5}
    ours, theirs = both.difference("b", "a", **keys), results.difference("median", "by_z", **keys)
    for key in ("difference", "mcse"):
        assert ours[key].tolist() == pytest.approx(theirs[key].tolist())
    figure = both.plot(x="sd", series="output", measure="mae", n=5)
    assert len(figure.axes) == 1
    assert "fit, output = b" in [text.get_text() for text in figure.legends[0].get_texts()]


def test_the_overviews_draw_every_cell_in_its_place(results):
    table = results.summarize("rmse", method="by_z").pivot(index="sd", columns="n", values="value")
    keys = {"measure": "rmse", "method": "by_z", "rows": "sd"}
    (steps,) = results.plot(kind="nested", **keys).axes[0].patches
    assert steps.get_data().values.tolist() == table.to_numpy().ravel().tolist()
    (image,) = results.plot(kind="heatmap", **keys).axes[0].images
    assert np.array_equal(image.get_array(), table)


def test_compare_reads_power_and_the_further_measures(results):
    ours = results.summarize(["rejection", "mae"], method="by_z", n=5, sd=3)["value"].round(3)
    table = {"method": ["by_z"], "n": [5], "sd": [3], "replications": [400]}
    compared = results.compare(pd.DataFrame(table | {"power": [ours[0]], "MAE": [ours[1]]}))
    assert (compared.attrs["agrees"], compared.attrs["complete"], len(compared)) == (True, True, 2)
    assert not results.compare(pd.DataFrame(table | {"MAE": [2.111]})).attrs["agrees"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: r.summarize(lambda e: 1), "functions by name"),
        (lambda r: r.summarize({"bias": len}), "another name"),
        (lambda r: r.summarize({"it": lambda e: e.estimate}), "one number"),
        (lambda r: r.summarize(average="method"), "factors of the design"),
        (lambda r: r.table(rows="n", average="n"), "both shown and averaged"),
        (lambda r: r.table(digits={"bais": 2}), "did you mean 'bias'"),
        (lambda r: r.plot(kind="zipper", average="n"), "neither average nor common"),
    ],
)
def test_a_wrong_request_is_refused(results, call, message):
    with pytest.raises(kbqd.InputError, match=message):
        call(results)
