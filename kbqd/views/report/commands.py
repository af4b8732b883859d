"""The commands that a page prints, each of which gives one of its exhibits again."""

import csv
import io
import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from kbqd.results.analysis.labelling import known_in
from kbqd.views.plots.kinds import FigureOptions
from kbqd.views.report.folders import name_in_commands
from kbqd.wording import shown


class Commands:
    def __init__(self, folder: Path, options: FigureOptions, variant: Mapping[str, Any]) -> None:
        """`variant` has the page's seed and α, if the folder has others too."""
        self.folder, self._options, self._variant = name_in_commands(folder), options, variant

    def page(self) -> str:
        options = self._options
        words = [*_pairs("--label", options.labels), *_pairs("--colour", options.colours)]
        if options.title:
            words.append(f"--title={options.title}")
        return shlex.join(["kbqd", "plot", self.folder, *words, *self._switches()])

    def view(self, command: str, rows: pd.DataFrame, *words: str, **where: Any) -> str:
        """`kbqd table` or `kbqd plot`, for some of these rows."""
        flags = []
        for key, level in (where | dict(self._variant)).items():
            flags += ["--where", f"{key}={_quoted(shown(level))}"]
        flags += _pairs("--label", known_in(rows, self._options.labels))
        return shlex.join(["kbqd", command, self.folder, *words, *flags])

    def _switches(self) -> list[str]:
        given = {"--math": self._options.math, "--no-caption": not self._options.caption}
        return [flag for flag, is_given in given.items() if is_given]


def _quoted(name: str) -> str:
    """A flag would take a name with a comma for two."""
    text = io.StringIO()
    csv.writer(text, lineterminator="").writerow([name])
    return text.getvalue()


def _pairs(flag: str, given: Mapping[str, Any] | None) -> list[str]:
    return [f"{flag}={name}={value}" for name, value in (given or {}).items()]
