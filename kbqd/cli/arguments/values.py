"""From the text of a flag to its value."""

import argparse
import csv


def as_name(text: str) -> str:
    """Under an ASCII locale, the bytes of other letters arrive undecoded."""
    return text.encode("utf-8", "surrogateescape").decode("utf-8", "replace")


def as_names(text: str) -> list[str]:
    """Separated by commas. A name that holds a comma goes in double quotes."""
    names = next(csv.reader([as_name(text)], skipinitialspace=True), [])
    return [name for name in names if name.strip()]


def as_codes(text: str) -> list[str | None]:
    return [None if code == "none" else code for code in as_names(text)]


def as_pair(text: str) -> tuple[str, str]:
    name, equals, value = as_name(text).partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE, not {text!r}")
    return name, value


def as_kept(text: str) -> tuple[str, list[str]]:
    key, values = as_pair(text)
    return key, as_names(values)


def as_measures(text: str) -> tuple[str, list[str]]:
    return "measure", as_names(text)


def as_digits(text: str) -> int | dict[str, int]:
    try:
        if "=" not in text:
            return int(text)
        return {name: int(count) for name, count in map(as_pair, as_names(text))}
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected 3 or bias=3, not {text!r}") from None


def as_bandwidth(text: str) -> str | float | list[float]:
    if text == "auto":
        return text
    try:
        values = [float(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected auto or numbers, not {text!r}") from None
    return values if len(values) > 1 else values[0]
