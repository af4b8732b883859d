"""A folder's figures and page. Where the paper's studies have run, it has their verdicts too."""

from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

from joblib import Parallel, delayed

from kbqd.configuration import declared
from kbqd.errors import InputError
from kbqd.paper.catalogue import beyond, recipes
from kbqd.paper.exhibits import figure_exhibits, table_exhibits
from kbqd.paper.verdicts.judging import as_markdown, judge
from kbqd.plots.defaults import Recipe
from kbqd.plots.kinds import FigureOptions
from kbqd.plots.saving import save
from kbqd.report.exhibits import rate_exhibits
from kbqd.report.explorer import explorer_data
from kbqd.report.folders import public_name
from kbqd.report.rendering import render
from kbqd.results.analysis.comparison import Comparison
from kbqd.results.analysis.selection import failure_notes
from kbqd.results.rates.contrasts import StoredDecisions
from kbqd.results.rates.read import Rates, Results, read_results
from kbqd.results.rates.text import span
from kbqd.results.rates.write import rates_lag, write_rates
from kbqd.results.store.derived_files import keep_only
from kbqd.results.store.files import write_whole
from kbqd.results.store.folder import Store


class Page(NamedTuple):
    path: Path
    n_figures: int
    replications: str


class _Draft(NamedTuple):
    """A page before its figures are drawn."""

    store: Store
    results: Results
    figures: list[Recipe]
    folder: Path

    @property
    def is_the_papers(self) -> bool:
        return any(recipe.name in declared("figures")["figures"] for recipe in self.figures)


def publish(
    store: Store, out: Path, n_jobs: int, options: FigureOptions | None = None
) -> list[Page]:
    """Draw the figures into `out`, with a page for each seed and α."""
    drafts = list(_drafts(store, out, options))
    judging = [delayed(_lead)(draft) for draft in drafts]  # the longest jobs go first
    drawing = [delayed(save)(recipe, draft.folder) for draft in drafts for recipe in draft.figures]
    done = Parallel(n_jobs if len(drawing) > 8 else 1, batch_size=1)([*judging, *drawing])
    leads, drawn = done[: len(drafts)], done[len(drafts) :]
    pages = [_write_page(draft, lead) for draft, lead in zip(drafts, leads)]
    verdicts = [d.folder / "verdicts.md" for d, lead in zip(drafts, leads) if "report" in lead]
    files = [*chain.from_iterable(drawn), *(page.path for page in pages), *verdicts]
    keep_only(out, files, public_name(store.folder))
    return pages


def _drafts(store: Store, out: Path, options: FigureOptions | None) -> Iterator[_Draft]:
    if rates_lag(store):
        write_rates(store)
    for name, results in read_results(store.folder).variants():
        figures = (
            recipes(results, StoredDecisions(store), options)
            if results.rates["N"].any() or results.analyses
            else []
        )
        if not figures:
            raise InputError(f"{store.folder} holds no finished work to draw")
        yield _Draft(store, results, figures, out / name)


def _lead(draft: _Draft) -> dict[str, Any]:
    """The page's template, and what it says before the figures."""
    if not draft.is_the_papers:
        return {"template": "page.html"}
    comparison = Comparison.recorded_in(draft.store.folder)
    if comparison or draft.results.profile == "quick":
        return {"template": "quick.html", "comparison": comparison}
    return {"template": "replication.html", "report": judge(draft.results, draft.store)}


def _write_page(draft: _Draft, lead: dict[str, Any]) -> Page:
    store, results, figures, folder = draft
    settings = declared("figures")["settings"]
    first = {"resampling": "permutation"} | {key: settings[key] for key in ("B", "b", "rule")}
    replications = span(results.rates["N"])
    others = Rates(beyond(figures, results), results.labels, StoredDecisions(store))
    page = render(
        package="kbqd.paper",
        replications=replications,
        figures=list(figure_exhibits(figures, results, store.folder, folder)),
        tables=[*table_exhibits(results, store.folder), *rate_exhibits(others, store.folder)],
        explorer=explorer_data(results.rates, first),
        notices=failure_notes(results.rates),
        **lead,
    )
    write_whole(folder / "index.html", page.encode())
    if "report" in lead:
        write_whole(folder / "verdicts.md", as_markdown(lead["report"]).encode())
    return Page(folder / "index.html", len(figures), replications)
