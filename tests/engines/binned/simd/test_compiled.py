import os
import shutil
import subprocess
import sys

from support import ROOT

from kbqd.engines.binned.simd import compiled


def test_compiled_code_is_cached_by_all_its_source_or_not_at_all(tmp_path):
    """A copy of `compiled.py`, and a loop that inlines a function from another sub-package."""
    package = tmp_path / "loops"
    for name in ("simd", "pairs"):
        (package / name).mkdir(parents=True)
    shutil.copy(ROOT / "kbqd/engines/binned/simd/compiled.py", package / "simd")
    start = "from loops.simd.compiled import compiled\n"
    (package / "outer.py").write_text(
        f"{start}from loops.pairs.inner import value\n@compiled\ndef loop(): return value()\n"
    )

    def result_with(value, **environment):
        (package / "pairs/inner.py").write_text(f"{start}@compiled\ndef value(): return {value}\n")
        script = "from loops.outer import loop; print(loop(), len(loop.stats.cache_hits))"
        env = os.environ | {"NUMBA_CACHE_DIR": ""} | environment
        return subprocess.check_output(
            [sys.executable, "-Bc", script], cwd=tmp_path, env=env
        ).split()

    assert [result_with(value) for value in (1, 1, 2)] == [[b"1", b"0"], [b"1", b"1"], [b"2", b"0"]]
    # A file where a folder should be stops root too, as permissions would not.
    shutil.rmtree(package / "__pycache__")
    (package / "__pycache__").touch()
    assert result_with(3, HOME=os.devnull, XDG_CACHE_HOME=os.devnull) == [b"3", b"0"]


def test_no_path_in_the_cache_is_too_long_for_windows(tmp_path, monkeypatch):
    def with_a_name_that_is_far_longer_than_any_loop_of_the_engine_will_ever_have():
        return 1

    function, deep = (
        with_a_name_that_is_far_longer_than_any_loop_of_the_engine_will_ever_have,
        "x" * 90,
    )
    monkeypatch.setattr(compiled, "_LONGEST_FOLDER", len(str(tmp_path)) + 70)
    monkeypatch.setattr(compiled, "_short_folders", lambda: [str(tmp_path / "short")])
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / deep))
    assert compiled.compiled(function)() == 1
    (stored,) = tmp_path.rglob("*.nbc")
    assert stored.is_relative_to(tmp_path / "short")
    assert len(stored.name + ".tmp.0123456789abcdef") < 80
