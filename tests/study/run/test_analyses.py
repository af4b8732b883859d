"""An analysis runs once for its settings and its code, and an edit loses no table."""

import pandas as pd
from support import command

STUDY = """# @package _global_
analyses:
  square: {function: squares.table, settings: {of: 3}}
"""
CODE = """
import pandas as pd

def table(seed, of):
    return pd.DataFrame({{"value": [of**{power}]}})
"""


def test_an_analysis_follows_its_settings_and_its_code(tmp_path):
    (tmp_path / "study").mkdir()
    (tmp_path / "study/mine.yaml").write_text(STUDY)
    folder = tmp_path / "out/analyses"

    def run(power, *overrides):
        (tmp_path / "squares.py").write_text(CODE.format(power=power))
        words = ["--config-dir", tmp_path, "study=mine", f"out={folder.parent}", *overrides]
        done = command("run", *words)
        assert done.returncode == 0, done.stderr
        return "Computing square" in done.stderr, pd.read_csv(folder / "square.csv")["value"].item()

    assert run(2) == (True, 9)
    assert run(2) == (False, 9)
    assert run(2, "analyses.square.settings.of=4") == (True, 16)
    assert not (folder / "earlier").exists()
    assert run(10, "analyses.square.settings.of=4") == (True, 4**10)
    assert [pd.read_csv(path)["value"].item() for path in folder.glob("earlier/*.csv")] == [16]
