"""Draws a results folder's figures, and writes its pages."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from joblib import Parallel, delayed

from kbqd.errors import InputError
from kbqd.results.exports.writing import are_up_to_date, write_exports
from kbqd.results.store.files import keep_only
from kbqd.results.store.folder import Store
from kbqd.results.store.ownership import (
    check_replaceable,
    write_own,
)
from kbqd.views.plots.kinds import FigureOptions
from kbqd.views.plots.saving import save
from kbqd.views.report.contents import Contents
from kbqd.views.report.folders import public_name
from kbqd.views.report.page import Page


class Published(NamedTuple):
    path: Path
    n_figures: int
    replications: str


def publish(
    store: Store,
    out: Path,
    n_jobs: int,
    kind: type[Page] = Page,
    options: FigureOptions | None = None,
) -> list[Published]:
    """Draw the figures into `out`, with a page for each seed and α."""
    pages = list(_pages(store, out, kind, options or FigureOptions({})))
    if not pages or not all(page.figures for page in pages):
        raise InputError(f"{store.folder} holds no finished work to draw")
    check_replaceable(path for page in pages for path in page.paths())
    leading = [delayed(page.lead)() for page in pages]  # the longest jobs go first
    drawing = [delayed(save)(recipe, page.folder) for page in pages for recipe in page.figures]
    done = Parallel(n_jobs if len(drawing) > 8 else 1, batch_size=1)([*leading, *drawing])
    written = [path for each in done[len(pages) :] for path in each.paths]
    drawn = iter(done[len(pages) :])
    for page, lead in zip(pages, done):
        for path, text in page.files(lead, list(islice(drawn, len(page.figures)))).items():
            write_own(path, text.encode())
            written.append(path)
    keep_only(
        out, (path for path in written if path.is_relative_to(out)), public_name(store.folder)
    )
    return [Published(page.path, len(page.figures), page.replications) for page in pages]


def _pages(store: Store, out: Path, kind: type[Page], options: FigureOptions) -> Iterator[Page]:
    if store.paths() and not are_up_to_date(store):
        write_exports(store)
    for name, contents in Contents.of(store).variants():
        if contents.results.table["N"].any() or contents.analyses:
            yield kind(store, contents, out / name, options)
