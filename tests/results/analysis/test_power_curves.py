import pytest
from support import no_warnings, study, z_test

import kbqd
from kbqd.cli.main import main

pytestmark = no_warnings


def test_a_power_of_1_next_to_the_answer_is_warned_of(tmp_path, capsys):
    with pytest.warns(kbqd.KbqdWarning, match="0 or 1"):
        found = study(tmp_path, n=[4, 200], N=200).sample_size()
    assert "0 or 1" in found["n_needed_note"].item()
    assert main(["table", str(tmp_path), "--kind", "sample_size"]) == 0
    assert capsys.readouterr().err.startswith("kbqd: warning: a sample size for z_test")
    assert study(tmp_path, n=[8, 18], N=200).sample_size()["n_needed_note"].item() == ""


def test_a_level_that_is_not_held_is_warned_of(tmp_path):
    tests = {
        "z": z_test,
        "liberal": lambda x, y: z_test(x, y) / 3,
        "shy": lambda x, y: z_test(x, y) ** 0.8,
    }
    results = study(tmp_path, tests=tests, n=[4, 20], effect=[0, 1], N=400)
    with pytest.warns(kbqd.KbqdWarning, match="for liberal is in doubt, as the level is not held"):
        notes = results.sample_size(0.7, effect=1).set_index("test")["n_needed_note"]
    assert notes.to_dict() == {"liberal": "the level is not held", "shy": "", "z": ""}


def test_a_cell_weighs_by_its_replications(tmp_path):
    before = study(tmp_path, n=[6, 24], N=4000).sample_size()
    for n in (10, 11, 12, 14):
        after = study(tmp_path, n=n, N=3).sample_size()
        assert after["n_needed"].item() == before["n_needed"].item() == 13  # 12.4 in theory
        assert after["n_needed_high"].item() - after["n_needed_low"].item() <= 2


def test_a_power_that_stays_at_alpha_is_not_promised_at_a_larger_n(tmp_path):
    tests = {"blind": lambda x, y: z_test(y[::2], y[1::2]), "slow": z_test}
    found = study(tmp_path, tests=tests, n=[20, 80], effect=0.2, N=400).sample_size()
    assert found["n_needed_note"].tolist() == ["the power does not rise", "more than 80"]
