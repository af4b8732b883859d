"""Lays rates out in rows and columns, whatever the format that they are written in."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
from scipy.stats import binom

from kbqd.results.analysis.selection import Keys, Selection, Shown
from kbqd.results.rates.columns import SHIPPED_LABELS, cell_keys, in_order, is_unequal, levels_of
from kbqd.results.rates.measures import MEASURES
from kbqd.wording import assignments, listed, shown

Heading = tuple[str, str]
"""A column's group, which may be empty, and its name."""
_MISSING_LEVEL = 0.01
_HEADINGS = {
    "power_difference": "difference",
    "mcse": "standard error",
    "n_needed": "n needed",
    "n_needed_low": "lower limit",
    "n_needed_high": "upper limit",
    "n_needed_note": "note",
    "seconds_per_call": "seconds a call",
}
_GAPS = {"mean gap to the best": "mean", "worst gap to the best": "max"}


@dataclass(frozen=True)
class Table:
    header: list[Heading]
    body: list[list[str]]
    footer: list[list[str]]
    n_keys: int
    """The first columns say what a row is, and the rest hold figures."""
    notes: list[str]
    plain: pd.DataFrame
    """The same, with each figure as a number in a column of its own."""
    formulas: Sequence[str] = ()
    """The parts of its texts that are TeX, and not text."""


def table_of(frame: pd.DataFrame, digits: int, labels: Mapping[str, str]) -> Table:
    """Of a summary. Its CSV keeps the columns' names."""

    def text(key: str, value: Any) -> str:
        if pd.isna(value):
            return ""
        if key in ("rate", "mcse", "power_difference") or (
            key == "difference" and "measure" in frame
        ):
            return f"{value:z.{digits}f}"
        if key in ("scenario", "test"):
            value = (SHIPPED_LABELS | dict(labels)).get(value, value)
        return f"{value:.{digits}g}" if key == "seconds_per_call" else shown(value)

    if "failures" in frame and not frame["failures"].any():
        frame = frame.drop(columns="failures")
    printed, footnotes = _with_footnotes(frame, "note" if "high" in frame else "n_needed_note")
    body = [[text(str(k), v) for k, v in row.items()] for row in printed.to_dict("records")]
    names = ("test", "against") if "test" in frame else ("measure",)
    n_keys = 1 + max(place for place, key in enumerate(frame) if key in names)
    header = [("", labels.get(key) or _HEADINGS.get(key, key)) for key in map(str, printed)]
    return Table(header, body, [], n_keys, [*frame.attrs["notes"], *footnotes], frame)


def _with_footnotes(frame: pd.DataFrame, key: str) -> tuple[pd.DataFrame, list[str]]:
    """A column of sentences would be wider than a page."""
    texts = [text for text in frame[key].dropna().unique() if text] if key in frame else []
    if not texts:
        return frame.drop(columns=key, errors="ignore"), []
    marks = {text: f"({number})" for number, text in enumerate(texts, 1)}
    return frame.assign(**{key: frame[key].map(marks)}), [f"{m} {t}." for t, m in marks.items()]


def rate_table(
    selection: Selection,
    rows: Keys,
    columns: Keys,
    digits: int,
    notes: Sequence[str] = (),
    *,
    gaps: bool = True,
) -> Table:
    down, across = _places(selection, rows, columns)
    drawn = [key for key in (*down, *across) if key not in ("test", "resampling")]
    shown_rates = selection.at_one_setting(drawn)
    beside_test = [key for key in (down if "test" in down else across) if key in drawn]
    of_outputs = ["output"] * ("output" in shown_rates.rows)  # which may test other hypotheses
    rates = _marked(shown_rates.rows, drawn + of_outputs, list({*beside_test, *of_outputs}))
    if not gaps:
        rates = rates.assign(_gap=float("nan"), _unshared=False)
    if is_unequal(rates).any() and "sizes" not in (*down, *across) and rates["sizes"].nunique() > 1:
        if len(rates.drop_duplicates([*down, "sizes"])) == len(rates.drop_duplicates(down)):
            down.append("sizes")
        else:
            notes = [*notes, f"The groups have the sizes {listed(levels_of(rates['sizes']), 24)}."]
    layout = Layout(rates, down, across, selection.labels)
    has_h = any(fact.startswith("h by") for fact in shown_rates.facts)
    return _of_rates(layout, digits, has_h, [*_explanation(shown_rates, rates), *notes])


def _places(selection: Selection, rows: Keys, columns: Keys) -> tuple[list[str], list[str]]:
    down, across = selection.checked("rows", rows), selection.checked("columns", columns)
    if "test" not in (*down, *across):
        (across if columns is None or rows is not None else down).append("test")
    down = sorted([*selection.unplaced([*down, *across]), *down], key=lambda key: key != "scenario")
    return down or ["scenario" if "effect" in across else "effect"], across


def _marked(rates: pd.DataFrame, drawn: list[str], beside_test: list[str]) -> pd.DataFrame:
    """Gaps are compared among the series at one level of `beside_test`, on cells that all have."""
    is_null = rates["effect"] == rates["null_effect"]
    counts, trials, alpha = (rates[key].to_numpy(float) for key in ("rejections", "N", "alpha"))
    tails = binom.cdf(counts, trials, alpha), binom.sf(counts - 1, trials, alpha)
    cells = rates.groupby(list({*cell_keys(rates), *drawn}), dropna=False, sort=False)["rate"]
    scored = rates.assign(_table=0, _series=rates["_series"].where(rates["N"] > 0))
    rivals = scored.groupby(["_table", *beside_test], dropna=False)["_series"].transform("nunique")
    is_contested = ~is_null & (rivals > 1)
    is_shared = cells.transform("count") == rivals
    return rates.assign(
        _misses=is_null & ((tails[0] < _MISSING_LEVEL / 2) | (tails[1] < _MISSING_LEVEL / 2)),
        _gap=(cells.transform("max") - rates["rate"]).where(is_contested & is_shared),
        _unshared=is_contested & ~is_shared,
    )


def _explanation(shown_rates: Shown, rates: pd.DataFrame) -> list[str]:
    counts = listed(levels_of(rates["N"] + rates["failures"]))
    notes = [
        shown_rates.caption,
        f"Monte Carlo standard errors are in brackets, with N = {counts}.",
    ]
    if rates["_misses"].any():
        notes.append(f"† The level differs from alpha, by a binomial test at {_MISSING_LEVEL:.0%}.")
    if rates["failures"].any():
        notes.append("‡ Some replications failed.")
    if rates["_gap"].notna().any():
        notes.append(
            "A gap is the power by which a test trails the best in a cell, whatever their levels."
        )
    if rates["_unshared"].any():
        notes.append("The gaps to the best leave out each cell that not all of the tests have.")
    return notes


class Layout:
    """Where `test` is a key, it stands for the series: a test with its scheme and parameters."""

    def __init__(
        self, rates: pd.DataFrame, down: list[str], across: list[str], labels: Mapping[str, str]
    ) -> None:
        self.down, self.across, self.labels = down, across, SHIPPED_LABELS | dict(labels)
        rates = rates.assign(_test=pd.factorize(rates["_series"])[0])
        self.rows, self.columns = (self._levels(rates, keys) for keys in (down, across))
        self.entries = {
            (self._key(rate, down), self._key(rate, across)): rate
            for rate in rates.to_dict("records")
        }
        # These start with the columns that say what a row is.
        self.header = [("", self.labels.get(key, key)) for key in down]
        self.plain = {key: [row[at] for row in self.rows] for at, key in enumerate(down)}
        self.texts = [[self._text(key, level) for level in self.plain[key]] for key in down]

    def add(self, heading: Heading, texts: Iterable[str]) -> None:
        self.header.append(heading)
        self.texts.append(list(texts))

    def heading(self, column: tuple[Any, ...], unnamed: str, plainly: bool = False) -> Heading:
        parts = [
            self._text("" if plainly and key == "_measure" else key, value)
            if key in ("test", "scenario", "_measure")
            else assignments({self.labels.get(key, key): value})
            for key, value in zip(self.across, column)
        ]
        return ", ".join(parts[:-1]), parts[-1] if parts else unnamed

    def table(self, footer: list[list[str]], notes: list[str], plain: pd.DataFrame) -> Table:
        body = [list(row) for row in zip(*self.texts)]
        return Table(self.header, body, footer, len(self.down), notes, plain)

    def _levels(self, rates: pd.DataFrame, keys: list[str]) -> list[tuple[Any, ...]]:
        ordered = in_order(rates, [{"test": "_test", "_measure": "_place"}.get(k, k) for k in keys])
        return list(dict.fromkeys(self._key(rate, keys) for rate in ordered.to_dict("records")))

    def _key(self, rate: dict[Any, Any], keys: list[str]) -> tuple[Any, ...]:
        return tuple(rate["_series" if key == "test" else key] for key in keys)

    def _text(self, key: str, value: Any) -> str:
        if key == "_measure":
            return MEASURES[value].title
        return shown(self.labels.get(value, value) if key == "scenario" else value)


def _of_rates(layout: Layout, digits: int, has_h: bool, notes: list[str]) -> Table:
    def entry(rate: dict[Any, Any]) -> str:
        figure = f"{rate['rate']:.{digits}f} ({rate['mcse']:.{digits}f})" if rate["N"] else "–"
        return figure + "†" * rate["_misses"] + "‡" * bool(rate["failures"])

    def gap_text(gap: float) -> str:
        return f"{gap:.{digits}f}" if gap == gap else ""

    entries, plain = layout.entries, layout.plain
    footer = [[name, *[""] * (len(layout.down) - 1)] for name in _GAPS]
    gaps: dict[str, list[float]] = {}
    for column in layout.columns:
        group, name = layout.heading(column, "rate")
        rates = [entries.get((row, column)) for row in layout.rows]
        layout.add((group, name), (entry(rate) if rate else "" for rate in rates))
        title = f"{group}, {name}" if group else name
        plain |= _numbers(title, rates)
        gaps[title] = _gaps(rates)
        if shows_h := has_h and f"{title} h" in plain:
            layout.add((group, "h"), (shown(h) if h == h else "" for h in plain[f"{title} h"]))
        for line, gap in zip(footer, gaps[title]):
            line += [gap_text(gap), *[""] * shows_h]

    frame = pd.DataFrame(plain)
    if not any(rate["_gap"] == rate["_gap"] for rate in entries.values()):
        return layout.table([], notes, frame)
    if "test" not in layout.down:
        below = pd.DataFrame({layout.down[0]: list(_GAPS)} | gaps)
        return layout.table(footer, notes, pd.concat([frame.astype(object), below]))
    by_row = [_gaps([entries.get((r, c)) for c in layout.columns]) for r in layout.rows]
    for name, row_gaps in zip(_GAPS, zip(*by_row)):
        layout.add(("", name), map(gap_text, row_gaps))
        frame[name] = row_gaps
    return layout.table([], notes, frame)


def _numbers(title: str, rates: list[dict[Any, Any] | None]) -> dict[str, list[Any]]:
    def values(key: str) -> list[Any]:
        return [rate[key] if rate else float("nan") for rate in rates]

    columns = {title: values("rate"), f"{title} mcse": values("mcse"), f"{title} N": values("N")}
    for key, name in [("h", "h"), ("_misses", "misses alpha"), ("failures", "failures")]:
        if any(value and value == value for value in values(key)):
            columns[f"{title} {name}"] = values(key)
    return columns


def _gaps(rates: list[dict[Any, Any] | None]) -> list[float]:
    gaps = pd.Series([rate["_gap"] for rate in rates if rate], dtype=float)
    return [round(gaps.agg(how), 8) for how in _GAPS.values()]
