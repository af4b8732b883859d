"""A table as Markdown, LaTeX or CSV. Users' text stays text in each."""

import re
import unicodedata
from collections.abc import Callable
from itertools import accumulate, groupby

from kbqd.results.rates.columns import as_field
from kbqd.results.tables.layout import Sheet

_LATEX = {
    **{letter: "\\" + letter for letter in "_%&#${}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": "$<$", ">": "$>$", "|": "$|$", "[": "{[}", "]": "{]}", "*": "{*}"},
    **{"†": r"$^\dagger$", "‡": r"$^\ddagger$", "–": "--", "−": "$-$", "×": r"$\times$"},
    **{"≤": r"$\le$", "≥": r"$\ge$", "∞": r"$\infty$", "√": r"$\surd$"},
}
_GREEK_CAPITALS = "ΓΔΘΛΞΠΣΥΦΨΩ"


def as_markdown(sheet: Sheet) -> str:
    header = [f"{group}, {name}" if group else name for group, name in sheet.header]
    rows = [list(map(_markdown, row)) for row in (header, *sheet.body, *sheet.footer)]
    widths = [max(3, *map(len, column)) for column in zip(*rows)]
    rule = ["-" * (width - 1) + "-:"[at >= sheet.n_keys] for at, width in enumerate(widths)]
    lines = [f"| {' | '.join(map(str.ljust, row, widths))} |" for row in (rows[0], rule, *rows[1:])]
    return "\n".join([*lines, "", _markdown(" ".join(sheet.notes)), ""])


def as_latex(sheet: Sheet) -> str:
    """It needs the package booktabs."""

    def line(cells: list[str]) -> str:
        return " & ".join(cells) + r" \\"

    spans = [(group, len(list(own))) for group, own in groupby(sheet.header, lambda c: c[0])]
    lines = [
        rf"\begin{{tabular}}{{{'l' * sheet.n_keys}{'c' * (len(sheet.header) - sheet.n_keys)}}}",
        r"\toprule",
    ]
    if any(group for group, _ in spans):
        lines.append(line([rf"\multicolumn{{{n}}}{{c}}{{{_latex(group)}}}" for group, n in spans]))
        ends = list(accumulate(count for _, count in spans))
        rules = (rf"\cmidrule(lr){{{end - n + 1}-{end}}}" for (g, n), end in zip(spans, ends) if g)
        lines.append(" ".join(rules))
    lines += [line([_latex(name) for _, name in sheet.header]), r"\midrule"]
    lines += [line(list(map(_latex, row))) for row in sheet.body]
    lines += [r"\midrule"] * bool(sheet.footer)
    for name, *cells in sheet.footer:
        lines.append(
            line([rf"\multicolumn{{{sheet.n_keys}}}{{l}}{{{name}}}", *cells[sheet.n_keys - 1 :]])
        )
    notes = rf"\par\smallskip{{\footnotesize {_latex(' '.join(sheet.notes))}\par}}"
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", notes, ""])


def as_plain_csv(sheet: Sheet) -> str:
    """The notes stand in the first row of a last column."""

    def guarded(value: object) -> object:
        return as_field(value) if isinstance(value, str) and value else value

    table = sheet.plain.astype(object).map(guarded).rename(columns=guarded)
    notes = [guarded(" ".join(sheet.notes)), *[""] * (len(table) - 1)]
    table.insert(table.shape[1], "notes", notes, allow_duplicates=True)
    return str(table.to_csv(index=False, lineterminator="\n"))


def _markdown(text: str) -> str:
    special = r"[\\`*|<>\[\]$~]|&(?=#?\w+;)|(?<![^\W_])_|_(?![^\W_])|^#"
    return re.sub(special, r"\\\g<0>", text)


def _latex(text: str) -> str:
    return re.sub(r"(?<![\w.$-])-(?=\d)", "$-$", "".join(map(_latex_letter, text)))


def _latex_letter(letter: str) -> str:
    """pdfLaTeX knows accented letters, but neither Greek nor subscripts."""
    if "α" <= letter <= "ω" or letter in _GREEK_CAPITALS:
        name = unicodedata.name(letter).split()[-1].replace("LAMDA", "LAMBDA")
        return (
            "o"
            if name == "OMICRON"
            else f"$\\{name.lower() if letter.islower() else name.title()}$"
        )
    kind, _, _ = unicodedata.decomposition(letter).partition(" ")
    if kind in ("<sub>", "<super>"):
        return rf"\text{kind[1:-1]}script{{{_latex(unicodedata.normalize('NFKC', letter))}}}"
    return _LATEX.get(letter, letter)


FORMATS: dict[str, Callable[[Sheet], str]] = {
    "markdown": as_markdown,
    "csv": as_plain_csv,
    "latex": as_latex,
}
