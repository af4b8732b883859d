"""A table as Markdown, LaTeX or CSV. Users' text stays text in each."""

import re
from collections.abc import Callable, Sequence
from itertools import accumulate, groupby

from kbqd.results.exports.frames import as_csv
from kbqd.views.tables.latex import as_latex_text
from kbqd.views.tables.table import Table

Convert = Callable[[str], str]


def as_markdown(table: Table) -> str:
    markdown = _keeping(table.formulas, _markdown, lambda tex: tex.replace("|", r"\vert "))
    header = [f"{group}, {name}" if group else name for group, name in table.header]
    rows = [list(map(markdown, row)) for row in (header, *table.body, *table.footer)]
    widths = [max(3, *map(len, column)) for column in zip(*rows)]
    rule = ["-" * (width - 1) + "-:"[at >= table.n_keys] for at, width in enumerate(widths)]
    lines = [f"| {' | '.join(map(str.ljust, row, widths))} |" for row in (rows[0], rule, *rows[1:])]
    notes = ["", markdown(" ".join(table.notes))] if table.notes else []
    return "\n".join([*lines, *notes, ""])


def as_latex(table: Table) -> str:
    """It needs the package booktabs."""
    latex = _keeping(table.formulas, as_latex_text, str)

    def line(cells: list[str]) -> str:
        return " & ".join(cells) + r" \\"

    spans = [
        (group, len(list(span_columns)))
        for group, span_columns in groupby(table.header, lambda c: c[0])
    ]
    lines = [
        rf"\begin{{tabular}}{{{'l' * table.n_keys}{'c' * (len(table.header) - table.n_keys)}}}",
        r"\toprule",
    ]
    if any(group for group, _ in spans):
        lines.append(line([rf"\multicolumn{{{n}}}{{c}}{{{latex(group)}}}" for group, n in spans]))
        ends = list(accumulate(count for _, count in spans))
        rules = (rf"\cmidrule(lr){{{end - n + 1}-{end}}}" for (g, n), end in zip(spans, ends) if g)
        lines.append(" ".join(rules))
    lines += [line([latex(name) for _, name in table.header]), r"\midrule"]
    lines += [line(list(map(latex, row))) for row in table.body]
    if table.footer:
        lines.append(r"\midrule")
    for name, *cells in table.footer:
        lines.append(
            line([rf"\multicolumn{{{table.n_keys}}}{{l}}{{{name}}}", *cells[table.n_keys - 1 :]])
        )
    lines += [r"\bottomrule", r"\end{tabular}"]
    if table.notes:
        lines.append(rf"\par\smallskip{{\footnotesize {latex(' '.join(table.notes))}\par}}")
    return "\n".join([*lines, ""])


def as_plain_csv(table: Table) -> str:
    """The notes stand in the first row of a last column."""
    frame = table.plain.copy()
    if table.notes:
        notes = [" ".join(table.notes), *[""] * (len(frame) - 1)]
        frame.insert(frame.shape[1], "notes", notes, allow_duplicates=True)
    return as_csv(frame).decode()


def _keeping(formulas: Sequence[str], of_text: Convert, of_formula: Convert) -> Convert:
    def convert(text: str) -> str:
        parts = re.split(f"({'|'.join(map(re.escape, formulas))})", text) if formulas else [text]
        return "".join((of_text, of_formula)[at % 2](part) for at, part in enumerate(parts))

    return convert


def _markdown(text: str) -> str:
    special = r"[\\`*|<>\[\]$~]|&(?=#?\w+;)|(?<![^\W_])_|_(?![^\W_])|^#"
    return re.sub(special, r"\\\g<0>", text)


FORMATS: dict[str, Callable[[Table], str]] = {
    "markdown": as_markdown,
    "csv": as_plain_csv,
    "latex": as_latex,
}
