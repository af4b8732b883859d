"""Long files go through Arrow, and must be read as they would be cell by cell."""

import gzip
import subprocess
import warnings

import numpy as np
import pandas as pd
import pytest
from support import KBQD, command, no_warnings, study

from kbqd import InputError
from kbqd.data.files.contents import Contents
from kbqd.data.sheets import body
from kbqd.data.sheets.dataset import Request, read_dataset

N = 450
COLUMNS = [
    lambda rng: rng.normal(size=N),
    lambda rng: rng.normal(50, 9, N).round(3),
    lambda rng: [f"{value:.3f}" for value in rng.uniform(1, 99, N)],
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
LABELS = [["a", "b"], ["1", "2", "3"], ["A", "a", "b"], ["1.10", "1.1"], ["x y", "z, w", "NA"]]
STYLES = [{}, {"sep": ";", "decimal": ","}, {"sep": "\t"}, {"quoting": 2}, {"na_rep": "NA"}]
STRAYS = ["n.d.", "inf", "", " 3 ", "0x1F", "-nan", '"a\nb"', "1 234", "1e3"]


def some_file(rng, path):
    def pick(options):
        return options[rng.integers(len(options))]

    names = rng.choice(["x", "y", "id", "cell number", "score"], 3, replace=False).tolist()
    frame = pd.DataFrame({name: pick(COLUMNS)(rng) for name in names})
    frame.insert(rng.integers(4), "arm", rng.choice(pick(LABELS), N))
    more = pick([{}, {}, {"columns": names[:2]}, {"missing": ["-99", "pad"]}, {"units": names[0]}])
    request = Request("arm", drop_missing=True, **more)
    if rng.random() < 0.25:
        frame.to_parquet(path)
        return request
    style = pick(STYLES)
    lines, mark = frame.to_csv(index=False, **style).splitlines(), style.get("sep", ",")
    late = lines[-9].split(mark)
    late[rng.integers(len(late))] = pick(STRAYS)
    lines.insert(-9, pick([*[lines[-1]] * 3, *[mark.join(late)] * 3, "", lines[0], 3 * mark]))
    path.write_bytes(pick(["\n", "\r\n"]).join([*pick([[], ["A title", ""]]), *lines]).encode())
    return request


def reading(path, request):
    with warnings.catch_warnings(record=True, action="always") as said:
        try:
            data = read_dataset([path], request)
        except InputError as error:
            return str(error)
    tables = {
        name: (table.names, (np.array(table.columns) + 0.0).tobytes(), list(table.row_names))
        for name, table in data.samples.items()
    }
    return tables, data.labels, data.left_out, [str(warning.message) for warning in said]


def test_arrow_and_the_cell_reader_agree(tmp_path, monkeypatch):
    path, rng, n_quick = tmp_path / "data", np.random.default_rng(0), 0
    for _ in range(200):
        request, slowly = some_file(rng, path), []
        with monkeypatch.context() as patch:
            whole = Contents.whole
            patch.setattr(Contents, "whole", lambda c: slowly.append(c) or whole(c))  # noqa: B023
            found = reading(path, request)
            n_quick += not slowly
            patch.setattr(body, "_by_arrow", lambda *_: None)
            assert found == reading(path, request)
    assert n_quick > 100


@no_warnings
@pytest.mark.parametrize("save", ["to_csv", "to_parquet", "to_feather"])
def test_a_clean_file_gives_its_numbers_exactly(tmp_path, monkeypatch, save):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"x": rng.normal(size=N), "k": rng.poisson(3, N), "arm": ["b", "a"] * 225})
    getattr(frame, save)(tmp_path / "data", **{"index": False} if save == "to_csv" else {})
    monkeypatch.delattr(Contents, "whole")
    found = read_dataset([tmp_path / "data"], Request("arm")).samples
    for name, part in frame.groupby("arm"):
        assert np.array_equal(np.transpose(found[name].columns), part[["x", "k"]])
        assert list(found[name].row_names) == [str(row + 2) for row in part.index]


def test_five_million_rows_are_the_limit_and_empty_ones_do_not_count(tmp_path):
    path, rows = tmp_path / "huge.gz", b"1.5,a\n2.5,b\n"
    path.write_bytes(gzip.compress(b"x,arm\n" + rows * 2_500_001, 1))
    with pytest.raises(InputError, match="over the limit of 5,000,000"):
        read_dataset([path], Request("arm", omnibus=True))
    path.write_bytes(b"x,arm\r\n" + b"1,a\r\n2,b\r\n3,a\r\n5,b\r\n" + b",\r\n" * 210_000)
    assert list(map(len, read_dataset([path], Request("arm")).samples.values())) == [2, 2]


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
