"""The figures and the page that any study gets."""

import shlex
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

from kbqd.results.analysis.captions import failure_notes
from kbqd.results.store.folder import Store
from kbqd.results.summary.results import Results
from kbqd.version import __version__
from kbqd.views.plots.defaults import Recipe, default_recipes, estimate_recipes
from kbqd.views.plots.kinds import FigureOptions
from kbqd.views.plots.saving import Drawn, files_of
from kbqd.views.report.contents import Contents
from kbqd.views.report.design import Description
from kbqd.views.report.exhibits import Exhibit, table_exhibits
from kbqd.views.report.explorer import explorer_data
from kbqd.views.report.folders import public_name
from kbqd.views.report.rendering import render
from kbqd.wording import span


class Page:
    """The results of one seed and α. A subclass may add figures, tables and text of its own."""

    templates = "kbqd.views.report"

    def __init__(self, store: Store, contents: Contents, folder: Path, options: FigureOptions):
        self.store, self.contents, self.folder, self._options = store, contents, folder, options
        self.results = contents.results
        self.replications = span(self.results.table["N"].tolist() or [0])
        self.figures = self.choose_figures(options)
        self.figures += estimate_recipes(self.results.performance, options)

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

    def tables(self) -> Iterator[Exhibit]:
        labels, source = self._options.labels, self.store.folder
        yield from table_exhibits(self.rates(), "rates", labels, source)
        yield from table_exhibits(self.results.performance, "performance", labels, source)

    def command(self, exhibit: str) -> str:
        """What makes the figure or table of this name again."""
        return shlex.join(["kbqd", "plot", public_name(self.store.folder)])

    def opening_view(self) -> dict[str, Any]:
        """The settings that the view of power against h shows first."""
        return {"resampling": "permutation"}

    def explorer(self) -> dict[str, Any] | None:
        """The data of that view, if there is one."""
        return explorer_data(self.results.rates.table, self.opening_view())

    def lead(self) -> dict[str, Any]:
        """The template, and what it says above the figures. It is made while they are drawn."""
        design = Description(self.results, self.contents.runs, self._options.labels)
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
            explorer=self.explorer(),
            notices=failure_notes(self.results.table),
            **lead,
        )
        return {self.path: page}
