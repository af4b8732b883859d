from kbqd.model.cells import digest
from kbqd.results.rates.row_keys import RowKeys


def test_ids_that_collide_are_told_apart():
    seen = {}
    for value in range(10**6):
        if (other := seen.setdefault(digest({"parameters": value}, 6), value)) != value:
            break
    row_keys = RowKeys()
    assert len({row_keys._identifier("s", "", parameters=v) for v in (value, other, value)}) == 2
