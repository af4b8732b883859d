"""Quotes the text in command-line overrides.

Hydra would read 2026_12_22 as a number, and cannot parse a word such as größe.
"""

import re

_TEXT_KEYS = re.compile(
    r"[+]*(out|study|scenario|profile|cluster|(.+\.)?(name|label|distribution|tests|partition|account))"
)
_SWEEP_FUNCTION = re.compile(r"(choice|range|glob|sort|shuffle|tag|interval|str|int|float)\(.*\)")
_WORD = re.compile(r"(?:\$\{[^}]*\}|[^,\[\]])+")
_FOLDER = re.compile(r"(?:\$\{[^}]*\}|[^,])+")


def as_typed(override: str) -> str:
    """Put quotes around text. What the user has quoted or escaped is left to Hydra."""
    key, equals, value = override.partition("=")
    if value[:1] in "'\"{" or "\\" in value or _SWEEP_FUNCTION.fullmatch(value):
        return override
    if key.lstrip("+") == "out":
        is_quoted = re.search(",\\s*['\"]", value)
        return override if is_quoted else f"{key}={_FOLDER.sub(lambda m: _quoted(m[0]), value)}"
    if "'" in value or '"' in value:
        return override

    def word(match: re.Match[str]) -> str:
        text = match[0].strip()
        is_text = _TEXT_KEYS.fullmatch(key) and text != "null"
        return _quoted(text) if text and (is_text or not text.isascii()) else match[0]

    return key + equals + _WORD.sub(word, value)


def _quoted(text: str) -> str:
    return "'" + text.replace("'", r"\'") + "'"
