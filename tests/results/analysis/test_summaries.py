"""Against tests of a normal mean, whose power is known."""

import numpy as np
import pytest
from scipy.stats import norm

import kbqd
from kbqd.results.analysis.pvalues import adjusted_power

N, EFFECT = 1500, 0.6


def shifted(rng, *, k, n, d, effect):
    return [rng.normal(size=n) + effect, rng.normal(size=n)]


def z(x, y, inflated=1):
    return norm.sf(inflated * (x.mean() - y.mean()) * np.sqrt(len(x) / 2))


def true_power(n):
    return norm.sf(norm.isf(0.05) - EFFECT * np.sqrt(n / 2))


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    tests = {"z": z, "liberal": {"function": z, "parameters": {"inflated": 1.5}}}
    out = tmp_path_factory.mktemp("z")
    return kbqd.run_study(
        shifted, tests=tests, n=[10, 50], effect=[0, EFFECT], N=N, n_jobs=1, out=out
    )


def test_size_adjustment_takes_a_liberal_tests_advantage_away(results):
    honest, liberal = (results.size_adjusted(test=test, n=10).iloc[0] for test in ("z", "liberal"))
    assert honest["rate"] == liberal["rate"]
    assert abs(honest["rate"] - true_power(10)) < 3.3 * honest["mcse"]


def test_the_error_of_an_adjusted_power_is_its_spread():
    rng, found = np.random.default_rng(0), []
    for _ in range(400):
        null = rng.normal(size=1000)
        alternative = 1.5 + 0.6 * null + 0.8 * rng.normal(size=1000)
        found.append(adjusted_power(norm.sf(alternative), norm.sf(null), 0.05))
    powers, errors = np.transpose(found)
    assert errors.mean() == pytest.approx(powers.std(), rel=3.3 / np.sqrt(2 * 400))


def test_discrete_pvalues_are_adjusted_to_the_exact_level():
    null = np.repeat([0.01, 0.2, 1], [2, 18, 80])
    assert adjusted_power(null, null, 0.05)[0] == pytest.approx(0.05)


def test_a_difference_has_its_paired_error(results):
    (row,) = results.difference("liberal", "z", n=10, effect=EFFECT).to_dict("records")
    cell = results.pvalues.query("n == 10 and effect > 0")
    rejects = cell.pivot(index="replication", columns="test", values="pvalue") <= 0.05
    gains = rejects["liberal"].astype(int) - rejects["z"]
    assert row["power_difference"] == pytest.approx(gains.mean())
    assert row["mcse"] == pytest.approx(gains.sem(), abs=1e-6)


def test_a_sample_size_is_interpolated_and_never_extrapolated(results):
    (row,) = results.sample_size(true_power(30), test="z").to_dict("records")
    assert row["n_needed_low"] < row["n_needed"] < row["n_needed_high"]
    error = (row["n_needed_high"] - row["n_needed_low"]) / (2 * 1.96)
    assert abs(row["n_needed"] - 30) <= 3.3 * error < 5
    for power, note in [(0.99, "more than 50"), (0.1, "10 or fewer")]:
        found = results.sample_size(power, test="z")
        assert found["n_needed"].isna().all()
        assert found["n_needed_note"].item() == note


def test_each_test_is_timed_at_each_size(results):
    times = results.times()
    assert sorted(zip(times["n"], times["test"])) == [
        (n, t) for n in (10, 50) for t in ("liberal", "z")
    ]
    assert (times["seconds_per_call"] > 0).all()


def test_the_curves_pass_through_the_rates(results):
    def at_alpha(kind):
        line = results.plot(kind=kind, n=10, test="liberal").axes[0].lines[0]
        return np.interp(0.05, line.get_xdata(), line.get_ydata())

    level = results.rates.query("n == 10 and test == 'liberal' and effect == 0")["rate"].item()
    assert at_alpha("pvalues") == pytest.approx(level)
    assert at_alpha("size_power") == pytest.approx(
        results.size_adjusted(test="liberal", n=10)["rate"].item()
    )
