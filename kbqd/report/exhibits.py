"""Figures and tables as the page embeds them, each with its numbers and its command."""

import base64
import io
import shlex
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
from PIL import Image

from kbqd.model.cells import slug
from kbqd.plots.defaults import Recipe
from kbqd.plots.saving import Drawn
from kbqd.report.folders import public_name
from kbqd.results.analysis.estimates import selected
from kbqd.results.analysis.labelling import Labels, known_in
from kbqd.results.analysis.selection import Selection
from kbqd.results.rates.columns import RATE_KEYS, as_published
from kbqd.results.rates.read import Rates
from kbqd.results.tables.layout import Table, rate_table
from kbqd.results.tables.markup import as_guarded_csv
from kbqd.results.tables.performance import USUAL_MEASURES, performance_table

_BOOKKEEPING = ["scenario_id", "scenario_version", "test_id", "test_version", "null_effect"]
_BOOKKEEPING += ["N_even", "rejections_even"]
_PIXELS_A_REM = 20.4
_MOST_ROWS = 200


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

    @classmethod
    def of_figure(cls, recipe: Recipe, drawn: Drawn, command: str) -> "Exhibit":
        table = recipe.table.rename(columns={"_level": "at level"})
        unused = [key for key in table if key.startswith("_")]
        unused += set(table.columns[table.isna().all()]) - set(RATE_KEYS)  # others' parameters
        unused += ["rejections"] * ("_is_adjusted" in table)  # they are not those of its rate
        table = table.drop(columns=[*_BOOKKEEPING, *unused], errors="ignore")
        table = as_published(table) if "measure" in table and "value" in table else table
        return cls(recipe.name, recipe.title, recipe.caption, command, table, drawn=drawn)

    @property
    def numbers_uri(self) -> str:
        return _data_uri("text/csv", as_guarded_csv(self.numbers).encode())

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


def rate_exhibits(rates: Rates, labels: Labels, source: Path) -> Iterator[Exhibit]:
    """A table for each scenario, unless it is too long to read."""
    for name, part in rates.by_scenario():
        selection = Selection(part, {}, known_in(part.frame, labels))
        if len(part.frame.drop_duplicates(selection.unplaced([]) or ["k"])) <= _MOST_ROWS:
            table = rate_table(selection, None, None, 3)
            yield _exhibit(name, selection, table, "", source)


def performance_exhibits(performance: Rates, labels: Labels, source: Path) -> Iterator[Exhibit]:
    for name, part in performance.by_scenario():
        if (part.frame["measure"] == "mean").sum() <= 2 * _MOST_ROWS:
            selection, notes = selected(part, {}, known_in(part.frame, labels), USUAL_MEASURES)
            table = performance_table(selection, None, None, 3, notes)
            yield _exhibit(name, selection, table, "performance", source)


def _exhibit(scenario: str, selection: Selection, table: Table, kind: str, source: Path) -> Exhibit:
    rows = pd.DataFrame([*table.body, *table.footer], columns=[name for _, name in table.header])
    words = ["kbqd", "table", public_name(source), *["--kind", kind] * bool(kind)]
    command = shlex.join([*words, "--where", f"scenario={scenario}"])
    name = "_".join(filter(None, [slug(scenario), kind, "table"]))
    title = f"{selection.labels.get(scenario, scenario)}: table of {kind or 'level and power'}"
    return Exhibit(name, title, " ".join(table.notes), command, table.plain, rows)


def _data_uri(kind: str, content: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"
