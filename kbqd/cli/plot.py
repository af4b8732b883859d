"""`kbqd plot`: figures and their page, or one figure of the user's layout, from stored results."""

import argparse
from pathlib import Path

from kbqd.cli.messages import opened, say, warn
from kbqd.model.cells import slug
from kbqd.paper.extension.page import ExtensionPage
from kbqd.paper.page import PaperPage
from kbqd.results.analysis.labelling import nameable
from kbqd.results.measuring.reading import Snapshot
from kbqd.results.store.folder import Store
from kbqd.results.store.labels import Wording
from kbqd.results.summary.opening import open_folder, require_results
from kbqd.study.run.workers import available_cpus
from kbqd.validation import mapping
from kbqd.views.plots.kinds import FigureOptions
from kbqd.views.plots.saving import FORMATS, save_figure
from kbqd.views.report.folders import figures_folder
from kbqd.views.report.publishing import publish
from kbqd.wording import counted


def main(args: argparse.Namespace) -> int:
    out = args.out or figures_folder(args.folder)
    is_file = out.suffix[1:] in FORMATS and not out.is_dir()
    is_pooled = args.average or args.common or args.series
    if any([args.x, args.rows, args.columns, args.where, args.kind, is_pooled, is_file]):
        return _one_figure(args, [out] if is_file else _files(args, out))
    store = Store(args.folder)
    labels, colours = dict(args.label), dict(args.colour)
    options = FigureOptions({}, labels, colours, args.math, args.caption, args.title)
    if args.label or args.colour:
        require_results(store)
        known = nameable(open_folder(Snapshot.of(store)).results.table)
        mapping("--label and --colour", dict(args.label + args.colour), known)
    kind = ExtensionPage if Wording.of(store.folder).contenders else PaperPage
    pages = publish(store, out, available_cpus(), kind, options)
    warn(*store.warnings(), *store.superseded_report())
    for page in pages:
        say(f"Drew {counted(page.n_figures, 'figure')}. Open {page.path} to see them.")
    return 0


def _one_figure(args: argparse.Namespace, paths: list[Path]) -> int:
    figure = opened(args.folder).plot(
        args.x,
        args.rows,
        args.columns,
        kind=args.kind or "rates",
        average=args.average,
        common=args.common,
        series=args.series,
        labels=dict(args.label),
        colours=dict(args.colour),
        where=dict(args.where),
        math=args.math,
        caption=args.caption,
    )
    save_figure(figure, paths)
    say(f"Drew {' and '.join(map(str, paths))}.")
    return 0


def _files(args: argparse.Namespace, folder: Path) -> list[Path]:
    """Named after the layout, so that one such figure does not replace another."""
    kept = ("_".join([key, *values]) for key, values in args.where)
    words = [args.kind or "rates", "by", args.x, *(args.rows or ()), *(args.columns or ()), *kept]
    words += ["average", *([] if args.average is True else args.average)] if args.average else []
    words += ["common" if args.common else "", args.series]
    name = slug("_".join(filter(None, words)).removesuffix("_by"))
    return [folder / f"{name}.{extension}" for extension in ("png", "pdf")]
