"""The figures and the page that any study gets."""

import shlex
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd

from kbqd.results.analysis.captions import failure_notes
from kbqd.results.analysis.selection import Selection
from kbqd.results.measuring.dropped import Dropped
from kbqd.results.store.folder import Store
from kbqd.results.store.signatures import Signatures
from kbqd.results.summary.factors import is_null
from kbqd.results.summary.results import Results
from kbqd.version import __version__
from kbqd.views.plots.defaults import (
    Recipe,
    default_recipes,
    estimate_recipes,
    kinds_left_out,
    overview_recipes,
)
from kbqd.views.plots.kinds import FigureOptions
from kbqd.views.plots.saving import Drawn, files_of
from kbqd.views.report.commands import Commands
from kbqd.views.report.contents import Contents
from kbqd.views.report.design import Description
from kbqd.views.report.exhibits import Exhibit, LeftOut, standing_exhibits, table_exhibits
from kbqd.views.report.explorer import explorer_data
from kbqd.views.report.folders import is_from_here
from kbqd.views.report.rendering import render
from kbqd.wording import shown, span


class Page:
    """The results of one seed and α. A subclass may add figures, tables and text of its own."""

    templates = "kbqd.views.report"

    def __init__(self, store: Store, contents: Contents, folder: Path, options: FigureOptions):
        self.store, self.contents, self.folder, self._options = store, contents, folder, options
        self.results = contents.results
        self.commands = Commands(store.folder, options, contents.variant)
        self.replications = span(self.results.table["N"].tolist() or [0])
        self.figures = self.choose_figures(options)
        self.figures += estimate_recipes(self.results.performance, options)
        overviews = [each for part in self._parts() for each in overview_recipes(part, options)]
        self._n_overviews = len(overviews)
        self.figures += overviews

    @property
    def path(self) -> Path:
        return self.folder / "index.html"

    def paths(self) -> list[Path]:
        """Of all that it writes."""
        figures = (files_of(recipe, self.folder) for recipe in self.figures)
        return [self.path, *chain.from_iterable(figures)]

    def choose_figures(self, options: FigureOptions) -> list[Recipe]:
        return default_recipes(self.rates(), options)

    def rates(self) -> Results:
        """Those that get the default figures and tables."""
        return self.results.rates

    def tables(self) -> Iterator[Exhibit | LeftOut]:
        for part, kind in zip(self._parts(), ("rates", "performance")):
            yield from table_exhibits(part, kind, self._options.labels, self.commands)

    def command(self, exhibit: str) -> str:
        """What makes the figure or table of this name again."""
        return self.commands.page()

    def opening_view(self) -> dict[str, Any]:
        """The settings that the view of power against h shows first."""
        return {"resampling": "permutation"}

    def explorer(self) -> dict[str, Any] | None:
        """The data of that view, if there is one."""
        return explorer_data(self.results.rates.table, self.opening_view())

    def lead(self) -> dict[str, Any]:
        """The template, and what it says above the figures. It is made while they are drawn."""
        labels = {**self.results.words, **(self._options.labels or {})}
        design = Description(self.results, self.contents.runs, labels)
        parts = (standing_exhibits(p, self._options.labels, self.commands) for p in self._parts())
        return {
            "template": "page.html",
            "title": design.title(),
            "design": design.paragraphs(),
            "standings": list(chain.from_iterable(parts)),
        }

    def files(self, lead: dict[str, Any], drawn: Sequence[Drawn]) -> dict[Path, str]:
        """The text of the page, which embeds its figures."""
        has_findings = "standings" in lead
        lead = {"standings": []} | lead | {"title": self._options.title or lead.get("title")}
        figures = [
            Exhibit.of_figure(recipe, each, self.command(recipe.name))
            for recipe, each in zip(self.figures, drawn)
        ]
        n_others = len(figures) - (self._n_overviews if has_findings else 0)
        tables = list(self.tables())
        too_long = [table for table in tables if isinstance(table, LeftOut)]
        is_here = is_from_here(self.store.folder)
        page = render(
            package=self.templates,
            version=__version__,
            replications=self.replications,
            figures=figures[:n_others],
            overviews=figures[n_others:],
            tables=[table for table in tables if isinstance(table, Exhibit)],
            left_out=[*too_long, *self._left_out()],
            far_folder=None if is_here else self.commands.folder,
            explorer=self.explorer(),
            notices=failure_notes(self.results.table),
            **lead,
        )
        return {self.path: page}

    def _parts(self) -> list[Results]:
        return [self.rates(), self.results.performance]

    def _left_out(self) -> Iterator[LeftOut]:
        for part in self._parts():
            for scenario, kind, title in kinds_left_out(part):
                rows = part.table[part.table["scenario"] == scenario]
                cell = _first_cell(rows, at_null=kind == "pvalues")
                what = f"{shown(scenario)}: {title}, a cell at a time"
                where = {"scenario": scenario} | cell
                yield LeftOut(what, self.commands.view("plot", rows, "--kind", kind, **where))
        if Dropped(self.store.folder, Signatures(self.store.folder)):
            undo = shlex.join(["kbqd", "drop", self.commands.folder, "--undo"])
            yield LeftOut("The results that have been dropped", undo)


def _first_cell(rows: pd.DataFrame, *, at_null: bool) -> dict[str, Any]:
    """Its level of each factor that varies, by the name that a command takes."""
    selection = Selection(Results(rows, lambda row: None), {})
    keys = [*selection.unplaced([]), *selection.estimands()]
    first = (rows[is_null(rows)] if at_null and is_null(rows).any() else rows).iloc[0]
    return {selection.name_of(key): first[key] for key in keys}
