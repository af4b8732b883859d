"""What the omnibus test says around its p-value, on data as they come."""

import json

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import stats
from support import assert_level_at_most, assert_rate, no_warnings

import kbqd
from benchmarks.findings import DESIGNS, LAWS, shifted
from kbqd.cli.main import main
from kbqd.core.relabelling import Exchange
from kbqd.data.samples import pool
from kbqd.inference.omnibus import subgroups
from kbqd.inference.omnibus.blocks import check_blocks_are_no_units
from kbqd.inference.omnibus.findings import findings
from kbqd.inference.omnibus.scores import Permutations

pytestmark = no_warnings


def omnibus(*samples, **options):
    return kbqd.omnibus_test(*samples, **{"rng": 0, "n_resamples": 199} | options)


def found(result):
    clear = result.findings.query("reject")
    return set(clear[["column", "aspect", "group", "direction"]].itertuples(False, None))


def aspects(rng, law, design, scale=1):
    """As if the test itself had rejected, which can only add findings."""
    keys = {"k": len(DESIGNS[design]), "n": 0, "d": 2, "effect": 2}
    samples = shifted(rng, law=law, design=design, scale=scale, **keys)
    blocks = [sample[:, 1] for sample in samples] if len(DESIGNS[design][0]) > 1 else None
    pooled = pool([sample[:, 0] for sample in samples], blocks=blocks)
    exchange = Exchange.of(pooled.sizes, pooled.blocks)
    every = findings(pooled, Permutations.of(exchange, exchange.labels(99, rng)), 0)
    return {finding.aspect for finding in every if finding.adjusted_pvalue <= 0.05}


@pytest.mark.parametrize("law", LAWS)
def test_a_shift_is_no_spread_and_no_shape(law):
    rng = np.random.default_rng(0)
    trials = [aspects(rng, law, design) for design in DESIGNS for _ in range(140)]
    for aspect in ("spread", "shape"):
        assert_level_at_most(sum(aspect in trial for trial in trials), len(trials))


def test_a_tripled_sd_in_a_group_of_15_is_found():
    rng = np.random.default_rng(0)
    assert_rate(
        sum("spread" in aspects(rng, "normal", "100, 15", 3) for _ in range(200)), 200, 0.9, 1
    )


def test_the_scores_average_to_gini_and_to_the_l_moment_ratios():
    values = np.random.default_rng(0).poisson(3, 40).astype(float)
    gaps = np.abs(np.subtract.outer(values, values)).clip(max=2.5)
    assert subgroups._mean_differences(values, 2.5).mean() == pytest.approx(gaps.sum() / 40 / 39)
    weights = subgroups._l_weights(40)
    assert np.sort(values) @ weights[:, 0] == pytest.approx(
        np.abs(values[:, None] - values).sum() / 3120
    )
    if hasattr(stats, "lmoment"):
        expected = stats.lmoment(values, [2, 3, 4, 5, 6], standardize=False)
        np.testing.assert_allclose(np.sort(values) @ weights, expected)


def test_the_group_with_the_smaller_sd_is_never_called_wider():
    rng = np.random.default_rng(0)
    for _ in range(15):
        narrow, wide = rng.poisson(4, 80), rng.poisson(30, 80) * (rng.random(80) < 0.12)
        for _, aspect, group, direction in found(omnibus({"narrow": narrow, "wide": wide})):
            assert aspect != "spread" or (group, direction) != ("narrow", "wider")


def test_what_cannot_be_judged_is_left_out():
    rng = np.random.default_rng(0)
    assert set(omnibus(*rng.normal(size=(2, 10))).findings["aspect"]) == {"location", "spread"}
    assert set(omnibus(*rng.integers(2, size=(2, 50))).findings["aspect"]) == {"location"}


def tanks(rng, shift=0, n_tanks=6, rows=6):
    """Numbered afresh in each group."""
    frame = pd.MultiIndex.from_product([[*"ab"], range(n_tanks), range(rows)]).to_frame(False)
    frame.columns = ["arm", "tank", "x"]
    means = rng.normal(size=2 * n_tanks).repeat(rows) + shift * (frame["arm"] == "b")
    return frame.assign(x=means + 0.5 * rng.normal(size=len(frame)))


def test_units_keep_the_level_that_blocks_lose():
    rng = np.random.default_rng(0)
    results = [
        omnibus(tanks(rng, rows=3), groups="arm", units="tank", n_resamples=39, rng=rng)
        for _ in range(700)
    ]
    assert_level_at_most(sum(result.reject for result in results), 700)
    assert "of 12 units" in repr(results[0])
    assert omnibus(tanks(rng, 4), groups="arm", units="tank").reject
    frame = tanks(rng)
    with pytest.raises(kbqd.InputError, match=r"numbered afresh.*as units.*units=False"):
        omnibus(frame, groups="arm", blocks="tank")
    assert "within 6 blocks" in repr(omnibus(frame, groups="arm", blocks="tank", units=False))


def test_units_move_within_their_blocks_and_may_not_span_two():
    frame = tanks(np.random.default_rng(0), 3, n_tanks=8).assign(hall=lambda f: f["tank"] // 4)
    result = omnibus(frame, groups="arm", units="tank", blocks="hall")
    assert result.reject and "of 16 units within 2 blocks" in repr(result)
    labels = result._permutations.labels
    assert (labels[:, frame["hall"] == 0].sum(axis=1) == 24).all()
    assert not np.ptp(labels.reshape(200, 16, 6), axis=2).any() and np.ptp(labels, axis=0).all()
    with pytest.raises(kbqd.InputError, match="unit 0 of group 'a' lies in several blocks"):
        omnibus(frame.assign(hall=np.arange(96) % 2), groups="arm", units="tank", blocks="hall")


@pytest.mark.parametrize("law", ["normal", "lognormal", "ratings", "zero-inflated"])
def test_true_strata_are_seldom_taken_for_units(law):
    rng, alarms = np.random.default_rng(0), 0
    for _ in range(300):
        samples = shifted(rng, k=2, n=0, d=3, effect=1, law=law, design="centres", scale=2)
        pooled = pool([s[:, :2] for s in samples], blocks=[s[:, 2] for s in samples])
        try:
            check_blocks_are_no_units(pooled, Exchange.of(pooled.sizes, pooled.blocks))
        except kbqd.InputError:
            alarms += 1
    assert_rate(alarms, 300, 0, 0.005)


def test_a_group_outside_the_blocks_is_named():
    samples = dict(zip("abc", np.random.default_rng(0).normal(size=(3, 10))))
    with pytest.warns(kbqd.KbqdWarning, match="group 'c' shares no block"):
        omnibus(samples, blocks=[range(10), range(10), range(10, 20)])
    assert omnibus(samples, blocks=[range(10), range(5, 15), range(10, 20)]).pvalue > 0


def test_a_pair_that_shares_no_block_is_named(tmp_path, capsys):
    samples = dict(zip("abc", np.random.default_rng(0).normal([[0], [4], [8]], size=(3, 20))))
    chain = [range(20), range(10, 30), range(20, 40)]
    with pytest.warns(kbqd.KbqdWarning, match="says nothing about them: 'a' and 'c'$"):
        pairs = omnibus(samples, blocks=chain).pairwise()
    assert pairs["reject"].tolist() == [True, False, True]
    for silent in ({"blocks": [range(20)] * 3}, {"units": [np.arange(20) // 2] * 3}):
        assert omnibus(samples, **silent).pairwise()["reject"].all()

    rows = pd.DataFrame(samples).melt(var_name="arm").assign(who=np.ravel(chain))
    rows.to_csv(path := tmp_path / "chain.csv", index=False)
    assert main(["test", str(path), "--group=arm", "--blocks=who", "--omnibus", "--json"]) == 0
    assert "'a' and 'c'" in json.loads(capsys.readouterr().out)["warnings"][0]


@pytest.fixture
def devices():
    rng = np.random.default_rng(0)
    kinds = [
        rng.choice(["laptop", "phone", "tablet"], 60, p=p)
        for p in ([0.4, 0.5, 0.1], [0.4, 0.1, 0.5])
    ]
    return pd.DataFrame(
        {"arm": np.repeat([*"ab"], 60), "x": rng.normal(size=120), "device": np.ravel(kinds)}
    )


def test_text_and_categorical_columns_are_categories(devices):
    result = omnibus(devices, groups="arm")
    assert result.columns == ("x", "device")
    assert found(result) == {
        ("device", "share", "a", "more often phone"),
        ("device", "share", "b", "more often tablet"),
    }
    assert any("share of phone" in str(text) for text in result.plot().axes[0].get_yticklabels())
    coded = devices.assign(device=pd.Categorical(pd.Categorical(devices["device"]).codes))
    in_polars = pl.DataFrame(devices.to_dict("list")).cast(
        {"device": pl.Categorical, "arm": pl.Categorical}
    )
    for table in (devices.astype({"device": "category", "arm": "category"}), coded, in_polars):
        assert omnibus(table, groups="arm").statistic == result.statistic
    assert kbqd.ksample_test(devices, groups="arm", rng=0).reject


def test_free_text_and_identifiers_are_never_tested(devices):
    expected = omnibus(devices, groups="arm").statistic
    notes, people = [f"said {word}" for word in range(120)], [f"p{at}" for at in range(120)]
    days = ["2020-01-02", "2021-01-02"] * 60
    for name, values in [("remark", notes), ("patient_id", people), ("seen", days)]:
        result = omnibus(devices.assign(**{name: values}), groups="arm")
        assert (result.statistic, list(result.left_out)) == (expected, [name])
        assert f"left out        {name} (it " in repr(result)
    with pytest.raises(kbqd.InputError, match="nothing to test"):
        omnibus(devices[["arm"]].assign(remark=notes), groups="arm")


@pytest.mark.parametrize("odd", [["(1.5)", "(2.5)"], ["12 kg", "13 kg"], ["5%", "6%"], [1, 2, "x"]])
def test_misread_numbers_are_no_categories(devices, odd):
    with pytest.raises(kbqd.InputError, match="is not a number"):
        omnibus(devices.assign(device=odd * (120 // len(odd))), groups="arm")


def with_gaps(rng, shares, shape=(30, 3)):
    return [
        np.where(rng.random(shape) < share, np.nan, rng.lognormal(size=shape)) for share in shares
    ]


def test_keeping_missing_values_keeps_the_level():
    rng = np.random.default_rng(0)
    options = {"keep_missing": True, "n_resamples": 39, "rng": rng}
    rejections = sum(
        omnibus(*with_gaps(rng, [0.3] * 2, (12, 2)), **options).reject for _ in range(700)
    )
    assert_level_at_most(rejections, 700)


def test_gaps_in_one_group_are_no_other_finding():
    rng, false = np.random.default_rng(0), 0
    for _ in range(700):
        pooled = pool(with_gaps(rng, [0, 0.6], 60), keep_missing=True)
        exchange = Exchange(pooled.sizes)
        every = findings(pooled, Permutations.of(exchange, exchange.labels(99, rng)), 0)
        false += any(f.adjusted_pvalue <= 0.05 and f.aspect != "missingness" for f in every)
    assert_level_at_most(false, 700)


def test_missingness_is_a_finding_of_its_own():
    rng = np.random.default_rng(0)
    x, y = with_gaps(rng, [0, np.array([0.6, 0, 0])], (60, 3))
    z = x[::-1]
    result = omnibus(x, y, z, keep_missing=True)
    of_gaps = {finding for finding in found(result) if finding[1] == "missingness"}
    assert of_gaps == {(0, "missingness", 2, "more often missing")}
    assert result.sizes == (60, 60, 60) and result.pairwise()["reject"].tolist() == [1, 0, 1]
    assert omnibus(x, z, keep_missing=True).statistic == omnibus(x, z).statistic
    with pytest.warns(kbqd.KbqdWarning, match=r"group 2 lost \d+ of 60 rows.*group 1 none of 60"):
        omnibus(x, y, drop_missing=True)
    with pytest.raises(kbqd.InputError, match="keep_missing=True"):
        omnibus(x, y)
    for _ in range(30):  # even losses are no news
        pool(with_gaps(rng, [0.1] * 3), drop_missing=True)


@pytest.mark.parametrize(
    ("law", "codes"),
    [
        ("normal", [-99]),
        ("ratings", [99]),
        ("lognormal", [9999]),
        ("Poisson", [-99, -98]),
        ("normal", [500]),
    ],
)
def test_a_far_value_that_repeats_is_asked_about(law, codes):
    values = LAWS[law](np.random.default_rng(0), (2, 50)).astype(float)
    values[0, :4] = np.resize(codes, 4)
    with pytest.raises(kbqd.InputError, match=f"column 0 has {str(codes)[1:-1]} in 4 of"):
        pool(list(values))


def test_ordinary_columns_are_not_taken_for_codes():
    rng = np.random.default_rng(0)
    for _ in range(100):
        incomes = rng.lognormal(10, 0.1, (2, 40)) * rng.integers(2, size=(2, 40))
        ordinary = [law(rng, (2, 40)) for law in LAWS.values()]
        for values in (
            *ordinary,
            incomes,
            rng.integers(18, 100, (2, 40)),
            rng.integers(-1, 2, (2, 40)),
        ):
            assert pool(list(values)).sizes == (40, 40)


def test_vectors_are_expanded_and_distances_refused():
    rows, arms = np.random.default_rng(0).normal(size=(16, 3)), np.repeat([*"ab"], 8)
    expected = omnibus(rows, groups=arms).statistic
    for table in (
        pd.DataFrame({"arm": arms, "v": list(rows)}),
        pl.DataFrame({"arm": arms, "v": rows.tolist()}),
    ):
        result = omnibus(table, groups="arm")
        assert (result.statistic, result.columns) == (expected, ("v[0]", "v[1]", "v[2]"))
    with pytest.raises(kbqd.InputError, match="not vectors of one length"):
        omnibus(pd.DataFrame({"arm": arms, "v": [[1], [1, 2]] * 8}), groups="arm")
    distances = np.abs(rows[:, :1] - rows[:, 0])
    lower = np.where(np.tri(16, k=-1), distances, np.nan)
    for matrix in (np.tril(distances), np.triu(distances), lower, lower[:, :-1]):
        with pytest.raises(kbqd.InputError, match="a distance matrix"):
            omnibus(matrix, groups=arms)
    with pytest.raises(kbqd.InputError, match="distance matrices"):
        omnibus(distances[:8, :8], distances[8:, 8:])
    assert omnibus(*np.random.default_rng(0).random((2, 8, 8))).pvalue > 0
