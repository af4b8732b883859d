"""Typesets the formulas of a user's labels in a figure. All other text stays text."""

import re
from collections.abc import Collection, Iterable

from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser
from matplotlib.text import Text

from kbqd.errors import InputError
from kbqd.results.analysis.labelling import formulas_in


def checked_formulas(labels: Iterable[str]) -> list[str]:
    for formula in (formulas := formulas_in(labels)):
        try:
            MathTextParser("path").parse(formula)
        except ValueError as error:
            cause = str(error).strip().splitlines()[-1]
            raise InputError(f"matplotlib cannot draw the formula {formula}: {cause}") from None
    return formulas


def typeset(figure: Figure, formulas: Collection[str]) -> Figure:
    # A title or a note may have been wrapped in the middle of one.
    patterns = {
        "\n?".join(r"\s*" if c == " " else re.escape(c) for c in formula): formula
        for formula in formulas
    }
    for text in figure.findobj(Text) if formulas else ():
        parts = re.split(f"({'|'.join(patterns)})", text.get_text())
        if len(parts) > 1:
            parts[::2] = [part.replace("$", r"\$") for part in parts[::2]]
            parts[1::2] = [
                next(whole for pattern, whole in patterns.items() if re.fullmatch(pattern, part))
                for part in parts[1::2]
            ]
            text.set(text="".join(parts), parse_math=True)
    return figure
