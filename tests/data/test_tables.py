"""Samples in memory, as people hold them."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from scipy import sparse
from scipy.spatial.distance import pdist, squareform

from kbqd import InputError, ksample_test
from kbqd.data.samples import pool

VALUES, CODES = np.random.default_rng(0).normal(size=(24, 2)), np.tile([2, 0, 1], 8)
COLUMNS = {"u": VALUES[:, 0], "v": VALUES[:, 1], "g": CODES}
FRAME = pd.DataFrame(COLUMNS)
PARTS = [VALUES[np.equal(CODES, code)] for code in range(3)]
TEXT = COLUMNS | {"g": np.array(list("abc"))[CODES].tolist()}
EXPECTED = ksample_test(*PARTS, rng=0)


def labelled(part, columns, dims=("row", "column")):
    return xr.DataArray(part, {"column": columns}, ("row", "column")).transpose(*dims)


FORMS = {
    "polars": ([pl.DataFrame(TEXT)], "g"),
    "polars categories": ([pl.DataFrame(TEXT).cast({"g": pl.Categorical})], "g"),
    "polars lazy": ([pl.LazyFrame(COLUMNS)], "g"),
    "polars series": ([pl.DataFrame(TEXT)], pl.Series("g", TEXT["g"])),
    "arrow": ([pa.table(TEXT)], "g"),
    "arrow batch": ([pa.record_batch(COLUMNS)], "g"),
    "arrow labels": ([VALUES], pa.table(TEXT)["g"]),
    "arrow samples": ([pa.table({"u": p[:, 0], "v": p[:, 1]}) for p in PARTS], None),
    "dict of columns": ([COLUMNS], "g"),
    "dict": ([dict(zip("abc", PARTS))], None),
    "list": ([PARTS], None),
    "list of lists": ([[part.tolist() for part in PARTS]], None),
    "groupby": ([FRAME.groupby("g")], None),
    "groupby of some columns": ([FRAME.assign(note="x").groupby(["g"])[["u", "v"]]], None),
    "polars groupby": ([pl.DataFrame(TEXT).group_by("g")], None),
    "the label's own column": ([FRAME], FRAME["g"]),
    "sparse": ([sparse.csr_matrix(VALUES)], CODES),
    "dataset": ([xr.Dataset.from_dataframe(FRAME)], "g"),
    "dataset with a coordinate": ([xr.Dataset.from_dataframe(FRAME).set_coords("g")], "g"),
    "xarray by name": (
        [
            labelled(PARTS[0], ["u", "v"]),
            labelled(PARTS[1][:, ::-1], ["v", "u"]),
            labelled(PARTS[2], ["u", "v"], ("column", "row")),
        ],
        None,
    ),
    "numbers as text": ([FRAME.astype({"u": str})], "g"),
}


@pytest.mark.filterwarnings("error::kbqd.KbqdWarning")
@pytest.mark.parametrize("name", FORMS)
def test_each_form_gives_the_same_test(name):
    samples, groups = FORMS[name]
    result = ksample_test(*samples, groups=groups, rng=0)
    assert (result.statistic, result.pvalue) == pytest.approx((EXPECTED.statistic, EXPECTED.pvalue))


def test_the_column_that_the_labels_were_taken_from_is_left_out():
    result = ksample_test(FRAME.to_numpy(), groups=CODES, rng=0)
    assert (result.pvalue, result.left_out) == (
        EXPECTED.pvalue,
        {2: "it holds the labels of groups"},
    )


@pytest.mark.parametrize("library", [pd.DataFrame, pl.DataFrame, pa.table])
@pytest.mark.filterwarnings("ignore:the scale of column")
def test_dates_are_left_out_and_durations_are_seconds(library):
    seconds = (1000 + 100 * VALUES[:, 0]).round().tolist()
    more = {"u": [timedelta(seconds=each) for each in seconds], "t": [date(2026, 1, 1)] * 24}
    found = ksample_test(library(TEXT | more), groups="g", h=50, rng=0)
    expected = ksample_test(TEXT | {"u": seconds}, groups="g", h=50, rng=0)
    assert (found.statistic, found.left_out) == (expected.statistic, {"t": "it holds dates"})


@pytest.mark.parametrize(
    ("samples", "groups", "message"),
    [
        ([FRAME.u, FRAME.g], None, "sample 2 looks like the group labels"),
        ([VALUES[:, 0], CODES], None, "sample 2 looks like the group labels"),
        ([pl.Series("arm", TEXT["g"]), pl.Series("y", VALUES[:, 0])], None, "sample 1 looks like"),
        ([part for _, part in FRAME.groupby("g")], None, "'g' has one value in each group"),
        ([part for _, part in pd.DataFrame(TEXT).groupby("g")], None, r"exclude=\['g']"),
        ([part.to_numpy() for _, part in FRAME.groupby("g")], None, r"exclude=\[2]"),
        ([FRAME], TEXT["g"], "one value in each group"),
        ([FRAME.assign(well=[f"2_{n}" for n in range(24)])], "g", "'2_0' is not a number"),
        ([pl.DataFrame(COLUMNS | {"u": [None, *VALUES[1:, 0]]})], "g", "row 0, column 'u' has a m"),
        ([FRAME.assign(g=[None, *CODES[1:]]).groupby("g")], None, "missing group label"),
        ([VALUES.tolist()], None, "a single group of 24 rows, or else"),
        ([np.corrcoef(np.vander(VALUES[:, 0], 5))], CODES, "symmetric matrix.*columns="),
        ([squareform(pdist(VALUES))], CODES, "distance matrix.*multidimensional scaling"),
        ([pdist(VALUES)], CODES, "distance matrix"),
        ([sparse.eye(20_000, format="csr")], None, "sparse matrix.*truncated SVD"),
        ([xr.Dataset({"u": (("x", "y"), VALUES)})], CODES, "to_dataframe"),
    ],
)
def test_what_would_be_misread_is_refused(samples, groups, message):
    with pytest.raises(InputError, match=message):
        ksample_test(*samples, groups=groups)


def test_columns_that_only_resemble_row_numbers_are_tested():
    more = {"flag": np.arange(24) % 2 == 0, "byte": 3 * np.arange(24, dtype=np.uint8)[::-1]}
    assert ksample_test(FRAME.assign(**more), groups="g").columns == ("u", "v", "flag", "byte")
    few = {"g": [*"aaabbb"], "score": range(6), "u": VALUES[:6, 0]}
    assert pool([few], "g").columns == ("score", "u")


def test_the_column_of_labels_may_be_among_those_named():
    assert pool([FRAME], "g", columns=["g", "u"]).columns == ("u",)
    assert pool([FRAME], "g", exclude=["g", "u"]).columns == ("v",)


def test_labels_keep_their_own_order():
    bands = pd.cut(FRAME["u"], [-9, -0.5, 0.5, 9])
    assert list(pool([FRAME["v"]], bands).groups) == list(bands.cat.categories)
    assert pool([VALUES], ["10", "9", "b", "A"] * 6).groups == ("9", "10", "A", "b")
