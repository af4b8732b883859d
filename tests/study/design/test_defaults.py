"""A default gives the right number, or asks."""

import numpy as np
import pytest
from support import no_warnings, study

import kbqd
from kbqd.study.design.defaults import default_resamples

pytestmark = no_warnings
KERNEL_TEST = {"tests": "tn", "resampling": "permutation", "rule": "calibrated", "N": 10}


def in_units(rng, *, n, effect, unit):
    return unit * rng.normal(size=(n, 2)), unit * rng.normal(effect, size=(n, 2))


@pytest.mark.parametrize(
    ("alphas", "count"), [([0.1], 150), ([0.05], 150), ([0.05, 0.01], 999), ([0.05 / 3], 599)]
)
def test_the_resamples_suit_the_smallest_alpha(alphas, count):
    assert default_resamples(alphas) == count


def test_a_large_effect_is_found_at_a_small_alpha(tmp_path):
    keys = {"tests": "energy", "rule": "calibrated", "n": 30, "effect": 3, "alpha": 0.005, "N": 20}
    assert study(tmp_path, **keys).rates[["B", "rate"]].values.tolist() == [[1999, 1]]


def test_the_papers_studies_keep_their_own_settings(tmp_path, capsys):
    keys = {"alpha": 0.01, "mcse": 0.001, "dry_run": True, "progress": True}
    kbqd.run_study(study="gaussian", out=tmp_path, **keys)
    said = " ".join(capsys.readouterr().err.replace(",", "").split())
    assert "N ≤ 1000." in said and "B = 150;" in said


@pytest.mark.parametrize("unit", [1000, 0.001])
def test_the_default_bandwidths_are_refused_in_other_units(unit, tmp_path):
    keys = KERNEL_TEST | {"parameters": {"unit": unit}, "effect": 3}
    with pytest.raises(kbqd.InputError, match=r"`h`.*`auto`"):
        study(tmp_path, in_units, **keys)
    assert not any(tmp_path.iterdir())
    assert study(tmp_path / "h", in_units, h=2 * unit, **keys).rates["rate"].item() == 1
    assert study(tmp_path / "auto", in_units, **keys | {"tests": "auto"}).rates["rate"].item() == 1


@pytest.mark.parametrize("unit", [0.1, 15])
def test_they_serve_units_near_their_own(unit, tmp_path):
    rates = study(tmp_path, in_units, parameters={"unit": unit}, effect=3, **KERNEL_TEST).rates
    assert len(rates) == 25 and rates["rate"].max() == 1


def test_the_limit_on_a_designs_size_counts_its_outputs(tmp_path):
    def many(x, y):
        return dict.fromkeys(range(10_000), np.mean(x))

    with pytest.raises(kbqd.InputError, match=r"outputs .* 100,000,000,000, and the limit"):
        study(tmp_path, tests=None, estimators=many, N=10**7, dry_run=True)
