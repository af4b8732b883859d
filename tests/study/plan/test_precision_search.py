from math import ceil

import numpy as np
import pytest
from support import assert_rate, no_warnings

import kbqd
from kbqd.study.plan.precision_search import Points, PrecisionSearch
from kbqd.study.plan.search import Goal

pytestmark = no_warnings


def answer_for(seed, bias, target):
    """Of the root MSE of a biased mean, drawn from its exact law."""
    goal = Goal("n", (4, 5000), 0.8, 0.02, 200_000, step=1, measure="rmse", target=target)
    steps = PrecisionSearch(goal).steps()
    runs = next(steps)
    while True:
        points = []
        for n, count in runs.counts.items():
            errors = bias + np.random.default_rng([seed, int(n)]).normal(size=count) / np.sqrt(n)
            root = np.sqrt(np.mean(errors**2))
            points.append((n, root, np.std(errors**2) / np.sqrt(count) / 2 / root, count))
        try:
            runs = steps.send(Points(*np.array(points).T))
        except StopIteration as stop:
            return stop.value


@pytest.mark.parametrize(("bias", "target"), [(0, 0.03), (0.04, 0.06), (0, 0.26)])
def test_the_interval_covers_the_closed_form(bias, target):
    truth = ceil(1 / (target**2 - bias**2))
    answers = [answer_for(seed, bias, target) for seed in range(200)]
    assert_rate(sum(each.low <= truth <= each.high for each in answers), 200, 0.95, 1)
    assert np.median([each.value for each in answers]) == pytest.approx(truth, rel=0.005)


def normal(rng, *, n, size):
    return rng.normal(0, 2, (size, n))


def with_known_sd(x, axis=None):
    return kbqd.Estimate(x.mean(axis), se=0 * x.mean(axis) + 2 / np.sqrt(x.shape[-1]))


def solved(out, **keys):
    usual = {"estimators": with_known_sd, "between": (4, 2000), "n_jobs": 1, "progress": False}
    return kbqd.solve_power(normal, batched=True, problem="data", out=out, **usual | keys)


def test_a_root_mse_and_a_width_are_solved_and_stored(tmp_path):
    (row,) = solved(tmp_path, truth=0, measure="rmse", target=0.25).to_dict("records")
    assert row["method"] == "with_known_sd"
    assert row["value"] == pytest.approx(64, abs=3)
    stored = kbqd.load_results(tmp_path).performance
    assert set(stored.query("measure == 'rmse'")["n"]) == set(stored["n"])
    assert solved(tmp_path, measure="width", target=0.5)["value"].item() == 246


def test_each_output_has_an_answer(tmp_path):
    def both(x, axis=None):
        return {"once": x.mean(axis), "twice": 2 * x.mean(axis)}

    found = solved(tmp_path, estimators=both, measure="variance", target=0.2, tolerance=0.05)
    assert found.set_index("output")["value"].tolist() == pytest.approx([20, 80], rel=0.12)


@pytest.mark.parametrize(("target", "note"), [(9, "already"), (1e-3, "still")])
def test_a_target_out_of_range_has_no_answer(tmp_path, target, note):
    with pytest.warns(kbqd.KbqdWarning, match=f"out of range: the width is {note}"):
        assert solved(tmp_path, measure="width", target=target)["value"].isna().all()


@pytest.mark.parametrize(
    ("keys", "message"),
    [({"measure": "bias"}, "measure"), ({"measure": "rmse"}, "needs truth"), ({}, "measure")],
)
def test_a_measure_that_cannot_be_solved_for_is_refused(tmp_path, keys, message):
    with pytest.raises(kbqd.InputError, match=message):
        solved(tmp_path, target=0.1, **keys)
