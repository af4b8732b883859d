"""`kbqd test` on other layouts and formats than a plain table."""

import bz2
import gzip
import json
import lzma
import subprocess
import sys
import zipfile
from datetime import date, time, timedelta
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
from PIL import Image
from scipy.spatial.distance import cdist
from support import KBQD, limiting_memory

import kbqd
from kbqd.cli.main import main

VALUES = np.random.default_rng(0).normal(10, 2, size=(20, 2)).round(2)
FRAME = pd.DataFrame(VALUES, columns=["length", "width"]).assign(
    site=np.repeat(["n", "s"], [12, 8])
)
BOTH, LENGTH = (kbqd.omnibus_test(VALUES[:, :d], groups=FRAME["site"], rng=0) for d in (2, 1))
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
    "row names": (FRAME.to_csv(sep="\t", index_label=False), "identifier"),
    "gzip": (gzip.compress(CSV.encode()), None),
    "bzip2": (bz2.compress(CSV.encode()), None),
    "xz": (lzma.compress(CSV.encode()), None),
    "parquet": (FRAME.astype({"site": "category"}).to_parquet, None),
    "merged labels": (workbook(merge_labels), None),
    "far empty cell": (workbook(style_far_cell), None),
    **{
        name: (FRAME.assign(**{name: IDS}).to_csv(index=False), "identifier")
        for name in ("PatientID", "rownames", "subject_id", "Sample No.")
    },
}


@pytest.mark.parametrize("name", FILES)
def test_gives_the_clean_result(name, run):
    content, cause = FILES[name]
    result = run({"data": content}, "--group", "site")
    assert is_like(result, BOTH)
    assert [cause in text for text in result["left_out"].values()] == [True] * bool(cause)
    assert not result["warnings"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (with_column("z", lambda n: f"=A{n + 2}/B{n + 2}"), "a formula with no saved value"),
        (with_column("z", lambda n: time(9, n)), "times of day or durations"),
        (with_column("z", lambda n: n / 7 if n else date(2026, 5, 1)), "line 2, column 'z'"),
        (FRAME.assign(z=FRAME["site"].eq("n") * 1).to_csv(index=False), "one value in each group"),
        (FRAME.assign(z=np.sort(IDS)).to_csv(index=False), "If it numbers them"),
    ],
    ids=range(5),
)
def test_a_column_in_doubt_is_asked_about(content, cause, run):
    message = run({"data": content}, "--group", "site")
    assert cause in message and "--exclude z" in message
    assert is_like(run({"data": content}, "--group", "site", "--exclude", "z"), BOTH)


def test_what_merely_ends_like_an_identifier_is_tested(run):
    content = FRAME.assign(lipid=IDS).to_csv(index=False)
    assert run({"data": content}, "--group", "site")["columns"] == ["length", "width", "lipid"]


def test_numbers_stored_as_text_may_have_decimal_commas_beside_true_ones(run):
    values = VALUES[:, 0] + 0.001
    content = with_column(
        "z", lambda n: values[n] if n % 2 else f"{values[n]:.4f}".replace(".", ",")
    )
    found = run({"data": content}, "--group", "site", "--columns", "z")
    assert found["pvalue"] == LENGTH.pvalue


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
    assert "mismatched columns" in run({"n.csv": north.to_csv(), "s.csv": south["width"].to_csv()})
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
        [*KBQD, "test", tmp_path / "huge.gz", "--group", "site", "--kernel"],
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
    assert is_like(run(files, "--group", "site", "--blocks", "patient"), expected)
    assert "--blocks is for the omnibus" in run(
        files, "--group=site", "--blocks=patient", "--kernel"
    )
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
    assert main(["test", str(tmp_path / "data"), "--group", "g", "--kernel"]) == 0
    assert "The groups differ" in said[0]
    assert capsys.readouterr().out.splitlines()[1:] == ["  5 differs from all the others"]


def zipped(**members):
    def save(name):
        with zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED) as archive:
            for member, content in members.items():
                archive.writestr(member, content)

    return save


@pytest.mark.parametrize(
    "save",
    [
        lambda name: FRAME.to_stata(name, write_index=False),
        lambda name: FRAME.astype({"site": "category", "width": "f"}).to_stata(
            name, write_index=False, version=118
        ),
        lambda name: pyreadstat.write_sav(FRAME, name),
        lambda name: pyreadstat.write_sav(FRAME, name, compress=True),
        lambda name: pyreadstat.write_xport(FRAME, name, file_format_version=5),
        lambda name: pyreadstat.write_xport(FRAME, name, file_format_version=8),
        # FRAME, converted by ReadStat's command, as no Python package writes this format.
        (Path(__file__).parent / "frame.sas7bdat.gz").read_bytes(),
        FRAME.to_feather,
        lambda name: FRAME.to_json(name, orient="records", lines=True, compression="gzip"),
        lambda name: FRAME.to_json(name, orient="records", indent=2),
        lambda name: FRAME.rename_axis("visit").set_axis(FRAME.index**2).to_parquet(name),
        lambda name: FRAME.set_index([FRAME.index.rename("visit") ** 2, "site"]).to_parquet(name),
        zipped(**{"data/t.csv": CSV, "__MACOSX/data/._t.csv": "\0"}),
        zipped(t=FRAME.to_parquet()),
    ],
    ids=lambda save: "stored" if isinstance(save, bytes) else None,
)
def test_each_format_gives_the_same_whatever_the_files_name(run, save):
    found = run({"data": save}, "--group", "site")
    assert (found["statistic"], found["groups"]) == (pytest.approx(BOTH.statistic), ["n", "s"])
    assert not found["warnings"]


@pytest.mark.parametrize(
    "content", [CSV.encode(), gzip.compress(FRAME.to_parquet())], ids=["csv", "packed"]
)
def test_standard_input(content):
    words = [*KBQD, "test", "-", "--group", "site", "--json"]
    found = json.loads(subprocess.run(words, input=content, capture_output=True).stdout)
    assert found["statistic"] == BOTH.statistic


def test_value_labels_and_declared_missing_values(run):
    coded = FRAME.assign(
        site=(FRAME["site"] == "s") + 1.0, mood=np.arange(20) % 3 + 1.0, eye=np.arange(20.0) % 2
    )
    coded.loc[0, "length"] = 999
    labels = {
        "site": {1: "north", 2: "south"},
        "mood": {1: "low", 3: "high"},
        "eye": {0: "blue", 1: "brown"},
    }

    def spss(name):
        pyreadstat.write_sav(
            coded, name, variable_value_labels=labels, missing_ranges={"length": [999]}
        )

    def stata(name):
        marked = coded.astype({"length": object, "site": int, "mood": int, "eye": int})
        marked.loc[0, "length"] = "a"
        pyreadstat.write_dta(
            marked, name, variable_value_labels=labels, missing_user_values={"length": ["a"]}
        )

    for save in (spss, stata):
        found = run({"data": save}, "--group", "site", "--drop-missing")
        assert (found["groups"], found["n_dropped"]) == (["north", "south"], 1)
        assert found["columns"] == ["length", "width", "mood", "eye"]


@pytest.mark.parametrize("write", [pyreadstat.write_sav, pyreadstat.write_xport])
def test_spss_and_sas_name_the_package_that_they_need(run, monkeypatch, write):
    write(FRAME, "data")
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    assert "pip install pyreadstat" in run({"data": lambda name: None}, "--group", "site")


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (lambda name: FRAME.to_pickle(name), "a Python pickle"),
        (lambda name: np.save(open(name, "wb", 0), VALUES), "a NumPy file"),  # noqa: SIM115
        (lambda name: Image.new("L", (9, 9)).save(name, "png"), "a PNG image"),
        (gzip.compress(b"X\n\0\0\0\3\0\4\3\1"), "an R data file"),
        (zipped(**{"mimetype": "", "content.xml": ""}), "an OpenDocument file"),
        (zipped(a=CSV, b=CSV), "holds the files ['a', 'b']"),
        (np.random.default_rng(0).bytes(3000), "binary in no format"),
        (FRAME.to_json().encode(), "an object for each row"),
        (b"<stata_dta><header>", "not a Stata file that can be read"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_any_other_file_is_refused_by_its_format(run, content, name):
    message = run({"data": content}, "--group", "site")
    assert name in message


@pytest.mark.parametrize("suffix", ["dta", "sav", "xpt", "feather", "jsonl", "csv.zip"])
def test_the_limits_hold_after_unpacking(run, monkeypatch, suffix):
    save = {
        "dta": FRAME.to_stata,
        "sav": lambda name: pyreadstat.write_sav(FRAME, name),
        "xpt": lambda name: pyreadstat.write_xport(FRAME, name),
        "feather": FRAME.to_feather,
        "jsonl": lambda name: FRAME.to_json(name, orient="records", lines=True),
        "csv.zip": FRAME.to_csv,
    }[suffix]
    monkeypatch.setattr("kbqd.cli.test.MAX_LINEAR_ROWS", 5)
    monkeypatch.setattr("kbqd.data.files.delimited.TOP", 2)
    assert "rows are over the limit" in run({f"t.{suffix}": save}, "--group", "site")


def test_an_archive_that_unpacks_to_too_much_is_refused(run, monkeypatch):
    monkeypatch.setattr("kbqd.data.files.packed.MOST_BYTES", 10**6)
    for content in (" " * 2 * 10**6, b"ARROW1" + bytes(2 * 10**6)):
        assert "over the limit of 1 MB" in run({"t.zip": zipped(t=content)}, "--group", "site")


def test_a_triangle_of_distances_and_a_file_for_each_group_are_refused(run):
    square = pd.DataFrame(cdist(VALUES, VALUES)).round(3).add_prefix("s")
    blank = square.where(np.tri(20, k=-1, dtype=bool)).assign(site=FRAME["site"]).set_index("site")
    ragged = "\n".join(line.rstrip(",") for line in blank.to_csv().splitlines())
    assert "line 2 has 1 fields" in run({"t.csv": ragged}, "--group", "site")
    for text in (blank.to_csv(), blank.fillna(0).to_csv()):
        assert "distance" in run({"t.csv": text}, "--group", "site")
    halves = {
        f"{at}.csv": square.iloc[at : at + 10, at : at + 10].to_csv(
            index=False, header=[*"abcdefghij"]
        )
        for at in (0, 10)
    }
    assert "distance matrices" in run(halves)


def test_a_column_of_vectors_is_expanded(run):
    packed = FRAME[["site"]].assign(size=list(VALUES), other=1.5)
    for save in (
        packed.to_parquet,
        lambda name: packed.to_json(name, orient="records", lines=True),
    ):
        found = run({"data": save}, "--group", "site", "--columns", "size")
        assert (found["statistic"], found["columns"]) == (BOTH.statistic, ["size[0]", "size[1]"])


@pytest.mark.parametrize("words", [("False", "True"), ("no", "YES"), ("N", "Y")])
def test_yes_and_no_are_tested(run, words):
    healed = (np.arange(20) % 3 == 0).astype(int)
    expected = kbqd.omnibus_test(FRAME.assign(healed=healed), groups="site", rng=0).statistic
    found = run(
        {"t.csv": FRAME.assign(healed=np.take(words, healed)).to_csv(index=False)},
        "--group",
        "site",
    )
    assert (found["statistic"], found["warnings"]) == (expected, [])


def test_categories_are_tested_and_free_text_is_left_out(run):
    devices = ["Phone", "phone ", "pad", "pc", "phone"] * 4
    frame = FRAME.assign(
        device=devices, said=[f"word {letter}" for letter in "abcdefghijklmnopqrst"]
    )
    files, flags = {"t.csv": frame.to_csv(index=False)}, ["--group", "site"]
    assert "the categories ['Phone', 'phone'] differ only" in run(files, *flags)
    tidy = FRAME.assign(device=frame["device"].str.strip().str.lower())
    found = run(files, *flags, "--ignore-case")
    assert found["statistic"] == kbqd.omnibus_test(tidy, groups="site", rng=0).statistic
    assert (found["columns"][2:], list(found["left_out"])) == (["device"], ["said"])


def test_codes_of_missing_values_and_units(run):
    frame = FRAME.assign(cage=np.arange(20) // 2 % 6)
    frame.loc[[1, 13], "length"], frame.loc[2, "width"] = -99, 9999
    files, flags = {"t.csv": frame.to_csv(index=False)}, ["--group", "site", "--units", "cage"]
    assert "give `--missing -99`" in run(files, *flags) and "--missing 9999`" in run(files, *flags)
    assert "give `--missing -99,none" in run(files, *flags, "--missing", "-99", "--keep-missing")
    assert run(files, *flags, "--missing", "none")["sizes"] == [12, 8]
    assert "--keep-missing" in run(files, *flags, "--missing", "-99,9999")
    found = run(files, *flags, "--missing", "-99,9999", "--keep-missing")
    clean = frame.replace([-99, 9999], np.nan)
    expected = kbqd.omnibus_test(clean, groups="site", units="cage", keep_missing=True, rng=0)
    assert (found["pvalue"], found["warnings"]) == (expected.pvalue, [])


@pytest.mark.parametrize("heading", ["length", "body length", "length; cm"])
@pytest.mark.parametrize("form", ["{}", '"{}"'])
@pytest.mark.parametrize("mark", ".,")
def test_a_single_column_under_a_title(run, heading, form, mark):
    def text(values):
        numbers = (form.format(value).replace(".", mark) for value in values)
        return "\n".join(["Results, May 2026", heading, *numbers])

    assert is_like(run({"n": text(VALUES[:12, 0]), "s": text(VALUES[12:, 0])}), LENGTH)
