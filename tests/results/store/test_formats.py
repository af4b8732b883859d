import io
import json
from pathlib import Path

import numpy as np
import pytest

from kbqd import InputError
from kbqd.model.cells import Cell, Family, Method, Output, Scenario, Task
from kbqd.model.settings import Settings
from kbqd.results.store.blocks import FAILED, Block, StreamChecksums
from kbqd.results.store.formats import pack, unpack

CELL = Cell(Scenario("größe", "mine.draw", "{}", 1, 0.0, "0123456789ab"), 0.5)
SETTINGS = Settings.of({"resampling": "permutation", "rule": "paper", "h": 1.0, "B": 150})
DECISION = Output(Method("tn", "kbqd.study.methods.TN"), SETTINGS, 0.05)


def block(start):
    outputs = DECISION, DECISION._replace(value="critical_value")
    task = Task(Family(1, "mine", 2, 10, 1), (CELL,), outputs, start, start + 3)
    values = np.array([[[1, 1.25], [0, -0.5], [FAILED, FAILED]]], dtype=np.float32)
    failures = [{"cell": 0, "replication": start + 2, "test": None, "error": "ValueError: no"}]
    return Block(
        task,
        values,
        failures,
        StreamChecksums("a", [0.25]),
        1.5,
        {"numpy": "2"},
        [[[10, 9], [10, 12]]],
        {0: 0.5},
    )


def test_a_file_gives_back_each_of_its_blocks():
    blocks = [block(0), block(7)]
    for written, read in zip(blocks, unpack(pack(blocks), Path("file")), strict=True):
        np.testing.assert_equal(vars(read), vars(written))


@pytest.mark.parametrize("addition", [{"weights": [1, 2]}, {"measure": "bayes_factor"}])
def test_what_a_later_kbqd_has_added_is_refused_not_ignored(addition):
    arrays = dict(np.load(io.BytesIO(pack([block(0)]))))
    header = json.loads(arrays["header"].tobytes())
    header["blocks"][0]["outputs"][1] |= addition
    arrays["header"] = np.frombuffer(json.dumps(header).encode(), np.uint8)
    np.savez(content := io.BytesIO(), **arrays)
    with pytest.raises(InputError, match="from a later kbqd"):
        unpack(content.getvalue(), Path("file"))
