"""The search for a power, on coins whose chances are known."""

from functools import cache

import numpy as np
import pytest
from scipy.stats import binom, norm
from support import assert_rate, z_power

from kbqd.results.analysis.power_curves import FALSE_ALARMS, Curve
from kbqd.study.plan.search import SAW, Goal, Search


def solved(goal, power_of, seed, jump_of=lambda value: 0):
    @cache
    def uniforms(stream):
        return np.random.default_rng([seed, stream]).random(40_000)

    steps = Search(goal, 0.05, has_a_null=False).steps()
    runs = next(steps)
    while True:
        values, counts = np.array(list(runs.counts.items()), float).T
        streams = values.astype(int) * (goal.key == "n")
        rejects = np.zeros((len(values), int(counts.max())))
        for row, stream, value, count in zip(rejects, streams, values, counts.astype(int)):
            hits = uniforms(stream)[:count] < power_of(value)
            row[:count] = hits - hits.mean()
        hits = [
            (uniforms(s)[: int(n)] < power_of(v)).sum() for s, v, n in zip(streams, values, counts)
        ]
        rejects /= np.linalg.norm(rejects, axis=1, keepdims=True).clip(1e-9)
        correlation = np.where(np.eye(len(values)), 1, rejects @ rejects.T * (goal.key != "n"))
        jumps = np.array(list(map(jump_of, values)), float)
        try:
            runs = steps.send(Curve(values, np.array(hits, float), counts, correlation, jumps))
        except StopIteration as stop:
            return stop.value


def goal(key, between, step=0):
    return Goal(key, between, 0.8, 0.05, 30_000, step)


EFFECT = (norm.isf(0.05) + norm.ppf(0.8)) / np.sqrt(25)


@pytest.mark.parametrize(
    ("aim", "power_of", "truth"),
    [
        (goal("n", (5, 5000), 1), lambda n: z_power(n, 0.1), 1237),
        (goal("effect", (0, 10)), lambda effect: z_power(50, effect), EFFECT),
        (goal("effect", (-3, 0)), lambda effect: z_power(50, -effect), -EFFECT),
        (goal("sd", (0.1, 50)), lambda sd: z_power(50, 1 / sd), 1 / EFFECT),
    ],
)
def test_the_interval_covers_the_answer_and_keeps_to_the_tolerance(aim, power_of, truth):
    answers = [solved(aim, cache(power_of), seed) for seed in range(100)]
    assert_rate(sum(a.low <= truth <= a.high for a in answers), 100, 0.95, 0.98)
    assert all(a.high - a.low <= 0.101 * abs(a.value) for a in answers if not a.notes)
    assert_rate(sum(bool(a.notes) for a in answers), 100, 0, FALSE_ALARMS)


def test_the_interval_of_a_discrete_test_spans_its_saw():
    @cache
    def critical(n):
        return binom.isf(0.05, int(n), 0.5)

    def power_of(n):
        return binom.sf(critical(n), int(n), 0.65)

    def jump_of(n):
        return binom.pmf(critical(n) + 1, int(n), 0.65)

    first = next(n for n in range(5, 200) if power_of(n) >= 0.8)
    for_good = 1 + max(n for n in range(5, 200) if power_of(n) < 0.8)
    answers = [
        solved(goal("n", (5, 999), 1), cache(power_of), s, cache(jump_of)) for s in range(30)
    ]
    assert_rate(sum(a.low <= first < for_good <= a.high for a in answers), 30, 0.95, 1)
    assert all(answer.notes == (SAW,) for answer in answers)


def test_a_power_that_jumps_from_0_to_1_is_bracketed():
    answer = solved(goal("effect", (0, 10)), lambda effect: effect > 3.333, 0)
    assert 3.2 < answer.low < 3.333 < answer.high < 3.5
    assert solved(goal("n", (5, 99), 1), lambda n: n > 33, 0)[:3] == (34, 34, 34)
