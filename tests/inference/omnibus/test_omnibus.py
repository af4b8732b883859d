import itertools

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist, squareform
from scipy.special import logsumexp
from support import assert_level_at_most, assert_rate

import kbqd
from kbqd import KbqdWarning, omnibus_test
from kbqd.core.relabelling import Exchange
from kbqd.inference.omnibus.scores import Permutations, combined, views

NULLS = {
    "heavy tails": lambda rng: [rng.standard_cauchy((n, 3)) for n in (15, 20)],
    "ties": lambda rng: [rng.poisson(0.4, (n, 2)) for n in (12, 12, 12)],
    "a constant column": lambda rng: [rng.normal(size=(n, 2)) * [1, 0] + 0.1 for n in (10, 14)],
    "very unequal sizes": lambda rng: [rng.exponential(size=(n, 2)) for n in (60, 2, 5)],
}


def rejections(draw, trials, **options):
    rng = np.random.default_rng(0)
    return sum(
        omnibus_test(*draw(rng), n_resamples=19, rng=rng, **options).reject for _ in range(trials)
    )


def found(result):
    return result.findings.query("reject")[
        ["column", "aspect", "group", "direction"]
    ].values.tolist()


@pytest.mark.parametrize("name", NULLS)
def test_the_level(name):
    assert_rate(rejections(NULLS[name], 500), 500, 0.05)


@pytest.mark.parametrize("blocks", [None, np.array([0, 0, 1, 1, 0, 0, 1])], ids=["plain", "strata"])
def test_any_labelling_gets_the_statistic_that_it_has_as_a_permutation(blocks):
    """That makes the test exact."""
    rows = np.random.default_rng(0).normal(size=(7, 2)).round(1)
    labels = np.array(sorted(set(itertools.permutations([0, 0, 0, 1, 1, 1, 1]))))
    if blocks is not None:
        labels = labels[labels @ blocks == labels[0] @ blocks]

    def statistics(order, first):
        exchange = Exchange((3, 4), None if blocks is None else blocks[order])
        permutations = Permutations.of(exchange, np.roll(labels, -first, axis=0)[:, order])
        null, _ = combined(views(rows[order], permutations), len(labels) - 1)
        return np.roll(np.append(null.observed, null.resampled), first)

    for first in (3, 11):
        regrouped = np.argsort(labels[first], kind="stable")
        np.testing.assert_allclose(
            statistics(regrouped, first), statistics(np.arange(7), 0), atol=1e-7
        )


def test_units_signs_and_the_order_of_columns_play_no_part():
    rng = np.random.default_rng(0)
    x, y = (np.column_stack([rng.normal(size=(n, 2)), rng.poisson(1, n)]) for n in (30, 40))
    plain, changed = (
        omnibus_test(f(x), f(y + 0.3), rng=0)
        for f in (np.copy, lambda a: a[:, ::-1] * [1e-6, -3, 1e9] + [0, 273.15, 5])
    )
    assert changed.statistic == pytest.approx(plain.statistic, abs=1e-6)
    assert changed.pvalue == plain.pvalue


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (lambda a, rng: np.add(a, [0, 2, 0]), ["v", "location", "c", "higher"]),
        (lambda a, rng: a * [0.3, 1, 1], ["u", "spread", "c", "narrower"]),
        (
            lambda a, rng: np.c_[a[:, :2], 0.8 * a[:, 0] + 0.6 * a[:, 2]],
            [("u", "w"), "dependence", "c", "more correlated"],
        ),
    ],
)
def test_it_names_what_differs_and_nothing_else(change, expected):
    rng = np.random.default_rng(0)
    a, b, c = rng.normal(size=(3, 80, 3))
    samples = {
        name: pd.DataFrame(own, columns=[*"uvw"])
        for name, own in zip("abc", (a, b, change(c, rng)))
    }
    result = omnibus_test(samples, rng=0)
    assert found(result) == [expected]
    assert list(result.pairwise()["reject"]) == [False, True, True]
    assert f"{expected[1]}, {expected[3]} in group c" in repr(result)
    assert expected[1] in result.plot().axes[0].get_yticklabels()[0].get_text()


def test_a_difference_of_shape_is_named():
    rng = np.random.default_rng(0)
    two_peaks = rng.choice([-0.7, 0.7], 300) + 0.3 * rng.normal(size=300)
    assert [0, "shape"] in [
        own[:2] for own in found(omnibus_test(rng.normal(size=300), two_peaks, rng=0))
    ]


def test_false_findings_beside_a_true_one_stay_within_the_level():
    rng, wrong = np.random.default_rng(0), 0
    for _ in range(700):
        x, y = (np.c_[rng.normal(size=(n, 2)), rng.integers(4, size=n)] for n in (20, 40))
        names = found(omnibus_test(np.add(x, [3, 0, 0]), y, n_resamples=99, rng=rng))
        wrong += any(own[:2] != [0, "location"] for own in names)
    assert_level_at_most(wrong, 700)


def test_a_tiny_group_neither_hides_a_difference_nor_is_lost():
    def beside(rng):
        return [rng.normal(0.6, size=(60, 3)), rng.normal(size=(60, 3)), rng.normal(size=(3, 3))]

    assert_rate(rejections(beside, 200), 200, 0.9, 1)


SUBJECTS = np.repeat(np.arange(12), np.tile([2, 5, 3], 4))
BLOCKED = {
    "subjects in one arm each": (SUBJECTS % 2, SUBJECTS),
    "strata of unlike shares": (np.r_[[0] * 15, [1] * 5, [0] * 5, [1] * 15], np.repeat([0, 1], 20)),
}


@pytest.mark.parametrize("name", BLOCKED)
def test_blocks_restore_the_level(name):
    groups, blocks = BLOCKED[name]

    def draw(rng):
        return [rng.normal(0, 3, (12, 2))[blocks] + rng.normal(size=(40, 2))]

    assert rejections(draw, 50, groups=groups) > 15
    assert_rate(rejections(draw, 500, groups=groups, blocks=blocks, units=False), 500, 0.05)


@pytest.mark.parametrize("shift", [-1.5, 1.5])
def test_strata_hide_no_shift_in_either_direction(shift):
    groups, blocks = BLOCKED["strata of unlike shares"]

    def draw(rng):
        return [rng.normal(size=(40, 2)) + (3 * blocks + shift * groups)[:, None]]

    assert_rate(rejections(draw, 200, groups=groups, blocks=blocks, units=False), 200, 0.8, 1)


def test_blocks_come_in_any_form():
    x, y = np.random.default_rng(0).normal(size=(2, 12))
    frame = pd.DataFrame({"y": np.r_[x, y], "arm": np.repeat([0, 1], 12), "who": [*range(12)] * 2})
    pvalues = {
        omnibus_test(*samples, **keys, rng=0).pvalue
        for samples, keys in [
            ([frame], {"groups": "arm", "blocks": "who"}),
            ([frame], {"groups": frame["arm"], "blocks": frame["who"][::-1]}),
            ([frame.groupby("arm")], {"blocks": "who"}),
            ([x, y], {"blocks": [range(12), range(12)]}),
            ([x, y], {"blocks": frame["who"]}),
        ]
    }
    assert len(pvalues) == 1
    with pytest.warns(KbqdWarning, match="blocks are too few.*0.0625"):
        omnibus_test(x[:5], y[:5], blocks=[range(5), range(5)])
    with pytest.raises(kbqd.InputError, match="missing block"):
        omnibus_test(x, y, blocks=[None, *range(23)])


def test_the_study_runs_both_new_tests(tmp_path):
    rates = kbqd.run_study(
        "t4_type1", k=3, n=15, d=2, effect=[0, 3], tests=["omnibus", "mmd_fuse"], B=[19, 39],
        rule="calibrated", N=10, n_jobs=1, out=tmp_path,
    ).rates  # fmt: skip
    assert list(rates.query("effect == 3")["rate"]) == [1] * 4
    assert rates.query("effect == 0")["rate"].max() <= 0.4
    kbqd.run_study(study="omnibus", dry_run=True, n_jobs=1, out=tmp_path)


def test_mmd_fuse_is_its_definition():
    x, y = (np.random.default_rng(n).normal(size=(n, 3)) for n in (8, 11))
    scores = []
    for metric, kernel in [
        ("euclidean", lambda u: np.exp(-(u**2) / 2)),
        ("cityblock", lambda u: np.exp(-np.sqrt(2) * u)),
    ]:
        distances = pdist(np.vstack([x, y]), metric)
        low, high = (
            np.quantile(distances**2, [0.05, 0.95]) ** 0.5
            if metric == "euclidean"
            else np.quantile(distances, [0.05, 0.95])
        )
        for h in np.linspace(low / 2, 2 * high, 10):
            K = squareform(kernel(distances / h))
            mmd = K[:8, :8].sum() / 56 + K[8:, 8:].sum() / 110 - 2 * K[:8, 8:].mean()
            scores.append(mmd / np.sqrt(np.sum(K**2) / 56))
    expected = logsumexp(56 * np.array(scores), b=1 / 20) / 56
    assert kbqd.competitors.mmd_fuse(x, y).statistic == pytest.approx(expected)
