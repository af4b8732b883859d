"""A file gives what its data frame gives, at any length."""

import gzip
import re
import subprocess
import warnings
from functools import partial

import numpy as np
import pandas as pd
import pytest
from support import KBQD, command, no_warnings, pooled_file, study

from kbqd import InputError
from kbqd.data.samples import pool

N = 450
COLUMNS = [
    lambda rng: rng.normal(size=N),
    lambda rng: rng.normal(50, 9, N).round(3),
    lambda rng: 1e-7 * rng.normal(size=N),
    lambda rng: rng.integers(-5, 90, N),
    lambda rng: np.arange(N),
    lambda rng: np.arange(N) / 1,
    lambda rng: rng.integers(2**60, size=N),
    lambda rng: rng.choice(["yes", "no"], N),
    lambda rng: rng.random(N) < 0.3,
    lambda rng: rng.choice(["pc", "Phone", "phone", "pad"], N),
    lambda rng: [f"u{number:x}" for number in rng.integers(2**40, size=N)],
    lambda rng: pd.date_range("2020-01-01", periods=N, freq="h"),
    lambda rng: np.where(rng.random(N) < 0.1, np.nan, rng.normal(size=N).round(2)),
    lambda rng: np.where(rng.random(N) < 0.05, -99, rng.normal(3, 1, N).round(1)),
]
LABELS = [["a", "b"], ["1", "2", "3"], ["A", "a", "b"], ["1.10", "1.1"], ["x y", "z, w"]]
STYLES = [{}, {"sep": ";", "decimal": ","}, {"sep": "\t"}, {"quoting": 2}, {"na_rep": "NA"}]


def outcome(read):
    with warnings.catch_warnings(action="ignore"):
        try:
            pooled = read()
        except InputError as error:
            return re.findall(r"column '(.*?)'|letter case", str(error))
    groups = list(map(str, pooled.groups))
    return pooled.rows.tolist(), pooled.sizes, groups, pooled.columns, list(pooled.left_out)


@pytest.mark.parametrize("n_rows", [30, N])
def test_a_file_and_its_frame_agree(tmp_path, n_rows):
    path, rng, n_read = tmp_path / "data", np.random.default_rng(0), 0

    def pick(options):
        return options[rng.integers(len(options))]

    for _ in range(60):
        names = rng.choice(["x", "y", "id", "cell number", "score"], 3, replace=False).tolist()
        frame = pd.DataFrame({name: pick(COLUMNS)(rng) for name in names})
        frame.insert(rng.integers(4), "arm", rng.choice(pick(LABELS), N))
        frame, style = frame[:n_rows], pick([None, *STYLES])
        if style is None:
            frame.to_parquet(path)
        else:
            title = pick(["", "A title\n\n"])
            path.write_text(title + frame.to_csv(index=False, **style))
        more = pick([{}, {"columns": names[:2]}, {"missing": [-99, "pad"], "match_case": True}])
        more |= {"drop_missing": True}
        found = outcome(partial(pooled_file, path, **more))
        assert found == outcome(partial(pool, [frame], "arm", **more))
        n_read += isinstance(found, tuple)
    assert n_read > 20


@no_warnings
def test_a_fault_far_down_has_its_line(tmp_path):
    rows = [f"{row % 97}.5,{'ab'[row % 2]}" for row in range(300_000)]
    rows[290_000:290_000] = ["", "x,arm", ",", "1.5,a,", "1.o,b"]
    (tmp_path / "data").write_text("x,arm\n" + "\n".join(rows))
    with pytest.raises(InputError, match=r"line 290006, column 'x': '1\.o' is not"):
        pooled_file(tmp_path / "data")


def test_five_million_rows_are_the_limit_and_empty_ones_do_not_count(tmp_path):
    path, rows = tmp_path / "huge.gz", b"1.5,a\n2.5,b\n"
    path.write_bytes(gzip.compress(b"x,arm\n" + rows * 2_501_000, 1))
    assert "over the limit of 5,000,000" in command("test", path, "--group=arm").stderr
    path.write_bytes(b"x,arm\r\n" + b"1,a\r\n2,b\r\n3,a\r\n5,b\r\n" + b",\r\n" * 210_000)
    assert "a (2 rows), b (2 rows)" in command("test", path, "--group=arm", "--kernel").stdout


def test_a_pipe_that_closes_early_is_no_error(tmp_path):
    (tmp_path / "data").write_text("x,arm\n" + "".join(f"{x}.5,{x % 2}\n" for x in range(20)))
    words = ["test", tmp_path / "data", "--group", "arm"]
    assert command(*words).stdout
    with subprocess.Popen([*KBQD, *words], stdout=-1, stderr=-1) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


def test_nor_is_it_a_verdict(tmp_path):
    study(tmp_path)
    (tmp_path / "wrong.csv").write_text("n,rate,N\n20,0.01,1000\n")
    words = [*KBQD, "compare", tmp_path, tmp_path / "wrong.csv"]
    with subprocess.Popen(words, stdout=-1, stderr=-1) as process:
        process.stdout.close()
        assert b"error" not in process.stderr.read() and process.wait() != 0
