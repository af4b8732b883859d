"""No wrong table passes `compare`, and true ones of any measure do."""

from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm
from support import assert_rate, estimates, no_warnings, study, z_power, z_test

import kbqd
from kbqd.cli.main import main
from kbqd.results.measuring.measures import MEASURES
from kbqd.results.published import agreement

pytestmark = no_warnings
SIZES = [10, 20, 40]
PLAIN = "The results agree with the table"


def halved(x, y):
    return z_test(x[::2], y[::2])


def gap(x, y):
    return kbqd.Estimate(x.mean() - y.mean(), se=np.sqrt(2 / len(x)))


def shrunk(x, y):
    return kbqd.Estimate(0.8 * (x.mean() - y.mean()), se=0.8 * np.sqrt(2 / len(x)))


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    keys = {"tests": {"z": z_test, "half": halved}, "estimators": [gap, shrunk], "truth": "effect"}
    return study(tmp_path_factory.mktemp("both"), n=SIZES, effect=[0, 0.5], N=3000, **keys)


def true_rates():
    rows = [
        (n, effect, test, z_power(n / part, effect))
        for n in SIZES
        for effect in (0, 0.5)
        for test, part in [("z", 1), ("half", 2)]
    ]
    return pd.DataFrame(rows, columns=["n", "effect", "method", "value"]).assign(measure="rate")


def true_measures():
    rows = []
    for n in SIZES:
        for method, factor in [("gap", 1), ("shrunk", 0.8)]:
            bias, sd = (factor - 1) * 0.5, factor * np.sqrt(2 / n)
            coverage = norm.cdf(1.96 - bias / sd) - norm.cdf(-1.96 - bias / sd)
            values = {
                "bias": bias,
                "empirical_se": sd,
                "mse": bias**2 + sd**2,
                "coverage": coverage,
            }
            rows += [(n, 0.5, method, value, name) for name, value in values.items()]
    return pd.DataFrame(rows, columns=true_rates().columns)


TITLES = {"rate": "Rejection rate", "bias": "Bias", "empirical_se": "Emp. SE", "mse": "MSE"}
BESIDE = ["", "a", "*", "†", "ᵇ", " (0.004)", " ± 0.01", " [0.1, 0.2]", " (0.01)**"]


@st.composite
def layouts(draw):
    return {
        "across": draw(st.sampled_from([[], ["method"], ["measure"], ["measure", "method"]])),
        "percent": draw(st.sampled_from(["", "bare", "sign"])),
        "beside": draw(st.sampled_from(BESIDE)),
        "comma": draw(st.booleans()),
        "ditto": draw(st.booleans()),
        "totals": draw(st.sampled_from([None, "Mean", ""])),
        "count": draw(st.sampled_from(["N", "Replications"])),
    }


def printed(table, path, *, across, percent, beside, comma, ditto, totals, count):
    def text(row):
        is_percent = percent and row["measure"] in ("rate", "coverage")
        figure = f"{100 * row['value']:.1f}" if is_percent else f"{row['value']:.3f}"
        figure += "%" * bool(is_percent and percent == "sign") + beside
        return figure.replace(".", ",").replace("-", "−") if comma else figure

    table = table.assign(value=table.apply(text, axis=1), measure=table["measure"].replace(TITLES))
    down = [key for key in ("n", "effect", "method", "measure") if key not in across]
    if across:
        table = table.pivot(index=down, columns=across, values="value")
        table.columns = [name if isinstance(name, str) else ", ".join(name) for name in table]
        table = table.reset_index()
    table = table.assign(**{count: 5000}).astype(object)
    if ditto:
        table["n"] = table["n"].mask(table["n"].duplicated(), "")
    if totals is not None:
        table.loc[len(table)] = {key: "" if key in (*down, count) else 123.4 for key in table}
        table.loc[len(table) - 1, "n"] = totals
    table.to_csv(path, index=False, sep=";" if comma else ",")
    return path


@settings(max_examples=40)
@given(layouts(), st.sampled_from([true_rates, true_measures]), st.integers(0, 99))
def test_a_true_table_agrees_in_any_layout_and_one_far_off_figure_never_does(
    results, tmp_path_factory, layout, truth, place
):
    table, path = truth(), tmp_path_factory.getbasetemp() / "printed.csv"

    def verdict():
        has_totals = layout["totals"] is not None
        with pytest.warns(kbqd.KbqdWarning, match="not compared") if has_totals else nullcontext():
            return results.compare(printed(table, path, **layout))

    found = verdict()
    assert found.attrs["agrees"] and found["z"].count() == len(table)
    assert found.attrs["notes"][0].startswith(PLAIN) == (layout["totals"] is None)
    place %= len(table)
    table.loc[place, "value"] += 0.25 if table["value"][place] < 0.5 else -0.25
    wrong = verdict()
    assert not wrong.attrs["agrees"] and wrong["differs"].sum() == 1


def compare(results, tmp_path, text):
    (tmp_path / "table.csv").write_text(text.replace(" / ", "\n"), "utf-8")
    return results.compare(tmp_path / "table.csv")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("n,effect,N,z,half / 10,0.5,5000,0.3,about 0.4", "line 2, column 'half': 'about 0.4'"),
        ("n,effect,N,z,half / 10,0.5,5000,0.3,0.4-0.5", "line 2, column 'half'"),
        ("n,effect,N,test,Level,Empirical size / 10,0,5000,z,0.05,0.12", "or the nominal level"),
        ("n,effect,N,test,Level,Observed / 10,0,5000,z,0.05,0.12", "or the nominal level"),
        ("n,N,effect,z / 10,20,0.5,0.30 / 20,40,0.5,0.45", "does the column N count replic"),
        ("n,N,effect,z / 20,40,0.5,0.45", "does the column N count replications"),
        ("n,effect,N,z / 10,0.5,999,0.3 / 20,0.5,999,0.5 / 40,0.5,999,5.98", "line 4, .*'5.98'"),
        ("n,effect,N,z / 10,0.5,999,30% / 20,0.5,999,0.5", "line 3, .* has no % sign"),
        ("n,effect,N,z / 10,0.5,999,30 / 20,0.5,999,47 / 40,0.5,999,720", "line 4, .* not a rate"),
        ("n,effect,N,method,bias,mcse / 10,0.5,999,gap,0.3,0.45", "are the table's errors Monte"),
        ("n,effect,N,method,bias,mcse / 10,0.5,999,gap,0.3,-0.1", "cannot be negative"),
        ("n,effect,N,gap / 10,0.5,999,0.3", "several results fit, which differ in measure"),
        ("n,effect,N,method,Bias (%) / 10,0.5,999,gap,0.3", "our bias is no percentage"),
    ],
)
def test_a_doubtful_reading_is_asked_about(results, tmp_path, text, message):
    with pytest.raises(kbqd.InputError, match=message):
        compare(results, tmp_path, text)


@pytest.mark.parametrize(
    "text",
    [
        "n,effect,N,z,Wilcoxon / 10,0.5,5000,0.30,0.9a / 20,0.5,5000,0.47,0.8/0.9",
        "n,effect,N,test,rate / 10,0.5,5000,z,0.30 / 20,,,z,0.47 / 10,,,W,0.9 / 20,,,W,0.9",
        "n,effect,N,test,rate,Other / 10,0.5,5000,z,0.30,0.9 / 20,0.5,5000,z,0.47,0.8",
        "n,effect,N,method,bias,Rel. gain / 10,0.5,5000,gap,0.00,0.9 / 20,0.5,5000,gap,0.00,0.8",
    ],
)
def test_a_verdict_on_a_part_opens_by_saying_so_and_fails_under_all(
    results, tmp_path, capsys, text
):
    with pytest.warns(kbqd.KbqdWarning, match="2 of 4 .* were not compared"):
        found = compare(results, tmp_path, text)
    assert found.attrs["notes"][0].startswith("Only 2 of the table's 4")
    words = ["compare", *map(str, [results.folder, tmp_path / "table.csv"])]
    words += ["--out", str(tmp_path / "figure.png")]
    assert (main(words), main([*words, "--all"])) == (0, 1)
    assert PLAIN not in capsys.readouterr().out


@pytest.mark.parametrize(
    ("text", "count"),
    [
        ("n,N,test,Size,Power / 10,5000,z,0.051,0.30 / 20,5000,z,0.049,0.47", 4),
        ("n,effect,N,test,Type I error,Power / 10,0.5,5000,z,0.051,0.30", 2),
        ("n,effect,reps,z / 10,0.5,20,0.30 / 20,0.5,40,0.45", 2),
        ("n,effect,N,method,95% coverage,Power / 10,0.5,5000,gap,0.95,0.20", 2),
        ("n,effect,method,bias,MCSE,MSE,MCSE / 10,0.5,gap,0.003,0.006,0.2,0.004", 2),
        ("n,effect,N,method,bias,mse,bias_mcse / 10,0.5,5000,gap,0.003,0.2,0.006", 2),
        ("n,effect,N,method,measure,value / 10,0.5,5000,z,power,0.3 / ,,,gap,bias,0.001", 2),
    ],
)
def test_further_layouts_are_read_whole(results, tmp_path, text, count):
    found = compare(results, tmp_path, text)
    assert found.attrs["notes"][0].startswith(PLAIN) and found["z"].count() == count


def test_z_of_a_measure_takes_their_error_or_scales_ours(results):
    ours = results.performance.query("n == 10 and effect > 0 and method == 'gap'").iloc[1]
    table = pd.DataFrame({"n": 10, "effect": 0.5, "method": "gap", "bias": ["0.030"], "N": 750})
    scaled, own = results.compare(table), results.compare(table.assign(mcse=0.02))
    assert scaled["z"].item() == pytest.approx((ours["value"] - 0.03) / (ours["mcse"] * 5**0.5))
    assert own["z"].item() == pytest.approx((ours["value"] - 0.03) / np.hypot(ours["mcse"], 0.02))
    assert own[["measure", "value", "published_mcse"]].to_numpy().tolist() == [
        ["bias", ours["value"], 0.02]
    ]


def test_our_own_tables_and_a_pivot_are_tables_too_and_each_measure_gets_panels(results):
    found = results.compare(results.performance.drop(columns="seed"))
    assert found.attrs["complete"] and np.allclose(found["z"], 0, atol=1e-4)
    keys = {"index": ["n", "effect"], "columns": ["method", "measure"], "values": "value"}
    table = true_measures().pivot(**keys).round(3)
    table["N", ""] = 5000
    found = results.compare(table)
    assert found.attrs["agrees"] and found["z"].count() == 24
    titles = [axes.get_title() for axes in results.plot_comparison(found).axes[:4]]
    assert titles == ["bias", "empirical SE", "MSE", "coverage"]


def summaries(rng, count, law):
    """Five measures of three methods whose estimates correlate at 0.997, in two cells."""
    rows = []
    for _ in range(2):
        common, se = law(rng, count), np.sqrt(rng.chisquare(30, count) / 30)
        for _ in range(3):
            b = common + 0.055 * rng.normal(size=count)
            found = estimates(b, se, 2)
            for name in ("bias", "empirical_se", "model_se", "mse", "coverage"):
                figure = MEASURES[name].of(found)
                rows.append((figure.value, MEASURES[name].error(figure), name == "coverage"))
    return np.array(rows).T


@pytest.mark.parametrize("has_errors", [True, False])
@pytest.mark.parametrize(
    "law", [lambda rng, n: rng.normal(size=n), lambda rng, n: rng.laplace(0, 0.7, n)]
)
def test_true_tables_of_correlated_methods_pass_99_times_in_100(law, has_errors):
    rng, failed = np.random.default_rng(0), 0
    for _ in range(400):
        (ours, errors, is_a_share), (theirs, printed, _) = (
            summaries(rng, n, law) for n in (2000, 500)
        )
        cells = pd.DataFrame(
            {"ours": ours, "mcse": errors, "N": 2000, "is_a_share": is_a_share > 0}
        )
        cells = cells.assign(
            rejections=(2000 * ours).round(), published_value=theirs, low=theirs, high=theirs
        ).assign(
            published_N=500, published_mcse=printed if has_errors else np.nan, error_rounding=0
        )
        pvalues = agreement.judged(cells)["pvalue"].to_numpy()
        failed += agreement.table_pvalue(pvalues, np.arange(2).repeat(15)) <= agreement.LEVEL
    assert_rate(failed, 400, 0, agreement.LEVEL)
