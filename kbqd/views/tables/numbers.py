"""The form in which the numbers of one column are printed."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

_USUAL_DECIMALS, _MOST_DECIMALS, _MOST_DIGITS = 3, 8, 12
_LARGEST = 1e7  # that is written out


class NumberForm(NamedTuple):
    """Format specifications, for the values and for their errors."""

    of_values: str
    of_errors: str

    def value(self, value: float) -> str:
        return format(value, self.of_values).replace("inf", "∞")

    def error(self, error: float) -> str:
        return format(error, self.of_errors).replace("inf", "∞")

    def with_error(self, value: float, error: float) -> str:
        if np.isnan(value):
            return "–"
        return (
            self.value(value) if np.isnan(error) else f"{self.value(value)} ({self.error(error)})"
        )


def form_of(values: Sequence[float], errors: Sequence[float], digits: int | None) -> NumberForm:
    """With `digits` decimal places, or else as many as show two digits of every error.

    If that would not do for the smallest or the largest numbers, all of them have an exponent.
    """
    sizes, spreads = np.abs(np.array(values, float)), np.array(errors, float)
    both = np.concatenate([sizes, spreads])
    largest = both[np.isfinite(both)].max(initial=0)
    # What rounding leaves of a constant is no Monte Carlo error.
    is_telling = np.isfinite(spreads) & (spreads > 10.0**-_MOST_DIGITS * sizes)
    if digits is None and is_telling.any():
        last_places = np.array([_exponent(error) - 1 for error in spreads[is_telling]])
        first_places = np.array([_exponent(size) for size in np.fmax(sizes, spreads)[is_telling]])
        decimals = max(0, -last_places.min())
        is_plain = decimals <= _MOST_DECIMALS and largest < _LARGEST
        mantissa = (first_places - last_places).max()
        return plain_form(decimals) if is_plain else NumberForm(f"z.{mantissa}e", ".1e")
    decimals = digits or _USUAL_DECIMALS
    if 0 < largest < 10.0**-decimals / 2 or largest >= _LARGEST:
        return NumberForm(*[f"z.{max(decimals - 1, 1)}e"] * 2)
    return plain_form(decimals)


def plain_form(decimals: int) -> NumberForm:
    return NumberForm(f"z.{decimals}f", f".{decimals}f")


def _exponent(number: float) -> int:
    """Of a number rounded to two digits."""
    return int(f"{number:.1e}".partition("e")[2])
