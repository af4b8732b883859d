"""T_n with a user's kernel."""

import re
import time

import numpy as np
import pytest
from support import ROOT, assert_rate, command, no_warnings, study

import kbqd
from kbqd.core.kernels import Radial
from kbqd.core.resampling import SCHEMES, draw
from kbqd.core.statistics import tn
from kbqd.engines.binned.engine import binned_engines
from kbqd.engines.binned.pairs.kernel_values import KernelValues
from kbqd.engines.exact import Exact

pytestmark = no_warnings
KEYS = ["effect", "resampling", "rule", "h"]


def gaussian(r, h):
    return np.exp(-0.5 * (r / h) ** 2)


def laplace(r, h, scale=1):
    return scale * np.exp(-r / h)


def minus_distance(r, h):
    return -r


def ball(r, h):
    return r < h


def ripples(r, h):
    return np.cos(200 * r / h)


def test_the_gaussian_as_a_users_kernel_is_tn(tmp_path):
    tests = {"tn": "tn", "mine": {"kernel": gaussian}}
    keys = {"d": 2, "effect": [0, 0.5], "h": [1, 3], "critical_values_at": 1}
    rates = study(tmp_path, tests=tests, n=30, N=30, **keys).rates
    by_test = rates.pivot(index=KEYS, columns="test", values="rejections")
    assert len(by_test) == 2 * 3 * 2 * 2
    assert by_test["mine"].tolist() == by_test["tn"].tolist()


@pytest.mark.parametrize("sizes", [(60, 60), (40, 40, 40), (30, 70)])
@pytest.mark.parametrize("scheme", SCHEMES)
def test_any_sign_and_scale_gives_the_exact_statistics(sizes, scheme):
    rng = np.random.default_rng(1)
    rows, resamples = rng.normal(size=(sum(sizes), 3)), draw(scheme, sizes, 50, rng, 0.8)
    functions = [laplace, lambda r, h: laplace(r, h, 7) - 3, minus_distance, ball, ripples]
    kernels = [Radial(function, 1.3) for function in functions]
    engine = next(binned_engines([rows], sizes))
    assert engine.too_rough(kernels).tolist() == [False, False, False, True, True]
    binned, exact = (path.null(kernels, tn, resamples) for path in (engine, Exact(rows, sizes)))
    errors = np.abs(binned.resampled - exact.resampled).max(axis=1) / exact.resampled.std(axis=1)
    assert (errors < [0.05, 0.05, 0.05, 1e-12, 1e-12]).all()
    assert (binned.tolerance > 0).all()


def test_a_growing_kernel_is_too_rough_beside_an_outlier():
    rows = np.random.default_rng(1).normal(size=(100, 2))
    rows[0] = 1e4
    kernels = [Radial(minus_distance, 1), Radial(laplace, 1)]
    assert next(binned_engines([rows], (50, 50))).too_rough(kernels).tolist() == [True, False]


def test_the_level_is_exact_by_permutation(tmp_path):
    tests = {"laplace": {"kernel": laplace}, "ball": {"kernel": ball}}
    keys = {"resampling": "permutation", "rule": "calibrated", "B": 19, "h": 1.3}
    rates = study(tmp_path, tests=tests, effect=0, n=30, d=2, N=1000, **keys).rates
    assert_rate(rates.query("test == 'laplace'")["rejections"].item(), 1000, 0.05)
    assert_rate(rates.query("test == 'ball'")["rejections"].item(), 1000, 0.04, 0.05)  # it ties


def test_a_kernel_has_parameters_and_its_results_are_shown_verified_and_topped_up(tmp_path):
    tests = {"mine": {"kernel": laplace, "vary": {"scale": [1, 4]}}}
    study(tmp_path, tests=tests, h=[1, 2], N=5)
    results = study(tmp_path, tests=tests, h=[1, 2], N=10)
    by_scale = results.rates.pivot(index=KEYS, columns="scale", values="rejections")
    assert by_scale[1].tolist() == by_scale[4].tolist()
    assert "mine, bootstrap, scale = 4" in results.table()
    assert len(results.plot(x="h").axes[0].lines) >= 6
    assert command("verify", tmp_path, "--config-dir", ROOT / "tests").returncode == 0


def test_an_edited_kernel_sets_its_results_aside(tmp_path):
    study(tmp_path, tests={"mine": {"kernel": lambda r, h: laplace(r, h)}}, h=1, N=8)
    with pytest.warns(kbqd.KbqdWarning, match="mine"):
        rates = study(tmp_path, tests={"mine": {"kernel": lambda r, h: -r}}, h=1, N=5).rates
    assert set(rates["N"]) == {5}


def test_the_run_says_which_kernel_takes_the_exact_path(tmp_path, capsys):
    tests = {"smooth": {"kernel": laplace}, "ball": {"kernel": ball}}
    study(tmp_path, tests=tests, n=200, d=2, h=[1.3, 1.7], N=10**5, dry_run=True, progress=True)
    said = capsys.readouterr().err
    assert "The test ball" in said and "too rough for the bins at h = 1.3, 1.7" in said
    assert "The test smooth" not in said


def test_the_schemes_share_a_kernels_values(tmp_path, monkeypatch):
    evaluated, of = [], KernelValues.of

    def noting(kernels, *more):
        evaluated.append(kernels)
        return of(kernels, *more)

    monkeypatch.setattr(KernelValues, "of", noting)
    study(tmp_path, tests={"mine": {"kernel": laplace}}, n=120, effect=0, h=1.3, N=40, n_jobs=1)
    assert 40 <= len(evaluated) < 2 * 40  # with those of the trial run


def test_a_kernel_with_other_parameters_has_values_of_its_own(tmp_path):
    stretched = {"kernel": lambda r, h, by: laplace(r, by * h), "vary": {"by": [1, 4]}}
    keys = {"n": 120, "effect": 0, "h": [1, 4], "N": 5, "rule": "calibrated", "keep_pvalues": True}
    pvalues = study(tmp_path, tests={"mine": stretched}, **keys).pvalues
    pvalues = pvalues.pivot(
        index=["resampling", "replication"], columns=["by", "h"], values="pvalue"
    )
    assert pvalues[4, 1].tolist() == pvalues[1, 4].tolist() != pvalues[1, 1].tolist()


def test_the_estimate_counts_a_slow_kernel(tmp_path, capsys):
    def slow(r, h):
        time.sleep(0.01)
        return laplace(r, h)

    study(tmp_path, tests={"slow": {"kernel": slow}}, h=1.3, N=10**6, dry_run=True, progress=True)
    said = capsys.readouterr().err
    assert float(re.search(r"about ([\d.]+) h", said)[1]) >= 10**6 * 0.01 / 3600
    assert "too rough" not in said


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(
    ("declared", "more", "message"),
    [
        ({"kernel": lambda r: r}, {}, r"cannot be called with \(r, h\)"),
        ({"kernel": lambda r, h: 1.0}, {}, "one value for each of an array of distances"),
        ({"kernel": lambda r, h: 1 / r}, {}, "the kernel is inf at r = 0"),
        ({"kernel": lambda r, h: 1 / r}, {"n": None, "sizes": [5, 9]}, "is inf at r = 0"),
        ({"kernel": laplace, "batched": True}, {}, "is a kernel, and takes no key 'batched'"),
        ({"kernel": laplace}, {"problem": "paired"}, "not valid for the problem paired"),
    ],
)
def test_a_wrong_kernel_is_refused_before_any_work(tmp_path, declared, more, message):
    with pytest.raises(kbqd.InputError, match=message):
        study(tmp_path, tests={"mine": declared}, h=1, **more)
    assert not (tmp_path / "blocks").exists()
