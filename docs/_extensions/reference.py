"""Fills the reference pages from the code, at the comments that ask for it."""

import argparse
import importlib
import inspect
import os
import re

from sphinx.application import Sphinx

from kbqd.cli.arguments import build_parser


def _members(module: str) -> str:
    """Each name that a module exports, from its docstring."""
    package, parts = importlib.import_module(module), []
    for name in sorted(package.__all__, key=lambda name: name[0].isupper()):
        if inspect.isclass(found := getattr(package, name)):
            methods = [k for k, v in vars(found).items() if inspect.isfunction(v) and k[0] != "_"]
            members = f"\n   :members: {', '.join(methods)}" if methods else ""
            parts.append(f".. autoclass:: {module}.{name}(){members}")
        elif callable(found):
            parts.append(f".. autofunction:: {module}.{name}")
    return "\n\n".join(["```{eval-rst}", *parts, "```"])


def _commands() -> str:
    os.environ["COLUMNS"], os.environ["NO_COLOR"] = "80", "1"
    (commands,) = (a for a in build_parser()._actions if isinstance(a, argparse._SubParsersAction))
    summaries = {action.dest: str(action.help) for action in commands._choices_actions}
    return "\n\n".join(
        f"## kbqd {name}\n\n{summaries[name][0].upper()}{summaries[name][1:]}.\n\n"
        f"```none\n{parser.format_help()}```"
        for name, parser in commands.choices.items()
    )


def _fill(app: Sphinx, page: str, source: list[str]) -> None:
    source[0] = re.sub(r"<!-- members of (\S+) -->", lambda match: _members(match[1]), source[0])
    source[0] = re.sub(r"<!-- commands -->", lambda match: _commands(), source[0])


def setup(app: Sphinx) -> None:
    app.connect("source-read", _fill)
