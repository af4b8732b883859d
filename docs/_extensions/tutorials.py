"""Runs the examples of a tutorial in an empty folder, and shows what each prints and draws.

A page asks for that with the comment below. As a script, this file runs one page's examples.
"""

import base64
import io
import json
import os
import re
import subprocess
import sys
import tempfile
import textwrap
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any

_MARK = "<!-- The built manual runs these examples, and shows their output. -->"
_EXAMPLE = re.compile(r"(?:^`(\S+)`\n)?^```(\w+)\n(.*?)^```$", re.M | re.S)


def _run(name: str | None, language: str, code: str, variables: dict[str, Any]) -> str:
    """A block under a file's name is that file. Return what any other block prints."""
    if name:
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(code, "utf-8")
    elif language == "python":
        with redirect_stdout(io.StringIO()) as printed, redirect_stderr(printed):
            exec(code, variables)
        return printed.getvalue()
    elif language == "sh":
        return subprocess.check_output(["sh", "-ec", code], stderr=subprocess.STDOUT).decode()
    return ""


def _with_output(page: str) -> str:
    variables = {"__name__": "__main__"}

    def shown(example: re.Match[str]) -> str:
        before = set(Path().glob("*.png"))
        printed = _run(example[1], example[2], example[3], variables).strip("\n")
        printed = re.sub(
            r"^[^| \n].{90,}\.$", lambda line: textwrap.fill(line[0], 88), printed, flags=re.M
        )
        parts = [example[0], *([f"```text\n{printed}\n```"] if printed else [])]
        for figure in sorted(set(Path().glob("*.png")) - before):
            content = base64.b64encode(figure.read_bytes()).decode()
            parts.append(f'<img alt="The figure {figure}" src="data:image/png;base64,{content}">')
        return "\n\n".join(parts)

    return _EXAMPLE.sub(shown, page)


def _fill(app: Any, page: str, source: list[str]) -> None:
    if _MARK not in source[0]:
        return
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(
            [sys.executable, __file__],
            input=json.dumps(source[0]).encode(),
            cwd=folder,
            env=os.environ | {"PATH": path, "MPLBACKEND": "agg"},
            check=True,
        )
        source[0] = (Path(folder) / "page.md").read_text("utf-8")


def setup(app: Any) -> None:
    app.connect("source-read", _fill)


if __name__ == "__main__":
    Path("page.md").write_text(_with_output(json.load(sys.stdin)), "utf-8")
