"""Figures and tables as the page embeds them, each with its data and its command."""

import base64
import io
import shlex
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd
from PIL import Image

from kbqd.report.folders import public_name
from kbqd.results.analysis.estimates import selected
from kbqd.results.analysis.selection import Selection
from kbqd.results.rates.columns import RATE_KEYS, as_field, as_published
from kbqd.results.rates.read import Rates
from kbqd.results.rates.write import as_csv
from kbqd.results.store.cells import slug
from kbqd.results.tables.layout import Table, rate_table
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
    table: pd.DataFrame
    command: str
    image: Path | None = None
    """Without one, the page shows the table itself."""

    @property
    def table_uri(self) -> str:
        table = self.table.rename(columns={"_level": "at level"})
        empty = set(table.columns[table.isna().all()]) - set(RATE_KEYS)  # others' parameters
        unused = [key for key in table if key.startswith("_") or key in empty]
        table = table.drop(columns=[*_BOOKKEEPING, *unused], errors="ignore")
        table = as_published(table) if "measure" in table and "value" in table else table
        return _data_uri("text/csv", as_csv(table.rename(columns=as_field)))

    @property
    def image_attributes(self) -> dict[str, object]:
        assert self.image
        content = io.BytesIO()
        with Image.open(self.image) as image:
            image.convert("RGB").save(content, "webp", lossless=True, quality=30, method=1)
            width, height = image.size
        uri = _data_uri("image/webp", content.getvalue())
        # A narrow figure is not stretched: its letters stay as large as the others'.
        style = f"max-width: {width / _PIXELS_A_REM:.0f}rem"
        return {"src": uri, "width": width, "height": height, "alt": self.title, "style": style}


def rate_exhibits(rates: Rates, source: Path) -> Iterator[Exhibit]:
    """A table for each scenario, unless it is too long to read."""
    for name, frame in rates.frame.groupby("scenario"):
        selection = Selection(replace(rates, frame=frame), {})
        if len(frame.drop_duplicates(selection.unplaced([]) or ["k"])) <= _MOST_ROWS:
            table = rate_table(selection, None, None, 3)
            yield _exhibit(str(name), table, "", "level and power", source)


def performance_exhibits(performance: Rates, source: Path) -> Iterator[Exhibit]:
    for name, frame in performance.frame.groupby("scenario"):
        if (frame["measure"] == "mean").sum() <= 2 * _MOST_ROWS:
            selection, notes = selected(replace(performance, frame=frame), {}, None, USUAL_MEASURES)
            table = performance_table(selection, None, None, 3, notes)
            yield _exhibit(str(name), table, "performance", "performance", source)


def _exhibit(scenario: str, table: Table, kind: str, title: str, source: Path) -> Exhibit:
    rows = pd.DataFrame([*table.body, *table.footer], columns=[name for _, name in table.header])
    words = ["kbqd", "table", public_name(source), *["--kind", kind] * bool(kind)]
    command = shlex.join([*words, "--where", f"scenario={scenario}"])
    name = "_".join(filter(None, [slug(scenario), kind, "table"]))
    return Exhibit(name, f"{scenario}: {title}", " ".join(table.notes), rows, command)


def _data_uri(kind: str, content: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"
