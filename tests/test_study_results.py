"""A results object that is kept while its folder changes."""

import pytest
from support import no_warnings, study, z_test

import kbqd
from kbqd.cli.main import main

pytestmark = no_warnings
TESTS = {"z": z_test, "half": lambda x, y: z_test(x[:10], y[:10])}


def views(results):
    frames = results.pvalues, results.difference("z", "half"), results.size_adjusted()
    return [*(frame.to_csv() for frame in frames), results.table(), set(results.times()["test"])]


@pytest.mark.parametrize("is_compacted", [False, True])
def test_it_stays_as_it_was_while_the_folder_grows(is_compacted, tmp_path):
    kept = study(tmp_path, tests=TESTS, effect=[0, 1])
    expected = views(kbqd.load_results(tmp_path))
    study(tmp_path, tests=TESTS | {"more": z_test}, effect=[0, 1], N=100)
    assert not is_compacted or main(["compact", str(tmp_path)]) == 0
    assert views(kept) == expected


def test_it_stays_as_it_was_when_other_code_runs(tmp_path):
    def with_rows(count):
        return study(
            tmp_path,
            tests=TESTS | {"half": lambda x, y: z_test(x[:count], y[:count])},
            effect=[0, 1],
        )

    kept = with_rows(10)
    expected = views(kbqd.load_results(tmp_path))
    with pytest.warns(kbqd.KbqdWarning):
        assert views(with_rows(5)) != expected
    assert views(kept) == expected


def test_it_asks_to_be_loaded_again_if_a_gap_was_filled(tmp_path):
    study(tmp_path, tests=TESTS, N=40)
    first = set(tmp_path.glob("blocks/*/*"))
    study(tmp_path, tests=TESTS, N=200)
    for path in first:
        path.unlink()
    kept = kbqd.load_results(tmp_path)
    study(tmp_path, tests=TESTS, N=200)
    with pytest.raises(kbqd.InputError, match="load them again"):
        kept.difference("z", "half")
