"""One figure as a journal prints it: a number, among bounds, marks, errors and intervals."""

import re
from typing import NamedTuple

from kbqd.data import numerals

_NUMBER = r"[-+−–]?[.,]?\d(?:[\d.,]*\d)?(?:[eE][-+−]?\d+)?"
_MARKS = r"(?:[*†‡§¶#$¹²³⁴-⁹ᵃ-ᵛᶜᶠ]|\^\w|[a-zA-Z]{1,2}(?![a-zA-Z])(?:,(?=[a-z]))?)"
_BESIDE = rf"[(\[][^()\[\]]*[)\]]|(?:±|\+/?-) ?{_NUMBER} ?%?"
_FIGURE = re.compile(rf"[*$]*([<>≤≥]?) ?({_NUMBER}) ?(%?)(?: ?(?:{_MARKS}|{_BESIDE}))*")


class Figure(NamedTuple):
    value: float
    decimals: int
    digits: int
    """The significant ones."""
    ends_in_zero: bool
    bound: str
    has_percent_sign: bool


def figure_in(cell: str) -> Figure | None:
    """What stands beside it is passed over: brackets may hold an error, an interval or an sd."""
    if not (match := _FIGURE.fullmatch(cell)):
        return None
    bound, text, sign = match.groups()
    if not (readings := numerals.readings(text)):
        return None
    mark = min(readings, key=lambda mark: abs(readings[mark]))  # 1,234 is no thousand
    digits, _, exponent = text.lower().replace("−", "-").partition("e")
    fraction = digits.partition(mark)[2]
    return Figure(
        readings[mark],
        len(fraction) - int(exponent or 0),
        len(re.sub(r"\D", "", digits).lstrip("0")),
        fraction.endswith("0") and len(fraction) > 1,
        bound,
        bool(sign),
    )
