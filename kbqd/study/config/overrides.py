"""Quotes the text in command-line overrides.

Hydra would read 2026_12_22 as a number, and cannot parse a word such as größe.
"""

import os
import re

_TEXT_KEYS = re.compile(
    r"[+]*(out|study|scenario|profile|cluster|(.+\.)?(name|label|distribution|tests|estimators|metrics|partition|account))"
)
_SWEEP_FUNCTION = re.compile(r"(choice|range|glob|sort|shuffle|tag|interval|str|int|float)\(.*\)")
_WORD = re.compile(r"(?:\$\{[^}]*\}|[^,\[\]])+")
_FOLDER = re.compile(r"(?:\$\{[^}]*\}|[^,])+")
_QUOTED = re.compile(r"""(^|,\s*)(['"]).*\2\s*(,|$)""")
_WINDOWS_ROOT = re.compile(r"[A-Za-z]:\\|\\\\[^\\]+\\")
# Where a backslash parts folders, it escapes only what no folder's name would start with.
_ESCAPE = re.compile(r"\\[ ,:=]" if os.name == "nt" else r"\\[ ,:=\t\\()\[\]{}$]")


def as_typed(override: str) -> str:
    """Put quotes around text. What the user has quoted or escaped is left to Hydra."""
    key, equals, value = override.partition("=")
    if not value or _SWEEP_FUNCTION.fullmatch(value):
        return override
    if key.lstrip("+") == "out":
        return f"{key}={_folders(value)}"
    if value[0] == "{" or any(mark in value for mark in "'\"\\"):
        return override

    def word(match: re.Match[str]) -> str:
        text = match[0].strip()
        is_text = _TEXT_KEYS.fullmatch(key) and text != "null"
        return _quoted(text) if text and (is_text or not text.isascii()) else match[0]

    return key + equals + _WORD.sub(word, value)


def _folders(value: str) -> str:
    """One folder, or several between commas. A backslash is part of a path, unless all escape."""
    are_escapes = "\\" not in _ESCAPE.sub("", value) and not _WINDOWS_ROOT.match(value)
    if _QUOTED.search(value) or ("\\" in value and are_escapes):
        return value
    value = re.sub(r"(\\+)\$\{", r"\1\1${", value)  # or OmegaConf would not interpolate
    return _FOLDER.sub(lambda match: _quoted(match[0]), value)


def _quoted(text: str) -> str:
    """Hydra wants the backslashes doubled only before a quote, the closing one included."""
    return "'" + re.sub(r"(\\*)('|(?<=\\)$)", lambda m: m[1] * 2 + "\\'" * bool(m[2]), text) + "'"
