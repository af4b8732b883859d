"""`kbqd import`: make a results folder from a table with a row for each replication."""

import argparse

from kbqd.cli.messages import printing_warnings
from kbqd.importing.folder import import_table
from kbqd.importing.table import FIGURES, Request
from kbqd.spelling import as_flags
from kbqd.wording import counted, printable


@as_flags()
def main(args: argparse.Namespace) -> int:
    request = Request(
        figures={name: getattr(args, name) for name in FIGURES if getattr(args, name)},
        replication=args.replication,
        method=args.method,
        by=args.by,
        truth=args.truth,
        sheet=args.sheet,
        encoding=args.encoding,
    )
    keys = {key: getattr(args, key) for key in ("name", "alpha", "null_value")}
    with printing_warnings():
        rows = import_table(args.file, request, args.out, **keys).all_rows
    cells, methods = counted(rows["_cell"].nunique(), "cell"), rows["method"].nunique()
    print(printable(f"{args.out} holds {counted(methods, 'method')} in {cells}."))
    return 0
