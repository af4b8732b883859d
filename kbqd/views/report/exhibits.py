"""Figures and tables as the page embeds them, each with its numbers and its command."""

import base64
import io
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd
from PIL import Image

from kbqd.model.cells import slug
from kbqd.results.analysis.labelling import Labels, known_in
from kbqd.results.analysis.selection import RATES, selected
from kbqd.results.exports.frames import (
    as_csv,
    critical_values_in,
    performance_in,
    rates_in,
    with_whole_counts,
)
from kbqd.results.measuring.measures import RATE
from kbqd.results.summary.results import Results
from kbqd.views.plots.defaults import Recipe
from kbqd.views.plots.saving import Drawn
from kbqd.views.report.commands import Commands
from kbqd.views.report.standings import standings
from kbqd.views.tables.kinds import USUAL_MEASURES
from kbqd.views.tables.layout import laid_out
from kbqd.wording import shown

_BOOKKEEPING = ["scenario_id", "scenario_version", "test_id", "test_version", "null_effect"]
_BOOKKEEPING += ["method_id", "method_version", "N_even", "rejections_even"]
_PIXELS_A_REM = 20.4
_MOST_LINES = 2000


@dataclass(frozen=True)
class Exhibit:
    name: str
    title: str
    caption: str
    command: str
    numbers: pd.DataFrame
    """What a reader can download."""
    table: pd.DataFrame | None = None
    drawn: Drawn | None = None
    """An exhibit shows either that or its table."""
    n_keys: int = 0
    """The first columns of its table, which stay in view."""
    findings: Sequence[str] = ()

    @classmethod
    def of_figure(cls, recipe: Recipe, drawn: Drawn, command: str) -> "Exhibit":
        numbers = _numbers_of(recipe.table)
        return cls(recipe.name, recipe.title, recipe.caption, command, numbers, drawn=drawn)

    @property
    def numbers_uri(self) -> str:
        return _data_uri("text/csv", as_csv(self.numbers))

    @property
    def pdf_uri(self) -> str:
        assert self.drawn
        return _data_uri("application/pdf", self.drawn.pdf)

    @property
    def image_attributes(self) -> dict[str, object]:
        assert self.drawn
        with Image.open(io.BytesIO(self.drawn.webp)) as image:
            width, height = image.size
        uri = _data_uri("image/webp", self.drawn.webp)
        # A narrow figure is not stretched: its letters stay as large as the others'.
        style = f"max-width: {width / _PIXELS_A_REM:.0f}rem"
        alt = f"A chart. {self.title}"
        return {"src": uri, "width": width, "height": height, "alt": alt, "style": style}


class LeftOut(NamedTuple):
    what: str
    command: str
    """That shows it."""


def standing_exhibits(results: Results, labels: Labels, commands: Commands) -> Iterator[Exhibit]:
    for each in standings(results, labels):
        yield Exhibit(
            name=each.name,
            title=each.title,
            caption=each.note,
            command=commands.page(),
            numbers=each.table,
            table=each.table,
            n_keys=2,
            findings=each.findings,
        )


def table_exhibits(
    results: Results, kind: str, labels: Labels, commands: Commands
) -> Iterator[Exhibit | LeftOut]:
    """A table of rates or of performance for each scenario, unless it is too long to read."""
    is_of_rates = kind == "rates"
    for scenario, part in results.by_scenario():
        measures = RATES if is_of_rates else USUAL_MEASURES
        selection = selected(part, {}, known_in(part.table, labels), measures)
        if is_of_rates:
            n_lines = len(part.table.drop_duplicates(selection.unplaced([]) or ["k"]))
        else:
            n_lines = (part.table["measure"] == "mean").sum()
        option = [] if is_of_rates else ["--kind", kind]
        command = commands.view("table", part.table, *option, scenario=scenario)
        subject = "level and power" if is_of_rates else kind
        title = f"{shown(selection.rows['scenario'].iloc[0])}: table of {subject}"
        if n_lines > _MOST_LINES:
            yield LeftOut(f"{title}, which has {n_lines:,} lines", command)
            continue
        table = laid_out(selection, None, None, None)
        headings = [name for _, name in table.header]
        lines = pd.DataFrame([*table.body, *table.footer], columns=headings)
        name, caption = "_".join([slug(scenario), *option[1:], "table"]), " ".join(table.notes)
        yield Exhibit(name, title, caption, command, table.plain, lines, n_keys=table.n_keys)


def _numbers_of(table: pd.DataFrame) -> pd.DataFrame:
    """The table behind a figure, with the columns that the exported tables have."""
    if "_output" not in table:  # of an analysis
        return table
    if "value" not in table:
        numbers = with_whole_counts(critical_values_in(table))
    elif (table["measure"] != RATE).any():
        numbers = performance_in(table)
    else:
        numbers = with_whole_counts(rates_in(table))
    if "_level" in table:  # of a curve of p-values, on which α is one point
        numbers = numbers.drop(columns=["rejections", "mcse"])
        numbers["at level"] = table["_level"].to_numpy()
    if "_is_adjusted" in table:  # they are not those of its rate
        numbers = numbers.drop(columns="rejections")
    return numbers.drop(columns=_BOOKKEEPING, errors="ignore")


def _data_uri(kind: str, content: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"
