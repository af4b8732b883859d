"""Any label, through a real pdflatex."""

import shutil
import subprocess
from contextlib import suppress

import pytest
from support import study

import kbqd
from kbqd.views.tables.latex import as_latex_text

needs_tex = pytest.mark.skipif(
    not (shutil.which("pdflatex") and shutil.which("pdftotext")), reason="needs pdflatex, pdftotext"
)


def typeset(body, folder):
    start = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    (folder / "a.tex").write_text(f"{start}\n{body}\n\\end{{document}}\n", "utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "a.tex"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-900:]
    assert "Missing character" not in (folder / "a.log").read_text("latin-1")
    return subprocess.check_output(["pdftotext", folder / "a.pdf", "-"]).decode()


@needs_tex
def test_every_character_compiles_or_is_refused(tmp_path):
    accented = (base + chr(mark) for base in "xiθ≈" for mark in [*range(0x300, 0x370), 0x20D7])
    accepted = []
    for letter in [*map(chr, range(0x3000)), *accented]:
        with suppress(kbqd.InputError):
            accepted.append(as_latex_text(f"a{letter}b"))
    assert len(accepted) > 900
    typeset("\n".join(accepted), tmp_path)


@needs_tex
def test_a_tables_labels_come_out_as_typed(tmp_path):
    labels = ["a--b", "c---d", "e–-f—g", '"h"', "''i''", "``j``", "!`k,,l", "ϵ", "ℓ", "≈", "x̄", "ą"]
    results = study(
        tmp_path / "results",
        lambda rng, n, effect, case: rng.normal(size=(2, n)),
        name="any",
        vary={"case": labels},
    )
    lines = typeset(results.table("latex", caption=False), tmp_path).splitlines()
    # A reader of PDF finds no name for a letter that is built from parts.
    assert set(labels[:-2]) <= set(lines)
    assert r"\={x}" in results.table("latex") and r"\k{a}" in results.table("latex")


@pytest.mark.parametrize(
    ("label", "name"), [("β=中", "U.4E2D CJK"), ("вес", "CYRILLIC SMALL LETTER VE")]
)
def test_any_other_is_named_and_the_advice_works(tmp_path, label, name):
    results = study(tmp_path)
    with pytest.raises(kbqd.InputError, match=f"pdflatex has no .*{name}"):
        results.table("latex", labels={"z_test": label})
    assert r"$\beta$" in results.table("latex", labels={"z_test": r"$\beta$"}, math=True)
