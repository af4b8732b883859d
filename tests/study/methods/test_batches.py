"""A batch changes nothing: each study here is compared with one call at a time."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import command, no_warnings, shifted, study

import kbqd
from kbqd.model.cells import Cell, Family, Method, Output, Scenario, Task
from kbqd.model.settings import Settings
from kbqd.study.methods.batches import DIFFERS, tie_patterns
from kbqd.study.simulate.block import compute
from kbqd.study.simulate.supervisor import function_of
from kbqd.study.usercode.loading import Code

pytestmark = no_warnings


def rounded(rng, *, n, effect, digits):
    return [rng.normal(mean, size=n).round(digits) for mean in (effect, 0)]


def one_sample(rng, *, n, effect):
    return rng.normal(effect, size=n).round(2)


def gap(x, y, axis):
    return np.abs(x.mean(axis) - y.mean(axis))


def t_test(x, y, axis=0):
    return stats.ttest_ind(x, y, axis=axis).pvalue


def fails_on_large_values(x, y, axis=0):
    if (x > 3.2).any():
        raise ArithmeticError("too large")
    return np.where((y > 2.8).any(axis), np.nan, stats.norm.sf(x.mean(axis) - y.mean(axis)))


def rounds_inside(x, y, axis=0, digits=1):
    return stats.mannwhitneyu(x.round(digits), y.round(digits), axis=axis)


def jittered(x, y, rng, axis=0):
    return stats.norm.sf((x + rng.normal(size=x.shape)).mean(axis))


def jittered_globally(x, y, axis=0):
    return stats.norm.sf((x + np.random.normal(size=x.shape)).mean(axis))  # noqa: NPY002


def ignores_axis(x, y, axis=0):
    return stats.norm.sf(x.mean(axis) - y.mean())


def refuses_batches(x, y, axis=0):
    return float(stats.norm.sf(x.mean(axis)))


def overwrites(x, y, axis=0):
    x -= y.mean(axis, keepdims=True)
    y[:] = 0
    return stats.norm.sf(x.mean(axis))


@pytest.fixture
def batch_sizes(monkeypatch):
    """Of the batches that each test was given in the run itself, and that it has answered."""
    from kbqd.study.methods.calls import Call
    from kbqd.study.run import fan_out

    sizes, of_batch, run_block = Counter(), Call.of_batch, fan_out._run_block

    def counting(call, stack, are_vectors):
        found = of_batch(call, stack, are_vectors)
        sizes[call._method.name] += len(stack[0])
        return found

    def counted_block(*arguments, **keywords):
        with monkeypatch.context() as patch:
            patch.setattr(Call, "of_batch", counting)
            return run_block(*arguments, **keywords)

    monkeypatch.setattr(fan_out, "_run_block", counted_block)
    return sizes


def both_ways(folder, scenario, declared, **keys):
    """The results as they come, which must be those with batches forbidden."""
    results = [
        study(folder / name, scenario, tests={"mine": declared | more}, **keys)
        for name, more in [("batches", {}), ("single", {"batched": False})]
    ]
    pd.testing.assert_frame_equal(results[0].rates, results[1].rates)
    if "decision" not in declared:
        pd.testing.assert_frame_equal(results[0].pvalues, results[1].pvalues, rtol=1e-12, atol=0)
    return results[0]


@pytest.mark.parametrize(
    ("test", "n", "digits"),
    [
        (stats.mannwhitneyu, 5, 2),
        (stats.mannwhitneyu, 8, 1),
        (stats.wilcoxon, 20, 2),
        (stats.ttest_ind, 6, 1),
        (stats.kruskal, 6, 1),
        (stats.mood, 9, 2),
        (stats.ansari, 7, 2),
    ],
)
@pytest.mark.filterwarnings("ignore::UserWarning:scipy", "ignore:Ties preclude", "ignore:Exact p")
def test_scipys_tests_give_the_same_with_ties_and_small_n(tmp_path, batch_sizes, test, n, digits):
    keys = {"parameters": {"digits": digits}, "problem": "k_sample"}
    both_ways(tmp_path, rounded, {"function": test}, n=n, effect=[0, 1], N=80, **keys)
    assert batch_sizes["mine"] > 80


def test_a_whole_batch_of_tied_and_untied_samples_would_differ():
    """So the test above can fail."""
    x, y = np.array([[1, 2, 3, 4, 7.5], [1, 1, 2, 3, 4]]), np.array([[5, 6, 7, 8, 9.0]] * 2)
    assert stats.mannwhitneyu(x, y, axis=1).pvalue[0] != stats.mannwhitneyu(x[0], y[0]).pvalue
    assert len(set(tie_patterns([x[..., None], y[..., None]]))) == 2


@pytest.mark.parametrize(
    ("scenario", "problem", "declared", "more"),
    [
        (shifted, "k_sample", {"function": stats.mannwhitneyu}, {}),
        (shifted, "k_sample", {"function": stats.ttest_ind}, {"n": None, "sizes": [7, 15]}),
        (shifted, "k_sample", {"function": overwrites}, {}),
        (shifted, "k_sample", {"statistic": gap}, {}),
        (shifted, "k_sample", {"statistic": lambda x, y, axis: gap(x, y, axis).sum(-1)}, {"d": 3}),
        (
            shifted,
            "k_sample",
            {"decision": lambda x, y, alpha, axis=0: t_test(x, y, axis) <= alpha, "batched": True},
            {"alpha": [0.01, 0.2]},
        ),
        (shifted, "paired", {"function": stats.ttest_rel}, {}),
        (shifted, "paired", {"statistic": gap}, {}),
        (shifted, "independence", {"statistic": lambda x, y, axis: (x * y).mean(axis)}, {}),
        (one_sample, "one_sample", {"statistic": lambda x, axis: x.mean(axis)}, {}),
        (one_sample, "one_sample", {"function": stats.skewtest}, {}),
    ],
)
def test_each_kind_and_problem_is_batched(tmp_path, batch_sizes, scenario, problem, declared, more):
    both_ways(tmp_path, scenario, declared, problem=problem, effect=[0, 0.5], B=39, N=60, **more)
    assert batch_sizes["mine"] >= 100 * (39 if "statistic" in declared else 1)


def test_a_declared_batch_has_a_leading_axis_in_every_call(tmp_path, batch_sizes):
    def many(x, y):
        assert x.shape[1:] == (20,)
        return t_test(x, y, 1)

    tests = {"many": {"function": many, "batched": True}, "one": lambda x, y: t_test(x, y)}
    pvalues = study(tmp_path, tests=tests, N=100).pvalues.groupby("test")["pvalue"]
    np.testing.assert_allclose(pvalues.get_group("many"), pvalues.get_group("one"), rtol=1e-12)
    assert batch_sizes == {"many": 100}


def test_a_declared_batch_that_mixes_its_entries_is_named_and_gets_batches_of_one(tmp_path):
    tests = {
        "many": {"function": lambda x, y: ignores_axis(x, y, 1), "batched": True},
        "one": lambda x, y: ignores_axis(x, y),
    }
    with pytest.warns(kbqd.KbqdWarning, match="many has `batched: true`, but a batch gives other"):
        pvalues = study(tmp_path, tests=tests).pvalues.groupby("test")["pvalue"]
    assert pvalues.get_group("many").tolist() == pvalues.get_group("one").tolist()


@pytest.mark.parametrize(
    "test", [jittered, jittered_globally, ignores_axis, refuses_batches, rounds_inside]
)
def test_what_cannot_be_batched_falls_back_in_silence(tmp_path, batch_sizes, test):
    both_ways(tmp_path, shifted, {"function": test, "samples": "vectors"}, n=5, N=80)
    assert not batch_sizes


def test_the_run_says_why_a_test_is_not_batched_only_if_that_costs_much(tmp_path, capsys):
    tests = [ignores_axis, lambda x, y: t_test(x, y), stats.ttest_ind]
    study(tmp_path, tests=tests, N=40, dry_run=True, progress=True)
    assert "The test" not in capsys.readouterr().err
    for test, words in zip(tests, [DIFFERS, "give it an argument `axis`", None]):
        study(tmp_path, tests=[test], N=10**6, dry_run=True, progress=True)
        said = capsys.readouterr().err
        assert words in said if words else "The test" not in said


@pytest.mark.parametrize(
    ("function", "parameters"),
    [
        (rounds_inside, '{"digits": 3}'),
        (
            lambda x, y, axis=0: jittered_globally(x, y, axis) if x.max() > 3.5 else x[..., 0] * 0,
            "{}",
        ),
    ],
)
def test_a_shortcut_that_fails_only_in_the_run_is_dropped_there(function, parameters):
    cell = Cell(Scenario("s", "support.shifted", "{}", 1, 0.0), 1.0)
    output = Output(Method("t", "f", parameters, kind="function"), Settings(), 0.0).as_pvalue()
    task = Task(Family(1, "s", 2, 6, 1), (cell,), (output,), 0, 300)
    with Code(functions={"f": function}).available():
        fast, plain = compute(task, shortcuts={function_of(output.method): 300}), compute(task)
    assert function_of(output.method) in fast.dropped
    assert np.array_equal(fast.values, plain.values)


def test_once_an_audit_has_failed_no_batch_of_that_run_is_kept(tmp_path):
    def drifts(x, y, axis=0):
        """Only at sizes that the trial run, which takes the least and the greatest, leaves out."""
        pvalues = t_test(x, y, axis)
        if x.ndim > 1 and x.shape[-1] == 7:  # in one entry, which no audit looks at
            pvalues[pvalues.argmin()] = 0
        return pvalues / 2 if x.ndim > 1 and x.shape[-1] == 8 else pvalues

    with pytest.warns(kbqd.KbqdWarning, match="this run computes it without batches") as said:
        both_ways(tmp_path, shifted, {"function": drifts}, n=[6, 7, 8, 9])
    assert len(said) == 1


def test_a_failure_costs_only_its_own_replication(tmp_path, batch_sizes):
    declared = {"function": fails_on_large_values, "samples": "vectors"}
    with pytest.warns(kbqd.KbqdWarning, match="left out of N"):
        rates = both_ways(tmp_path, shifted, declared, effect=0, N=600).rates
    failures = [pd.read_csv(tmp_path / name / "failures.csv") for name in ("batches", "single")]
    pd.testing.assert_frame_equal(*failures)
    assert set(failures[0]["error"].str[:5]) == {"Arith", "Value"}
    assert 550 < rates["N"].item() == 600 - len(failures[0])


def test_batches_verify_and_top_up_on_any_number_of_workers(tmp_path):
    keys = {
        "tests": [stats.mannwhitneyu, stats.ttest_ind],
        "k": 2,
        "n": 6,
        "d": 1,
        "effect": [0, 1],
    }
    whole = kbqd.run_study("t4_type1", N=300, out=tmp_path / "a", n_jobs=1, **keys)
    kbqd.run_study("t4_type1", N=7, out=tmp_path / "b", n_jobs=1, **keys)
    parts = kbqd.run_study(
        "t4_type1", N=300, out=tmp_path / "b", n_jobs=2, block_seconds=0.01, **keys
    )
    pd.testing.assert_frame_equal(whole.pvalues, parts.pvalues, check_exact=True)
    assert (
        command("verify", tmp_path / "b", "--blocks", 2, "--config-dir", tmp_path).returncode == 0
    )


@pytest.mark.parametrize(
    ("declared", "key", "small"),
    [({"function": t_test}, "N", 1500), ({"statistic": gap}, "B", 1500)],
)
def test_no_batch_grows_with_n_or_b(tmp_path, monkeypatch, declared, key, small):
    from kbqd.study.methods.calls import Call

    values, of_batch = [], Call.of_batch
    monkeypatch.setattr(
        Call,
        "of_batch",
        lambda call, stack, are_vectors: (
            values.append(2 * stack[0].size) or of_batch(call, stack, are_vectors)
        ),
    )
    study(tmp_path, tests={"mine": declared}, n=500, **{"N": 2, key: small})
    assert 100 * 1000 < max(values) <= 2**19 + 1000 < small * 1000


def test_batched_takes_true_or_false_and_only_for_a_function_of_the_samples(tmp_path):
    with pytest.raises(kbqd.InputError, match=r"methods\.t\.batched must be"):
        study(tmp_path, tests={"t": {"function": t_test, "batched": "yes"}})
    with pytest.raises(kbqd.InputError, match="takes no key 'batched'"):
        study(tmp_path, tests=["energy"], methods={"energy": {"batched": True}})
    with pytest.raises(kbqd.InputError, match="one for each entry of the first axis"):
        study(tmp_path, tests={"t": {"function": lambda x, y: x - y, "batched": True}})
