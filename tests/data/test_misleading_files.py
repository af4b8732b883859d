"""Rows of totals, and value labels that look like values."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from support import no_warnings, pooled_file

from kbqd import InputError
from kbqd.data.meanings.totals import summary_rows
from kbqd.data.samples import pool
from kbqd.data.tables.columns import coded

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
    return [sample.tolist() for sample in data.samples()]


@pytest.mark.parametrize("name", ENDINGS)
@pytest.mark.parametrize("columns", [None, ["weight", "length"]])
def test_summaries_at_the_end_of_each_file_are_left_out(tmp_path, name, columns):
    paths = [tmp_path / "a.csv", tmp_path / "b.csv"]
    for frame, path in zip(FRAMES, paths):
        pd.concat([frame, pd.DataFrame(ENDINGS[name](frame)).T]).to_csv(path, index_label="kind")
    data = pooled_file(*paths, request={"group": []}, columns=columns)
    assert values_of(data) == VALUES.tolist()
    assert {f"line 14 of {path}" for path in paths} <= data.left_out.keys()


def test_so_are_those_under_each_column(tmp_path):
    path = tmp_path / "data.csv"
    wide = pd.DataFrame({"a": FRAMES[0]["weight"], "b": FRAMES[1]["weight"]})
    pd.concat([wide, wide.mean().round(1).to_frame("Mean").T]).to_csv(path)
    data = pooled_file(path, request={"group": [], "wide": True})
    assert values_of(data) == VALUES[..., :1].tolist()


@pytest.mark.parametrize("label", ["{}", "Total", "{} Total", "Subtotal {}", None])
@pytest.mark.parametrize("grand", [None, "Total", "Grand Total", "Mean"])
def test_and_those_under_each_group_and_under_all(tmp_path, label, grand):
    def summary(values, name):
        return values.round(1).to_frame().T.assign(arm=name)

    parts, every = [], pd.concat(FRAMES)
    for frame, arm in zip(FRAMES, "ab"):
        parts += [frame.assign(arm=arm), summary(frame.sum(), label and label.format(arm))]
    parts += [summary(every.mean() if grand == "Mean" else every.sum(), grand)] * bool(grand)
    table = pd.concat(parts, ignore_index=True)
    table.to_csv(path := tmp_path / "data.csv", index=False)
    for data in (pooled_file(path), pool([table], "arm")):
        assert (values_of(data), len(data.left_out)) == (VALUES.tolist(), 2 + bool(grand))


@pytest.mark.parametrize("name", ["Total", "average"])
def test_a_group_may_have_such_a_name(name):
    rng = np.random.default_rng(0)
    for _ in range(100):
        arms = rng.permutation(["low", "high", name] * 6)
        assert pool([{"arm": arms, "y": rng.integers(1, 6, 18)}], "arm").sizes == (6, 6, 6)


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
            ratings = coded(["average", *rng.choice(["good", "average"], n - 1).tolist()])
            assert not summary_rows(list(1.0 * law((width, n))), [ratings], coded([1] * n))


def labelled(path, labels, write=pyreadstat.write_dta, **options):
    codes = {
        "arm": np.arange(24) % 3 + 1,
        "children": np.arange(24) % 4,
        "x": VALUES[..., 0].ravel(),
    }
    write(pd.DataFrame(codes), path, variable_value_labels=labels, **options)
    return path


@pytest.mark.parametrize("write", [pyreadstat.write_dta, pyreadstat.write_sav])
def test_a_value_label_is_never_parsed(tmp_path, write):
    labels = {
        "arm": {1: "NA", 2: "EU", 3: "null"},
        "children": {0: "0", 1: "1", 2: "2", 3: "3 or more"},
    }
    data = pooled_file(labelled(tmp_path / "data", labels, write))
    assert data.groups == ("EU", "NA", "null")
    assert data.samples()[1][:, 0].tolist() == [0, 3, 2, 1] * 2

    labels["children"] = {0: "NA", 1: "10", 2: "1e3", 3: "-"}
    data = pooled_file(labelled(tmp_path / "data", labels, write), exclude="x")
    assert [name.level for name in data.columns] == ["10", "-", "1e3", "NA"]
    assert data.samples()[0].sum(axis=0).tolist() == [2] * 4


def test_a_repeated_stata_label_costs_no_other(tmp_path):
    path = labelled(tmp_path / "data", {"arm": {1: "drug", 2: "other", 3: "other"}})
    assert pooled_file(path).groups == ("drug", "other (2)", "other (3)")


def test_an_old_stata_file_has_the_encoding_that_is_given(tmp_path):
    def stored(text):
        return text.encode("cp1251").decode("latin-1")

    arms = [stored("север"), stored("юг")] * 12
    for column in (arms, pd.Categorical(arms)):
        frame = pd.DataFrame({"arm": column, "x": VALUES[..., 0].ravel()})
        frame.to_stata(path := tmp_path / "data", write_index=False)
        assert pooled_file(path, request={"encoding": "cp1251"}).groups == ("север", "юг")
    with pytest.raises(InputError, match="not in utf-8"):
        pooled_file(path, request={"encoding": "utf-8"})
