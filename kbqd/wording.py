"""Numbers and users' text, as messages show them."""

import re
from collections.abc import Iterable, Mapping, Sequence


def printable(text: str) -> str:
    """Control characters in a user's text are shown, not sent to the terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def shown(value: object) -> str:
    return f"{value:.12g}" if isinstance(value, float) else printable(str(value))


def assignments(values: Mapping[str, object]) -> str:
    return ", ".join(f"{key} = {shown(value)}" for key, value in values.items())


def listed(values: Sequence[object], most: int = 6) -> str:
    texts = list(map(shown, values))
    if len(texts) <= most:
        return ", ".join(texts)
    return f"{texts[0]}, {texts[1]}, ..., {texts[-1]} ({len(texts)} in all)"


def in_a_series(values: Sequence[object], last: str = "and", most: int = 8) -> str:
    """For a sentence: a, b and c."""
    texts = list(map(shown, values))
    if len(texts) > most:
        return listed(values, most)
    return f" {last} ".join(filter(None, [", ".join(texts[:-1]), *texts[-1:]]))


def letters_of(text: str) -> str:
    """Its letters and digits in one case, by which a heading is matched.

    Signs of arithmetic stay too, as √MSE is not the MSE, and −bias not the bias.
    """
    return "".join(re.findall(r"^\s*-|[^\W_]|[|√±−+×÷/^]", text.casefold()))


def span(counts: Iterable[int]) -> str:
    """Such as 200, or 50–400."""
    distinct = set(counts)
    low, high = min(distinct), max(distinct)
    return str(low) if low == high else f"{low}–{high}"
