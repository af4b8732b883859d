"""The performance measures, against closed forms and against their own spread."""

import numpy as np
import pytest
from scipy import stats
from support import assert_rate, estimates, no_warnings

import kbqd
from kbqd.results.measuring.measures import error_of_mean, measures_for

pytestmark = no_warnings
Z_999 = stats.norm.isf(0.0005)


def study(out, scenario, **keys):
    keys = {"problem": "data", "out": out, "n_jobs": 1, "progress": False} | keys
    return kbqd.run_study(scenario, **keys).performance.set_index("measure")


def normal(rng, *, n, sd=2):
    return rng.normal(0, sd, n)


def test_the_maximum_likelihood_variance_is_too_small_by_one_part_in_n(tmp_path):
    found = study(tmp_path, normal, n=5, estimators=np.var, truth=lambda sd: sd**2, N=20_000)
    spread = 4 * np.sqrt(2 * 4) / 5
    for measure, right in {"bias": -4 / 5, "empirical_se": spread, "mse": spread**2 + 0.64}.items():
        assert abs(found["value"][measure] - right) < Z_999 * found["mcse"][measure]
    assert found["mcse"]["bias"] == pytest.approx(spread / np.sqrt(20_000), rel=0.03)


@pytest.mark.parametrize(("df", "right"), [(None, 1 - 2 * stats.t.sf(1.959964, 4)), (4, 0.95)])
def test_a_z_interval_covers_too_seldom_at_n_5_and_a_t_interval_does_not(tmp_path, df, right):
    def mean(x, axis=0):
        return kbqd.Estimate(x.mean(axis), se=stats.sem(x, axis), df=df)

    found = study(tmp_path, normal, n=5, estimators=mean, truth=0, N=20_000)["value"]
    assert_rate(found["coverage"] * 20_000, 20_000, right)
    assert found["rejection"] == pytest.approx(1 - found["coverage"])


def test_benjamini_and_hochberg_have_the_false_discovery_rate_of_their_theorem(tmp_path):
    def screen(rng, *, nulls):
        is_null = np.arange(20) < nulls
        return {"p": stats.norm.sf(rng.normal(3 * ~is_null)), "is_null": is_null}

    def false_share(data, alpha):
        found = stats.false_discovery_control(data["p"]) <= alpha
        return (found & data["is_null"]).sum() / max(found.sum(), 1)

    keys = {"vary": {"nulls": [10, 20]}, "alpha": [0.1, 0.3], "N": 1500}
    found = study(tmp_path, screen, metrics=false_share, **keys)
    assert found.index.tolist() == ["mean"] * 4
    assert (
        abs(found["value"] - found["alpha"] * found["nulls"] / 20) < Z_999 * found["mcse"]
    ).all()


def test_a_truth_may_vary_by_replication(tmp_path):
    def around_a_random_centre(rng):
        centre = rng.normal(0, 100)
        return centre, rng.normal(centre + 1, 1)

    estimators = {"one": lambda data: kbqd.Estimate(data[1], se=1, truth=data[0])}
    found = study(tmp_path, around_a_random_centre, estimators=estimators, N=2000)
    for measure in ("bias", "empirical_se"):
        assert abs(found["value"][measure] - 1) < Z_999 * found["mcse"][measure] < 0.1
    assert_rate(found["value"]["bias_eliminated_coverage"] * 2000, 2000, 0.95)


@pytest.mark.parametrize(
    "law", [stats.norm(), stats.laplace(), stats.t(10), stats.expon(-1)], ids=range(4)
)
def test_each_monte_carlo_error_is_the_spread_of_its_figure_over_many_studies(law):
    """Also for a difference. The sd of 600 studies is known to about 3%."""
    rng, studies, count = np.random.default_rng(1), 600, 1000
    measures = measures_for("estimator", estimates(np.ones(1), np.ones(1), 1).columns)
    values, errors = np.zeros((2, studies, len(measures), 2))
    for study_number in range(studies):
        first = law.rvs(count, random_state=rng)
        se = np.sqrt(rng.chisquare(9, count) / 9) + 0.1 * np.abs(first)
        pair = [
            estimates(b, s, 1.5)
            for b, s in [(first, se), (0.7 * first + rng.normal(0.1, 0.4, count), se**2)]
        ]
        for place, measure in enumerate(measures.values()):
            ours, theirs = map(measure.of, pair)
            values[study_number, place] = ours.value, ours.value - theirs.value
            errors[study_number, place] = (
                measure.error(ours),
                error_of_mean(ours.by_replication - theirs.by_replication),
            )
    ratios = np.sqrt((errors**2).mean(axis=0)) / values.std(axis=0, ddof=1)
    # 88 ratios are looked at, so each gets a bound of 4.5 standard errors.
    wrong = np.abs(np.log(ratios)) > 4.5 / np.sqrt(2 * studies)
    assert not wrong.any(), dict(zip(measures, ratios.round(2).tolist()))
