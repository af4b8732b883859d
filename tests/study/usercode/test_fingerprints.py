"""Results follow the code that made them."""

import importlib
import os
import shutil
import sys
from functools import partial

import numpy as np
import pandas as pd
import pytest
import scipy
from support import command, files_of

import kbqd
from kbqd import InputError, KbqdWarning
from kbqd.study.usercode.fingerprints import Fingerprints
from kbqd.study.usercode.loading import Code

MINE = """\
import numpy as np
from scipy import stats

import helper

SCALE = 1.0

def noise(rng, n):
    return helper.stretched(stats.norm.rvs(size=n, random_state=rng)) * SCALE

def draw(rng, *, k, n, d, effect):
    return [noise(rng, n), noise(rng, n) + effect]

def apart(x, y, rng):
    return 0.9 if np.abs(x.mean() - y.mean()) < 5 else 0.001
"""
FILES = {"mine.py": MINE, "helper.py": "def stretched(x):\n    return 1 * x\n"}
SMALL = {"n": 10, "effect": 0, "N": 5, "n_jobs": 1, "progress": False}


def forget_modules():
    for name in ("mine", "mine.core", "helper"):
        sys.modules.pop(name, None)
    importlib.invalidate_caches()


@pytest.fixture(autouse=True)
def fresh_imports(monkeypatch):
    monkeypatch.setattr(sys, "dont_write_bytecode", True)  # edits come within one second
    yield
    forget_modules()


def write(folder, old="", new=""):
    folder.mkdir(exist_ok=True)
    assert any(old in text for text in FILES.values())
    for name, text in FILES.items():
        (folder / name).write_bytes((text.replace(old, new) if old else text).encode())


def fingerprint_in(folder, old="", new=""):
    write(folder, old, new)
    forget_modules()
    with Code.beside(folder).available():
        return Fingerprints().of("mine.draw")


def fingerprint_of(function):
    with Code(functions={"__main__.function": function}).available():
        return Fingerprints().of("__main__.function")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("+ effect]", "+ effect + 1]"),
        ("* SCALE", "/ SCALE"),
        ("SCALE = 1.0", "SCALE = 2.0"),
        ("1 * x", "2 * x"),
        ("stats.norm", "stats.cauchy"),
    ],
)
def test_an_edit_to_anything_that_a_function_uses_changes_it(old, new, tmp_path):
    assert fingerprint_in(tmp_path, old, new) != fingerprint_in(tmp_path)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("", ""),
        ("\n", "\r\n"),
        ("):\n", '):  # why\n    """What."""\n'),
        ("[noise(rng, n), noise", "[\n        noise( rng,n ),\n\n  noise"),
        (
            "import numpy as np\nfrom scipy import stats",
            "from scipy import stats\nimport numpy as np",
        ),
        ("< 5", "< 6"),
    ],
    ids=["folder", "line ends", "comments", "formatting", "imports' order", "another function"],
)
def test_what_cannot_change_a_result_does_not(old, new, tmp_path):
    assert fingerprint_in(tmp_path / "node", old, new) == fingerprint_in(tmp_path / "login")


def test_it_is_the_same_in_every_python_and_names_the_libraries(tmp_path):
    assert fingerprint_in(tmp_path) == f"fe786ba588eb scipy=={scipy.__version__}"


@pytest.mark.parametrize(
    "value_for",
    [
        float,
        lambda v: {"nested": [v]},
        lambda v: np.r_[np.zeros(5000), v, np.zeros(5000)],
        lambda v: pd.DataFrame({"a": [v]}),
        lambda v: scipy.stats.t(v),
        lambda v: partial(max, v),
        lambda v: lambda: v,
    ],
)
def test_what_a_function_closes_over_counts_by_its_value(value_for):
    def closing_over(value):
        return lambda: value

    one, again, two = (fingerprint_of(closing_over(value_for(v))) for v in (1, 1, 2))
    assert one == again != two


def test_the_state_of_numpys_global_generator_plays_no_part():
    law = scipy.stats.t(3)
    before = fingerprint_of(lambda: law)
    law.rvs()
    assert fingerprint_of(lambda: law) == before


def test_a_function_without_a_file_counts_with_the_globals_that_it_uses():
    def defined_by(cell):
        exec(cell, scope := {"__name__": "__main__"})
        return fingerprint_of(scope["test"])

    cell = "P = 0.5\nother = 1\ndef helper(): return P\ndef test(): return helper() / 2"
    assert defined_by(cell) == defined_by(
        "# a comment\n\n" + cell.replace("other = 1", "other = 2")
    )
    edits = [("0.5", "0.6"), ("return P", "return -P"), ("/ 2", "/ 3"), ("", "")]
    assert len({defined_by(cell.replace(*edit)) for edit in edits}) == 4


def test_an_edit_computes_afresh_and_undoing_it_brings_the_results_back(tmp_path):
    def run(count, *edit):
        write(tmp_path / "code", *edit)
        shutil.rmtree(tmp_path / "code/__pycache__", ignore_errors=True)
        scenario = "+scenario={name:mine,function:mine.draw,k:2,n:10,d:1,effect:0}"
        test = ["+methods.apart.function=mine.apart", "tests=apart", "n_jobs=1"]
        done = command(
            "run", "--config-dir=code", scenario, *test, f"N={count}", "out=out", cwd=tmp_path
        )
        assert done.returncode == 0, done.stderr
        return pd.read_csv(tmp_path / "out/rates.csv")[["N", "rate"]].values.tolist(), done.stderr

    assert run(10)[0] == [[10, 0]]
    stored = files_of(tmp_path / "out/blocks").items()
    rates, said = run(20, "+ effect]", "+ 100]")
    assert rates == [[20, 1]]
    assert said.count("mine: its code has changed") == 1
    assert stored < files_of(tmp_path / "out/blocks").items()
    assert "20 of 20" in command("status", tmp_path / "out").stdout
    rates, said = run(10)
    assert rates == [[10, 0]]
    assert "Nothing to simulate" in said


def test_a_retry_keeps_no_decision_of_the_broken_code(tmp_path):
    def broken(*samples, rng):
        return 0.001 if rng.random() < 0.5 else 1 / 0

    def mended(*samples, rng):
        return 1.0

    run = partial(kbqd.run_study, "gumbel_location", **SMALL | {"N": 20}, out=tmp_path)
    with pytest.warns(KbqdWarning, match="failures"):
        run(tests={"mine": broken})
    mended.__name__ = "broken"
    with pytest.warns(KbqdWarning, match="its code has changed"):
        rates = run(tests={"mine": mended}, retry_failed=True).rates
    assert rates[["N", "rate", "failures"]].values.tolist() == [[20, 0, 0]]


def test_a_module_edited_after_its_import_is_refused(tmp_path, monkeypatch):
    write(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    import mine

    write(tmp_path, "1 * x", "20 * x")
    with pytest.raises(InputError, match=r"helper\.stretched is no longer what its file says"):
        kbqd.run_study(mine.draw, **SMALL, out=tmp_path / "out")


def test_a_worker_refuses_code_that_changed_since_the_run_began(tmp_path):
    expected = {"mine.draw": fingerprint_in(tmp_path)}
    fingerprint_in(tmp_path, "1 * x", "2 * x")
    with Code.beside(tmp_path).available(), pytest.raises(InputError, match="when the run began"):
        Fingerprints().check(expected)


CLASSES = """\
from typing import overload

LIMIT = 1

class Tester:
    def __new__(cls):
        return super().__new__(cls)
    def __init_subclass__(cls, flag=True):
        pass
    def __class_getitem__(cls, item):
        return cls
    def __pvalue(self, x, y, scale=2):
        return 1 / (1 + scale * abs(x.mean() - y.mean()))
    @property
    def level(self):
        return 0.05
    @level.setter
    def level(self, value):
        pass
    @overload
    def run(self, x: list, y: list, more=1): ...
    def run(self, x, y):
        return min(self.__pvalue(x, y), LIMIT)

def test(x, y):
    return Tester().run(x, y)
"""


@pytest.mark.parametrize(
    "edit",
    [None, ("1 + scale", "2 + scale"), ("return 0.05", "return 0.5"), ("LIMIT = 1", "LIMIT = 2")],
    ids=str,
)
def test_a_module_of_classes_is_stale_only_after_an_edit(tmp_path, monkeypatch, edit):
    (tmp_path / "mine.py").write_text(CLASSES)
    monkeypatch.syspath_prepend(tmp_path)
    import mine

    run = partial(kbqd.run_study, "lognormal", tests=mine.test, **SMALL | {"effect": 1, "d": 1})
    assert run(out=tmp_path / "out").rates["N"].item() == 5
    if edit:
        (tmp_path / "mine.py").write_text(CLASSES.replace(*edit))
        with pytest.raises(InputError, match="no longer what its file says"):
            run(out=tmp_path / "out")


@pytest.mark.parametrize("evidence", ["a record", "an old file"])
def test_a_library_outside_site_packages_may_set_its_own_constants(tmp_path, monkeypatch, evidence):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine/__init__.py").write_text("from mine import core\ncore.LIMIT = 0.9\n")
    (tmp_path / "mine/core.py").write_text(CLASSES)
    if evidence == "a record":
        (tmp_path / "mine-1.dist-info").mkdir()
        (tmp_path / "mine-1.dist-info/RECORD").write_text("mine/__init__.py,,\n")
    else:
        os.utime(tmp_path / "mine/core.py", (1e9, 1e9))
    monkeypatch.syspath_prepend(tmp_path)
    test = importlib.import_module("mine.core").test
    results = kbqd.run_study("lognormal", tests=test, **SMALL | {"effect": 1}, out=tmp_path / "out")
    assert results.rates["N"].item() == 5
