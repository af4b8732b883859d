"""The figures and the page that any study gets."""

import shlex
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd

from kbqd.plots.defaults import Recipe, default_recipes, estimate_recipes
from kbqd.plots.kinds import FigureOptions
from kbqd.plots.saving import Drawn, files_of
from kbqd.report.design import Description
from kbqd.report.exhibits import Exhibit, performance_exhibits, rate_exhibits
from kbqd.report.explorer import explorer_data
from kbqd.report.folders import public_name
from kbqd.report.rendering import render
from kbqd.results.analysis.selection import failure_notes
from kbqd.results.rates.contrasts import StoredValues
from kbqd.results.rates.read import Rates, Results
from kbqd.results.rates.row_keys import stored_definitions
from kbqd.results.rates.text import span
from kbqd.results.store.folder import Store
from kbqd.results.store.records import recorded_runs
from kbqd.version import __version__


class Page:
    """The results of one seed and α. A subclass may add figures, tables and text of its own."""

    templates = "kbqd.report"

    def __init__(self, store: Store, results: Results, folder: Path, options: FigureOptions):
        self.store, self.results, self.folder, self._options = store, results, folder, options
        counts = (table["N"] for table in (results.rates, results.performance) if len(table))
        self.replications = span(pd.concat([*counts, pd.Series(dtype=int)]))
        self._performance = Page.rates(self).of_estimates(
            results.performance, stored_definitions(store.folder)
        )
        self.figures = (
            [] if results.rates.empty and not results.analyses else self.choose_figures(options)
        )
        self.figures += estimate_recipes(self._performance, options)

    @property
    def path(self) -> Path:
        return self.folder / "index.html"

    def paths(self) -> list[Path]:
        """Of all that it writes."""
        figures = (files_of(recipe, self.folder) for recipe in self.figures)
        return [self.path, *chain.from_iterable(figures)]

    def choose_figures(self, options: FigureOptions) -> list[Recipe]:
        return default_recipes(self.rates(), options)

    def rates(self) -> Rates:
        """Those that get the default figures and tables."""
        return self.results.shown(self.results.rates, StoredValues(self.store))

    def tables(self) -> Iterator[Exhibit]:
        labels = self._options.labels
        if len(self.results.rates):
            yield from rate_exhibits(self.rates(), labels, self.store.folder)
        yield from performance_exhibits(self._performance, labels, self.store.folder)

    def command(self, exhibit: str) -> str:
        """What makes the figure or table of this name again."""
        return shlex.join(["kbqd", "plot", public_name(self.store.folder)])

    def opening_view(self) -> dict[str, Any]:
        """The settings that the view of power against h shows first."""
        return {"resampling": "permutation"}

    def lead(self) -> dict[str, Any]:
        """The template, and what it says above the figures. It is made while they are drawn."""
        rates, runs = Page.rates(self), recorded_runs(self.store)
        design = Description(self.store, runs, rates, self._performance, self._options.labels)
        return {"template": "page.html", "title": design.title(), "design": design.paragraphs()}

    def files(self, lead: dict[str, Any], drawn: Sequence[Drawn]) -> dict[Path, str]:
        """The text of the page, which embeds its figures."""
        lead = lead | {"title": self._options.title or lead.get("title")}
        page = render(
            package=self.templates,
            version=__version__,
            replications=self.replications,
            figures=[
                Exhibit.of_figure(recipe, each, self.command(recipe.name))
                for recipe, each in zip(self.figures, drawn)
            ],
            tables=list(self.tables()),
            explorer=explorer_data(Page.rates(self).frame, self.opening_view()),
            notices=[*failure_notes(self.results.rates), *failure_notes(self._performance.frame)],
            **lead,
        )
        return {self.path: page}
