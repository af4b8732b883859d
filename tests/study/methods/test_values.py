"""What is missing from a function's result is never read as a number."""

import numpy as np
import pandas as pd
import pytest
from support import no_warnings, study

import kbqd

pytestmark = no_warnings


def measured(folder, estimator):
    results = study(folder, tests=None, estimators=estimator, truth=0, effect=0, N=200)
    return results, results.performance.set_index("measure")


@pytest.mark.parametrize("kind", [dict, pd.Series])
def test_an_interval_for_each_output_may_stand_under_its_key(kind, tmp_path):
    def means(x, y):
        centres = {0: x.mean(), 1: y.mean()}
        ends = {key: (centre - 1, centre + 2 + key) for key, centre in centres.items()}
        return kbqd.Estimate(kind(centres), interval=kind(ends))

    _, measures = measured(tmp_path, means)
    assert measures["value"]["width"].tolist() == pytest.approx([3, 4])
    assert measures["value"]["coverage"].tolist() == [1, 1]


def test_the_keys_of_a_dict_are_never_taken_for_the_ends(tmp_path):
    with pytest.raises(kbqd.InputError, match="two ends"):
        measured(tmp_path, lambda x, y: kbqd.Estimate(x.mean(), interval={0: -1, 1: 1}))


def masked_in_batches(x, y, axis=0):
    return np.ma.masked_where(np.take(x, 0, axis) > 0, 0.5 + 0 * x.mean(axis))


@pytest.mark.parametrize(
    "test",
    [
        lambda x, y: np.ma.masked if x[0] > 0 else 0.5,
        lambda x, y: pd.NA if x[0] > 0 else 0.5,
        masked_in_batches,
        {"decision": lambda x, y: np.ma.masked_array([False], mask=x[0] > 0)},
    ],
    ids=["masked", "NA", "batches", "decision"],
)
def test_a_masked_result_is_a_failure(test, tmp_path):
    with pytest.warns(kbqd.KbqdWarning, match="failures"):
        results = study(tmp_path, tests={"mine": test}, effect=0, N=100)
    masked = sum(results.data(index)[0][0].item() > 0 for index in range(100))
    assert results.rates[["rate", "failures"]].values.tolist() == [[0, masked]]


@pytest.mark.parametrize("field", ["se", "df", "interval"])
def test_an_estimate_stands_without_its_uncertainty(field, tmp_path):
    def mean(x, y):
        lacking = {field: (np.nan, 1) if field == "interval" else np.nan}
        return kbqd.Estimate(x.mean(), **{"se": 0.3} | (lacking if x.mean() > 0.1 else {}))

    results, measures = measured(tmp_path, mean)
    estimates = results.estimates["estimate"]
    lost = (estimates > 0.1).sum()
    assert measures.loc["bias", ["N", "failures"]].tolist() == [200, 0]
    assert measures["value"]["bias"] == pytest.approx(estimates.mean())
    assert measures.loc["coverage", ["N", "failures"]].tolist() == [200 - lost, lost]
    assert f"{lost} of 200 for mean" in results.table(measure="coverage")
    assert "No replication failed" in results.table(measure="bias")
