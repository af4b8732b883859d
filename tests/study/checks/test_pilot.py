"""What happens before a run: its cost is bounded, and the clock decides none of it."""

import time

import numpy as np
import pytest
from scipy import stats
from support import no_warnings, study, z_test

import kbqd

pytestmark = no_warnings
WIDE = [{"n": 10 + case % 7, "sd": 1 + case / 100} for case in range(200)]


class Counted:
    """A count that is no part of a function's fingerprint."""

    calls = 0

    def __reduce__(self):
        return Counted, ()


def gap(x, y, axis):
    return abs(x.mean(axis) - y.mean(axis))


@pytest.mark.parametrize(
    "design",
    [
        {"effect": [0, 1]},
        {"n": [10, 20, 30, 40], "effect": [0, 1, 2], "vary": {"sd": [1, 2, 3, 4, 5]}},
        {"n": None, "cases": WIDE},
    ],
    ids=["small", "grid", "cases"],
)
@pytest.mark.parametrize(
    "tests",
    [
        {"t": stats.ttest_ind},
        {"z": {"decision": lambda x, y: z_test(x, y) < 0.05}, "gap": {"statistic": gap}},
    ],
    ids=["function", "others"],
)
def test_a_design_of_any_width_costs_at_most_150_draws_and_one_for_each_case(
    tmp_path, design, tests
):
    counted = Counted()

    def spread(rng, *, n, effect, sd=1):
        counted.calls += 1
        return rng.normal(size=n), rng.normal(effect, sd, n)

    study(tmp_path, spread, tests=tests, N=100, dry_run=True, **design)
    assert 0 < counted.calls <= 150 + len(design.get("cases", ()))


@pytest.mark.parametrize("paused", [(), (1, 2, 3), (9, 10, 11), (12, 15, 18)], ids=str)
def test_a_pause_does_not_cost_a_test_its_batches(tmp_path, paused):
    counted = Counted()

    def test(x, y, axis=0):
        counted.calls += 1
        time.sleep(0.15 * (counted.calls in paused))
        return stats.ttest_ind(x, y, axis=axis)

    study(tmp_path, tests=test, n=10, effect=[0, 1], N=3000)
    assert counted.calls < 6000 / 10


def test_a_slow_start_does_not_cost_a_scenario_its_check(tmp_path):
    counted = Counted()

    def subjects(rng, n):
        counted.calls += 1
        time.sleep(0.3 * (counted.calls <= 8))
        return rng.normal(size=(2, n)) + rng.normal(size=n)

    with pytest.raises(kbqd.InputError, match='problem="paired"'):
        study(tmp_path, subjects, effect=None, tests="energy", dry_run=True)


@pytest.mark.parametrize("odd", [3, 17, 38])
def test_one_case_among_many_may_have_another_k_and_d(tmp_path, odd):
    def varied(rng, *, n, case):
        return rng.normal(size=(3, n, 2) if case == odd else (2, n, 1))

    tests = {"first": lambda samples: z_test(*samples[:2])}
    for count in (5, 8):
        cases = [{"case": case} for case in range(40)]
        rates = study(tmp_path, varied, tests=tests, effect=None, cases=cases, N=count).rates
        assert rates["N"].tolist() == [count] * 40
    assert rates.query("k == 3 and d == 2")["case"].tolist() == [odd]


def test_a_wrong_case_that_the_pilot_has_not_drawn_stops_the_run(tmp_path):
    def picky(rng, *, k, n, d, sd):
        if np.isclose(sd, 2.23):
            raise kbqd.InputError("that sd makes no sense")
        return rng.normal(0, sd, (k, n))

    with pytest.raises(kbqd.InputError, match="scenario picky: that sd makes no sense"):
        study(tmp_path, picky, n=None, effect=None, cases=WIDE, N=2)
