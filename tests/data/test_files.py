"""`kbqd test` on files as people save them."""

import json

import numpy as np
import openpyxl
import pytest
from support import command

import kbqd
from kbqd.cli.main import main

VALUES = (np.random.default_rng(0).normal(size=(24, 2)) * 900 + 2000).round(2)
LABELS = ["Süd", "Nord", "Ost"] * 8
ROWS = [["site", "größe", "mass"], *([label, *row] for label, row in zip(LABELS, VALUES.tolist()))]
EXPECTED = kbqd.ksample_test(VALUES, groups=LABELS, rng=0)


def text(delimiter=",", number=str, rows=ROWS):
    return "".join(
        delimiter.join(c if isinstance(c, str) else number(c) for c in row) + "\n" for row in rows
    )


def german(value):
    return f"{value:,.2f}".translate(str.maketrans(".,", ",."))


CLEAN = text()


@pytest.fixture
def run(tmp_path, capsys):
    def run(content, *flags):
        path = tmp_path / "data.csv"
        if content is not None:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        status = main(["test", str(path), "--group", "site", "--kernel", "--json", *flags])
        out, err = capsys.readouterr()
        assert status == (0 if out else 2)
        return json.loads(out) if out else err

    return run


def assert_clean(result):
    assert (result["statistic"], result["pvalue"]) == pytest.approx(
        (EXPECTED.statistic, EXPECTED.pvalue)
    )
    assert (result["sizes"], result["warnings"]) == ([8, 8, 8], [])


VARIANTS = {
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
    },
    "two encodings": CLEAN.encode().replace("Süd".encode(), "Süd".encode("cp1252"), 3),
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "tabs": text("\t"),
    "decimal commas": text(";", lambda value: str(value).replace(".", ",")),
    "thousands": text(";", german),
    "quoted thousands": text(",", lambda value: f'"{value:,}"'),
    "quoted decimal commas": text(",", lambda value: f'"{german(value)}"'),
    "title": "Survey by site, 2026\nsite, and date\n\n" + CLEAN,
    "excel hint": "sep=;\n" + text(";"),
    "empty rows": CLEAN.replace("\nOst", "\n\n,,\nOst"),
    "spaces": text(" ,\u00a0"),
    "letter case": CLEAN.replace("site", " SITE").replace("Nord", "Nord ", 2),
    "spaces before quotes": text(", ", lambda value: f'"{value:,}"'),
    "some trailing commas": CLEAN.replace("\nOst", ",\nOst"),
    "blank lines": CLEAN.replace("\nOst", "\n  \nOst") + "\x1a",
    "trailing commas": CLEAN.replace("\n", ",,\n"),
    "header repeated": text(rows=ROWS[:9] + ROWS[:1] + ROWS[9:]),
    "row numbers": text(rows=[[str(i or ""), *row] for i, row in enumerate(ROWS)]),
    "notes": text(rows=[[*row, '"one, ""two""\nthree"'] for row in ROWS]),
}


@pytest.mark.parametrize("name", VARIANTS)
def test_gives_the_clean_result(name, run):
    assert_clean(run(VARIANTS[name]))


def test_a_workbook(run, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    data = book.create_sheet("Data")
    for row in [["A title"], [], *ROWS]:
        data.append(row)
    data["B4"] = str(data["B4"].value)
    book.save(tmp_path / "data.csv")
    assert_clean(run(None))
    book.copy_worksheet(data)
    book.save(tmp_path / "data.csv")
    assert "choose one with --sheet" in run(None)
    assert_clean(run(None, "--sheet", "data"))


def with_cell(value, column=2):
    return text(rows=[*ROWS[:3], [*ROWS[3][:column], value, *ROWS[3][column + 1 :]], *ROWS[4:]])


@pytest.mark.parametrize(
    ("content", "flags", "message"),
    [
        (with_cell("12o4"), [], "line 4, column 'mass': '12o4' is not a number"),
        (with_cell("<5"), ["--drop-missing"], "line 4, column 'mass': '<5' is not a number"),
        (
            with_cell("NA"),
            [],
            "line 4, column 'mass' has a missing value. To drop such rows, give `--drop-missing",
        ),
        (with_cell("inf"), [], "line 4, column 'mass' has an infinite value"),
        (with_cell('"3,5"'), [], "line 4, column 'mass': '3,5' does not have the decimal mark"),
        (with_cell("3,5"), [], "line 4 has 4 fields, but the header has 3"),
        (with_cell('"3'), [], "line 4 opens a quotation mark"),
        (with_cell("3\x005"), [], "the file is damaged"),
        (with_cell('"a\nb"') + "Ost,1\n", [], "line 27 has 2 fields"),
        (text(rows=[ROWS[0], ["", "cm", "g"], *ROWS[1:]]), [], "delete the row if it holds units"),
        (text(rows=[ROWS[0], ["-", "–", "g"], *ROWS[1:]]), [], "delete the row if it holds units"),
        (with_cell("", 0), [], "line 4 has a missing group label"),
        (with_cell("NA", 0), [], "is a group, give `--groups NA,..."),
        (with_cell("West", 0), [], "group 'West' has only one row"),
        (
            "site;x\na;1,234\na;2,345\nb;3,456\nb;4\n",
            [],
            "'1,234' may be 1234 or 1.234. If it is 1234, give `--decimal .",
        ),
        (CLEAN.replace("site", "sites"), [], "did you mean 'sites'"),
        (CLEAN, ["--columns", "mas"], "no column 'mas'"),
        (CLEAN, ["--groups", "Nord,West"], "no group 'West'"),
        (CLEAN, ["--groups", "Nord"], "a single group"),
        (CLEAN, ["--h", "-1"], "h must be a number above 0"),
        (CLEAN, ["--resamples", "5"], "too few resamples"),
        ("site,x\n", [], "no rows below the header"),
        ("", [], "is empty"),
        (b"\xd0\xcf\x11\xe0....", [], "save it as xlsx"),
        (b"PK\x03\x04....", [], "not an xlsx workbook"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_a_doubt_is_named(content, flags, message, run):
    assert message in run(content, *flags)


def test_choices_of_rows_and_columns(run):
    result = run(
        with_cell("NA"), "--drop-missing", "--groups", "ost, SÜD", "--columns", "MASS", "--h", "500"
    )
    expected = kbqd.ksample_test(VALUES[5::3, 1], VALUES[::3, 1], h=500, rng=0)
    assert (result["groups"], result["columns"], result["n_dropped"]) == (
        ["Ost", "Süd"],
        ["mass"],
        1,
    )
    for field in ("statistic", "standardized", "pvalue", "critical_value", "reject", "h"):
        assert result[field] == getattr(expected, field)


def test_what_is_left_out_is_listed(run):
    assert run(VARIANTS["row numbers"])["left_out"] == {"(column 1)": "it is an identifier"}


def test_names_typed_under_an_ascii_locale(run):
    undecoded = "größe,mass".encode().decode("ascii", "surrogateescape")
    assert_clean(run(CLEAN, "--columns", undecoded))


def test_letter_case_can_matter(run):
    content = CLEAN.replace("Nord", "nord ", 2)
    assert "['Nord', 'nord'] differ only in letter case" in run(content)
    assert len(run(content, "--match-case")["groups"]) == 4
    assert_clean(run(content, "--ignore-case"))


def test_the_command_speaks_plainly(tmp_path):
    rows = [
        ROWS[0],
        *([a.replace("Süd", "S\x1b[2J"), b + 9000 * (a == "Ost"), c] for a, b, c in ROWS[1:]),
    ]
    (tmp_path / "data.csv").write_text(text(rows=rows), encoding="utf-8")
    done = command("test", tmp_path / "data.csv", "--group", "site")
    for phrase in (
        "größe, mass",
        "Nord (8 rows)",
        "The groups differ",
        "Nord and Ost differ",
        r"S\x1b[2J",
    ):
        assert phrase in done.stdout
