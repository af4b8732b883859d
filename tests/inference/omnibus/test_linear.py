"""The omnibus test's path for many rows."""

import json

import numpy as np
import pandas as pd
import pytest
from support import assert_rate, no_warnings

from kbqd import InputError, ksample_test, omnibus_test
from kbqd.cli.main import main
from kbqd.core.relabelling import Exchange
from kbqd.inference.omnibus import linear
from kbqd.inference.omnibus.permutations import Permutations

pytestmark = no_warnings
NULLS = {
    "heavy tails": lambda rng: [rng.standard_cauchy((n, 2)) for n in (3000, 1500)],
    "ties, in sorted rows": lambda rng: [np.sort(rng.poisson(0.4, n)) for n in (4000, 3000, 2500)],
    "a tiny group": lambda rng: [np.sort(rng.exponential(size=n)) for n in (8500, 2)],
}


@pytest.mark.parametrize("name", NULLS)
def test_the_level(name, monkeypatch):
    monkeypatch.setattr(linear, "_CENTRES", 12)  # they cost time, and have no say in the level
    monkeypatch.setattr(linear, "_ROWS_FOR_BANDWIDTHS", 100)
    monkeypatch.setattr(linear, "_CELLS", 64)
    rng = np.random.default_rng(0)
    tests = (
        omnibus_test(*NULLS[name](rng), linear=True, n_resamples=19, rng=rng) for _ in range(400)
    )
    assert_rate(sum(result.reject for result in tests), 400, 0.05)


@pytest.mark.parametrize("sizes", [(50, 70), (2999, 2), (60_000, 700, 41_234), (1500,) * 40])
def test_every_permutation_keeps_the_groups_sizes(sizes):
    found = Permutations.drawn(Exchange(sizes), 20, np.random.default_rng(0), linear=True)
    of_rows = found.labels[:, found.bins]
    assert of_rows[0].tolist() == np.repeat(range(len(sizes)), sizes).tolist()
    assert all(tuple(np.bincount(labels)) == sizes for labels in of_rows)
    assert len({labels.tobytes() for labels in of_rows}) == 21


def test_it_finds_what_the_full_test_does_with_categories_and_gaps():
    rng, is_b = np.random.default_rng(0), np.arange(3000) % 2 == 1
    frame = pd.DataFrame(
        {
            "arm": np.where(is_b, "b", "a"),
            "shifted": rng.normal(0.3 * is_b),
            "wider": np.where(rng.random(3000) < 0.1 + 0.1 * is_b, np.nan, rng.normal(0, 1 + is_b)),
            "device": np.where(rng.random(3000) < 0.3 + 0.2 * is_b, "phone", "pc"),
        }
    )
    full, quick = (
        omnibus_test(frame, groups="arm", keep_missing=True, linear=each, alpha=0.01, rng=0)
        for each in (None, True)
    )
    assert (full.path, quick.path, "the linear path" in str(quick)) == ("full", "linear", True)
    assert quick.effect_size == pytest.approx(full.effect_size)
    clear = [r.findings.query("reject").drop(columns="adjusted_pvalue") for r in (full, quick)]
    assert set(clear[1]["aspect"]) == {"location", "spread", "share", "missingness"}
    pd.testing.assert_frame_equal(*clear)


def test_it_sees_a_small_cluster_and_fine_ripples():
    rng = np.random.default_rng(0)
    x, y = rng.normal(size=(2, 4000, 3))
    x[:100] = 1 + 0.1 * x[:100]
    assert omnibus_test(x, y, linear=True, n_resamples=199, rng=0).pvalue == 0.005
    u, v = rng.random((2, 6000))
    u = u[rng.random(6000) < 0.75 + 0.25 * np.cos(50 * np.pi * u)]
    assert omnibus_test(u, v, linear=True, n_resamples=199, rng=0).pvalue == 0.005


def test_a_file_of_over_100000_rows_takes_it_unasked(tmp_path, capsys):
    rng, arm = np.random.default_rng(0), np.arange(100_002) % 3
    frame = pd.DataFrame({"arm": arm, "y": rng.poisson(3 + 0.1 * (arm == 2))})
    frame.to_csv(path := tmp_path / "large.csv", index=False)
    words = ["test", str(path), "--group", "arm", "--json"]
    assert main([*words, "--kernel"]) == 2
    assert "use the omnibus test" in capsys.readouterr().err
    assert main(words) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["path"], found["findings"][0]["group"], found["warnings"]) == ("linear", "2", [])
    assert [pair["reject"] for pair in found["pairwise"]][1:] == [True, True]


def test_what_it_cannot_do_is_refused():
    x, y = np.random.default_rng(0).normal(size=(2, 40))
    for option in ("blocks", "units"):
        with pytest.raises(InputError, match="has no blocks or units"):
            omnibus_test(x, y, linear=True, **{option: np.arange(80) % 10})
    with pytest.raises(InputError, match="over the limit of 100,000"):
        omnibus_test(*np.zeros((2, 50_001)), linear=False)
    with pytest.raises(InputError, match="use the omnibus test"):
        ksample_test(*np.zeros((2, 50_001)))
    with pytest.raises(InputError, match="5,000,002 rows are over the limit of 5,000,000"):
        omnibus_test(*np.zeros((2, 2_500_001)))
