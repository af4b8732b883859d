"""The figures and the page that any study gets."""

import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from kbqd.plots.defaults import Recipe, default_recipes, estimate_recipes
from kbqd.plots.kinds import FigureOptions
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


class Page:
    """The results of one seed and α. A subclass may add figures, tables and text of its own."""

    templates = "kbqd.report"

    def __init__(self, store: Store, results: Results, folder: Path, options: FigureOptions):
        self.store, self.results, self.folder = store, results, folder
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

    def choose_figures(self, options: FigureOptions) -> list[Recipe]:
        return default_recipes(self.rates(), options)

    def rates(self) -> Rates:
        """Those that get the default figures and tables."""
        return Rates(
            self.results.rates, self.results.labels, StoredValues(self.store), self.results.order
        )

    def tables(self) -> Iterator[Exhibit]:
        if len(self.results.rates):
            yield from rate_exhibits(self.rates(), self.store.folder)
        yield from performance_exhibits(self._performance, self.store.folder)

    def command(self, exhibit: str) -> str:
        """What makes the figure or table of this name again."""
        return shlex.join(["kbqd", "plot", public_name(self.store.folder)])

    def opening_view(self) -> dict[str, Any]:
        """The settings that the view of power against h shows first."""
        return {"resampling": "permutation"}

    def lead(self) -> dict[str, Any]:
        """The template, and what it says above the figures. It is made while they are drawn."""
        return {"template": "page.html"}

    def files(self, lead: dict[str, Any]) -> dict[Path, str]:
        """The text of the page. The figures must be drawn by now, as it embeds them."""
        figures = [
            Exhibit(
                recipe.name, recipe.title, recipe.caption, recipe.table,
                self.command(recipe.name), self.folder / f"{recipe.name}.png",
            )
            for recipe in self.figures
        ]  # fmt: skip
        page = render(
            package=self.templates,
            replications=self.replications,
            figures=figures,
            tables=list(self.tables()),
            explorer=explorer_data(self.results.rates, self.opening_view()),
            notices=[*failure_notes(self.results.rates), *failure_notes(self._performance.frame)],
            **lead,
        )
        return {self.path: page}
