"""Rows of totals, and value labels that look like values."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from support import no_warnings

from kbqd import InputError, KbqdWarning
from kbqd.data.sheets.columns import Cells
from kbqd.data.sheets.dataset import Request, read_dataset
from kbqd.data.sheets.totals import summary_rows

pytestmark = no_warnings
VALUES = np.random.default_rng(0).normal(20, 3, size=(2, 12, 2)).round(1)
FRAMES = [pd.DataFrame(each, ["bird"] * 12, ["weight", "length"]) for each in VALUES]
ENDINGS = {
    "a total": lambda frame: {"Total": frame.sum().round(1)},
    "a total without a name": lambda frame: {"": frame.sum().round(1)},
    "a rounded mean": lambda frame: {"Average:": frame.mean().round(1)},
    "a mean without a name": lambda frame: {"": frame.mean()},
    "a total of one column": lambda frame: {"Sum": frame[["weight"]].sum()},
    "three summaries": lambda f: {
        "Mean": f.mean().round(2),
        "SD": f.std().round(2),
        "n": f.count(),
    },
}


def values_of(data):
    return [np.transpose(table.columns).tolist() for table in data.samples.values()]


@pytest.mark.parametrize("name", ENDINGS)
@pytest.mark.parametrize("columns", [None, ["weight", "length"]])
def test_summaries_at_the_end_of_each_file_are_left_out(tmp_path, name, columns):
    paths = [tmp_path / "a.csv", tmp_path / "b.csv"]
    for frame, path in zip(FRAMES, paths):
        pd.concat([frame, pd.DataFrame(ENDINGS[name](frame)).T]).to_csv(path, index_label="kind")
    with pytest.warns(KbqdWarning) as said:
        data = read_dataset(paths, Request(columns=columns))
    assert values_of(data) == VALUES.tolist()
    totals = [str(each.message) for each in said if "totals or means" in str(each.message)]
    assert [text.partition(" holds")[0] for text in totals] == [f"line 14 of {p}" for p in paths]


def test_so_are_those_under_each_column_and_each_group(tmp_path):
    path, weights = tmp_path / "data.csv", VALUES[..., :1].tolist()
    wide = pd.DataFrame({"a": FRAMES[0]["weight"], "b": FRAMES[1]["weight"]})
    pd.concat([wide, wide.mean().round(1).to_frame("Mean").T]).to_csv(path)
    with pytest.warns(KbqdWarning, match="line 14 holds the totals|left out: it holds text"):
        assert values_of(read_dataset([path], Request(wide=True))) == weights
    parts = [pd.concat([f, f.sum().to_frame().T]).assign(arm=a) for f, a in zip(FRAMES, "ab")]
    pd.concat(parts).to_csv(path, index=False)
    with pytest.warns(KbqdWarning, match="line (14|27) holds the totals"):
        assert values_of(read_dataset([path], Request("arm"))) == VALUES.tolist()


@pytest.mark.parametrize("width", [1, 3])
def test_no_observation_is_taken_for_a_summary(width):
    rng = np.random.default_rng(0)
    laws = [
        lambda shape: rng.normal(size=shape).round(1),
        lambda shape: rng.poisson(0.3, shape),
        lambda shape: rng.integers(1, 6, shape),
        lambda shape: rng.integers(-9, 9, shape),
        lambda shape: rng.lognormal(0, 2, shape).round(),
        lambda shape: rng.poisson(5, shape) * (rng.random(shape) < 0.4),
        lambda shape: np.full(shape, 2.345678),
    ]
    for law in laws:
        for n in rng.choice([4, 5, 8, 30], 400):
            ratings = Cells.of(["average", *rng.choice(["good", "average"], n - 1).tolist()])
            assert not summary_rows(list(1.0 * law((width, n))), [ratings])


def labelled(path, labels, write=pyreadstat.write_dta, **options):
    codes = {
        "arm": np.arange(24) % 3 + 1,
        "children": np.arange(24) % 4,
        "x": VALUES[..., 0].ravel(),
    }
    write(pd.DataFrame(codes), path, variable_value_labels=labels, **options)
    return [path]


@pytest.mark.parametrize("write", [pyreadstat.write_dta, pyreadstat.write_sav])
def test_a_value_label_is_never_parsed(tmp_path, write):
    labels = {
        "arm": {1: "NA", 2: "EU", 3: "null"},
        "children": {0: "0", 1: "1", 2: "2", 3: "3 or more"},
    }
    data = read_dataset(labelled(tmp_path / "data", labels, write), Request("arm"))
    assert list(data.samples) == ["EU", "NA", "null"]
    assert data.samples["NA"].columns[0].tolist() == [0, 3, 2, 1] * 2

    labels["children"] = {0: "NA", 1: "10", 2: "1e3", 3: "-"}
    paths = labelled(tmp_path / "data", labels, write)
    with pytest.warns(KbqdWarning, match="'children' is left out: it holds text; --columns"):
        read_dataset(paths, Request("arm"))
    table = read_dataset(paths, Request("arm", columns=["children"])).samples["EU"]
    assert [name.level for name in table.names] == ["-", "10", "1e3", "NA"]
    assert np.sum(table.columns, axis=1).tolist() == [2] * 4


def test_a_repeated_stata_label_costs_no_other(tmp_path):
    paths = labelled(tmp_path / "data", {"arm": {1: "drug", 2: "other", 3: "other"}})
    assert list(read_dataset(paths, Request("arm")).samples) == ["drug", "other (2)", "other (3)"]


def test_an_old_stata_file_has_the_encoding_that_is_given(tmp_path):
    def stored(text):
        return text.encode("cp1251").decode("latin-1")

    arms = [stored("север"), stored("юг")] * 12
    for column in (arms, pd.Categorical(arms)):
        frame = pd.DataFrame({"arm": column, "x": VALUES[..., 0].ravel()})
        frame.to_stata(path := tmp_path / "data", write_index=False)
        assert list(read_dataset([path], Request("arm", encoding="cp1251")).samples) == [
            "север",
            "юг",
        ]
    with pytest.raises(InputError, match="not in utf-8"):
        read_dataset([path], Request("arm", encoding="utf-8"))
