"""`kbqd test` on other layouts and formats than a plain table."""

import bz2
import gzip
import json
import lzma
import subprocess
from datetime import time, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy.spatial.distance import cdist
from support import KBQD, limiting_memory

import kbqd
from kbqd.cli.main import main

VALUES = np.random.default_rng(0).normal(10, 2, size=(20, 2)).round(2)
FRAME = pd.DataFrame(VALUES, columns=["length", "width"]).assign(
    site=np.repeat(["n", "s"], [12, 8])
)
BOTH, LENGTH = (kbqd.ksample_test(VALUES[:, :d], groups=FRAME["site"], rng=0) for d in (2, 1))
CSV = FRAME.to_csv(index=False)


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(files, *flags):
        for name, content in files.items():
            if callable(content):
                content(name)
            else:
                (tmp_path / name).write_bytes(
                    content.encode() if isinstance(content, str) else content
                )
        status = main(["test", *files, "--json", *flags])
        out, err = capsys.readouterr()
        assert status == (0 if out else 2)
        return json.loads(out) if out else err

    return run


def workbook(change):
    def save(name):
        book = openpyxl.Workbook()
        for row in [list(FRAME), *FRAME.values.tolist()]:
            book.active.append(row)
        change(book.active)
        book.save(name)

    return save


def with_column(name, value):
    def change(sheet):
        for line, cell in enumerate([name, *map(value, range(20))], 1):
            sheet.cell(line, 4, cell)

    return workbook(change)


def merge_labels(sheet):
    sheet.merge_cells("C2:C13")
    sheet.merge_cells("C14:C21")


def style_far_cell(sheet):
    sheet["XFD200000"].number_format = "0.0"


def is_like(result, expected):
    return (result["statistic"], result["pvalue"]) == pytest.approx(
        (expected.statistic, expected.pvalue)
    )


IDS = np.random.default_rng(1).permutation(1000)[:20]
FILES = {
    "spaces": (FRAME.to_string(index=False), None),
    "quoted spaces": (FRAME.replace("n", "far north").to_csv(sep=" ", index=False), None),
    "row names": (FRAME.to_csv(sep="\t", index_label=False), "taken for its name"),
    "gzip": (gzip.compress(CSV.encode()), None),
    "bzip2": (bz2.compress(CSV.encode()), None),
    "xz": (lzma.compress(CSV.encode()), None),
    "parquet": (FRAME.astype({"site": "category"}).to_parquet, None),
    "merged labels": (workbook(merge_labels), None),
    "far empty cell": (workbook(style_far_cell), None),
    "formulas": (with_column("ratio", lambda n: f"=A{n + 2}/B{n + 2}"), "no saved values"),
    "clock times": (with_column("at", lambda n: time(9, n)), "times of day or durations"),
    "a coded label": (
        FRAME.assign(code=FRAME["site"].eq("n") * 1).to_csv(index=False),
        "as a label",
    ),
    **{
        name: (FRAME.assign(**{name: IDS}).to_csv(index=False), "identifier, and is left out")
        for name in ("PatientID", "rownames", "subject_id", "Sample No.")
    },
}


@pytest.mark.parametrize("name", FILES)
def test_gives_the_clean_result(name, run):
    content, warning = FILES[name]
    result = run({"data": content}, "--group", "site")
    assert is_like(result, BOTH)
    assert [warning in text for text in result["warnings"]] == ([True] if warning else [])


@pytest.mark.parametrize(
    ("name", "values", "is_doubted"),
    [("lipid", IDS, False), ("cell number", IDS, True), ("count", np.sort(IDS), True)],
)
def test_what_merely_looks_like_an_identifier_is_tested(name, values, is_doubted, run):
    content = FRAME.assign(**{name: values}).to_csv(index=False)
    result = run({"data": content}, "--group", "site", "--standardize")
    assert result["columns"] == ["length", "width", name]
    assert any("yet is tested" in text for text in result["warnings"]) == is_doubted


def test_durations_are_tested_in_seconds(run):
    content = with_column("took", lambda n: timedelta(seconds=int(100 * VALUES[n, 0] + 0.5)))
    result = run({"data": content}, "--group", "site")
    assert result["columns"] == ["length", "width", "took"]
    assert run({"data": content}, "--group", "site", "--columns", "took")["pvalue"] == LENGTH.pvalue


def test_a_file_without_a_header(run):
    files = {"data": FRAME.replace({"n": "1", "s": "2"}).to_csv(index=False, header=False)}
    for group in "123":
        assert "add --no-header" in run(files, "--group", group)
    assert is_like(run(files, "--no-header", "--group", "3"), BOTH)
    numbered = {"data": FRAME.set_axis([400, 410, "site"], axis=1).to_csv(index=False)}
    assert is_like(run(numbered, "--group", "site"), BOTH)


def test_a_column_for_each_group(run):
    wide = pd.DataFrame(
        {name: part["length"].reset_index(drop=True) for name, part in FRAME.groupby("site")}
    )
    files = {"data": wide.to_csv(index=False)}
    for flags in ([], ["--group", "site"], ["--group", "n"]):
        assert "--wide" in run(files, *flags)
    assert is_like(run(files, "--wide"), LENGTH)
    assert is_like(run({"data": wide.to_csv(sep=";", decimal=",")}, "--wide"), LENGTH)


def test_a_file_for_each_group(run):
    north, south = (
        part.drop(columns="site").reset_index(drop=True) for _, part in FRAME.groupby("site")
    )
    files = {"n.csv": north.to_csv(), "s.tsv": "A title\n" + south.iloc[:, ::-1].to_csv(sep="\t")}
    assert is_like(result := run(files), BOTH)
    assert result["groups"] == ["n", "s"]
    single = {
        f"{n}.txt": own["length"].to_csv(index=False, decimal=",", sep=";")
        for n, own in enumerate([north, south])
    }
    assert is_like(run(single), LENGTH)
    bare = {name: text.partition("\n")[2].replace(",", ".") for name, text in single.items()}
    assert "add --no-header" in run(bare)
    assert is_like(run(bare, "--no-header"), LENGTH)
    assert "line 3 of s.csv" in run(
        {"n.csv": north.to_csv(), "s.csv": south.replace(VALUES[13, 0], None).to_csv()}
    )
    assert "has the columns" in run({"n.csv": north.to_csv(), "s.csv": south["width"].to_csv()})
    assert is_like(
        run(
            {
                "a": CSV[: CSV.index("\n", 99) + 1],
                "b": "length,width,site" + CSV[CSV.index("\n", 99) :],
            },
            "--group",
            "site",
        ),
        BOTH,
    )


def test_a_distance_matrix_is_refused(run):
    content = pd.DataFrame(cdist(VALUES, VALUES)).add_prefix("to").assign(site=["s", "n"] * 10)
    assert "distance matrix" in run({"data": content.to_csv(index=False)}, "--group", "site")


def test_millions_of_rows_are_refused_in_little_memory(tmp_path):
    (tmp_path / "huge.gz").write_bytes(
        gzip.compress(b"x,site\n" + b"1.5,a\n2.5,b\n" * 1_500_000, 1)
    )
    done = subprocess.run(
        [*KBQD, "test", tmp_path / "huge.gz", "--group", "site"],
        capture_output=True,
        text=True,
        preexec_fn=limiting_memory(2),
    )
    assert (done.returncode, "over the limit of 100,000" in done.stderr) == (2, True)


def test_the_omnibus_test_with_blocks(run):
    paired = FRAME.assign(site=["n", "s"] * 10, patient=np.arange(20) // 2)
    files = {"data": paired.to_csv(index=False)}
    expected = kbqd.omnibus_test(paired, groups="site", blocks="patient", rng=0)
    assert is_like(run(files, "--group", "site", "--omnibus", "--blocks", "patient"), expected)
    assert "--blocks needs --omnibus" in run(files, "--group", "site", "--blocks", "patient")
    assert "nothing to tune" in run(files, "--group", "site", "--omnibus", "--h", "2")


def test_the_verdict_comes_before_a_summary_of_many_pairs(tmp_path, capsys, monkeypatch):
    rng, groups = np.random.default_rng(0), np.repeat(np.arange(8), 12)
    frame = pd.DataFrame({"y": rng.normal(9 * (groups == 5)), "g": groups})
    frame.to_csv(tmp_path / "data", index=False)
    said, pairwise = [], kbqd.KSampleResult.pairwise

    def spy(result, **options):
        said.append(capsys.readouterr().out)
        return pairwise(result, **options)

    monkeypatch.setattr(kbqd.KSampleResult, "pairwise", spy)
    assert main(["test", str(tmp_path / "data"), "--group", "g"]) == 0
    assert "The groups differ" in said[0]
    assert capsys.readouterr().out.splitlines()[1:] == ["  5 differs from all the others"]
