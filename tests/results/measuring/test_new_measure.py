"""A measure is one entry of `MEASURES`, and then shows everywhere."""

import numpy as np
import pandas as pd
import pytest
from support import no_warnings, study, z_test

from kbqd.results.measuring.measures import MEASURES, Influence, Measure

pytestmark = no_warnings
N_ROWS = 20


def mean_of(terms):
    return Influence(terms.mean(), terms)


NEW = {
    "absolute_error": Measure(
        "absolute error",
        ("estimate", "truth"),
        lambda values: mean_of(np.abs(values["estimate"] - values["truth"])),
    ),
    "mean_p": Measure("mean p-value", ("pvalue",), lambda values: mean_of(values["pvalue"])),
}
METHODS = {
    "tests": {"z": z_test, "half": lambda x, y: z_test(x[:10], y[:10])},
    "estimators": {"all": lambda x, y: np.mean(x - y), "one": lambda x, y: x[0] - y[0]},
}


@pytest.mark.parametrize(
    ("name", "first", "second", "right"),
    [("absolute_error", "all", "one", np.sqrt(4 / np.pi / N_ROWS)), ("mean_p", "z", "half", 0.5)],
)
def test_it_shows_in_tables_figures_differences_targets_and_comparisons(
    tmp_path, monkeypatch, name, first, second, right
):
    keys = METHODS | {"n": N_ROWS, "effect": 0, "truth": "effect"}
    study(tmp_path, **keys)  # whose cache lacks the measure
    monkeypatch.setitem(MEASURES, name, NEW[name])
    results = study(tmp_path, mcse={name: 0.008}, N=20_000, **keys)
    rows = results.performance.query("measure == @name").set_index("method")
    value, error = rows.loc[first, ["value", "mcse"]]
    assert abs(value - right) < 3.3 * error and 0.0064 < rows["mcse"].max() <= 0.008

    table = results.table(measure=name, digits=4)
    assert NEW[name].title in table and f"{value:.4f} ({error:.4f})" in table
    assert results.plot(measure=name).axes[0].lines[0].get_ydata().tolist() == [value]
    found = results.difference(first, second, measure=name)
    assert found["difference"].item() == pytest.approx(value - rows.loc[second, "value"])
    for printed, agrees in [(right, True), (right + 0.2, False)]:
        published = pd.DataFrame({"method": [first], NEW[name].title: printed, "N": 1000})
        assert results.compare(published).attrs["agrees"] == agrees
