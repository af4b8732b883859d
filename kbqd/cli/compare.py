"""`kbqd compare`: stored results against earlier ones, or against a published table."""

import argparse

from kbqd.cli.messages import opened, printing_warnings, say
from kbqd.errors import InputError
from kbqd.model.cells import slug
from kbqd.results.exports.frames import as_csv
from kbqd.results.store.ownership import (
    check_replaceable,
    write_own,
)
from kbqd.views.plots.saving import FORMATS, save_figure
from kbqd.views.report.folders import figures_folder
from kbqd.wording import printable


def main(args: argparse.Namespace) -> int:
    out = args.out or figures_folder(args.folder) / f"compare_{slug(args.file.stem)}.png"
    if out.suffix[1:] not in FORMATS:
        raise InputError(f"--out must name a .png, .pdf or .svg file, not {out}")
    if args.csv and args.csv.resolve() == args.file.resolve():
        raise InputError("--csv would replace the table itself: name another file")
    check_replaceable(filter(None, [out, args.csv]))
    results = opened(args.folder)
    with printing_warnings():
        options = {"sheet": args.sheet, "encoding": args.encoding}
        compared = results.compare(args.file, where=dict(args.where), **options)
    print("\n".join(map(printable, compared.attrs["notes"])), flush=True)
    try:
        if args.csv:
            write_own(args.csv, as_csv(compared))
        save_figure(results.plot_comparison(compared), [out])
    except OSError as error:  # exit code 1 would read as a disagreement
        raise InputError(f"cannot write {error.filename or out}: {error.strerror}") from error
    say(f"Drew {out}.")
    if args.all and not compared.attrs["complete"]:
        say("kbqd: error: --all asks for the whole table, and a part of it was not compared")
        return 1
    return 0 if compared.attrs["agrees"] else 1
